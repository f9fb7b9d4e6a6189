"""The readings that a payload holds, by the mapping. The worker and the MQTT bridge share this."""

import logging
from collections.abc import Sequence
from datetime import date, datetime
from typing import Any

import msgspec

from stream_lf.errors import InputError
from stream_lf.series.samples import LARGEST_VALUE
from stream_lf.series.stamps import parse_stamp

from .fields import OWN, Fields
from .hints import fields_seen, unknown_numbers, value_cure
from .limits import MAX_NAME, MAX_SAMPLES, MAX_SERIES_IN_MESSAGE
from .parsing import Unusable, to_number
from .paths import ABSENT, LINE
from .payloads import is_framed

log = logging.getLogger(__name__)

_STAMPS_KEPT = 50_000
STAMP_TYPES = frozenset((str, int, float, datetime, date))


class Reading(msgspec.Struct, gc=False):
    series: str
    timestamp: Any
    value: float | None
    inputs: list[float | None]
    item: dict[str, Any]
    weather: bool = False
    """The item has inputs and no value field, which is not the same as a value of null."""


Outcome = Reading | Unusable | None
"""None stands for an item that `--where` passes over."""


class Stamps(dict[Any, tuple[int, int]]):
    """A fleet reports at the same few instants, so each is parsed once."""

    def __missing__(self, stamp: Any) -> tuple[int, int]:
        if len(self) >= _STAMPS_KEPT:
            self.clear()
        parsed = parse_stamp(stamp)
        if len(str(stamp)) < 64:
            self[stamp] = parsed
        return parsed


class ItemReader:
    def __init__(self, fields: Fields, inputs: Sequence[str]) -> None:
        self.fields, self.inputs = fields, tuple(inputs)
        self.stamps = Stamps()
        self._said: set[str] = set()

    def read(self, items: list[Any], key: bytes | None) -> list[Outcome]:
        """For all the items of one message."""
        outcomes: list[Outcome] = []
        for index, item in enumerate(items):
            try:
                found = self._read_item(item, key)
            except Unusable as error:
                found = [error.with_traceback(None)]
            if len(items) > 1:
                found = [_placed(outcome, index) for outcome in found]
            outcomes += found
            if len(outcomes) > MAX_SAMPLES:
                reason = f"the message has more samples than the limit, {MAX_SAMPLES}"
                return [Unusable("limit", reason)]
        if len(outcomes) > MAX_SERIES_IN_MESSAGE:
            count = len({one.series for one in outcomes if type(one) is Reading})
            if count > MAX_SERIES_IN_MESSAGE:
                reason = f"the message has {count} series; the limit is {MAX_SERIES_IN_MESSAGE}"
                return [Unusable("limit", reason)]
        return outcomes

    def _read_item(self, item: Any, key: bytes | None) -> list[Outcome]:
        fields = self.fields
        if type(item) is not dict:
            if type(item) is Unusable:
                raise item
            raise Unusable("format", f"a sample must be a JSON object, not {item!r:.40}")
        mapped = OWN not in item
        if mapped and fields.where and (path := fields.unmet(item)):
            self._say_once("where", f"--where passes over a message by {path!r}, and counts", item)
            return [None]
        name = series_name(item, key, fields) or self._line_name(item)
        stamp = fields.find(item, "timestamp")
        if type(stamp) not in STAMP_TYPES:
            reason = f"there is no time in {fields.path('timestamp')!r}; {fields_seen(item)}"
            raise Unusable("timestamp", reason)
        try:
            self.stamps[stamp]
        except InputError as error:
            raise Unusable("timestamp", str(error)) from None
        inputs = read_inputs(item, fields, self.inputs)
        if mapped and fields.several:
            return self._read_several(Reading(name, stamp, None, inputs, item))
        given = fields.find(item, "value")
        if given is ABSENT:
            self._check_weather(item, inputs)
            return [Reading(name, stamp, None, inputs, item, True)]
        if mapped and fields.graded:
            self._check_quality(item)
        return [Reading(name, stamp, _value(given), inputs, item)]

    def _line_name(self, item: dict[str, Any]) -> str:
        if LINE in item and "series" not in self.fields.paths:
            return checked_name(item[LINE])
        wanted = ",".join(self.fields.paths.get("series", ["series"]))
        raise Unusable("series", f"there is no field {wanted!r}, and no key; {fields_seen(item)}")

    def _read_several(self, base: Reading) -> list[Outcome]:
        values = self.fields.values(base.item)
        present = {label: given for label, given in values.items() if given is not ABSENT}
        if not present:
            # Weather goes to each series that is named. A `*` names none.
            self._check_weather(base.item, base.inputs if values else [])
        elif self.fields.graded:
            self._check_quality(base.item)
        outcomes: list[Outcome] = []
        for label, given in (present or dict.fromkeys(values)).items():
            try:
                name, value = checked_name(f"{base.series}/{label}"), _value(given)
                outcomes.append(
                    Reading(name, base.timestamp, value, base.inputs, base.item, not present)
                )
            except Unusable as error:
                outcomes.append(Unusable(error.kind, f"{label!r:.40}: {error}"))
        return outcomes

    def _check_weather(self, item: dict[str, Any], inputs: list[float | None]) -> None:
        if not any(one is not None and abs(one) <= LARGEST_VALUE for one in inputs):
            wanted = " or ".join(map(repr, self.fields.paths.get("value", ["value"])))
            lacking = f"there is no field {wanted}" + (", and no usable input" if inputs else "")
            cure = value_cure(unknown_numbers(item, self.fields))
            raise Unusable("value", f"{lacking}; {fields_seen(item)}; {cure}")

    def _check_quality(self, item: dict[str, Any]) -> None:
        mark = self.fields.find(item, "quality")
        if mark is ABSENT or mark is None:
            text = f"a reading without {self.fields.path('quality')!r} is taken as good, as are"
            self._say_once("quality", text, item)
        elif not self.fields.good.matches(mark):
            reason = f"the reading's quality is {mark!r:.80}; --field good=VALUE says what is good"
            raise Unusable("quality", reason)

    def _say_once(self, topic: str, text: str, item: dict[str, Any]) -> None:
        """Either may be as meant, or come of a misspelt path."""
        if topic not in self._said:
            self._said.add(topic)
            log.info("%s all like it; %s", text, fields_seen(item))


