"""Gateways' messages and weather files, through a real worker."""

import json

import pytest

from stream_lf.series.stamps import parse_stamp
from tests.consumers.rig import by_series, make_feed, offline
from tests.messages.registry import SAMPLE

pytestmark = pytest.mark.services


def test_lines_with_several_values_give_the_backtest_s_forecasts(one_rig):
    rig, feed, lines = one_rig, [], []
    for number, one in enumerate(make_feed(series=4, hours=40)):
        name, value, stamp = one["series"], one["value"], parse_stamp(one["timestamp"])[0] * 1000
        quality = "Bad" if number == 50 else "Good"
        line = f'modbus,meter={name} p={value},q={-value},status="{quality}" {stamp}\n'
        lines.append((name.encode(), line.encode()))
        if quality == "Good":
            feed += [one | {"series": f"{name}/p"}, one | {"series": f"{name}/q", "value": -value}]
    settings = rig.folder / "settings.toml"
    settings.write_text('model = "lean"\n[fields]\nseries = "tags.meter"\nvalue = "fields.*"\n')
    rig.create(3)
    rig.send_raw(lines)
    worker = rig.worker("--config", settings, "--field", "quality=fields.status")
    rig.drain()
    assert by_series(rig.read(at_least=1)) == offline(feed)[0]
    assert [reject["kind"] for reject in rig.rejects(1)] == ["quality"]
    assert worker.metric("moves_total") == 0


def replay(rig, *words):
    return rig.command(
        "replay", "--brokers", rig.broker.address, "--input-topic", rig.input, *words
    )


def test_a_weather_file_alone_serves_a_fleet(one_rig):
    rig, topic, feed = one_rig, f"{one_rig.group}-weather", make_feed(series=1, hours=300)
    weather = rig.folder / "weather.csv"
    rows = [f"{one['timestamp']},{hour % 9 or ''}\n" for hour, one in enumerate(feed)]
    weather.write_text("".join(["time,temperature\n", *rows]))
    done = replay(rig, "--weather", weather, "--weather-topic", topic, "--station", "north")
    assert f"published 266 weather entries to {topic}" in done.log

    settings = rig.folder / "settings.toml"
    patterns = {"meter-0": "north", "meter-1": "south"}
    tables = [f'[[pattern]]\nmatch = "{name}"\nstation = "{at}"\n' for name, at in patterns.items()]
    # The mapping is for the meters' messages, and must not hide the weather.
    mapping = '[fields]\ntemperature = "fields.outside"\n'
    settings.write_text(
        "".join(['model = "lean"\nknown_ahead = "temperature"\n', mapping, *tables])
    )
    rig.send(make_feed(series=2, hours=10))
    rig.worker("--config", settings, "--weather-topic", topic)
    lacking = {(one["series"], "no-weather" in one["flags"]) for one in rig.read(at_least=18)}
    assert lacking == {("meter-0", False), ("meter-1", True)}


def test_a_weather_file_s_stations_and_issue_times_go_along(one_rig):
    rig, topic, weather = one_rig, f"{one_rig.group}-weather", one_rig.folder / "weather.csv"
    rows = [f"{at},2026-01-05T06:00,2026-01-06T{h}:00,{h}.5\n" for at in "ab" for h in (10, 11, 12)]
    weather.write_text("".join(["series,issued,time,temperature\n", *rows]))
    words = "--weather", weather, "--weather-topic", topic
    assert "leave --station out" in replay(rig, *words, "--station", "x").log
    assert "with --weather-topic" in replay(rig, *words[:2]).log
    assert replay(rig, *words).wait() == 0
    first, second = rig.read(topic, 2)
    assert first == second
    times = {"timestamp": "2026-01-06T10:00:00", "issued": "2026-01-05T06:00:00"}
    assert first[0] == times | {"temperature": 10.5, "stream-lf": "replay"}


def test_open_meteo_s_answer_is_published_as_it_is(one_rig):
    rig, topic, answer = one_rig, f"{one_rig.group}-weather", one_rig.folder / "answer.json"
    hourly = {
        "time": [f"2026-01-06T0{hour}:00" for hour in range(4)],
        "temperature_2m": [1, 2, 3, 4],
    }
    place = {"latitude": 52.1, "longitude": 5.18, "utc_offset_seconds": 0, "timezone": "GMT"}
    units = {"time": "iso8601", "temperature_2m": "°C"}
    answer.write_text(json.dumps(place | {"hourly_units": units, "hourly": hourly}))
    assert replay(rig, "--weather", answer, "--weather-topic", topic).wait() == 0
    (entries,) = rig.read(topic, 1)
    assert [(one["timestamp"], one["temperature"]) for one in entries] == [
        (f"2026-01-06T0{hour}:00:00Z", hour + 1) for hour in range(4)
    ]


def test_a_registry_that_is_down_makes_the_worker_wait(one_rig, registry):
    rig, feed = one_rig, make_feed(series=2, hours=10)
    serialise = registry.serialiser(SAMPLE)
    items = [one | {"timestamp": parse_stamp(one["timestamp"])[0] // 1000} for one in feed]
    items.append(items[0] | {"series": "other"})
    rig.create(1)
    rig.send_raw([(one["series"].encode(), serialise(one)) for one in items])
    registry.trouble = 503, {}
    worker = rig.worker("--schema-registry", registry.url, "--where", "series=meter-*")
    worker.says("HTTP status 503; its messages wait")
    registry.trouble = None
    rig.drain()
    assert by_series(rig.read()) == offline(feed)[0]
    assert rig.rejects() == [] and worker.metric("passed_over_total") == 1
