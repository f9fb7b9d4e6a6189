"""The commands as a user runs them: a file through Kafka, beside its backtest."""

import csv
import json
import time

import numpy as np
import pytest

from stream_lf.series.samples import HOUR
from stream_lf.series.stamps import format_stamp
from tests.consumers.rig import START, by_series, make_feed, offline, until
from tests.consumers.schemas import check

pytestmark = pytest.mark.services


def write_csv(path, rows):
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return path


def points(messages):
    return {
        (one["series"], one["issued"], point["timestamp"]): (
            point["forecast"],
            point["lower"],
            point["upper"],
            set(one["flags"]),
        )
        for one in messages
        for point in (one, *one.get("ahead", ()))
    }


def test_a_replayed_file_gives_the_backtests_forecasts_over_a_restart(rig, tmp_path):
    random = np.random.default_rng(0)
    rows = [
        sample | {"temperature": round(random.normal(5, 4), 1), "holiday": int(500 < index < 600)}
        for index, sample in enumerate(make_feed(series=3, hours=400))
    ]
    rows[700]["value"], rows[800]["value"] = "", 1e6
    history = write_csv(tmp_path / "history.csv", rows[:300] + rows[330:])
    flags = ("--horizon", "1,24", "--known-ahead", "temperature", "--timezone", "Europe/Berlin")
    assert rig.command("backtest", history, "--output", tmp_path / "out.csv", *flags).wait() == 0
    with (tmp_path / "out.csv").open() as file:
        expected = {
            (row["series"], row["issued"], row["timestamp"]): tuple(
                float(row[name]) for name in ("forecast", "lower", "upper")
            )
            for row in csv.DictReader(file)
        }

    # Default flags, and an input topic that does not exist yet.
    worker = rig.worker(*flags, quick=(), environment={}).ready()
    place = ("--brokers", rig.broker.address, "--input-topic", rig.input, "--client", rig.client)
    replay = rig.spawn("replay", history, *place, *flags, "--speed", 400 * 3600 / 4)
    until(lambda: worker.metric("forecasts_total") > 300, "half of the forecasts")
    worker.stop()
    worker = rig.worker(*flags, quick=())
    assert replay.wait() == 0
    rig.drain()
    messages = rig.read(at_least=1)
    assert 2 * len(messages) == len(expected)
    assert {key: value[:3] for key, value in points(messages).items()} == expected
    assert "again, without publishing" not in worker.log
    assert rig.rejects() == []
    for message in (*messages[::50], *rig.read(rig.input)[::50]):
        check("forecast" if "model" in message else "sample", message)


def test_explain_and_quantiles_reach_the_messages(one_rig):
    one_rig.create(1)
    one_rig.send(make_feed(series=1, hours=60))
    models = ("--model", "last", "--model", "seasonal")
    one_rig.worker(*models, "--explain", "--quantiles", "0.1,0.9", "--horizon", "1..2")
    last = one_rig.read(at_least=59)[-1]
    check("forecast", last)
    assert last["model"] == "last+seasonal"
    for point in (last, *last["ahead"]):
        members = point["members"]
        assert members["last"]["forecast"] == pytest.approx(last["value"])
        mixed = sum(member["forecast"] * member["weight"] for member in members.values())
        assert point["forecast"] == pytest.approx(mixed, rel=1e-5)
        assert point["lower"] <= point["quantiles"]["0.1"] <= point["quantiles"]["0.9"]


def test_telegraf_messages_and_settings_by_pattern(one_rig, tmp_path):
    (config := tmp_path / "settings.toml").write_text(
        """
        model = "lean"
        [fields]
        series = "tags.meter"
        value = "fields.power"
        temperature = "fields.outside"
        samples = "metrics"
        [[pattern]]
        match = "meter-[01]"
        model = "seasonal"
        horizon = "1..3"
        """
    )
    feed = [sample | {"temperature": 3.0 + i % 7} for i, sample in enumerate(make_feed(4, 40))]
    metrics = [
        {
            "fields": {"power": sample["value"], "outside": sample["temperature"]},
            "name": "modbus",
            "tags": {"host": "gateway", "meter": sample["series"]},
            "timestamp": START // 10**6 + index // 4 * 3600,
        }
        for index, sample in enumerate(feed)
    ]
    one_rig.create(1)
    messages = [*metrics[:80], {"metrics": metrics[80:]}]
    one_rig.send_raw([(None, json.dumps(message).encode() + b"\n") for message in messages])
    one_rig.worker("--config", config)
    forecasts = one_rig.read(at_least=4 * 39)
    matched = [sample for sample in feed if sample["series"] < "meter-2"]
    expected = offline(feed)[0] | offline(matched, model="seasonal", horizon="1..3")[0]
    assert by_series(forecasts) == expected
    assert {(one["model"], "ahead" in one) for one in forecasts} == {
        ("lean", False),
        ("seasonal", True),
    }


