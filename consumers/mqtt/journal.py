"""What a bridge must know again after a restart. It keeps that in two small topics of its own."""

import zlib
from collections import OrderedDict
from contextlib import closing, suppress

import msgspec

from ..broker import BrokerError, Client, Message
from ..messages.limits import MAX_PUBLISHED_BYTES
from .link import IN_FLIGHT, Arrival
from .sparkplug import Birth

_Receipt = tuple[int, int]
_decode_stamp = msgspec.json.Decoder(tuple[int, int, int] | None).decode
_EMPTY_POLLS = 150


def _tail(client: Client, topic: str, count: int) -> list[bytes]:
    """The last values. All have one key, and so one partition, however many the topic has."""
    values: list[bytes] = []
    with closing(client.reader(topic)) as reader:
        bounds = {partition: reader.bounds(partition) for partition in reader.partitions()}
        for partition, (first, end) in bounds.items():
            reader.assign({partition: max(first, end - count)})
            idle = 0
            while reader.position(partition) < end:
                records = reader.poll(count, 0.1).get(partition)
                values += filter(None, records.values if records else ())
                if (idle := 0 if records else idle + 1) > _EMPTY_POLLS:
                    raise BrokerError(f"Kafka does not hand out the end of the topic {topic}")
    return values


class Stamps:
    """The time that was given to each message that had none, by its packet number and content.

    It is in Kafka before the sample is. So a message that the broker delivers again, because our
    acknowledgement did not reach it, gets the same time: it is a repeat, and no second reading.
    """

    def __init__(self, client: Client, topic: str) -> None:
        self.topic = topic
        self._times: OrderedDict[_Receipt, int] = OrderedDict()
        self._unwritten: list[Message] = []
        for value in _tail(client, topic, IN_FLIGHT):
            with suppress(msgspec.DecodeError):
                self._apply(_decode_stamp(value))

    def time_of(self, arrival: Arrival) -> int:
        if not arrival.qos:
            return arrival.time
        receipt = arrival.packet, zlib.crc32(arrival.payload, zlib.crc32(arrival.topic.encode()))
        if not (arrival.again and receipt in self._times):
            self._note((*receipt, arrival.time))
        return self._times[receipt]

    def forget(self) -> None:
        """A new session numbers its packets afresh."""
        if self._times:
            self._note(None)

    def take_unwritten(self) -> list[Message]:
        messages, self._unwritten = self._unwritten, []
        return messages

    def _note(self, entry: tuple[int, int, int] | None) -> None:
        self._apply(entry)
        self._unwritten.append((b"", msgspec.json.encode(entry)))

    def _apply(self, entry: tuple[int, int, int] | None) -> None:
        if entry is None:
            self._times.clear()
            return
        self._times[entry[:2]] = entry[2]
        self._times.move_to_end(entry[:2])
        if len(self._times) > IN_FLIGHT:
            self._times.popitem(last=False)


class Session(msgspec.Struct):
    """What goes with the session that the MQTT broker keeps."""

    filters: list[str] = []
    births: dict[str, Birth] = {}

    @classmethod
    def load(cls, client: Client, topic: str) -> "Session":
        for value in _tail(client, topic, 1):
            with suppress(msgspec.DecodeError, zlib.error):
                return msgspec.json.decode(zlib.decompress(value), type=cls)
        return cls()

    def message(self) -> Message:
        """Births that do not fit are left out. Their nodes are asked for new ones."""
        value = zlib.compress(msgspec.json.encode(self), 1)
        return (b"", value) if len(value) < MAX_PUBLISHED_BYTES else Session(self.filters).message()
