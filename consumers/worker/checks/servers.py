"""The settings of Kafka and Redis that can void the guarantee, each with its cure."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

from ...broker import Admin, BrokerError, Topic
from ...store.catalogue import Catalogue
from ...store.connection import RedisConnection, StoreError
from ..options import WorkerOptions
from .limits import Retention

_SHORT_SECONDS = 86_400
_SMALL_BYTES = 64 << 20
_OWN_TOPICS = ("__consumer_offsets", "__transaction_state")


def kafka_risks(admin: Admin, options: WorkerOptions) -> Iterator[str]:
    found: dict[str, tuple[Topic, dict[str, str]]] = {}
    for name in (options.input_topic, *options.published_topics.values(), *_OWN_TOPICS):
        # A missing topic or right is reported by whoever needs it.
        with suppress(BrokerError):
            if topic := admin.describe(name):
                found[name] = topic, admin.settings(name)
    causes: dict[str, list[str]] = {}
    for name, (topic, settings) in found.items():
        for cause in _durability(topic, settings):
            causes.setdefault(cause, []).append(name)
    yield from (f"{', '.join(names)}: {cause}" for cause, names in causes.items())
    for name in options.published_topics.values():
        if name in found and "compact" in found[name][1].get("cleanup.policy", ""):
            yield f"{name} is compacted, so a slow reader sees only each series' latest message"
    if options.input_topic in found:
        yield from _retention(options.input_topic, found[options.input_topic][1])


def _durability(topic: Topic, settings: Mapping[str, str]) -> Iterator[str]:
    least = int(settings.get("min.insync.replicas", 2))
    if topic.replicas < 2:
        yield (
            "the replication factor is 1, so records go with their broker; have three brokers, "
            "and give --replication-factor 3"
        )
    elif least < 2:
        yield "min.insync.replicas is 1, so one broker may hold the only copy of a commit; set 2"
    elif "min.insync.replicas" in settings and least >= topic.replicas:
        yield f"min.insync.replicas is {least} of {topic.replicas}, so any restart stops the stream"
    if settings.get("unclean.leader.election.enable") == "true":
        yield "unclean.leader.election.enable is on, so a replica that lacks commits may lead"


def _retention(name: str, settings: Mapping[str, str]) -> Iterator[str]:
    kept = Retention.of(settings)
    if not settings:
        yield (
            f"{name} does not tell its retention, so states are written every quarter of an hour; "
            "allow DescribeConfigs on it"
        )
    elif "compact" in settings.get("cleanup.policy", ""):
        yield (
            f"{name} is compacted: Kafka deletes all but each series' latest sample, also those "
            "that are not yet forecast or stored; set cleanup.policy=delete"
        )
    elif kept.seconds < _SHORT_SECONDS or kept.size < _SMALL_BYTES:
        short = "retention.ms" if kept.seconds < _SHORT_SECONDS else "retention.bytes"
        yield (
            f"{name} has a short retention ({short}={settings[short]}): an outage that outlasts "
            "it loses samples, and states are written more often; keep a week"
        )


def redis_risks(redis: RedisConnection) -> Iterator[str]:
    try:
        reports = redis.reports()
    except StoreError as error:
        yield f"cannot read the eviction policy ({error})"
        return
    place = f"Redis at {redis.address}"
    for policy in {str(report.get("maxmemory_policy")) for report in reports}:
        # States have no expiry, so the volatile policies leave them alone.
        if policy.startswith("allkeys"):
            yield f"{place} may evict states: maxmemory-policy is {policy}; set noeviction"
    if any(report.get("role") == "slave" for report in reports):
        yield f"{place} is a replica, and takes no writes"


def stored_conflict(catalogue: Catalogue, options: WorkerOptions) -> str | None:
    for name, state in catalogue.readable_states():
        if differences := state.settings.differences(options.patterns.rule(name).settings):
            return (
                f"the stored state of {name!r} was learnt with other settings "
                f"({'; '.join(differences)}). Restore them, or give --changed-settings keep "
                "(stored series keep theirs) or relearn (rebuild them from the log)"
            )
    return None
