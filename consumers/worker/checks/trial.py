"""`stream-lf check`: tries what a worker needs, and creates and publishes nothing."""

import secrets
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from functools import partial

from stream_lf.errors import StreamLfError

from ...broker import Admin, Client, connect
from ...store.catalogue import Catalogue
from ...store.connection import RedisConnection
from ..options import WorkerOptions
from ..publishing.ids import TransactionIds
from .sampling import Finding, latest_records, read_latest
from .servers import kafka_risks, redis_risks, stored_conflict


def findings(options: WorkerOptions) -> Iterator[Finding]:
    yield from _trying(partial(_redis, options))
    yield from _trying(partial(_kafka, options))


def _trying(trial: Callable[[], Iterable[Finding]], about: str = "") -> Iterator[Finding]:
    try:
        yield from trial()
    except StreamLfError as error:
        yield "FAILED", f"{about}{error}"


def _redis(options: WorkerOptions) -> Iterator[Finding]:
    redis = RedisConnection(options.redis)
    keys = redis.keys(options.group)
    with redis.talking(keys.homes) as client:
        probe = keys.staged(secrets.randbits(48))
        script = "redis.call('SET', KEYS[1], '') return redis.call('DEL', KEYS[1])"
        client.pipeline().eval(script, 1, probe).execute()
    catalogue = Catalogue(redis, options.group)
    kind = "Redis Cluster" if redis.clustered else "Redis"
    yield "ok", f"{kind} at {redis.address} takes writes, and has {len(catalogue.homes())} series"
    yield from (("warning", risk) for risk in redis_risks(redis))
    unchecked = catalogue.checked() != options.patterns.digest
    if unchecked and (conflict := stored_conflict(catalogue, options)):
        yield "FAILED" if options.changed_settings == "stop" else "warning", conflict


def _kafka(options: WorkerOptions) -> Iterator[Finding]:
    client = connect(options.connection)
    yield "ok", f"Kafka at {options.connection.brokers} answers"
    needs = dict.fromkeys(filter(None, (options.input_topic, options.weather_topic)), "READ")
    needs |= dict.fromkeys(options.published_topics.values(), "WRITE")
    with closing(client.admin()) as admin:
        for name, right in needs.items():
            yield from _trying(partial(_topic, admin, name, right), f"no right to {right} {name}? ")
        yield from _trying(partial(_group, admin, options), f"the group {options.group!r}: ")
        yield from _trying(partial(_transactions, client, options), "transactions: ")
        yield from (("warning", risk) for risk in kafka_risks(admin, options))
        if admin.describe(options.input_topic):
            with closing(client.reader(options.input_topic, options.group)) as reader:
                yield from read_latest(latest_records(reader), options)


def _topic(admin: Admin, name: str, right: str) -> Iterator[Finding]:
    if not (topic := admin.describe(name)):
        yield "warning", f"{name} does not exist; a worker creates it, if it may"
    elif topic.rights and right not in topic.rights:
        yield "FAILED", f"this user has no right to {right} the topic {name}"
    else:
        yield "ok", f"{name}: partitions {topic.partitions}, replicas {topic.replicas}"


def _group(admin: Admin, options: WorkerOptions) -> Iterator[Finding]:
    count = len(admin.offsets(options.group, options.input_topic))
    yield "ok", f"the group {options.group!r} has offsets in {count} partitions"


def _transactions(client: Client, options: WorkerOptions) -> Iterator[Finding]:
    client.producer(TransactionIds(options.group).new(), options.session_timeout).close()
    yield "ok", f"transactional ids that begin with stream-lf-{options.group}- may be used"
