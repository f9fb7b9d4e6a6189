"""Forecast and alert messages, as the worker publishes them."""

from datetime import UTC, datetime, timedelta

START = datetime(2026, 1, 5, tzinfo=UTC)


def at(hour):
    return START + timedelta(hours=hour)


def stamp(hour):
    return at(hour).isoformat().replace("+00:00", "Z")


def forecast(series="a", hour=0, horizons=1, **more):
    first, *ahead = (
        {
            "timestamp": stamp(hour + n),
            "horizon": n,
            "forecast": hour + n / 10,
            "lower": 0,
            "upper": 99,
        }
        for n in range(1, horizons + 1)
    )
    head = {"series": series, "issued": stamp(hour), "value": hour, "model": "auto", "flags": []}
    return head | first | ({"ahead": ahead} if ahead else {}) | more


def summary(hour=0, **more):
    numbers = {
        f"{name}{end}": size + step
        for name, size in (("total", 100), ("peak", 20), ("trough", 5))
        for end, step in (("", 0), ("_lower", -1), ("_upper", 1))
    }
    return numbers | {"peak_time": stamp(hour + 2), "trough_time": stamp(hour + 1)} | more


def alert(series="a", hour=0, kind="limit", state="raised", **more):
    return {"series": series, "issued": stamp(hour), "kind": kind, "state": state} | more
