"""Real worker processes on real servers, a generated feed, and the check of what comes out."""

import json
import time
import uuid
from collections import defaultdict
from contextlib import closing, suppress
from pathlib import Path

import kafka
import numpy as np
import redis
from stream_lf.consumers.broker import Connection, connect
from stream_lf.consumers.store.catalogue import Catalogue
from stream_lf.consumers.store.connection import RedisConnection, StoreError
from stream_lf.consumers.store.envelope import unseal
from stream_lf.consumers.store.keys import Keys

from stream_lf.engine.batch import learn
from stream_lf.engine.settings import Settings
from stream_lf.engine.state import SeriesState
from stream_lf.series.samples import HOUR, Samples
from stream_lf.series.stamps import format_stamp, parse_stamp
from tests.consumers.processes import Process, until

ROOT = Path(__file__).parents[2]
START = parse_stamp("2025-01-06T00:00:00Z")[0]
MODEL = "lean"
QUICK = ("--session-timeout", "3", "--checkpoint-interval", "0.2", "--metrics-port", "0")


def make_feed(series=8, hours=150, burst=1):
    """Noisy daily cycles, `burst` hours of a meter at a time. Each sample affects the rest."""
    random = np.random.default_rng(0)
    return [
        {
            "series": f"meter-{index}",
            "timestamp": format_stamp(START + hour * HOUR, 0),
            "value": float(100 + index + 30 * np.sin(hour * np.pi / 12) + random.normal(0, 3)),
        }
        for first in range(0, hours, burst)
        for index in range(series)
        for hour in range(first, first + burst)
    ]


def continued(state, rows):
    """The forecasts that the engine alone makes of these samples, as in a backtest."""
    times, offsets = np.array([parse_stamp(row["timestamp"]) for row in rows]).T
    values, temperature = (
        np.array([row.get(key) for row in rows], float) for key in ("value", "temperature")
    )
    samples = Samples(times, offsets.astype(np.int32), values, {"temperature": temperature})
    result = learn(state, samples, refit_inline=False)
    points = result.points[result.issues["first"]][["forecast", "lower", "upper"]].tolist()
    stamps = [format_stamp(*at) for at in result.issues[["issued", "offset"]].tolist()]
    return [(at, *point) for at, point in zip(stamps, points, strict=True)]


def offline(feed, **settings):
    """Each series' forecasts and final state, from a cold start."""
    settings = Settings.parse(**{"model": MODEL} | settings)
    rows = defaultdict(list)
    for sample in feed:
        rows[sample["series"]].append(sample)
    states = {name: SeriesState(settings, name) for name in rows}
    return {name: continued(states[name], rows[name]) for name in rows}, states


def by_series(messages):
    found = defaultdict(list)
    for one in messages:
        found[one["series"]].append((one["issued"], one["forecast"], one["lower"], one["upper"]))
    return dict(found)


