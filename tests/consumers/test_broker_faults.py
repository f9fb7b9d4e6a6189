"""Kafka restarts, or loses a broker in the middle of a transaction."""

import re
import signal
from contextlib import closing, suppress

import kafka
import pytest
from stream_lf.consumers.broker import BrokerError, Connection
from stream_lf.consumers.broker.markers import Markers, offsets_partition
from stream_lf.consumers.worker.publishing.ids import id_pattern

from tests.consumers.rig import Rig, make_feed, until
from tests.services import QUICK_BROKER, SOUND_KAFKA_VERSION, Kafka

pytestmark = pytest.mark.services

CLIENTS = ("kafka-python", "confluent")


@pytest.fixture(scope="module")
def sound_broker(tmp_path_factory):
    with Kafka(tmp_path_factory.mktemp("sound"), version=SOUND_KAFKA_VERSION) as server:
        yield server


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    """Two brokers: the first decides transactions, and the second keeps the groups' offsets."""
    tuning = QUICK_BROKER | {"offsets.topic.num.partitions": 7}
    with (
        Kafka(tmp_path_factory.mktemp("first"), tuning=tuning) as first,
        Kafka(tmp_path_factory.mktemp("second"), tuning=tuning, joins=first) as second,
    ):
        with closing(kafka.KafkaAdminClient(bootstrap_servers=first.address)) as admin:
            until(lambda: len(admin.describe_cluster()["brokers"]) == 2, "both brokers")
            place(admin, "__transaction_state", [1])
            place(admin, "__consumer_offsets", [2] * 7)
        yield first, second


def place(admin, topic, brokers):
    assignments = {number: [broker] for number, broker in enumerate(brokers)}
    admin.create_topics({topic: {"assignments": assignments}}, wait_for_metadata=True)


def restart_under_load(rig, how):
    rig.create(2)
    rig.unsent = make_feed(hours=500)
    worker = rig.worker().ready()
    rig.trickle_until(lambda: worker.metric("forecasts_total") > 100, "forecasts")
    rig.send_next(2000)
    rig.broker.stop(how)
    rig.broker.start()


@pytest.mark.parametrize("client", CLIENTS)
def test_the_broker_is_stopped_and_started(sound_broker, redis_server, tmp_path, client):
    with closing(Rig(sound_broker, redis_server.url, client, tmp_path)) as rig:
        restart_under_load(rig, signal.SIGTERM)
        rig.assert_exact()


def test_only_releases_that_may_skip_markers_are_watched(sound_broker, broker):
    for server, watched in ((sound_broker, False), (broker, True)):
        with closing(Markers(Connection(server.address), [], "g", id_pattern("g"))) as markers:
            assert markers.may_be_skipped() is watched


def test_the_broker_is_killed_and_started(rig):
    restart_under_load(rig, signal.SIGKILL)
    rig.assert_exact()


@pytest.fixture
def paired_rig(pair, redis_server, tmp_path, client):
    """Its input is on the first broker, and half of its output on the second."""
    with closing(Rig(pair[0], redis_server.url, client, tmp_path)) as rig:
        place(rig.admin, rig.input, [1])
        place(rig.admin, rig.output, [1, 2])
        place(rig.admin, rig.output + ".rejected", [1])
        rig.unsent = make_feed()
        rig.send_next(80)
        yield rig


def await_verdict(rig, state):
    def reached():
        listed = rig.admin.list_transactions(broker_ids=[1])[1]
        return any(rig.group in one.transactional_id and one.state == state for one in listed)

    until(reached, state)


def mended(worker, outcome):
    return set(re.findall(rf"Kafka {outcome} a .* open in (\S+) .* wrote its marker", worker.log))


@pytest.mark.parametrize("client", CLIENTS)
def test_a_commit_whose_markers_kafka_skips(paired_rig, pair):
    rig, second = paired_rig, pair[1]
    fault = rig.fault("PRODUCER.commit", "before", 1, "flush-and-freeze")
    victim = rig.worker("--session-timeout", "20", fault=fault)
    until(lambda: victim.frozen, "the freeze")
    second.stop()
    victim.signal(signal.SIGCONT)
    await_verdict(rig, "CompleteCommit")
    second.start()
    until(lambda: victim.metric("mended_markers_total") == 2, "both markers")
    offsets = f"__consumer_offsets:{offsets_partition(rig.group, 7)}"
    rig.assert_exact()
    assert mended(victim, "committed") == {f"{rig.output}:1", offsets}


@pytest.mark.parametrize(
    ("client", "step", "survives", "skipped"),
    [("confluent", "commit", False, 2), ("kafka-python", "send_offsets", True, 1)],
    ids=["offsets-undecided", "worker-goes-on"],
)
def test_an_abort_whose_markers_kafka_skips(paired_rig, pair, step, survives, skipped):
    """A worker that goes on must not publish the aborted forecasts with its next commit."""
    rig, second = paired_rig, pair[1]
    fault = rig.fault(f"PRODUCER.{step}", "before", 1, "flush-and-freeze")
    worker = rig.worker("--session-timeout", "12", fault=fault)
    until(lambda: worker.frozen, "the freeze")
    second.stop()
    await_verdict(rig, "CompleteAbort")
    second.start()
    if survives:
        worker.signal(signal.SIGCONT)
    else:
        worker.kill()
        worker = rig.worker()
    until(lambda: worker.metric("mended_markers_total") == skipped, "the markers")
    rig.assert_exact()
    assert f"{rig.output}:1" in mended(worker, "aborted")


@pytest.mark.parametrize("client", ["kafka-python"])
def test_only_the_groups_decided_transactions_are_mended(paired_rig, pair):
    rig, second = paired_rig, pair[1]
    ours, theirs, undecided = producers = [
        rig.kafka.producer(f"stream-lf-{rig.group}-{suffix}") for suffix in ("0a", "west-0a", "0b")
    ]
    for producer in producers:
        producer.begin()
        producer.send(rig.output, [(str(key).encode(), b"{}") for key in range(8)])
        producer.flush()
    second.stop()
    ours.commit()
    theirs.commit()
    second.start()
    connection, ids = Connection(rig.broker.address), id_pattern(rig.group)
    with closing(Markers(connection, [rig.output], rig.group, ids)) as markers:

        def look():
            with suppress(BrokerError):  # from a leader that is still starting
                return markers.skipped()

        [marker] = until(look, "a skipped marker")
    assert (marker.transaction.partition, marker.transaction.start, marker.committed) == (
        1,
        0,
        True,
    )
    undecided.abort(15)
    for producer in producers:
        producer.close()


@pytest.mark.parametrize(
    ("group", "partition"),
    [("stream-lf", 7), ("polygenelubricants", 0), ("Zähler-🔌", 5), ("a", 47)],
)
def test_a_groups_partition_is_the_one_that_java_computes(group, partition):
    assert offsets_partition(group, 50) == partition
