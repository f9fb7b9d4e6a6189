"""Forecast messages whose errors are known."""

import json
import math
from datetime import UTC, datetime, timedelta

START = datetime(2026, 1, 5, tzinfo=UTC)
MARKUP = "<script>alert(1)</script><img src=x onerror=alert(2)>/&#?"


def stamp(hour, start=START):
    return (start + timedelta(hours=hour)).isoformat().replace("+00:00", "Z")


def load(hour):
    return 100 + 30 * math.sin(hour * math.pi / 12)


def message(series, hour, *, miss=1.0, horizon=1, truth=load, start=START, **changes):
    """Its forecast is `miss` too high, in an interval of 5 to each side."""
    forecast = truth(hour + horizon) + miss
    fields = {
        "series": series,
        "issued": stamp(hour, start),
        "value": truth(hour),
        "timestamp": stamp(hour + horizon, start),
        "horizon": horizon,
        "forecast": forecast,
        "lower": forecast - 5,
        "upper": forecast + 5,
        "model": "auto",
        "flags": [],
    }
    return json.dumps(fields | changes).encode()


def explained(series, hour):
    """With two members, and five more horizons."""
    ahead = [
        {"timestamp": stamp(hour + h), "horizon": h, "forecast": 90, "lower": 80, "upper": 99}
        for h in range(2, 7)
    ]
    members = {
        "near": {"forecast": load(hour + 1) + 0.5, "weight": 0.75},
        "far": {"forecast": load(hour + 1) + 2.5, "weight": 0.25},
    }
    return message(series, hour, ahead=ahead, members=members)


def summarised(series, hour, *, reach=24, chance=0.02, limit=140.0, **changes):
    """Every hour up to `reach`. Each forecast is too high by a tenth of its horizon."""
    ahead = []
    for h in range(2, reach + 1):
        forecast = load(hour + h) + h / 10
        band = {"forecast": forecast, "lower": forecast - 5, "upper": forecast + 5}
        ahead.append({"timestamp": stamp(hour + h), "horizon": h} | band)
    summary = {
        "total": 2410.0,
        "total_lower": 2300.0,
        "total_upper": 2500.0,
        "peak": 133.0,
        "peak_lower": 125.0,
        "peak_upper": 145.0,
        "trough": 70.0,
        "trough_lower": 60.0,
        "trough_upper": 75.0,
        "peak_time": stamp(hour + 7),
        "trough_time": stamp(hour + 19),
        "limit": limit,
        "chance": chance,
        "limit_time": stamp(hour + 6) if chance and chance >= 0.5 else None,
    }
    fields = {"ahead": ahead, "summary": summary, "unit": "kW"}
    return message(series, hour, miss=0.1, **fields | changes)


def reject(kind, reason, key=None):
    place = {"topic": "samples", "partition": 3, "offset": 1041}
    fields = {"kind": kind, "reason": reason, "key": key, "text": MARKUP, "size": 1, "bytes": ""}
    return json.dumps(place | fields).encode()


def fits_its_window(page):
    """Charts follow a resize a frame later, so it looks for a while."""
    for _ in range(50):
        if page.evaluate("document.documentElement.scrollWidth <= innerWidth"):
            return True
        page.wait_for_timeout(100)
    return False