class Rig:
    def __init__(self, broker, redis_url, client, folder):
        self.broker, self.redis_url, self.client, self.folder = broker, redis_url, client, folder
        self.group = uuid.uuid4().hex[:12]
        self.input, self.output = f"{self.group}-in", f"{self.group}-out"
        self.keys = Keys(self.group)
        self.kafka = connect(Connection(broker.address))
        self.admin = kafka.KafkaAdminClient(bootstrap_servers=broker.address.split(","))
        self.producer = self.kafka.producer()
        self.processes = []
        self.unsent, self.sent = [], []

    @property
    def redis(self):
        return redis.Redis.from_url(self.redis_url)

    def create(self, partitions):
        self.kafka.ensure_topic(self.input, partitions)

    def spawn(self, *words, **more):
        log = self.folder / f"{words[0]}-{len(self.processes)}.log"
        self.processes.append(Process(words, log, **more))
        return self.processes[-1]

    def worker(self, *flags, quick=QUICK, command="run", **more):
        places = {
            "--brokers": self.broker.address,
            "--redis": self.redis_url,
            "--input-topic": self.input,
            "--output-topic": self.output,
            "--group": self.group,
            "--client": self.client,
        }
        model = () if {"--model", "--config"} & set(flags) or not quick else ("--model", MODEL)
        words = [word for pair in places.items() for word in pair]
        return self.spawn(command, *words, *quick, *model, *flags, **more)

    def check(self, *flags):
        done = self.worker(*flags, command="check")
        return done.wait(), done.stdout

    def fault(self, target, when, nth, kind):
        """For `worker`. PRODUCER in the target stands for the producer of this rig's client."""
        module = self.client.replace("-", "_")
        return target.replace("PRODUCER", f"broker.{module}:_Producer"), when, nth, kind

    def command(self, *words):
        done = self.spawn(*words)
        done.wait()
        return done

    def state(self, *words):
        return self.command("state", *words, "--redis", self.redis_url, "--group", self.group)

    def send_raw(self, messages, topic=None):
        self.producer.send(topic or self.input, messages)
        self.producer.flush()

    def send(self, samples):
        self.send_raw([(one["series"].encode(), json.dumps(one).encode()) for one in samples])
        self.sent += samples

    def send_next(self, count=None):
        """From `unsent`; by default, all of it."""
        count = len(self.unsent) if count is None else count
        some, self.unsent = self.unsent[:count], self.unsent[count:]
        self.send(some)

    def trickle_until(self, condition, what):
        """Keeps samples flowing. The last go slowly, since a late worker still needs rounds."""

        def flowing():
            ample = len(self.unsent) > 100
            self.send_next(8 if ample else 1)
            time.sleep(0 if ample else 0.5)
            return condition()

        return until(flowing, what)

    def committed(self):
        def ask():
            try:
                return self.admin.list_group_offsets(self.group)
            except kafka.errors.KafkaError:
                return None  # a broker that has just started is still loading its groups

        offsets = until(ask, "the group's offsets")[self.group]
        return {place.partition: found.offset for place, found in offsets.items()}

    def drain(self, markers=0):
        """Waits until the group has committed the whole input, but for so many last offsets."""
        with closing(self.kafka.reader(self.input)) as reader:
            ends = {number: reader.bounds(number)[1] - markers for number in reader.partitions()}

        def done():
            assert not any("Traceback" in one.log for one in self.processes if not one.alive)
            committed = self.committed()
            return all(committed.get(number, 0) >= end for number, end in ends.items())

        until(done, "the input to be consumed")

    def read(self, topic=None, at_least=0):
        """Every committed message of a topic, in order within each partition."""
        messages = []
        with closing(self.kafka.reader(topic or self.output)) as reader:
            numbers = until(reader.partitions, "the topic")
            reader.assign({number: reader.bounds(number)[0] for number in numbers})

            def done():
                while polled := reader.poll(100_000, 0.05):
                    for records in polled.values():
                        messages.extend(json.loads(value) for value in records.values)
                # The high-water mark, so that an undecided transaction is waited for.
                ends = {n: reader.consumer.highwater(reader.named(n)) for n in numbers}
                return len(messages) >= at_least and all(
                    end is not None and reader.position(number) >= end
                    for number, end in ends.items()
                )

            until(done, f"{at_least} messages and the end of {topic or self.output}")
        return messages

    def rejects(self, at_least=0):
        return self.read(self.output + ".rejected", at_least)

    def stored(self, series):
        catalogue = Catalogue(RedisConnection(self.redis_url), self.group)
        return bytes(unseal(series, catalogue.sealed(series)).state)

    def checkpoint(self, partition=0):
        with suppress(StoreError):
            connection = RedisConnection(self.redis_url)
            place = connection.keys(self.group).partition(f"{self.input}:{partition}")
            with connection.talking(place) as client:
                return int(client.hget(place, "checkpoint") or 0)
        return 0

    def settle(self, markers=0):
        """Sends the rest, lets the workers finish it, and stops them."""
        self.send_next()
        self.drain(markers)
        running = [process for process in self.processes if process.alive]
        until(
            lambda: all(self.checkpoint(n) >= at for n, at in self.committed().items()),
            "the last checkpoints",
        )
        for process in running:
            process.stop()

    def assert_exact(self, markers=0, **settings):
        """One forecast a sample and the same final states, bit for bit, as with no fault at all."""
        self.settle(markers)
        forecasts, states = offline(self.sent, **settings)
        assert by_series(self.read(at_least=1)) == forecasts
        assert [name for name in states if self.stored(name) != states[name].to_bytes()] == []

    def close(self):
        for process in self.processes:
            process.kill()
            print(f"--- {process.path.name}\n{process.log[-5000:]}")
        self.producer.close()
        self.admin.close()