def _placed(outcome: Outcome, index: int) -> Outcome:
    if isinstance(outcome, Unusable):
        return Unusable(outcome.kind, f"sample {index + 1}: {outcome}")
    return outcome


def _value(given: Any) -> float | None:
    if given is None or given == "":
        return None
    if abs(value := to_number(given)) > LARGEST_VALUE:
        raise Unusable("value", f"the value {given!r:.40} is not a usable number")
    return value


def series_name(item: dict[str, Any], key: bytes | None, fields: Fields) -> str | None:
    """The sample's own name for its series, or else the record's key."""
    name = fields.find(item, "series")
    if name is ABSENT or name is None:
        if not key:
            return None
        if fields.unframe and is_framed(key):
            name = fields.unframe(key)
        else:
            name = key.decode(errors="surrogateescape")
        # Telegraf's default key is its own host, which all its meters share.
        if LINE in item and name == item["tags"].get("host"):
            return None
    return checked_name(name)


def checked_name(given: Any) -> str:
    if type(given) not in (str, int) or given == "":
        raise Unusable("series", f"the series must be named by text, not by {given!r:.40}")
    name = str(given)
    try:
        name.encode()
    except UnicodeError:
        raise Unusable("series", "the series' name is not valid Unicode") from None
    if len(name) > MAX_NAME:
        reason = f"the series' name has {len(name)} characters; the limit is {MAX_NAME}"
        raise Unusable("limit", reason)
    return name


def read_inputs(item: dict[str, Any], fields: Fields, names: Sequence[str]) -> list[float | None]:
    inputs: list[float | None] = []
    for name in names:
        given = fields.find(item, name)
        if given is ABSENT or given is None or given == "":
            inputs.append(None)
        elif name == "holiday" and isinstance(given, bool):
            inputs.append(float(given))
        else:
            inputs.append(to_number(given))
    return inputs
