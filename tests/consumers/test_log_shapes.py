"""Inputs that are transactional, compressed, unkeyed, repartitioned, rewound or dirty."""

import base64
import json
from contextlib import closing

import kafka
import pytest

from stream_lf.engine.state import SeriesState
from tests.consumers.rig import by_series, make_feed, offline, until
from tests.consumers.schemas import check

pytestmark = pytest.mark.services


def send_to(rig, placed, **config):
    """With a producer of the test's own: `placed` holds pairs of a partition and a sample."""
    with closing(kafka.KafkaProducer(bootstrap_servers=rig.broker.address, **config)) as producer:
        for partition, sample in placed:
            producer.send(rig.input, json.dumps(sample).encode(), partition=partition)
            rig.sent.append(sample)


def set_offset(rig, offset):
    place = kafka.TopicPartition(rig.input, 0)
    rig.admin.alter_group_offsets(rig.group, {place: kafka.OffsetAndMetadata(offset, "", -1)})
    assert rig.committed() == {0: offset}


def test_aborted_input_is_never_learnt_live_or_in_a_replay(rig):
    rig.create(1)
    feed = make_feed(hours=60)

    def publish(samples):
        with closing(rig.kafka.producer(rig.group)) as producer:
            for start in range(0, len(samples), 40):
                some = samples[start : start + 40]
                for batch in ([sample | {"value": -1.0} for sample in some], some):
                    producer.begin()
                    producer.send(rig.input, [(b"", json.dumps(one).encode()) for one in batch])
                    producer.flush()
                    (producer.commit if batch is some else producer.producer.abort_transaction)()
        rig.sent += samples

    worker = rig.worker("--checkpoint-interval", "1h")
    publish(feed[:240])
    rig.drain(markers=1)
    worker.kill()
    worker = rig.worker()
    publish(feed[240:])
    rig.assert_exact(markers=1)
    assert "again, without publishing" in worker.log
    assert "lost" not in worker.log
    # By hand to the very end: the last offset to replay then holds a marker, and no record.
    set_offset(rig, rig.committed()[0] + 1)
    rig.worker().ready()


def test_compressed_and_unkeyed_input_on_one_partition(rig):
    rig.create(1)
    feed = make_feed(hours=40)
    for index, codec in enumerate(("gzip", "lz4", "zstd", "snappy")):
        some = feed[80 * index : 80 * (index + 1)]
        send_to(rig, [(0, sample) for sample in some], compression_type=codec, linger_ms=50)
    rig.worker()
    rig.assert_exact()


@pytest.mark.parametrize("lagging", [False, True])
def test_series_follow_their_keys_when_partitions_are_added(rig, lagging):
    rig.create(2)
    rig.unsent = make_feed(series=24, hours=60)
    workers = [rig.worker(), rig.worker()]
    until(lambda: all(one.metric("partitions") == 1 for one in workers), "one each")
    rig.send_next(480)
    rig.drain()
    if lagging:
        for worker in workers:
            worker.stop()
        rig.send_next(240)
    rig.admin.create_partitions({rig.input: 3})
    until(lambda: rig.kafka.ensure_topic(rig.input) == 3, "the new partition")
    rig.producer.close()
    rig.producer = rig.kafka.producer()
    rig.send_next(240)
    if lagging:
        workers = [rig.worker()]
    rig.drain()
    assert any("moves from" in worker.log for worker in workers)
    workers[0].kill()
    rig.worker()
    rig.assert_exact()


