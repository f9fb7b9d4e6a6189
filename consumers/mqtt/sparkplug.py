"""Sparkplug B: each numeric metric is a series, known by its name or by the alias of its birth."""

import time
from collections.abc import Callable, Iterator
from typing import Any

import msgspec
from google.protobuf.message import DecodeError

from ..messages.limits import MAX_SAMPLES
from ..messages.parsing import Unusable
from .link import Arrival
from .wire import Payload

NAMESPACE = "spBv1.0"

_LEVELS = {"NBIRTH": 4, "NDATA": 4, "DBIRTH": 5, "DDATA": 5}
# By data type. A signed number travels as its two's complement in an unsigned field.
_SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}
_NUMERIC, _BOOLEAN = range(1, 11), 11
_GOOD = 192
_NO_SIGNALS = ("Node Control/", "Device Control/", "Properties/", "Node Info/")
_ASK_AGAIN_SECONDS = 10.0
_MOST_SOURCES = 100_000


class Birth(msgspec.Struct):
    """What a node or a device has said of its metrics."""

    time: int
    lasting: bool
    """It came with QoS 1. So would its successor, which the session would then have kept for us."""
    names: dict[int, str | None] = {}
    types: dict[str, int] = {}


class Sparkplug:
    def __init__(self, births: dict[str, Birth]) -> None:
        self.births = births
        self.changed = False
        """Whether the lasting births are other than when this was last set to False."""
        self._asked: dict[str, float] = {}
        self._requests: list[tuple[str, bytes]] = []

    def reconnected(self, resumed: bool) -> None:
        """A birth that was missed meanwhile may have given the aliases to other metrics."""
        self._forget([at for at, birth in self.births.items() if not (resumed and birth.lasting)])
        self._asked.clear()

    def take_requests(self) -> list[tuple[str, bytes]]:
        """The topics and payloads that ask nodes for their births."""
        requests, self._requests = self._requests, []
        return requests

    def items(self, arrival: Arrival, now: Callable[[], str]) -> list[dict[str, Any] | Unusable]:
        """`now` gives the time for a metric that has none."""
        levels = arrival.topic.split("/")
        if len(levels) < 4 or _LEVELS.get(levels[2]) != len(levels):
            return []
        _, group, verb, node, *device = levels
        source = "/".join((group, node, *device))
        try:
            payload = Payload.FromString(arrival.payload)
        except DecodeError:
            raise Unusable("format", "the message is not a Sparkplug B payload") from None
        if verb.endswith("BIRTH"):
            self._note_birth(source, payload, arrival)
        if arrival.retained:
            return []
        birth = self.births.get(source)
        if birth is None or (arrival.again and 0 < payload.timestamp < birth.time):
            birth = Birth(0, False)

        items: list[dict[str, Any] | Unusable] = []
        place = {"group": group, "node": node, "device": "".join(device)}
        for name, metric, stamp in _flattened(payload.metrics, birth, "", payload.timestamp):
            try:
                if name is None:
                    raise LookupError(f"alias {metric.alias}")
                if reading := _reading(name, metric, birth):
                    named = {"series": f"{source}/{name}", "metric": name}
                    items.append(place | named | reading | {"timestamp": stamp or now()})
            except LookupError as unknown:
                self._ask(group, node)
                reason = (
                    f"no birth of {source!r:.200} has told {unknown}; its node is asked for one, "
                    "which needs NBIRTH and DBIRTH among the subscriptions"
                )
                items.append(Unusable("series", reason))
        return items

    def _note_birth(self, source: str, payload: Any, arrival: Arrival) -> None:
        if arrival.retained and source in self.births:
            return
        birth = Birth(payload.timestamp, arrival.qos > 0 and not arrival.retained)
        for name, metric, _ in _flattened(payload.metrics, birth, "", 0, noting=True):
            if name is not None:
                birth.types[name] = metric.datatype
        self._forget([source] if source in self.births else [])
        if source.count("/") == 1 and not arrival.retained:
            self._forget([other for other in self.births if other.startswith(source + "/")])
        if len(self.births) < _MOST_SOURCES:
            self.births[source] = birth
            self.changed |= birth.lasting

    def _forget(self, sources: list[str]) -> None:
        for source in sources:
            self.changed |= self.births.pop(source).lasting

    def _ask(self, group: str, node: str) -> None:
        topic, now = f"{NAMESPACE}/{group}/NCMD/{node}", time.monotonic()
        if now >= self._asked.get(topic, 0.0):
            if len(self._asked) >= _MOST_SOURCES:
                self._asked.clear()
            self._asked[topic] = now + _ASK_AGAIN_SECONDS
            request = Payload(timestamp=(stamp := time.time_ns() // 10**6))
            request.metrics.add(
                name=b"Node Control/Rebirth", timestamp=stamp, datatype=_BOOLEAN, boolean_value=True
            )
            self._requests.append((topic, request.SerializeToString()))


def _flattened(
    metrics: Any, birth: Birth, prefix: str, stamp: int, noting: bool = False
) -> list[tuple[str | None, Any, int]]:
    """Each metric with its whole name, if that is known, and its time. A template's members too."""
    found: list[tuple[str | None, Any, int]] = []
    for name, metric in _named(metrics, birth, prefix, noting):
        own = metric.timestamp or stamp
        if name is None or not metric.HasField("template_value"):
            found.append((name, metric, own))
        elif not metric.template_value.is_definition:
            found += _flattened(metric.template_value.metrics, birth, name + "/", own, noting)
        if len(found) > MAX_SAMPLES:
            raise Unusable("limit", f"the message has more metrics than the limit, {MAX_SAMPLES}")
    return found


def _named(metrics: Any, birth: Birth, prefix: str, noting: bool) -> Iterator[tuple[Any, Any]]:
    for metric in metrics:
        aliased = metric.HasField("alias")
        if not metric.name:
            yield (birth.names.get(metric.alias) if aliased else None), metric
            continue
        # Cut well past the limit on names, which the name then still breaks.
        name = (prefix + metric.name.decode(errors="backslashreplace"))[:1000]
        if noting and aliased:
            # An alias that two metrics share names neither.
            birth.names[metric.alias] = None if metric.alias in birth.names else name
        yield name, metric


def _reading(name: str, metric: Any, birth: Birth) -> dict[str, Any] | None:
    """None for what is no signal. A LookupError if only a birth could tell what it is."""
    kind = metric.datatype or birth.types.get(name, 0)
    if name == "bdSeq" or name.startswith(_NO_SIGNALS) or (kind and kind not in _NUMERIC):
        return None
    numbers = ("double_value", "float_value", "int_value", "long_value")
    held = next(filter(metric.HasField, numbers), None)
    if metric.is_null or held is None:
        return {"value": None, "quality": _GOOD} if metric.is_null and kind else None
    value = getattr(metric, held)
    if type(value) is int:
        if not kind:
            raise LookupError(f"the type of {name!r:.200}")
        if bits := _SIGNED_BITS.get(kind):
            value = (value + (1 << bits - 1)) % (1 << bits) - (1 << bits - 1)
    properties = dict(zip(metric.properties.keys, metric.properties.values, strict=False))
    quality = properties.get(b"Quality")
    return {"value": value, "quality": _GOOD if quality is None else quality.int_value}
