"""Fits beside the stream. When one is adopted depends on the clock, so forecasts are counted."""

import os
import signal
from pathlib import Path

import pytest
from stream_lf.consumers.refits.stream import READERS

from stream_lf.engine.state import SeriesState
from tests.consumers.rig import by_series, continued, make_feed, until

pytestmark = pytest.mark.services

LINE_UP = ("--model", "auto", "--model", "bmlp", "--model", "rvm", "--explain")
ADOPTED, FAILED, SUBMITTED = (
    f'refits_total{{outcome="{outcome}"}}' for outcome in ("adopted", "failed", "submitted")
)


def children(process):
    tasks = Path(f"/proc/{process.process.pid}/task").glob("*/children")
    return [int(child) for task in tasks for child in task.read_text().split()]


def assert_one_forecast_each(rig):
    rig.settle()
    messages = rig.read()
    for name, found in by_series(messages).items():
        stamps = [one["timestamp"] for one in rig.sent if one["series"] == name]
        assert [issued for issued, *_ in found] == stamps[1:]
        assert SeriesState.from_bytes(rig.stored(name)).counts["samples"] == len(stamps)
    return messages


def test_the_line_up_survives_a_killed_refitter_and_a_killed_worker(one_rig):
    rig = one_rig
    rig.create(1)
    rig.unsent = make_feed(series=1, hours=1000)
    flags = (*LINE_UP, "--refit", "redis")
    worker = rig.worker(*flags)
    rig.send_next(600)
    until(lambda: rig.redis.xlen(rig.keys.refits) == 2, "a job for each model")

    # With no refitter, forecasts flow and jobs do not pile up, not even over a restart.
    worker.kill()
    worker = rig.worker(*flags)
    rig.send_next(50)
    until(lambda: worker.metric(SUBMITTED) == 2, "the jobs to be submitted again")
    assert rig.redis.xlen(rig.keys.refits) == 2

    refit = ("refit", "--redis", rig.redis_url, "--group", rig.group)
    victim = rig.spawn(*refit)
    until(lambda: rig.redis.xpending(rig.keys.refits, READERS)["pending"], "a job to be taken")
    victim.kill()
    rig.spawn(*refit)
    rig.send_next(10)
    rig.drain()
    worker.says("failed, and the old model stays: its refitter died")
    until(lambda: (worker.metric(FAILED), worker.metric(ADOPTED)) == (1, 1), "one of each")
    rig.send_next(300)
    until(lambda: worker.metric(ADOPTED) == 3, "the next fit of both")
    worker.kill()
    rig.worker(*flags)
    members = assert_one_forecast_each(rig)[-1]["members"]
    assert all(members[name]["forecast"] is not None for name in ("auto", "bmlp", "rvm"))


def test_a_replay_after_an_adoption_is_exact(one_rig):
    rig = one_rig
    rig.create(1)
    rig.unsent = make_feed(series=1, hours=700)
    flags = ("--model", "rvm", "--checkpoint-interval", "1h")
    worker = rig.worker(*flags)
    rig.send_next(600)
    until(lambda: worker.metric(ADOPTED) == 1, "a local fit")
    adopted = SeriesState.from_bytes(rig.stored("meter-0"))
    assert adopted.counts["refits"] == 1
    rig.send_next(50)
    rig.drain()
    (child,) = children(worker)
    worker.kill()
    stat = Path(f"/proc/{child}/stat")
    until(lambda: not stat.exists() or ") Z" in stat.read_text(), "the orphan to end")
    rig.worker("--model", "rvm")
    found = by_series(assert_one_forecast_each(rig))["meter-0"]
    assert found[-100:] == continued(adopted, rig.sent[600:])


@pytest.mark.parametrize(
    ("harm", "reason"), [(signal.SIGKILL, "its process died"), (signal.SIGSTOP, "it took over 5 s")]
)
def test_a_local_fit_that_dies_or_hangs_is_counted(one_rig, harm, reason):
    rig = one_rig
    rig.create(1)
    rig.unsent = make_feed(series=1, hours=650)
    worker = rig.worker("--model", "bmlp", "--refit-timeout", "5").ready()
    rig.send_next(600)
    (child,) = until(lambda: children(worker), "the fitting process")
    os.kill(child, harm)
    rig.send_next()
    rig.drain()
    worker.says(reason)
    assert (worker.metric(FAILED), worker.metric(ADOPTED), children(worker)) == (1, 0, [])
    assert "fallback" in assert_one_forecast_each(rig)[-1]["flags"]
    assert SeriesState.from_bytes(rig.stored("meter-0")).counts["failed-refits"] == 1
