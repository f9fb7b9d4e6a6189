"""Dirty feeds, alerts and advice, live."""

import json

import numpy as np
import pytest

from stream_lf.engine.batch import learn
from stream_lf.engine.settings import Settings
from stream_lf.engine.state import SeriesState
from stream_lf.series.alerts import KINDS
from stream_lf.series.samples import HOUR, MINUTE, SECOND, Samples
from stream_lf.series.stamps import format_stamp
from tests.consumers.rig import START, by_series, make_feed, offline, until
from tests.consumers.schemas import check

pytestmark = pytest.mark.services


def rows(name, minutes, values):
    return [
        {
            "series": name,
            "timestamp": format_stamp(START + int(at) * MINUTE, 0),
            "value": float(value),
        }
        for at, value in zip(minutes, values, strict=True)
    ]


def dirty_feeds():
    """For each series: its settings, and its samples as they arrive."""
    random = np.random.default_rng(0)
    hours = np.arange(24 * 10) * 60
    cycle = 50 + 20 * np.sin(hours * np.pi / 720) + random.normal(0, 2, len(hours))
    changes = np.cumsum(random.integers(5, 200, 150))
    quickening = np.r_[hours[:120], hours[120] + np.arange(480) * 15]
    amounts = np.diff(quickening, prepend=-60) / 60 * random.uniform(1, 2, len(quickening))
    day = (hours // 60 % 24 > 6) & (hours // 60 % 24 < 19)
    late = rows("late", hours, cycle)
    corrections = [one | {"value": one["value"] + 5} for one in late[130:140]]
    feeds = {
        "on-change": ({"readings": "on-change", "step": "1h"}, changes, np.arange(150) % 2 * 3),
        "energy": ({"readings": "energy", "step": "1h"}, quickening, amounts),
        "register": ({"cumulative": True, "step": "1h"}, quickening, np.cumsum(amounts) + 900),
        "sleeping": ({"cumulative": True}, hours, np.cumsum(cycle * day) * day),
        "inverter": ({"floor": 0, "ceiling": 60}, hours[day], np.minimum(cycle, 60)[day]),
        "bursts": ({"step": "1h"}, changes, random.uniform(0, 9, 150)),
        "rescaled": ({}, hours, cycle * np.where(hours < hours[120], 1, -1000)),
    }
    found = {name: (own, rows(name, *columns)) for name, (own, *columns) in feeds.items()}
    return found | {
        "late": ({}, late[:96] + late[120:150] + late[96:120] + corrections + late[150:])
    }


def test_dirty_feeds_equal_the_backtest_through_a_kill(rig, tmp_path):
    feeds = dirty_feeds()
    tables = [
        f'[[pattern]]\nmatch = "{name}"\n'
        + "".join(f"{key} = {json.dumps(value)}\n" for key, value in own.items())
        for name, (own, _) in feeds.items()
    ]
    (config := tmp_path / "settings.toml").write_text('model = "lean"\n' + "".join(tables))
    placed = [(n / len(feed), one) for _, feed in feeds.values() for n, one in enumerate(feed)]
    rig.unsent = [one for _, one in sorted(placed, key=lambda pair: pair[0])]
    rig.create(2)
    victim = rig.worker("--config", config, fault=rig.fault("PRODUCER.commit", "before", 8, "kill"))
    rig.send_next(len(rig.unsent) * 6 // 10)
    rig.trickle_until(lambda: not victim.alive, "the kill")
    rig.worker("--config", config)
    rig.settle()
    found = by_series(rig.read())
    for name, (own, feed) in feeds.items():
        forecasts, states = offline(feed, **own)
        assert found[name] == forecasts[name]
        assert rig.stored(name) == states[name].to_bytes()
    assert rig.rejects() == []


def test_alerts_come_once_through_kills(rig):
    values = (
        100 + 30 * np.sin(np.arange(400) * np.pi / 12) + np.random.default_rng(0).normal(0, 1, 400)
    )
    values[300:340] = values[300]
    settings = {"horizon": "1..3", "limit": 120, "unit": "kW"}
    samples = Samples(START + np.arange(400) * HOUR, np.zeros(400, np.int32), values)
    issues = learn(SeriesState(Settings.parse(model="lean", **settings)), samples).issues
    expected = [
        (format_stamp(int(issue["issued"]), 0), kind, state)
        for issue in issues
        for bit, kind in enumerate(KINDS)
        for state in ("raised", "cleared")
        if issue[state] >> bit & 1
    ]
    assert {kind for _, kind, _ in expected} >= {"limit", "stuck"} and len(expected) > 20
    rig.create(1)
    rig.unsent = rows("feeder", np.arange(400) * 60, values)
    flags = [f"--{key}={value}" for key, value in settings.items()] + ["--alert-topic", rig.group]
    for when in ("before", "after"):
        victim = rig.worker(*flags, fault=rig.fault("PRODUCER.commit", when, 2, "kill"))
        rig.send_next(40)
        until(lambda: rig.committed() == {0: len(rig.sent)} or not victim.alive, "a commit")  # noqa: B023
        rig.send_next(100)
        victim.wait()
    rig.worker(*flags)
    rig.assert_exact(**settings)
    alerts = rig.read(rig.group)
    assert [(one["issued"], one["kind"], one["state"]) for one in alerts] == expected
    for alert in alerts:
        check("alert", alert)
        if (alert["kind"], alert["state"]) == ("limit", "raised"):
            assert (alert["chance"] >= 0.5, alert["limit"], alert["unit"]) == (True, 120, "kW")


def test_another_limit_and_unit_leave_the_states_valid(one_rig):
    rig = one_rig
    rig.create(1)
    rig.unsent = make_feed(series=1, hours=80)
    worker = rig.worker("--horizon", "1..3")
    rig.send_next(40)
    rig.drain()
    worker.stop()
    rig.worker("--horizon", "1..3", "--limit", "90", "--unit", "MW")
    rig.settle()
    messages = rig.read()
    check("forecast", messages[-1])
    assert (messages[-1]["unit"], messages[-1]["summary"]["limit"]) == ("MW", 90)
    assert by_series(messages) == offline(rig.sent, horizon="1..3")[0]


def mistakes():
    hourly = make_feed(series=1, hours=60)
    misnamed = [
        {"series": "a", "timestamp": one["timestamp"], "power": 5, "temperature": 3}
        for one in hourly
    ]
    phases = [
        one | {"series": "b", "value": one["value"] * factor, "tags": {"phase": phase}}
        for one in hourly
        for phase, factor in (("L1", 4), ("L2", 0.2))
    ]
    stamps = [format_stamp(START + 10 * n * SECOND, 0) for n in range(60)]
    return misnamed + phases + [{"series": "c", "timestamp": at, "value": 1.0} for at in stamps]


CURES = {
    "no-value": ("series 'a'", "--field value=power"),
    "merged": ("series 'b'", "series=series,tags.phase"),
    "too-large": ("series 'c'", "--step"),
}


def test_each_mistake_is_named_once_with_its_cure(one_rig):
    rig = one_rig
    rig.create(1)
    worker = rig.worker("--horizon", "24h")
    for start in range(0, len(mistakes()), 30):
        rig.send(mistakes()[start : start + 30])
        rig.drain()
    for cause, (series, cure) in CURES.items():
        [line] = [line for line in worker.log.splitlines() if series in line]
        assert cure in line
        assert worker.metric(f'advice_total{{cause="{cause}"}}') == 1
    assert {(one["key"], one["kind"]) for one in rig.rejects(2)} == {("a", "value"), ("c", "limit")}
    assert worker.metric("forecasts_total") == len(rig.read())
    assert worker.metric("state_bytes") < 1 << 20


def test_check_names_risks_and_mistakes_and_leaves_nothing_behind(rig, own_redis):
    rig.redis_url = own_redis.url
    rig.redis.config_set("maxmemory-policy", "allkeys-lru")
    rig.admin.create_topics(
        {rig.input: {"num_partitions": 1, "configs": {"cleanup.policy": "compact"}}},
        wait_for_metadata=True,
    )
    rig.send(mistakes())
    rig.send_raw([(b"x", b"{")])
    status, said = rig.check("--horizon", "24h")
    risks = ("allkeys-lru", "is compacted", "replication factor is 1")
    assert status == 0
    for words in (*risks, *sum(CURES.values(), ()), "180 values of 3 series", "offset 240"):
        assert words in said
    assert rig.output not in rig.admin.list_topics() and rig.redis.keys() == []
    log = rig.worker("--horizon", "24h").ready().log
    assert all(risk in log for risk in risks)
    own_redis.stop()
    status, said = rig.check()
    assert status == 2 and "FAILED  Redis at" in said and "ok      Kafka at" in said
