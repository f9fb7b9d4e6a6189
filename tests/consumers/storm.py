"""Seeded random faults on replicated Kafka, Redis under Sentinel, and groups of three workers."""

import json
import random
import signal
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import count

import kafka
import numpy as np
from stream_lf.consumers.broker import Connection, connect
from stream_lf.consumers.store.catalogue import Catalogue
from stream_lf.consumers.store.connection import RedisConnection

from stream_lf.series.samples import HOUR
from stream_lf.series.stamps import format_stamp
from tests.clusters import ask, in_sync, kafka_cluster, redis_under_sentinel
from tests.consumers.rig import START, Rig, by_series, offline, until

SERIES, PARTITIONS = 24, 6
# What each fault befalls, and how likely it is. One fault at a time befalls each kind of server.
FAULTS = {
    "kill_worker": ("workers", 5),
    "freeze_worker": ("workers", 3),
    "restart_worker": ("workers", 3),
    "kill_broker": ("kafka", 1),
    "stop_broker": ("kafka", 1),
    "freeze_broker": ("kafka", 1),
    "change_leaders": ("kafka", 3),
    "fail_over_redis": ("redis", 2),
    "kill_redis": ("redis", 2),
    "freeze_redis": ("redis", 2),
}


@contextmanager
def storm(folder, clients, seed):
    with ExitStack() as stack:
        cluster = stack.enter_context(kafka_cluster(folder))
        sentinel = stack.enter_context(redis_under_sentinel(folder))
        rigs = []
        for client in clients:
            (own := folder / client).mkdir()
            rigs.append(stack.enter_context(closing(Rig(cluster, sentinel.url, client, own))))
        yield Storm(cluster, sentinel, rigs, seed)


