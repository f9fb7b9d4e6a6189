"""When states are written, and what a worker recovers between two writes."""

import json
import math
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest
from stream_lf.consumers.broker import Records
from stream_lf.consumers.worker.checks.limits import Retention
from stream_lf.consumers.worker.states import checkpoints
from stream_lf.consumers.worker.states.journal import read_notes, write_note
from stream_lf.consumers.worker.states.memory import States
from stream_lf.consumers.worker.states.partition import Partition, Slot

from stream_lf.series.samples import HOUR, Samples
from stream_lf.series.stamps import format_stamp
from tests.consumers.rig import START, by_series, make_feed, offline, until

SIZE, SERIES, WEEK = 590_000, 50, Retention(7 * 86_400)


def simulate(monkeypatch, retention, seconds_a_step, steps=300):
    """For each step of a fleet: the bytes written, and how many steps a replay would read."""
    clock = SimpleNamespace(now=1e9)
    fake = SimpleNamespace(time=lambda: clock.now, monotonic=lambda: clock.now)
    for module in ("checkpoints", "memory"):
        monkeypatch.setattr(f"stream_lf.consumers.worker.states.{module}.time", fake)
    store, state = Mock(), Mock(nbytes=SIZE, to_bytes=bytes)
    store.write.return_value = []
    states = States(store, Mock(), Mock(), SIZE)
    slots = {str(n): Slot(str(n), state, size=SIZE) for n in range(SERIES)}
    lease = Mock(log=1, checkpoint=0)
    partition = states.partitions[0] = Partition(0, slots, lease, claimed=True)
    schedule = checkpoints.Checkpoints(states, None, Mock(retention=retention), Mock())
    for step in range(1, steps + 1):
        records = Records(sent=[clock.now * 1000])
        end, volume = step * SERIES, 200 * SERIES
        states.learnt(
            Mock(
                partition=partition,
                records=records,
                rows=slots,
                slots=slots.values(),
                end=end,
                volume=volume,
            )
        )
        clock.now += seconds_a_step
        schedule.step(math.inf)
        writes = [call.args for call in store.write.call_args_list]
        store.write.reset_mock()
        lease.checkpoint = writes[-1][2] if writes else lease.checkpoint
        yield SIZE * sum(len(entries) for _, entries, _ in writes), step - lease.checkpoint / SERIES


@pytest.mark.parametrize("seconds_a_step", [900, 3])
def test_writes_are_few_and_even_and_replays_short(monkeypatch, seconds_a_step):
    written, behind = np.transpose(list(simulate(monkeypatch, WEEK, seconds_a_step)))
    assert (written.reshape(-1, 10).sum(axis=1) / (10 * SERIES)).max() < 20_000
    assert behind.max() < 40


@pytest.mark.parametrize("retention", [Retention(8 * 3600), Retention(math.inf, 32 * 200 * SERIES)])
def test_states_are_written_well_within_the_retention(monkeypatch, retention):
    assert max(behind for _, behind in simulate(monkeypatch, retention, 900)) == 8


@pytest.mark.parametrize(
    ("settings", "kept"),
    [
        ({}, (3600, math.inf)),
        ({"retention.ms": "-1", "retention.bytes": "1000"}, (math.inf, 1000)),
        ({"retention.ms": "60000", "cleanup.policy": "compact"}, (0, math.inf)),
        (
            {
                "retention.ms": "5000",
                "cleanup.policy": "compact,delete",
                "min.compaction.lag.ms": "9000",
            },
            (5, math.inf),
        ),
    ],
)
def test_what_a_topic_is_sure_to_hold(settings, kept):
    assert Retention.of(settings) == kept


def test_a_note_holds_shared_weather_once():
    degrees = np.random.default_rng(0).normal(size=48)
    weather = Samples(
        np.arange(48) * HOUR, np.zeros(48, np.int32), degrees * np.nan, {"t": degrees}
    )
    note = write_note({(n, f"meter-{n}"): weather for n in range(1000)})
    intakes, damaged = read_notes([note, note[:-9]])
    assert (len(intakes), damaged) == (1000, 1) and len(note) < 8000
    assert np.array_equal(intakes[7, "meter-7"].inputs["t"], degrees)


@pytest.mark.services
@pytest.mark.parametrize(
    "fault",
    [
        ("PRODUCER.commit", "before", 9, "kill"),
        ("store.store:Store.write", "after", 5, "redis-error"),
    ],
)
def test_weather_with_every_sample_writes_no_state_and_is_replayed_exactly(one_rig, fault):
    rig = one_rig
    rig.create(1)
    flags = (
        "--known-ahead",
        "temperature",
        "--weather-topic",
        rig.group,
        "--checkpoint-interval",
        "1h",
    )
    worker = rig.worker(*flags, fault=rig.fault(*fault)).ready()
    feed, reference = make_feed(series=3, hours=14), []
    for hour in range(14):
        stamps = [format_stamp(START + at * HOUR, 0) for at in range(hour, hour + 3)]
        weather = [{"timestamp": at, "temperature": float(hour * 7 % 11)} for at in stamps]
        rig.send_raw([(None, json.dumps(weather).encode()), (None, b"{")], rig.group)
        until(
            lambda w=worker, h=hour: w.metric('rejects_total{kind="weather"}') == h + 1,
            "the weather",
        )
        rig.send(feed[3 * hour : 3 * hour + 3])
        reference += [one | {"series": f"meter-{n}"} for n in range(3) for one in weather]
        reference += rig.sent[-3:]
        until(lambda w=worker: not w.alive or rig.committed() == {0: len(rig.sent)}, "a commit")
        if not worker.alive or hour == 11:
            worker.kill()
            worker = rig.worker(*flags).ready()
            rig.drain()
    assert 0 < worker.metric("checkpoint_bytes_total") < 1000
    worker.stop()
    forecasts, states = offline(reference, known_ahead="temperature")
    assert by_series(rig.read()) == forecasts
    assert rig.stored("meter-1") == states["meter-1"].to_bytes()
    assert not rig.redis.exists(rig.keys.weather(f"{rig.input}:0"))
