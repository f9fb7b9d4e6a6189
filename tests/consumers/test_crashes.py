"""Workers that die, freeze, come and go. Each test ends on the whole guarantee."""

import random
import signal
import time

import pytest

from tests.consumers.rig import make_feed, until

pytestmark = pytest.mark.services

STEPS = {
    "learnt": ("worker.learning.learner:Learner._run", "after", 6),
    "forecasts-in-the-log": ("PRODUCER.send_offsets", "before", 6),
    "offsets-sent": ("PRODUCER.commit", "before", 6),
    "committed": ("PRODUCER.commit", "after", 6),
    "states-written": ("worker.states.memory:States.save", "after", 3),
    "checkpoint-advanced": ("store.store:Store.write", "after", 3),
}


@pytest.mark.parametrize("step", STEPS)
def test_a_kill_at_each_step_of_the_commit_order(rig, step):
    rig.create(2)
    rig.unsent = make_feed(hours=300)
    victim = rig.worker(fault=rig.fault(*STEPS[step], "kill")).ready()
    rig.trickle_until(lambda: not victim.alive, "the kill")
    assert victim.wait() == -signal.SIGKILL
    rig.worker()
    rig.assert_exact()


def test_kills_while_recovering(rig):
    rig.create(2)
    rig.unsent = make_feed()
    first = rig.worker("--checkpoint-interval", "1h")
    rig.send_next(600)
    rig.drain()
    first.kill()
    for target in ("store.store:Store.claim", "worker.states.recovery:Recovery._learn"):
        victim = rig.worker(fault=(target, "after", 1, "kill"))
        assert victim.wait() == -signal.SIGKILL
    last = rig.worker()
    last.says("again, without publishing")
    rig.assert_exact()


def test_kills_at_random_with_series_moving_out_to_redis(rig):
    rig.create(3)
    rig.unsent = make_feed(series=24, hours=200, burst=20)
    chance = random.Random(1)
    for _ in range(3):
        worker = rig.worker("--memory", "400KB", "--checkpoint-interval", "1").ready()
        end = time.monotonic() + chance.uniform(0.5, 2)
        rig.trickle_until(lambda end=end: time.monotonic() > end, "the moment")
        rig.send_next(800)
        time.sleep(chance.uniform(0, 0.3))
        worker.kill()
    last = rig.worker("--memory", "400KB")
    rig.send_next()
    rig.drain()
    assert last.metric("evictions_total") > 0
    assert until(lambda: 0 < last.metric("state_bytes") <= 400 << 10, "memory within its budget")
    rig.assert_exact()


def test_one_of_two_workers_is_replaced_midway(rig):
    rig.create(4)
    rig.unsent = make_feed(series=20, hours=500)
    assert len(rig.unsent) == 10_000
    workers = [rig.worker(), rig.worker()]
    rig.trickle_until(lambda: all(one.metric("partitions") == 2 for one in workers), "two each")
    rig.send_next(5_000 - len(rig.sent))
    workers[0].stop()
    newcomer = rig.worker()
    rig.trickle_until(lambda: newcomer.metric("forecasts_total") > 0, "the newcomer's share")
    rig.assert_exact()


def test_four_slow_workers_join_one_second_apart(rig):
    rig.create(8)
    rig.unsent = make_feed(series=32, hours=120)
    workers = []
    for _ in range(4):
        workers.append(rig.worker(fault=("store.store:Store.load", "after", 0, "slow")))
        rig.send_next(200)
        time.sleep(1)
    rig.trickle_until(lambda: all(one.metric("partitions") == 2 for one in workers), "two each")
    rig.assert_exact()


@pytest.mark.parametrize(
    ("target", "complaint"),
    [
        ("store.store:Store.write", "Redis refuses this worker's stale epoch"),
        ("PRODUCER.begin", "dropping what is in memory"),
        ("PRODUCER.commit", "dropping what is in memory"),
    ],
    ids=["writing", "learnt", "committing"],
)
def test_a_frozen_worker_wakes_after_its_partition_was_taken(rig, target, complaint):
    rig.create(1)
    rig.unsent = make_feed(hours=400)
    sleeper = rig.worker(fault=rig.fault(target, "before", 3, "freeze")).ready()
    rig.trickle_until(lambda: sleeper.frozen, "the freeze")
    rig.worker()
    rig.send_next(80)
    until(lambda: rig.checkpoint() == len(rig.sent), "the other worker's checkpoint")
    stored = rig.stored("meter-0")
    sleeper.signal(signal.SIGCONT)
    sleeper.says(complaint)
    assert (rig.stored("meter-0"), rig.checkpoint()) == (stored, len(rig.sent))
    rig.assert_exact()


@pytest.mark.parametrize("when", ["before", "after"])
def test_a_commit_fails_after_a_long_silence(rig, when):
    """`after` is the commit that succeeds, but whose answer is lost."""
    rig.create(1)
    rig.unsent = make_feed(series=1, hours=3)
    fault = rig.fault("PRODUCER.commit", when, 2, "kafka-error")
    worker = rig.worker("--poll-limit", "2", "--session-timeout", "2", fault=fault)
    rig.send_next(2)
    rig.drain()
    time.sleep(6 if when == "before" else 0)
    rig.send_next(1)
    worker.says("injected; dropping what is in memory")
    rig.assert_exact()
