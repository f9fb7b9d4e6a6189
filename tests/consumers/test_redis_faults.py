"""Redis goes away, forgets, fills up or holds damage."""

import shutil
import signal

import kafka
import pytest

from tests.consumers.rig import by_series, make_feed, offline, until

pytestmark = pytest.mark.services


def running(rig, server, *flags):
    """A worker that has checkpointed the first 400 samples."""
    rig.redis_url = server.url
    rig.create(1)
    rig.unsent = make_feed(burst=10)
    worker = rig.worker(*flags)
    rig.send_next(400)
    until(lambda: rig.checkpoint() == 400, "a checkpoint")
    return worker


def delete_records_below(rig, offset):
    rig.admin.delete_records({kafka.TopicPartition(rig.input, 0): offset})


@pytest.mark.parametrize("outage", ["restarted", "paused", "full"])
def test_forecasts_flow_through_an_outage(rig, own_redis, outage):
    worker = running(rig, own_redis)
    begin, end = {
        "restarted": (own_redis.stop, own_redis.start),
        "paused": (own_redis.pause, own_redis.resume),
        "full": tuple(lambda n=n: rig.redis.config_set("maxmemory", n) for n in (1, 0)),
    }[outage]
    begin()
    rig.send_next(200)
    worker.says(f"Redis at 127.0.0.1:{own_redis.port}: .* checkpoints wait")
    rig.send_next(200)
    rig.drain()
    # A new series cannot be told from a stored one without Redis, so it waits.
    rig.send([sample | {"series": "newcomer"} for sample in make_feed(series=1, hours=20)])
    end()
    worker.says("is back")
    rig.assert_exact()


def test_redis_comes_back_with_older_data(rig, own_redis):
    worker = running(rig, own_redis, "--memory", "200KB")
    data, backup = own_redis.folder / "appendonlydir", own_redis.folder / "backup"
    own_redis.stop()
    shutil.copytree(data, backup)
    own_redis.start()
    rig.send_next(400)
    until(lambda: rig.checkpoint() == 800, "a later checkpoint")
    own_redis.stop(signal.SIGKILL)
    shutil.rmtree(data)
    backup.rename(data)
    own_redis.start()
    worker.says("Redis has lost what was written")
    rig.assert_exact()


@pytest.mark.parametrize("meanwhile", ["running", "stopped"])
def test_an_emptied_redis_is_rebuilt_from_the_log(rig, own_redis, meanwhile):
    worker = running(rig, own_redis, "--memory", "200KB")
    if meanwhile == "stopped":
        worker.stop()
    rig.redis.flushall()
    if meanwhile == "stopped":
        worker = rig.worker()
    rig.assert_exact()
    assert "Redis holds no checkpoint; rebuilding the states from the log" in worker.log


def test_states_in_memory_outlive_an_emptied_redis_and_a_shortened_log(one_rig, own_redis):
    worker = running(one_rig, own_redis)
    delete_records_below(one_rig, 300)
    one_rig.redis.flushall()
    worker.says("300 records lost.*except by the 8 series in memory")
    one_rig.assert_exact()


def test_damaged_states_are_rebuilt_from_the_log(rig, redis_server):
    running(rig, redis_server).stop()
    keys = [rig.keys.state(f"meter-{index}") for index in range(6)]
    rig.redis.setrange(keys[0], 3000, b"damage")
    rig.redis.setrange(keys[1], 16, b"\x01")
    rig.redis.set(keys[2], b"")
    rig.redis.delete(keys[3])
    rig.redis.copy(keys[5], keys[4], replace=True)
    assert rig.state("list").stdout.count(",damaged,") == 5
    worker = rig.worker()
    rig.assert_exact()
    for index in range(5):
        worker.says(f"'meter-{index}'.*rebuilding it from the log")
    assert worker.log.count("again, without publishing") == 1


def test_garbage_in_every_key_is_rebuilt_from_the_log(one_rig, redis_server):
    worker = running(one_rig, redis_server)
    one_rig.redis.mset(dict.fromkeys(one_rig.redis.keys(one_rig.keys.prefix + "*"), "garbage"))
    worker.says("rebuilding the states from the log")
    one_rig.assert_exact()


def test_a_damaged_state_and_a_shortened_log_spare_the_other_series(one_rig, redis_server):
    rig = one_rig
    running(rig, redis_server).stop()
    rig.redis.set(rig.keys.state("meter-0"), b"damage")
    delete_records_below(rig, 240)
    worker = rig.worker()
    rig.settle()
    assert "240 records lost" in worker.log
    found, whole = by_series(rig.read()), offline(rig.sent)[0]
    assert found.pop("meter-0")[-100:] == offline(rig.sent[240:])[0]["meter-0"][-100:]
    assert found == {name: whole[name] for name in whole if name != "meter-0"}


@pytest.mark.parametrize("forecast_already", [False, True])
def test_records_deleted_beyond_the_checkpoint_are_reported(rig, forecast_already):
    rig.create(1)
    rig.unsent = make_feed(series=1, hours=700)
    worker = rig.worker()
    rig.send_next(100)
    rig.drain()
    worker.stop()
    rig.send_next(500)
    if forecast_already:
        worker = rig.worker("--checkpoint-interval", "1h")
        rig.drain()
        worker.kill()
    delete_records_below(rig, 500)
    worker = rig.worker()
    worker.says("400 records lost: the log no longer has offsets 100 to 499")
    assert worker.metric("lost_records_total") == 400
    rig.settle()
    expected = offline(rig.sent[:100] + rig.sent[500:])[0]["meter-0"]
    assert by_series(rig.read())["meter-0"][-100:] == expected[-100:]