def test_a_series_spread_over_partitions_loses_nothing_in_silence(rig):
    rig.create(3)
    feed = make_feed(series=2, hours=60)
    workers = [rig.worker(), rig.worker()]
    until(lambda: all(one.metric("partitions") for one in workers), "both workers")
    for hour in range(6):
        send_to(rig, [(hour % 3, sample) for sample in feed[2 * hour : 2 * hour + 2]])
        rig.drain()
    assert by_series(rig.read()) == offline(rig.sent)[0]

    send_to(rig, [(index // 2 % 3, sample) for index, sample in enumerate(feed[12:])])
    rig.settle()
    forecasts, rejects = rig.read(), rig.rejects()
    assert {reject["kind"] for reject in rejects} <= {"spread"}
    seen = [(one["series"], one["issued"]) for one in forecasts]
    seen += [(one["series"], one["timestamp"]) for one in (json.loads(r["text"]) for r in rejects)]
    assert sorted(seen) == sorted((one["series"], one["timestamp"]) for one in feed[2:])
    assert all(issues == sorted(issues) for issues in by_series(forecasts).values())
    assert any("key them by series" in worker.log for worker in workers)


def test_an_unconfirmed_handover_is_recovered_from_redis(one_rig):
    rig, feed = one_rig, make_feed(series=1, hours=40)
    rig.create(2)
    fault = "worker.states.memory:States.save", "after", 1, "redis-error"
    worker = rig.worker("--checkpoint-interval", "1h", fault=fault)
    for partition, some in ((0, feed[:10]), (1, feed[10:20]), (0, feed[20:])):
        send_to(rig, [(partition, sample) for sample in some])
        rig.drain()
    assert "injected" in worker.log
    worker.stop()
    rig.assert_exact()


def test_offsets_set_back_by_hand_repeat_no_forecast(rig):
    rig.create(1)
    rig.unsent = make_feed()
    worker = rig.worker()
    rig.send_next(600)
    rig.drain()
    worker.stop()
    set_offset(rig, 80)
    worker = rig.worker("--checkpoint-interval", "1h")
    worker.says("set back from 600 to 80")
    rig.send_next(300)
    rig.drain()
    worker.kill()
    rig.worker()
    rig.settle()
    assert by_series(rig.read()) == offline(rig.sent)[0]


def test_offsets_set_forward_by_hand_are_learnt_but_not_forecast(rig):
    rig.create(1)
    rig.unsent = make_feed(series=1)
    worker = rig.worker()
    rig.send_next(50)
    rig.drain()
    worker.stop()
    rig.send_next(50)
    set_offset(rig, 100)
    rig.worker().says("learning offsets 50 to 99 again, without publishing")
    rig.settle()
    whole = offline(rig.sent)[0]["meter-0"]
    assert by_series(rig.read())["meter-0"] == whole[:49] + whole[99:]


def test_unusable_messages_are_set_aside_with_offset_and_reason(rig):
    rig.create(1)
    rig.unsent = make_feed(series=1, hours=30)
    stamp = b'{"series": "meter-0", "timestamp": "2025-01-06T09:30:00'
    bad = {
        b'{"series": "meter-0", "time': "not valid JSON",
        b'{"series": "\xff\xfe"}': "not UTF-8",
        None: "no payload",
        b"[" * 100_000: "nested more than 64",
        stamp + b'", "value": 1}': "with and without an offset",
        **{
            stamp + b'Z", "value": %s}' % value: "not a usable number"
            for value in (b"NaN", b"Infinity", b"true", b'"unavailable"', b"1e308")
        },
    }
    worker = rig.worker()
    for payload in bad:
        rig.send_next(2)
        rig.send_raw([(b"meter-0", payload)])
    rig.send_next()
    rig.drain()
    assert until(lambda: worker.metric('rejects_total{kind="value"}') == 5, "the count")
    rig.settle()
    assert by_series(rig.read()) == offline(rig.sent)[0]
    for index, (reject, payload) in enumerate(zip(rig.rejects(len(bad)), bad, strict=True)):
        check("rejected", reject)
        assert (reject["partition"], reject["offset"]) == (0, 3 * index + 2)
        assert bad[payload] in reject["reason"]
        assert (reject["bytes"] and base64.b64decode(reject["bytes"])) == payload


def test_an_unusable_temperature_is_counted_and_the_load_kept(one_rig):
    feed = make_feed(series=1, hours=12)
    dirt = [float("nan"), float("inf"), True, "unavailable", 1e308]
    for sample, temperature in zip(feed[3:], dirt, strict=False):
        sample["temperature"] = temperature
    one_rig.create(1)
    one_rig.send(feed)
    one_rig.worker()
    one_rig.settle()
    forecasts = one_rig.read(at_least=11)
    assert [one["value"] for one in forecasts] == [sample["value"] for sample in feed[1:]]
    assert sum("bad-input" in one["flags"] for one in forecasts) == 5
    assert SeriesState.from_bytes(one_rig.stored("meter-0")).counts["bad-input"] == 5
    for forecast in forecasts:
        check("forecast", forecast)


def test_one_series_failing_in_the_engine_spares_the_others(one_rig):
    rig = one_rig
    rig.create(2)
    rig.unsent = make_feed(hours=60)
    fault = "worker.learning.learner:Learner._run", "after", 0, "poison"
    rig.worker(fault=fault)
    rig.send_next(240)
    rig.drain()
    poisoned = rig.unsent.pop(0) | {"value": 666}
    rig.send_raw([(b"meter-0", json.dumps(poisoned).encode())])
    rig.assert_exact()
    (reject,) = rig.rejects(1)
    assert "the engine failed on 'meter-0'" in reject["reason"]


def test_the_engine_failing_after_slices_were_sent_repeats_none_of_them(rig):
    rig.create(1)
    feed = make_feed(series=4, hours=250)
    poisoned = feed.pop() | {"value": 666}
    rig.send(feed)
    rig.send_raw([(b"meter-3", json.dumps(poisoned).encode())])
    fault = "worker.learning.learner:Learner._run", "after", 0, "poison"
    rig.worker("--model", "seasonal", "--horizon", "1..96", fault=fault)
    rig.assert_exact(model="seasonal", horizon="1..96")
    assert "the engine failed on 'meter-3'" in rig.rejects(1)[0]["reason"]


def test_a_large_array_and_a_long_backlog_are_cut_into_rounds(rig):
    rig.create(1)
    feed = make_feed(series=2, hours=6000)
    rig.send_raw([(b"", json.dumps(feed[:8000]).encode())])
    rig.sent += feed[:8000]
    rig.send(feed[8000:])
    rig.worker("--model", "seasonal", "--horizon", "1..24")
    rig.assert_exact(model="seasonal", horizon="1..24")
