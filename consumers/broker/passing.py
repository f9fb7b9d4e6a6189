"""`--kafka-option`: any setting of the Kafka library, but for those that the guarantee rests on."""

import re
from collections.abc import Iterable

from stream_lf.errors import SettingError

_LOSES = "a forecast could be lost"
_REPEATS = "a forecast could be repeated"
_COMMITS = "offsets are committed only with their forecasts"
_ORDER = "a series must stay in one partition"
_REBALANCE = "a worker gives up all its partitions at a rebalance"
_BYTES = "stream-lf reads and writes the bytes itself"
# For each setting: the values that change nothing, and why no other will do.
_FIXED: dict[str, tuple[tuple[str, ...], str]] = {
    "acks": (("all", "-1"), _LOSES),
    "request.required.acks": (("all", "-1"), _LOSES),
    "auto.offset.reset": (("earliest", "smallest", "beginning"), _LOSES),
    "enable.idempotence": (("true",), _REPEATS),
    "isolation.level": (("read_committed",), "aborted samples would be learnt"),
    "check.crcs": (("true",), "damaged samples would be learnt"),
    "enable.auto.commit": (("false",), _COMMITS),
    "auto.commit.enable": (("false",), _COMMITS),
    "allow.auto.create.topics": (("false",), "a deleted topic would come back in another shape"),
    "transactional.id": ((), "each worker needs ids of its own"),
    "group.id": ((), "give --group"),
    "bootstrap.servers": ((), "give --brokers"),
    "metadata.broker.list": ((), "give --brokers"),
    "partitioner": (("murmur2_random",), _ORDER),
    "partition.assignment.strategy": ((), _REBALANCE),
    "group.protocol": (("classic",), _REBALANCE),
    "enable.partition.eof": (("true",), "a worker must know when it has read all"),
    "delivery.report.only.error": (("true",), "every report is taken for a failure"),
    **{
        f"{part}.{way}": ((), _BYTES)
        for part in ("key", "value")
        for way in ("serializer", "deserializer")
    },
}
_SECRET = re.compile(r"password|secret|passphrase|key\.pem|jaas|oauthbearer\.config")


def read_options(given: Iterable[str]) -> dict[str, str]:
    """By their names with dots. No error quotes a value, since it may be a secret."""
    options = {}
    for text in given:
        written, equals, value = text.partition("=")
        if not equals or not re.fullmatch(r"[\w.-]{1,100}", written := written.strip()):
            raise SettingError("--kafka-option must be KEY=VALUE, such as compression.type=zstd")
        key = re.sub("[_-]", ".", written.lower())
        # librdkafka also takes a topic's settings under this prefix.
        if not (fixed := _FIXED.get(key.removeprefix("topic."))):
            options[key] = value.strip()
        elif value.strip().lower() not in fixed[0]:
            raise SettingError(f"--kafka-option cannot change {written}: {fixed[1]}")
    return options


def secrets_among(options: dict[str, str]) -> list[str]:
    return [value for key, value in options.items() if value and _SECRET.search(key)]
