"""Messages as the rows of the tables, in columns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from operator import attrgetter
from typing import Any

import msgspec
import numpy as np
import polars as pl

from stream_lf.series.samples import NAIVE
from stream_lf.series.stamps import format_stamp, parse_stamp

from ..broker import Records
from .messages import Alert, Forecast, Summary

_STAMPS_KEPT = 100_000
_NUL = "\N{SYMBOL FOR NULL}"


@dataclass
class Rows:
    tables: dict[str, pl.DataFrame]
    latest: list[dict[str, Any]] = field(default_factory=list)
    """Each series' row of the table `series`."""
    unreadable: list[tuple[int, int, str]] = field(default_factory=list)
    """The partition, the offset and the reason."""


def storable(text: str) -> str:
    """PostgreSQL's text cannot hold a NUL. Names that differ still do after this."""
    return text.replace(_NUL, _NUL * 2).replace("\0", _NUL + "0")


class _InUtc(dict[str | None, str | None]):
    """A stamp with no offset keeps its clock reading, whatever the database session's zone."""

    def __missing__(self, stamp: str | None) -> str | None:
        if len(self) >= _STAMPS_KEPT:
            self.clear()
        self[stamp] = text = None if stamp is None else format_stamp(parse_stamp(stamp)[0], 0)
        return text


_in_utc = _InUtc().__getitem__


def _column(items: Sequence[Any], name: str) -> pl.Series:
    held = map(attrgetter(name), items)
    if name in ("issued", "timestamp") or name.endswith("_time"):
        return pl.Series(name, list(map(_in_utc, held)), pl.String)
    if name in ("series", "model", "kind", "state", "unit"):
        return _texts(name, list(held))
    return pl.Series(name, list(held), pl.Int32 if name == "horizon" else pl.Float64)


def _texts(name: str, texts: list[str | None]) -> pl.Series:
    stored = {text: text and storable(text) for text in set(texts)}
    return pl.Series(name, list(map(stored.__getitem__, texts)), pl.String)


def _columns(items: Sequence[Any], *names: str) -> pl.DataFrame:
    return pl.DataFrame([_column(items, name) for name in names])


def _forecast_rows(messages: list[Forecast], sent: list[int]) -> Rows:
    # Of two messages for one issue, as after a state's reset, the later one counts whole.
    issues = zip(map(attrgetter("series"), messages), _column(messages, "issued"), strict=True)
    if len(places := dict(zip(issues, range(len(messages)), strict=True))) < len(messages):
        kept = sorted(places.values())
        messages, sent = [messages[at] for at in kept], [sent[at] for at in kept]

    flags = _texts("flags", [" ".join(message.flags) or None for message in messages])
    heads = _columns(messages, "series", "issued", "model").with_columns(flags)
    curves = [(message, *(message.ahead or ())) for message in messages]
    points = list(chain.from_iterable(curves))
    owners = np.repeat(np.arange(len(messages)), list(map(len, curves)))
    numbers = _columns(points, "timestamp", "horizon", "forecast", "lower", "upper")
    forecasts = heads[owners].hstack(numbers)
    if any(quantiles := list(map(attrgetter("quantiles"), points))):
        texts = [msgspec.json.encode(one).decode() if one else None for one in quantiles]
        forecasts = forecasts.with_columns(pl.Series("quantiles", texts, pl.String))

    actuals = heads.select(
        "series",
        timestamp=_column(messages, "value_time").fill_null(heads["issued"]),
        value=_column(messages, "value"),
    )
    tables = {"forecasts": forecasts, "actuals": actuals.drop_nulls("value")}
    if summed := [message for message in messages if message.summary]:
        summaries = _columns([message.summary for message in summed], *Summary.__struct_fields__)
        tables["summaries"] = _columns(summed, "series", "issued").hstack(summaries)
    return Rows(tables, _latest(messages, sent))


def _latest(messages: list[Forecast], sent: list[int]) -> list[dict[str, Any]]:
    """The last to be published, not the furthest ahead: a series can return from a wrong clock."""
    order = np.argsort(sent, kind="stable").tolist()
    last = {messages[at].series: at for at in order}
    curves = {messages[at].series: messages[at].issued for at in order if messages[at].ahead}
    stamps = {messages[at].issued for at in last.values()}
    naive = {stamp: parse_stamp(stamp)[1] == NAIVE for stamp in stamps}
    return [
        {
            "series": storable(name),
            "unit": (message := messages[at]).unit and storable(message.unit),
            "wall_clock": naive[message.issued],
            "sent": min(max(sent[at], 0), 2**45),
            "issued": _in_utc(message.issued),
            "next_timestamp": _in_utc(message.timestamp),
            "curve_issued": _in_utc(curves.get(name)),
        }
        for name, at in sorted(last.items())
    ]


def _alert_rows(alerts: list[Alert], _: list[int]) -> Rows:
    return Rows({"alerts": _columns(alerts, *Alert.__struct_fields__)})


@dataclass(frozen=True)
class Reading:
    """How one kind of topic is read."""

    decode: Callable[[bytes], Any]
    tabulate: Callable[[list[Any], list[int]], Rows]

    def rows(self, polled: Mapping[int, Records]) -> Rows:
        records = sum(polled.values(), Records())
        try:
            payloads: Any = records.values
            return self.tabulate(list(map(self.decode, payloads)), records.sent)
        except (ValueError, TypeError, RecursionError):
            return self._rows_one_by_one(polled)

    def _rows_one_by_one(self, polled: Mapping[int, Records]) -> Rows:
        messages, sent, unreadable = [], [], []
        for partition, records in polled.items():
            for offset, value, at in zip(
                records.offsets, records.values, records.sent, strict=True
            ):
                try:
                    message = self.decode(value or b"")
                    list(map(_in_utc, message.stamps()))
                except (ValueError, RecursionError) as error:
                    unreadable.append((partition, offset, f"{error!s:.200}"))
                else:
                    messages.append(message)
                    sent.append(at)
        rows = self.tabulate(messages, sent) if messages else Rows({})
        rows.unreadable = unreadable
        return rows


FORECASTS = Reading(msgspec.json.Decoder(Forecast).decode, _forecast_rows)
ALERTS = Reading(msgspec.json.Decoder(Alert).decode, _alert_rows)