class Storm:
    """The groups, one for each client, read the same topic and meet the same faults."""

    def __init__(self, cluster, sentinel, rigs, seed):
        self.cluster, self.sentinel, self.rigs = cluster, sentinel, rigs
        self.random, self.dealt = random.Random(seed), Counter()
        self.topic = rigs[0].input
        rigs[0].create(PARTITIONS)
        for rig in rigs:
            rig.input = self.topic
        self.workers = {(rig, n): self._start(rig, n).ready() for rig in rigs for n in range(3)}
        self._calm = threading.Event()

    def _start(self, rig, number):
        """Some write every state at once, and some by the usual schedule."""
        schedule = ("--checkpoint-interval", "0.2") * (number > 0)
        return rig.worker(
            "--model", "lean", "--metrics-port", "0", "--session-timeout", "3", *schedule, quick=()
        )

    def blow(self, faults, report=print):
        """`faults` are names, or a number of random ones. Each meets workers that have got on."""
        if isinstance(faults, int):
            faults = self.random.choices(
                list(FAULTS), [one[1] for one in FAULTS.values()], k=faults
            )
        with ThreadPoolExecutor(4) as pool:
            feeding, busy = pool.submit(self._feed), {}
            try:
                for number, name in enumerate(faults, 1):
                    if (target := FAULTS[name][0]) in busy:
                        busy[target].result()
                    self._await_progress()
                    own = random.Random(self.random.random())
                    time.sleep(own.uniform(0, 0.5))
                    report(f"{number}: {name}")
                    busy[target] = pool.submit(getattr(self, name), own)
                    self.dealt[name] += 1
                for healing in busy.values():
                    healing.result()
                self._await_progress()
            finally:
                self._calm.set()
            feeding.result()

    def _feed(self):
        noise = np.random.default_rng(0)
        with closing(connect(Connection(self.cluster.address, "confluent")).producer()) as producer:
            for hour in count():
                stamp = format_stamp(START + hour * HOUR, 0)
                values = 100 + 30 * np.sin(hour * np.pi / 12) + noise.normal(0, 3, SERIES)
                samples = [
                    {"series": f"meter-{n}", "timestamp": stamp, "value": value}
                    for n, value in enumerate(values.tolist())
                ]
                producer.send(
                    self.topic, [(s["series"].encode(), json.dumps(s).encode()) for s in samples]
                )
                if self._calm.wait(0.2):
                    break
            producer.flush()

    def _await_progress(self):
        """Until a worker of each group commits forecasts. Others may still be recovering."""

        def counts():
            found = {}
            for (rig, _), worker in list(self.workers.items()):
                with suppress(OSError, AssertionError):
                    if worker.alive and not worker.frozen and "metrics at" in worker.log:
                        found[rig, worker] = worker.metric("forecasts_total", timeout=0.3)
            return found

        before, moved = counts(), set()

        def all_moved():
            time.sleep(0.2)
            moved.update(at[0] for at, now in counts().items() if now > before.setdefault(at, now))
            return len(moved) == len(self.rigs)

        until(all_moved, "forecasts to flow again", 240)

    def _replace_worker(self, own, end):
        number = own.randrange(3)
        for rig in self.rigs:
            assert self.workers[rig, number].alive, "a worker has ended by itself"
            end(self.workers[rig, number])
        time.sleep(own.uniform(0, 2))
        for rig in self.rigs:
            self.workers[rig, number] = self._start(rig, number)
        # What is wrong at a worker's start ends it, and its supervisor starts it again.
        for rig in self.rigs:
            while not until(lambda r=rig: self._started(self.workers[r, number]), "a start")[0]:
                self.workers[rig, number] = self._start(rig, number)

    @staticmethod
    def _started(worker):
        if not worker.alive:
            assert worker.wait() == 2, worker.log
            return [False]
        return [True] if "assigned partitions" in worker.log else None

    def kill_worker(self, own):
        self._replace_worker(own, lambda worker: worker.kill())

    def restart_worker(self, own):
        self._replace_worker(own, lambda worker: worker.stop())

    def freeze_worker(self, own):
        number = own.randrange(3)
        for how, seconds in ((signal.SIGSTOP, own.uniform(1, 6)), (signal.SIGCONT, 0)):
            for rig in self.rigs:
                self.workers[rig, number].signal(how)
            time.sleep(seconds)

    def _admin(self):
        """A new one each time: the library keeps to the controller that it first found."""
        return kafka.KafkaAdminClient(bootstrap_servers=self.cluster.address.split(","))

    def _partitions(self):
        with suppress(kafka.errors.KafkaError), closing(self._admin()) as admin:
            topics = admin.describe_topics([*admin.list_topics()])
            return {(t["name"], p["partition_index"]): p for t in topics for p in t["partitions"]}
        return {}

    def _await_replicas(self):
        def whole():
            time.sleep(0.5)
            found = self._partitions().values()
            return found and all(len(one["isr_nodes"]) == 3 for one in found)

        until(whole, "all replicas", 240)

    def _restart_broker(self, own, how):
        node = own.choice(self.cluster.nodes)
        node.stop(how)
        node.start()
        self._await_replicas()

    def kill_broker(self, own):
        self._restart_broker(own, signal.SIGKILL)

    def stop_broker(self, own):
        self._restart_broker(own, signal.SIGTERM)

    def freeze_broker(self, own):
        self._freeze(own.choice(self.cluster.nodes), own.uniform(1, 7))
        self._await_replicas()

    def change_leaders(self, own):
        def elect():
            places = sorted(self._partitions())
            plan = {kafka.TopicPartition(*place): own.sample([1, 2, 3], 3) for place in places}
            with suppress(kafka.errors.KafkaError), closing(self._admin()) as admin:
                admin.alter_partition_reassignments(plan)
                admin.elect_leaders(0, raise_errors=False)
                return places

        until(elect, "an election")
        self._await_replicas()

    @staticmethod
    def _freeze(server, seconds):
        server.pause()
        time.sleep(seconds)
        server.resume()

    def _await_redis(self):
        until(
            lambda: time.sleep(0.3) or in_sync(self.sentinel.servers), "a primary and its replica"
        )

    def fail_over_redis(self, own):
        before, sentinel = self.sentinel.primary(), own.choice(self.sentinel.sentinels)
        until(lambda: ask(sentinel, "SENTINEL", "FAILOVER", "states"), "a failover to begin")
        with suppress(AssertionError):  # Sentinel may give it up
            until(lambda: self.sentinel.primary() is not before, "another primary", 10)
        self._await_redis()

    def kill_redis(self, own):
        (primary := self.sentinel.primary()).stop(signal.SIGKILL)
        time.sleep(own.uniform(0, 4))
        primary.start()
        self._await_redis()

    def freeze_redis(self, own):
        self._freeze(self.sentinel.primary(), own.uniform(1, 5))
        self._await_redis()

    def verdicts(self):
        """For each client: how many forecasts were due, and how many things are wrong."""
        forecasts, states = offline(self.rigs[0].read(self.topic))
        due = {(name, one[0]): one for name, own in forecasts.items() for one in own}
        for rig in self.rigs:
            rig.admin.close()
            rig.admin = self._admin()
            rig.drain()
            for number in range(3):
                self.workers[rig, number].ready()
            for number in range(3):
                self.workers[rig, number].stop()
            # It takes all partitions, and so stores what a rebalance made the others drop.
            self._start(rig, 1).ready().stop()
            found = by_series(rig.read())
            keys = Counter((name, one[0]) for name, own in found.items() for one in own)
            stored = dict(Catalogue(RedisConnection(rig.redis_url), rig.group).readable_states())
            yield (
                rig.client,
                len(due),
                {
                    "lost": len(due.keys() - keys.keys()),
                    "repeated": keys.total() - len(keys),
                    "changed": sum(
                        due.get((name, one[0])) != one for name, own in found.items() for one in own
                    ),
                    "out of order": sum(own != sorted(own) for own in found.values()),
                    "states changed": sum(
                        name not in stored or stored[name].to_bytes() != state.to_bytes()
                        for name, state in states.items()
                    ),
                },
            )
