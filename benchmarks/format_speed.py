"""One worker's rate on line protocol and on Avro, beside its rate on the same samples in JSON."""

import json
import os
import statistics
from collections.abc import Callable
from contextlib import closing
from typing import Any

from stream_lf.consumers.broker import Connection, connect
from worker_setup import Servers, fleet_hour, report, server_flags, servers
from worker_speed import run_worker

from stream_lf.series.stamps import parse_stamp
from tests.messages.registry import SAMPLE, Registry

SERIES = 1000


def as_line(sample: dict[str, Any]) -> bytes:
    stamp = parse_stamp(sample["timestamp"])[0] * 1000
    return (
        f"modbus,host=gateway,meter={sample['series']} power={sample['value']} {stamp}\n".encode()
    )


def publish(at: Servers, hours: int, write: Callable[[dict[str, Any]], bytes]) -> str:
    topic = at.topic()
    with closing(connect(Connection(at.brokers, "confluent")).producer()) as producer:
        for hour in range(hours):
            producer.send(topic, [(k, write(json.loads(v))) for k, v in fleet_hour(SERIES, hour)])
        producer.flush()
    return topic


def main() -> None:
    parser = server_flags(__doc__)
    parser.add_argument("--hours", type=int, default=400, help="of 1,000 series")
    parser.add_argument("--runs", type=int, default=3, help="the median counts")
    arguments = parser.parse_args()
    with servers(arguments) as at, Registry() as registry:
        serialise = registry.serialiser(SAMPLE)

        def as_avro(sample: dict[str, Any]) -> bytes:
            return serialise(sample | {"timestamp": parse_stamp(sample["timestamp"])[0] // 1000})

        at.publish(plain := at.topic(), SERIES, range(arguments.hours))
        # Each topic, with the worker's settings for it.
        feeds = {
            "JSON": (plain, {}),
            "line protocol": (
                publish(at, arguments.hours, as_line),
                {"STREAM_LF_FIELD": "series=tags.meter;value=fields.power"},
            ),
            "Avro": (
                publish(at, arguments.hours, as_avro),
                {"STREAM_LF_SCHEMA_REGISTRY": registry.url},
            ),
        }
        count = SERIES * arguments.hours
        for model, client in (("lean", "confluent"), ("auto", "kafka-python")):
            rates: dict[str, list[float]] = {name: [] for name in feeds}
            for _ in range(arguments.runs):
                for name, (topic, settings) in feeds.items():
                    os.environ.update(settings)
                    rates[name].append(run_worker(at, topic, count, model, client).rate)
                    for variable in settings:
                        del os.environ[variable]
            ceiling = statistics.median(rates.pop("JSON"))
            for name, found in rates.items():
                share = statistics.median(found) / ceiling
                report(f"{name}, {model} on {client}", f"{share:.2f}", ">= 0.5", share >= 0.5)


if __name__ == "__main__":
    main()
