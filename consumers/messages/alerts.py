"""The alert message: an event, for each time that an alert is raised or cleared."""

from collections.abc import Sequence

import msgspec
import numpy as np

from stream_lf.engine.batch import Forecasts
from stream_lf.engine.records import NO_TIME
from stream_lf.engine.settings import Settings
from stream_lf.series.alerts import KINDS
from stream_lf.series.stamps import format_stamp

from ..broker import Message


def encode_alerts(forecasts: Forecasts, series: Sequence[str], settings: Settings) -> list[Message]:
    """`series` names each of `forecasts.issues`."""
    issues = forecasts.issues
    messages: list[Message] = []
    for at in np.flatnonzero(issues["raised"] | issues["cleared"]).tolist():
        issue = issues[at]
        stamp = format_stamp(int(issue["issued"]), int(issue["offset"]))
        for bit, kind in enumerate(KINDS):
            for state in ("raised", "cleared"):
                if issue[state] >> bit & 1:
                    event: dict[str, object] = {"series": series[at], "issued": stamp}
                    event |= {"kind": kind, "state": state, "value": float(issue["value"])}
                    if kind == "limit" and issue["summarised"]:
                        event |= _risk(forecasts.summaries[at], settings)
                    if settings.unit:
                        event["unit"] = settings.unit
                    messages.append((series[at].encode(), msgspec.json.encode(event)))
    return messages


def _risk(summary: np.void, settings: Settings) -> dict[str, object]:
    time, offset = int(summary["limit_time"]), int(summary["limit_offset"])
    return {
        **{name: float(summary[name]) for name in ("chance", "peak", "trough")},
        "limit": settings.limit,
        "lower_limit": settings.lower_limit,
        "limit_time": None if time == NO_TIME else format_stamp(time, offset),
    }
