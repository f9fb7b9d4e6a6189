"""A cluster with ACLs and SCRAM logins: the rights that the manual lists are enough."""

from contextlib import closing

import kafka
import pytest
from kafka.admin import (
    ACL,
    ACLOperation,
    ACLPermissionType,
    ACLResourcePatternType,
    ResourcePattern,
    ResourceType,
    UserScramCredentialUpsertion,
)
from stream_lf.consumers.broker import Connection
from stream_lf.consumers.broker.markers import Marker, Markers, OpenTransaction, RefusedError
from stream_lf.consumers.worker.publishing.ids import id_pattern

from tests.consumers.rig import make_feed, until
from tests.consumers.test_topics import limit_topics, send_large_garbage
from tests.services import PASSWORD, QUICK_BROKER, Kafka

pytestmark = pytest.mark.services

MECHANISM = "SCRAM-SHA-512"
GUARDED = {
    "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
    "super.users": "User:ANONYMOUS",
    "listener.name.sasl.sasl.enabled.mechanisms": MECHANISM,
    "listener.name.sasl.scram-sha-512.sasl.jaas.config": (
        "org.apache.kafka.common.security.scram.ScramLoginModule required;"
    ),
}


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    """Its open port has all rights, and its SASL port only those that are granted."""
    with Kafka(tmp_path_factory.mktemp("guarded"), tuning=QUICK_BROKER | GUARDED) as server:
        yield server


def grant(rig, operation, kind, name, pattern=ACLResourcePatternType.LITERAL):
    resource = ResourcePattern(kind, name, pattern)
    acl = ACL(f"User:{rig.group}", "*", operation, ACLPermissionType.ALLOW, resource)
    assert not rig.admin.create_acls([acl])["failed"]
    until(lambda: rig.admin.describe_acls(acl)[0], "the right")


def admit(rig):
    """A user named as the group, with a worker's least rights."""
    rig.admin.alter_user_scram_credentials(
        [UserScramCredentialUpsertion(rig.group, MECHANISM, PASSWORD)]
    )
    rig.create(1)
    for topic in (rig.output, rig.output + ".rejected"):
        rig.kafka.ensure_topic(topic, 1)
        grant(rig, ACLOperation.WRITE, ResourceType.TOPIC, topic)
    grant(rig, ACLOperation.READ, ResourceType.TOPIC, rig.input)
    grant(rig, ACLOperation.READ, ResourceType.GROUP, rig.group)
    ids = f"stream-lf-{rig.group}-", ACLResourcePatternType.PREFIXED
    grant(rig, ACLOperation.WRITE, ResourceType.TRANSACTIONAL_ID, *ids)


def login(rig):
    user = "--sasl-user", rig.group, "--sasl-password", PASSWORD, "--sasl-mechanism", MECHANISM
    return "--brokers", rig.broker.sasl_address, *user


def test_the_least_rights_recover_from_a_kill_with_one_warning(rig):
    admit(rig)
    rig.unsent = make_feed(hours=20)
    worker = rig.worker(*login(rig), "--checkpoint-interval", "1h")
    rig.send_next(80)
    rig.drain()
    worker.says("does not let this worker look for skipped markers")
    worker.kill()
    assert worker.log.count("skipped markers") == 1
    worker = rig.worker(*login(rig), "--mend-markers", "off")
    rig.assert_exact()
    assert "again, without publishing" in worker.log and "skipped markers" not in worker.log
    assert "allow DescribeConfigs" in worker.log


def test_a_size_limit_that_cannot_be_read_is_found_by_trying(rig):
    limit_topics(rig, 100_000)
    admit(rig)
    garbage = send_large_garbage(rig)
    rig.worker(*login(rig))
    rig.assert_exact()
    assert [one["size"] for one in rig.rejects(1)] == [len(garbage)]


def test_check_names_each_missing_right(rig):
    admit(rig)
    rig.send(make_feed(hours=3))
    assert rig.check(*login(rig))[0] == 0
    flags = "--group", "other", "--output-topic", rig.input + "2", "--alert-topic", rig.input
    status, said = rig.check(*login(rig), *flags, "--input-topic", rig.output)
    failed = "".join(line for line in said.splitlines() if line.startswith("FAILED"))
    assert status == 2
    for words in (
        "READ the topic " + rig.output,
        "WRITE the topic " + rig.input,
        "group 'other'",
        "transactions",
    ):
        assert words in failed


def test_mending_needs_to_read_the_topics_and_to_alter_the_cluster(one_rig):
    rig = one_rig
    admit(rig)
    grant(rig, ACLOperation.READ, ResourceType.TOPIC, rig.output)
    connection = Connection(
        rig.broker.sasl_address,
        sasl_user=rig.group,
        sasl_password=PASSWORD,
        sasl_mechanism=MECHANISM,
    )
    with (
        closing(rig.kafka.producer(f"stream-lf-{rig.group}-0a")) as producer,
        closing(Markers(connection, [rig.output], rig.group, id_pattern(rig.group))) as markers,
    ):
        producer.begin()
        producer.send(rig.output, [(None, b"{}")])
        producer.flush()
        assert markers.skipped() == markers.skipped() == []

        place = kafka.TopicPartition(rig.output, 0)
        [state] = rig.admin.describe_producers([place])[place].active_producers
        marker = Marker(OpenTransaction(*place, 0, state.producer_id, -1), 0, committed=True)
        with pytest.raises(RefusedError, match="ClusterAuthorization"):
            markers.write(marker)
        grant(rig, ACLOperation.ALTER, ResourceType.CLUSTER, "kafka-cluster")
        markers.write(marker)
    assert rig.read(at_least=1) == [{}]
