"""Replicated and older Kafka, and Redis behind one address, under Sentinel and in a cluster."""

import signal
from contextlib import closing

import pytest
from stream_lf.consumers.store.connection import RedisConnection, StoreError
from stream_lf.consumers.store.envelope import NEW
from stream_lf.consumers.store.shards import Outdated, Shards
from stream_lf.consumers.store.store import Entry, Fenced, Store

from tests.clusters import OneAddress, ask, in_sync, redis_cluster, redis_pair
from tests.consumers.rig import Rig, make_feed, until
from tests.consumers.storm import FAULTS, storm
from tests.services import OLD_KAFKA_VERSION, Kafka

pytestmark = pytest.mark.services

CLIENTS = ("kafka-python", "confluent")


def test_every_kind_of_fault_on_replicated_servers(tmp_path):
    with storm(tmp_path, CLIENTS, seed=1) as running:
        running.blow(running.random.sample(list(FAULTS), len(FAULTS)))
        for client, due, wrong in running.verdicts():
            assert due > 1000
            assert not any(wrong.values()), (client, wrong)


@pytest.fixture(scope="module")
def old_broker(tmp_path_factory):
    with Kafka(tmp_path_factory.mktemp("old"), version=OLD_KAFKA_VERSION) as server:
        yield server


@pytest.mark.parametrize("client", CLIENTS)
def test_a_kill_on_an_older_kafka(old_broker, redis_server, tmp_path, client):
    with closing(Rig(old_broker, redis_server.url, client, tmp_path)) as rig:
        rig.create(2)
        rig.unsent = make_feed()
        victim = rig.worker(fault=rig.fault("PRODUCER.commit", "before", 3, "kill"))
        rig.trickle_until(lambda: not victim.alive, "the kill")
        rig.worker()
        rig.assert_exact()


def test_a_failover_behind_one_address(one_rig, tmp_path):
    rig = one_rig
    with redis_pair(tmp_path) as (first, second), OneAddress(first) as address:
        rig.redis_url = address.url
        rig.create(1)
        rig.unsent = make_feed()
        worker = rig.worker()
        rig.send_next(400)
        until(lambda: rig.checkpoint() == 400, "a checkpoint")
        ask(first, "FAILOVER")
        until(lambda: ask(second, "ROLE")[0] == b"master" and in_sync([first, second]), "the swap")
        rig.send([one | {"series": "newcomer"} for one in make_feed(series=1, hours=20)])
        worker.unready("partition 0 has made no progress .* 20 records waiting: Redis .* read only")
        address.target = second
        worker.ready()
        rig.assert_exact()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with redis_cluster(tmp_path_factory.mktemp("cluster")) as made:
        yield made


def test_states_under_one_servers_keys_are_found_in_a_cluster(one_rig, cluster):
    rig = one_rig
    rig.create(2)
    rig.unsent = make_feed()
    worker = rig.worker()
    rig.send_next(400)
    rig.drain()
    worker.stop()
    spread = RedisConnection(cluster.url)
    for key in rig.redis.keys(rig.keys.prefix + "*"):
        with spread.talking(key.decode()) as client:
            client.restore(key, 0, rig.redis.dump(key))
    rig.redis_url = cluster.url
    worker = rig.worker()
    rig.assert_exact()
    assert "rebuilding" not in worker.log and "again, without publishing" not in worker.log


def test_a_group_is_copied_into_a_cluster_and_kept_there(one_rig, cluster, tmp_path):
    rig = one_rig
    rig.create(2)
    rig.unsent = make_feed()
    worker = rig.worker()
    rig.send_next(400)
    rig.drain()
    assert rig.state("copy", cluster.url).wait() == 0
    assert "already has" in rig.state("copy", cluster.url).log
    rig.send_next(400)
    rig.drain()
    worker.stop()
    rig.redis_url = cluster.url
    assert "rebuilding" not in rig.worker().ready().log
    rig.assert_exact()
    before = rig.stored("meter-3")
    for words in (
        ("export", tmp_path / "all"),
        ("reset", "--all"),
        ("import", tmp_path / "all", "meter-3"),
    ):
        assert rig.state(*words).wait() == 0
    assert (rig.state("list").stdout.count("\n"), rig.stored("meter-3")) == (2, before)


def test_a_shard_refuses_a_stale_write_and_shows_a_lost_one(cluster):
    redis = RedisConnection(cluster.url)
    store, name = Store(redis, "tickets", "in", 10), "{odd} name"
    old, _ = store.claim(0, log=7, first=0)
    assert store.load(old, {name: None}) == {name: NEW}
    store.write(old, [Entry(name, b"first", old.home)], 1)
    with redis.talking(key := store.keys.state(name)) as client:
        first = client.get(key)
    new, _ = store.claim(0, log=7, first=0)
    store.write(new, [Entry(name, b"second", new.home)], 2)
    with pytest.raises(Fenced):
        store.write(old, [Entry(name, b"stale", old.home)], 3)
    with pytest.raises(StoreError, match="a later write came first"):
        Shards(redis, store.keys).put(int(first[1:18]), {name: b"slow"})
    assert type(store.load(new, {name: None})[name]) is bytes
    with redis.talking(key) as client:
        client.set(key, first)
    found = store.load(new, {name: None})[name]
    assert (type(found), found) == (Outdated, b"first")


def test_a_cluster_that_loses_a_primary_and_its_last_writes(one_rig, cluster):
    rig = one_rig
    rig.redis_url = cluster.url
    rig.create(2)
    rig.unsent = make_feed(series=16, hours=100)
    worker = rig.worker()
    redis = RedisConnection(cluster.url)
    keys = redis.keys(rig.group)
    key = next(
        key
        for key in (keys.state(f"meter-{n}") for n in range(16))
        if redis.node(key) != redis.node(keys.homes)
    )

    def checkpoint(count):
        rig.send_next(count)
        rig.drain()
        until(lambda: sum(map(rig.checkpoint, (0, 1))) == len(rig.sent), "the checkpoints")

    checkpoint(320)
    with redis.talking(key) as client:
        earlier = client.get(key)
        checkpoint(320)
        worker.kill()
        client.set(key, earlier)
    worker = rig.worker()
    checkpoint(320)
    assert "has lost a write" in worker.log
    # The primary that holds the partitions' epochs, under load.
    port = redis.node(keys.homes)[1]
    rig.redis_url = "redis://" + ",".join(f"127.0.0.1:{one.port}" for one in cluster.servers)
    rig.send_next(160)
    next(one for one in cluster.servers if one.port == port).stop(signal.SIGKILL)
    worker.says("is back")
    rig.assert_exact()
