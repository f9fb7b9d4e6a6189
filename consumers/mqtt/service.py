"""A bridge from start to stop, and the order in which things are made durable.

1. Write down the times given to messages, and the aliases learnt from them.
2. Write the samples and the rejects.
3. Only then acknowledge. Whatever fails before, the MQTT broker delivers the messages again.
"""

import hashlib
import logging
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass

from ..broker import BrokerError, Connection, Message, connect
from ..broker.interface import Producer
from ..messages.fields import Fields
from ..stopping import Stop
from ..worker.monitoring.notices import Notices
from .address import Address, MqttError
from .journal import Session, Stamps
from .link import Arrival, Link, open_link
from .sparkplug import Sparkplug
from .translation import Translator

log = logging.getLogger(__name__)

_POLL_SECONDS, _KAFKA_SECONDS, _REPORT_SECONDS = 0.1, 5.0, 600.0
_COUNTED = ("readings", "passed over", "set aside")
_LATE = (
    "readings with no time of their own waited at the MQTT broker while the bridge was away. They "
    "are stamped now, and so later than they were taken; only a time in the payload avoids that"
)


@dataclass(frozen=True)
class BridgeOptions:
    connection: Connection
    topic: str
    address: Address
    filters: Sequence[str]
    client_id: str | None
    fields: Fields
    inputs: Sequence[str]


def _digest(*texts: str) -> str:
    return hashlib.sha256(repr(texts).encode()).hexdigest()[:12]


class Bridge:
    def __init__(self, options: BridgeOptions, stop: Stop) -> None:
        self._options, self._stop = options, stop
        # Two bridges must not share a session, and one must find its own again.
        default = f"stream-lf-{_digest(options.topic, *sorted(options.filters))}"
        self._name = options.client_id or default
        own = f"stream-lf-mqtt-{_digest(options.address.host, options.topic, self._name)}"
        self._session_topic, self._rejected_topic = f"{own}.session", f"{options.topic}.rejected"
        self._kafka = connect(options.connection)
        self._producer: Producer | None = None
        self._kafka.ensure_topic(options.topic)
        for topic in (self._rejected_topic, self._session_topic, f"{own}.stamps"):
            self._kafka.ensure_topic(topic, 1)
        self._stamps = Stamps(self._kafka, f"{own}.stamps")
        self._session = Session.load(self._kafka, self._session_topic)
        self._sparkplug = Sparkplug(self._session.births)
        self._translator = Translator(
            options.fields, options.inputs, self._sparkplug, self._stamps.time_of
        )
        self._notices = Notices(log)
        self._report_at = time.monotonic() + _REPORT_SECONDS

    def run(self) -> None:
        """What is wrong at the start is an error; the same fault later on is waited out."""
        options, started, trouble = self._options, False, ""
        while not self._stop.asked:
            try:
                link = open_link(
                    options.address, self._name, options.filters, self._session.filters
                )
                with closing(link):
                    self._begin(link, started)
                    started, trouble = True, ""
                    self._carry(link)
            except MqttError as error:
                if not started:
                    raise
                if trouble != (trouble := str(error)):
                    self._notices.error("mqtt", f"{error}; connecting again")
                self._stop.wait(1.0)
        if self._producer:
            self._producer.close()
        log.info("stopped, after %s", self._tally())

    def _begin(self, link: Link, again: bool) -> None:
        options = self._options
        if not link.resumed:
            self._stamps.forget()
            if again or self._session.filters:
                text = "the MQTT broker has not kept the session, so what came meanwhile is lost"
                self._notices.warning("session", text)
        self._sparkplug.reconnected(link.resumed)
        # Also when nothing has changed, as Kafka's retention may have taken the last one.
        self._session.filters = list(options.filters)
        self._write_session()
        self._notices.info(
            "subscribed",
            f"subscribed to {', '.join(options.filters)} at {options.address} as {self._name}; "
            f"writing to {options.topic}",
        )

    def _carry(self, link: Link) -> None:
        counts, warned = self._translator.counts, False
        counts["stamped late"] = 0
        while not self._stop.asked:
            if (arrivals := link.take(_POLL_SECONDS)) and self._forward(arrivals):
                link.acknowledge(arrivals)
            for request in self._sparkplug.take_requests():
                link.publish(*request)
            if counts["stamped late"] and not warned:
                warned = True
                self._notices.warning("late", _LATE)
            if time.monotonic() >= self._report_at:
                self._report_at = time.monotonic() + _REPORT_SECONDS
                log.info("so far: %s", self._tally())

    def _forward(self, arrivals: list[Arrival]) -> bool:
        samples: list[Message] = []
        rejects: list[Message] = []
        for arrival in arrivals:
            good, bad = self._translator.translate(arrival)
            samples += good
            rejects += bad
        return (
            (not self._sparkplug.changed or self._write_session())
            and self._write(self._stamps.topic, self._stamps.take_unwritten())
            and self._write(self._options.topic, samples)
            and self._write(self._rejected_topic, rejects)
        )

    def _write_session(self) -> bool:
        self._sparkplug.changed = False
        lasting = {at: birth for at, birth in self._sparkplug.births.items() if birth.lasting}
        return self._write(self._session_topic, [Session(self._session.filters, lasting).message()])

    def _write(self, topic: str, messages: list[Message]) -> bool:
        """Tries until Kafka has them. False if the bridge is stopped first."""
        failed = False
        while messages:
            try:
                self._producer = self._producer or self._kafka.producer(None, _KAFKA_SECONDS)
                self._producer.send(topic, messages)
                self._producer.flush()
                break
            except BrokerError as error:
                if not failed:
                    self._notices.error(
                        "kafka", f"{error}; nothing is acknowledged until it is back"
                    )
                failed = True
            if self._producer:
                self._producer.close()
                self._producer = None
            self._stop.wait(1.0)
            if self._stop.asked:
                return False
        if failed:
            log.info("Kafka at %s is back", self._options.connection.brokers)
        return True

    def _tally(self) -> str:
        return ", ".join(f"{self._translator.counts[what]} {what}" for what in _COUNTED)
