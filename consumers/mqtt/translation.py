"""An MQTT message as our own sample messages, one for each reading, keyed by its series."""

import logging
import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache
from itertools import islice
from typing import Any

import msgspec

from stream_lf.series.samples import LARGEST_VALUE
from stream_lf.series.stamps import format_stamp

from ..broker import Message
from ..messages.fields import OWN, Fields
from ..messages.hints import fields_seen
from ..messages.limits import MAX_NAME
from ..messages.parsing import Unusable, check_size
from ..messages.paths import LINE
from ..messages.payloads import message_items
from ..messages.readings import ItemReader, Outcome, Reading
from ..messages.rejects import Reject, encode_reject
from ..worker.monitoring.notices import Notices
from .link import Arrival
from .sparkplug import NAMESPACE, Sparkplug

log = logging.getLogger(__name__)

_bare = re.compile(rb'\s*("?)([+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?|null)\1\s*').fullmatch
_MOST_EXTRAS = 64


class Translator:
    def __init__(
        self,
        fields: Fields,
        inputs: Sequence[str],
        sparkplug: Sparkplug,
        time_of: Callable[[Arrival], int],
    ) -> None:
        self.counts: Counter[str] = Counter()
        self._sparkplug, self._time_of = sparkplug, time_of
        self._mapped = ItemReader(fields, inputs)
        self._numbers = ItemReader(Fields({}, ()), ())
        metric_fields = Fields({"quality": "quality"}, ())
        metric_fields.where = fields.where
        self._metrics = ItemReader(metric_fields, ())
        self._not_extra = {"series", "timestamp", "value", OWN, LINE, *inputs}
        self._not_extra.update(*fields.paths.values())
        self._notices = Notices(log)
        self._said_timeless = False

    def translate(self, arrival: Arrival) -> tuple[list[Message], list[Message]]:
        """The samples, and a reject if anything could not be used."""
        try:
            reader, outcomes = self._read(arrival)
        except Unusable as error:
            reader, outcomes = self._mapped, [error]
        samples = [self._sample(one, reader, arrival) for one in outcomes if type(one) is Reading]
        rejects = [Reject(0, one.kind, str(one)) for one in outcomes if isinstance(one, Unusable)]
        self.counts["readings"] += len(samples)
        self.counts["passed over"] += outcomes.count(None) if outcomes else 1
        if not rejects:
            return samples, []
        self.counts["set aside"] += len(rejects)
        topic, first = arrival.topic[:MAX_NAME], rejects[0]
        self._notices.warning(first.kind, f"set aside a message on {topic!r}: {first.reason}")
        key = topic.encode()
        return samples, [(key, encode_reject(topic, 0, rejects, key, arrival.payload))]

    def _read(self, arrival: Arrival) -> tuple[ItemReader, list[Outcome]]:
        now = cache(lambda: self._stamp(arrival))
        check_size(arrival.payload)
        reader = self._mapped
        if arrival.topic.startswith(NAMESPACE + "/"):
            reader, items = self._metrics, self._sparkplug.items(arrival, now)
        elif arrival.retained or not arrival.payload:  # an empty one clears what is retained
            items = []
        elif number := _bare(arrival.payload):
            value = None if number[2] == b"null" else number[2].decode()
            reader, items = self._numbers, [{"timestamp": now(), "value": value}]
        else:
            items = message_items(arrival.payload, reader.fields)
            if "timestamp" not in reader.fields.paths:
                self._stamp_timeless(items, now)
        return reader, reader.read(items, arrival.topic.encode())

    def _stamp_timeless(self, items: list[Any], now: Callable[[], str]) -> None:
        """An array of readings without times cannot all be of this moment, so it is left alone."""
        for item in items:
            if type(item) is dict and "timestamp" not in item and (LINE in item or not items[1:]):
                if not self._said_timeless:
                    self._said_timeless = True
                    log.warning(
                        "a message has no 'timestamp', so it and all like it are stamped on "
                        "arrival; %s. If one is its time, give --field timestamp=PATH",
                        fields_seen(item),
                    )
                item["timestamp"] = now()

    def _stamp(self, arrival: Arrival) -> str:
        moment = self._time_of(arrival)
        if arrival.queued and moment == arrival.time:
            self.counts["stamped late"] += 1
        return format_stamp(moment, 0)

    def _sample(self, reading: Reading, reader: ItemReader, arrival: Arrival) -> Message:
        stamp = format_stamp(*reader.stamps[reading.timestamp])
        message: dict[str, Any] = {"series": reading.series, "timestamp": stamp}
        if not reading.weather:
            message["value"] = reading.value
        for name, number in zip(reader.inputs, reading.inputs, strict=True):
            if number is not None:
                message[name] = number if abs(number) <= LARGEST_VALUE else "Infinity"
        if reader is self._mapped and not reader.fields.several:
            message |= self._extras(reading.item)
        message[OWN] = f"mqtt {arrival.topic:.{MAX_NAME}}"
        return reading.series.encode(), msgspec.json.encode(message)

    def _extras(self, item: dict[str, Any]) -> dict[str, Any]:
        """Other plain fields go along, as the worker may know them as inputs."""
        flat = item["fields"] | item["tags"] if LINE in item else item
        pairs = (
            (name, held)
            for name, held in flat.items()
            if name not in self._not_extra and _is_plain(name) and _is_plain(held)
        )
        return dict(islice(pairs, _MOST_EXTRAS))


def _is_plain(held: object) -> bool:
    if type(held) is str:
        return len(held) <= MAX_NAME and held.isprintable()
    return isinstance(held, int | float) and abs(held) <= LARGEST_VALUE