def weather_case(first, second):
    """Weeks of load that follows temperature; then noon tomorrow is forecast twice, differently."""
    warmth = np.random.default_rng(1).normal(10, 6, 24 * 30 + 60)
    stamps = [format_stamp(START + hour * HOUR, 0) for hour in range(len(warmth))]
    load = [
        {"series": "meter-0", "timestamp": stamp, "value": 300 - 8 * degrees}
        for stamp, degrees in zip(stamps, warmth.tolist(), strict=True)
    ]
    today = 24 * 30
    outlook = [
        {
            "timestamp": stamp,
            "temperature": float(degrees),
            "issued": stamps[max(0, at // 24 - 2) * 24],
        }
        for at, (stamp, degrees) in enumerate(zip(stamps[:today], warmth, strict=False))
    ]
    for hour, degrees in ((6, first), (18, second)):
        noon = {"timestamp": stamps[today + 36], "temperature": degrees}
        outlook.append(noon | {"issued": stamps[today + hour]})
    load = load[: today + 24]
    named = [issue | {"series": "meter-0"} for issue in outlook]
    return load, outlook, sorted(named + load, key=lambda row: row.get("issued", row["timestamp"]))


@pytest.mark.parametrize("shared", [False, True], ids=["own-topic", "shared-topic"])
def test_a_forecast_uses_the_weather_that_was_issued_by_then(one_rig, shared):
    rig, (load, outlook, in_order) = one_rig, weather_case(5.0, 15.0)
    settings = {"horizon": 28, "known_ahead": "temperature", "step": "1h"}
    flags = ["--horizon", "28", "--known-ahead", "temperature", "--step", "1h"]
    rig.create(1)
    if shared:
        # All of it is there from the start, so only the issue times can hold it back.
        rig.kafka.ensure_topic(topic := rig.group + "-weather")
        rig.send_raw([(b"site", json.dumps(issue).encode()) for issue in outlook], topic)
        flags += ["--weather-topic", topic]
    rig.send(load if shared else in_order)
    rig.worker(*flags)
    found = by_series(rig.read(at_least=len(load)))["meter-0"]
    assert found == offline(in_order, **settings)[0]["meter-0"]

    def at_eight(first, second):
        return offline(weather_case(first, second)[2], **settings)[0]["meter-0"][728]

    assert found[728] == at_eight(5.0, 5.0) != at_eight(15.0, 15.0)


def test_shared_weather_serves_stations_and_survives_a_kill(rig, tmp_path):
    (config := tmp_path / "settings.toml").write_text(
        """
        model = "lean"
        known_ahead = "temperature"
        [[pattern]]
        match = "meter-[01]"
        station = "north"
        [[pattern]]
        match = "*"
        station = "south"
        """
    )
    rig.create(2)
    flags = ("--config", config, "--weather-topic", rig.group, "--checkpoint-interval", "1h")
    worker = rig.worker(*flags).ready()
    feed, reference = make_feed(series=4, hours=96), []
    skipped = 'rejects_total{kind="weather"}'
    for day in range(4):
        for station, served in (("north", (0, 1)), ("south", (2, 3))):
            weather = [
                {"timestamp": format_stamp(START + hour * HOUR, 0), "temperature": degrees}
                for hour in range(24 * day, 24 * day + 36, 3)
                for degrees in [float(hour * 7 % 11 + day + served[0])]
            ]
            rig.send_raw([(station.encode(), json.dumps(weather).encode())], rig.group)
            reference += [row | {"series": f"meter-{n}"} for n in served for row in weather]
        rig.send_raw([(b"north", b"{")], rig.group)
        until(lambda w=worker, day=day: w.metric(skipped) == day + 1, "the weather to be read")
        rig.send(feed[96 * day : 96 * (day + 1)])
        reference += feed[96 * day : 96 * (day + 1)]
        rig.drain()
        if day == 1:
            worker.kill()
            worker = rig.worker(*flags).ready()
    found = by_series(rig.read())
    assert found == offline(reference, known_ahead="temperature")[0]
    assert found != offline(feed, known_ahead="temperature")[0]


def test_kernels_compile_before_the_worker_joins(one_rig, tmp_path):
    (blocked := tmp_path / "blocked").write_text("a file, so no cache can be made below it")
    environment = {
        "NUMBA_CACHE_DIR": str(blocked / "cache"),
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
    }
    one_rig.create(1)
    one_rig.unsent = make_feed(series=2, hours=40)
    one_rig.send_next()
    worker = one_rig.worker("--poll-limit", "10", environment=environment)
    worker.says("(?i)compiling")
    assert worker.get("/readyz")[0] == 503
    worker.says("joining the group")
    one_rig.assert_exact()
    assert "compiling" not in worker.log.partition("joining the group")[2].lower()
    assert worker.log.count("joining the group") == 1


def test_a_stopped_meter_is_stale_and_its_slot_closes_as_partial(one_rig):
    one_rig.create(1)
    worker = one_rig.worker("--step", "4s", "--model", "last").ready()
    seconds = [*range(10), 40]
    feed = [{"series": "m", "timestamp": START // 10**6 + at, "value": 1.0 + at} for at in seconds]
    one_rig.send(feed[:-1])
    one_rig.drain()
    began = time.monotonic()
    assert worker.metric("stale_series") == 0
    until(lambda: worker.metric("stale_series") == 1, "a stale series")
    assert time.monotonic() - began > 4
    one_rig.send(feed[-1:])
    last = one_rig.read(at_least=3)[-1]
    assert ("partial" in last["flags"], last["value"]) == (True, 9.5)
    until(lambda: worker.metric("stale_series") == 0, "the series to be fresh again")
