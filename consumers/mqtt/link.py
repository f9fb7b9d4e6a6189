"""One connection to the MQTT broker. A thread of its own notes when each message arrives.

An acknowledgement means nothing on another connection, so a link that is lost is never used again.
"""

import logging
import socket
import threading
import time
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any

from paho.mqtt.client import Client, MQTTMessage, MQTTv5, MQTTv311
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from .address import Address, MqttError

log = logging.getLogger(__name__)

IN_FLIGHT = 20_000
"""How many messages a broker may send ahead of our acknowledgements. MQTT 3 leaves that to it."""

_SESSION_SECONDS = 30 * 86_400
_ANSWER_SECONDS = 8.0
_KEEP_ALIVE_SECONDS = 30
_MOST_HELD, _MOST_TAKEN, _OVERHEAD = 64 << 20, 2 << 20, 500
_UNSUPPORTED_VERSION, _BAD_LOGIN = 132, (134, 135)


@dataclass(frozen=True, slots=True)
class Arrival:
    topic: str
    payload: bytes
    time: int
    """In microseconds, and later than that of any arrival before it."""
    packet: int = 0
    qos: int = 0
    again: bool = False
    """The broker has tried to deliver it before."""
    retained: bool = False
    queued: bool = False
    """It has waited in the session, for nobody knows how long."""


class _OtherVersion(MqttError):
    """The broker may speak only MQTT 3."""


def open_link(address: Address, name: str, filters: Sequence[str], old: Collection[str]) -> "Link":
    """`old` are the filters that the session may still have from before."""
    try:
        return Link(address, name, filters, old, MQTTv5)
    except _OtherVersion:
        return Link(address, name, filters, old, MQTTv311)


class Link:
    def __init__(
        self,
        address: Address,
        name: str,
        filters: Sequence[str],
        old: Collection[str],
        version: MQTTProtocolVersion,
    ) -> None:
        self.resumed = False
        """The broker had kept the session."""
        self.lost: MqttError | None = None
        self._address, self._filters, self._old = address, filters, sorted({*old} - {*filters})
        self._arrivals: SimpleQueue[Arrival] = SimpleQueue()
        self._put = self._taken = self._clock = 0
        self._accepted = self._closing = False
        self._settled = threading.Event()

        client = self._client = Client(
            CallbackAPIVersion.VERSION2,
            name,
            None if version == MQTTv5 else False,
            protocol=version,
            reconnect_on_failure=False,
            manual_ack=True,
        )
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        client.on_message, client.on_disconnect = self._on_message, self._on_disconnect
        client.connect_timeout = _ANSWER_SECONDS
        client.username_pw_set(address.user, address.password)
        if address.tls:
            client.tls_set_context(address.tls)
        session: dict[str, Any] = {}
        if version == MQTTv5:
            asked = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            asked.SessionExpiryInterval, asked.ReceiveMaximum = _SESSION_SECONDS, IN_FLIGHT
            session = {"clean_start": False, "properties": asked}
        try:
            client.connect(address.host, address.port, _KEEP_ALIVE_SECONDS, **session)
        except OSError as error:
            raise address.failure(f"cannot connect ({error})") from None
        client.loop_start()
        if not self._settled.wait(_ANSWER_SECONDS) and not self._accepted:
            self._fail("no answer in time; is it an MQTT broker?")
        if self.lost and not (self._accepted and self._put):
            self.close()
            raise self.lost

    def _fail(self, cause: str, kind: type[MqttError] = MqttError) -> None:
        self.lost = self.lost or kind(str(self._address.failure(cause)))
        self._settled.set()

    def _on_connect(self, client: Client, _: Any, flags: Any, reason: Any, __: Any) -> None:
        if reason.is_failure:
            hint = "; check the user and the password" if reason.value in _BAD_LOGIN else ""
            kind = _OtherVersion if reason.value == _UNSUPPORTED_VERSION else MqttError
            self._fail(f"the broker refuses the connection ({reason}){hint}", kind)
            return
        self._accepted, self.resumed = True, flags.session_present
        # Acknowledgements are small, and the broker's next messages may wait for them.
        with suppress(OSError, AttributeError):
            client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # type: ignore[union-attr]
        if self._old:
            client.unsubscribe(self._old)
        client.subscribe([(one, 1) for one in self._filters])

    def _on_subscribe(self, _: Client, __: Any, ___: int, reasons: Any, ____: Any) -> None:
        for one, reason in zip(self._filters, reasons, strict=False):
            if reason.is_failure:
                self._fail(f"the broker refuses the subscription to {one!r} ({reason})")
            elif reason.value == 0:
                log.warning("the broker grants only QoS 0 for %r, so readings can be lost", one)
        self._settled.set()

    def _on_disconnect(self, _: Client, __: Any, flags: Any, reason: Any, ___: Any) -> None:
        if not self._accepted:
            cause = "the broker hangs up; check the port, mqtts:// and any client certificate"
            self._fail(cause, _OtherVersion)
        else:
            said = f" ({reason})" if flags.is_disconnect_packet_from_server else ""
            self._fail(f"the connection is lost{said}")

    def _on_message(self, _: Client, __: Any, message: MQTTMessage) -> None:
        self._clock = max(self._clock + 1, time.time_ns() // 1000)
        marks = message.mid, message.qos, bool(message.dup), bool(message.retain)
        queued = not self._settled.is_set()
        payload = bytes(message.payload)
        self._arrivals.put(Arrival(message.topic, payload, self._clock, *marks, queued))
        self._put += len(payload) + _OVERHEAD
        while self._put - self._taken > _MOST_HELD and not self._closing:
            time.sleep(0.01)

    def take(self, timeout: float) -> list[Arrival]:
        """What has arrived. Raises once the connection is lost and nothing is left."""
        arrivals: list[Arrival] = []
        lost, enough = self.lost, self._taken + _MOST_TAKEN
        with suppress(Empty):
            while self._taken < enough:
                arrivals.append(self._arrivals.get(not arrivals, timeout))
                self._taken += len(arrivals[-1].payload) + _OVERHEAD
        if lost and not arrivals:
            raise lost
        return arrivals

    def acknowledge(self, arrivals: Sequence[Arrival]) -> None:
        for arrival in arrivals:
            self._client.ack(arrival.packet, arrival.qos)

    def publish(self, topic: str, payload: bytes) -> None:
        self._client.publish(topic, payload)

    def close(self) -> None:
        self._closing = True
        self._client.disconnect()
        self._client.loop_stop()
