"""Topics that are deleted, made again, limited in size, or written in open transactions."""

import base64
import json
import signal
from contextlib import closing

import kafka
import pytest

from tests.consumers.rig import by_series, make_feed, offline, until
from tests.consumers.schemas import check
from tests.consumers.test_log_shapes import set_offset

pytestmark = pytest.mark.services


def delete_input(rig):
    rig.admin.delete_topics([rig.input])
    until(lambda: rig.input not in rig.admin.list_topics(), "the topic to go")
    rig.producer.close()
    rig.producer = rig.kafka.producer()


def test_a_topic_made_again_with_fewer_partitions(rig):
    rig.create(4)
    rig.unsent = make_feed(series=12, hours=40)
    worker = rig.worker("--checkpoint-interval", "1h")
    rig.send_next(240)
    rig.drain()
    delete_input(rig)
    worker.unready("does not exist")
    assert rig.input not in rig.admin.list_topics()
    rig.create(2)
    rig.send_next()
    rig.drain()
    worker.ready().stop()
    rig.assert_exact()


@pytest.mark.parametrize("meanwhile", ["frozen", "stopped"])
def test_a_topic_replaced_and_refilled_past_the_old_offset(rig, meanwhile):
    rig.create(1)
    rig.unsent = make_feed(hours=60)
    worker = rig.worker("--session-timeout", "30", "--checkpoint-interval", "1h")
    rig.send_next(80)
    rig.drain()
    worker.signal(signal.SIGSTOP) if meanwhile == "frozen" else worker.stop()
    delete_input(rig)
    rig.create(1)
    rig.send_next()
    if meanwhile == "frozen":
        worker.signal(signal.SIGCONT)
    else:
        # As if Kafka had kept the group's offset, or a slow worker had committed it late.
        # The note is as the other client writes it.
        stale = kafka.OffsetAndMetadata(80, "0" * 32 + "\0" * (rig.client != "confluent"), -1)
        rig.admin.alter_group_offsets(rig.group, {kafka.TopicPartition(rig.input, 0): stale})
        worker = rig.worker()
    worker.says("made again")
    rig.drain()
    assert worker.metric("lost_records_total") == 0
    worker.stop()
    rig.assert_exact()


def test_offsets_past_an_open_transaction_start_warm_and_publish_no_history(rig):
    rig.create(1)
    feed = make_feed(series=1, hours=90)
    rig.send(feed[:50])
    with closing(rig.kafka.producer(rig.group)) as upstream:
        upstream.begin()
        upstream.send(rig.input, [(b"", json.dumps(one).encode()) for one in feed[50:60]])
        upstream.flush()
        set_offset(rig, 60)
        worker = rig.worker()
        worker.says("took .* at offset 60")
        worker.unready("recovering")
        upstream.commit()
    rig.send(feed[60:])
    rig.settle()
    assert by_series(rig.read())["meter-0"] == offline(feed)[0]["meter-0"][-30:]


def limit_topics(rig, size):
    shape = {"num_partitions": 1, "configs": {"max.message.bytes": str(size)}}
    topics = (rig.output, rig.output + ".rejected")
    rig.admin.create_topics(dict.fromkeys(topics, shape), wait_for_metadata=True)


def send_large_garbage(rig):
    rig.unsent = make_feed(hours=100)
    rig.send_next(80)
    rig.send_raw([(b"k" * 2000, garbage := b"\x01" * 400_000)])
    return garbage


@pytest.mark.parametrize("size", [500_000, 20_000])
def test_rejects_and_batches_fit_their_topics(rig, size):
    rig.create(1)
    limit_topics(rig, size)
    garbage = send_large_garbage(rig)
    worker = rig.worker()
    rig.assert_exact()
    [reject] = rig.rejects(1)
    check("rejected", reject)
    assert reject["size"] == len(garbage)
    assert size / 3 < len(base64.b64decode(reject["bytes"])) < size
    assert worker.log.count("joining the group") == 1


def test_a_forecast_that_its_topic_cannot_take_is_set_aside_and_not_counted(one_rig):
    rig = one_rig
    rig.create(1)
    limit_topics(rig, 5000)
    rig.send(make_feed(series=1, hours=5))
    worker = rig.worker("--model", "last", "--horizon", "1..96")
    assert {one["kind"] for one in rig.rejects(4)} == {"limit"}
    assert worker.metric("forecasts_total") == 0


def test_a_worker_that_cannot_commit_says_why_and_shows_its_lag(rig):
    rig.create(1)
    rig.send(make_feed(hours=10))
    worker = rig.worker(fault=rig.fault("PRODUCER.commit", "before", 0, "kafka-error"))
    worker.unready("partition 0 has made no progress .* 80 records waiting: injected")
    assert worker.metric("lag_records") == 80
    assert worker.metric("stalled_seconds") >= 10
    worker.says("not ready: partition 0")


def test_markers_at_the_end_of_the_input_are_no_lag(rig):
    rig.create(1)
    worker = rig.worker().ready()
    with closing(rig.kafka.producer(rig.group)) as upstream:
        for end in (upstream.commit, upstream.producer.abort_transaction):
            upstream.begin()
            upstream.send(rig.input, [(b"", json.dumps(one).encode()) for one in make_feed(1, 5)])
            upstream.flush()
            if end != upstream.commit:
                until(lambda: worker.metric("lag_records") == 5, "the open transaction")
            end()
    until(lambda: worker.metric("lag_records") == 0, "no lag")
