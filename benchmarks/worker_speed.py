"""One worker's throughput and memory, beside a loop with no model on the same Kafka client."""

import time
import uuid
from contextlib import closing
from dataclasses import dataclass

import confluent_kafka
import kafka
import msgspec
from worker_setup import Servers, Worker, report, server_flags, servers

POLL_RECORDS = 5000


def echo(payload: bytes) -> bytes:
    sample = msgspec.json.decode(payload)
    value, stamp = sample["value"], sample["timestamp"]
    bounds = {"value": value * 1.01, "lower": value * 0.9, "upper": value * 1.1}
    return msgspec.json.encode(
        {"series": sample["series"], "issued": stamp, "timestamp": stamp, **bounds}
    )


def bare_kafka_python(at: Servers, topic: str, count: int) -> float:
    """Messages a second, with the library used directly and nothing else to do."""
    name, output = uuid.uuid4().hex, at.topic()
    consumer = kafka.KafkaConsumer(
        topic,
        bootstrap_servers=at.brokers,
        group_id=name,
        enable_auto_commit=False,
        auto_offset_reset="earliest",
        isolation_level="read_committed",
    )
    producer = kafka.KafkaProducer(
        bootstrap_servers=at.brokers, transactional_id=name, linger_ms=20, batch_size=256_000
    )
    with closing(consumer), closing(producer):
        producer.init_transactions()
        marks = [(0, 0.0)]
        while marks[-1][0] < count:
            if polled := consumer.poll(1000, POLL_RECORDS):
                producer.begin_transaction()
                for records in polled.values():
                    for record in records:
                        producer.send(output, echo(record.value), record.key)
                offsets = {
                    place: kafka.OffsetAndMetadata(records[-1].offset + 1, "", -1)
                    for place, records in polled.items()
                }
                producer.send_offsets_to_transaction(offsets, consumer.group_metadata())
                producer.commit_transaction()
                marks.append((marks[-1][0] + sum(map(len, polled.values())), time.perf_counter()))
    return rate_after_first(marks)


def bare_confluent(at: Servers, topic: str, count: int) -> float:
    name, output, address = uuid.uuid4().hex, at.topic(), {"bootstrap.servers": at.brokers}
    reading = {"group.id": name, "enable.auto.commit": False, "auto.offset.reset": "earliest"}
    producer = confluent_kafka.Producer(address | {"transactional.id": name, "linger.ms": 20})
    producer.init_transactions()
    producer.list_topics(output)
    marks = [(0, 0.0)]
    consumer = confluent_kafka.Consumer(address | reading | {"fetch.queue.backoff.ms": 10})
    with closing(consumer):
        consumer.subscribe([topic])
        while marks[-1][0] < count:
            if records := consumer.consume(POLL_RECORDS, 0.2):
                producer.begin_transaction()
                for record in records:
                    producer.produce(output, echo(record.value()), record.key())
                offsets = consumer.position(consumer.assignment())
                producer.send_offsets_to_transaction(offsets, consumer.consumer_group_metadata())
                producer.commit_transaction()
                marks.append((marks[-1][0] + len(records), time.perf_counter()))
    return rate_after_first(marks)


def rate_after_first(marks: list[tuple[int, float]]) -> float:
    """From the first commit to the last, as for the worker."""
    return (marks[-1][0] - marks[1][0]) / (marks[-1][1] - marks[1][1])


@dataclass
class Run:
    rate: float
    seconds: float
    """From the assignment to the last commit."""
    peak: float


def run_worker(at: Servers, topic: str, count: int, model: str, client: str) -> Run:
    with Worker(at, topic, model, client) as worker:
        assigned = worker.reach("partitions", 1, pause=0.03)
        first = worker.reach("samples_total", 1, pause=0.03)
        worker.reach("samples_total", count - 50_000, pause=0.1)
        last = worker.reach("samples_total", count, pause=0.03)
        samples, seconds, cpu = (
            last[name] - first[name] for name in ("samples_total", "time", "cpu_seconds_total")
        )
        run = Run(samples / seconds, last["time"] - assigned["time"], worker.peak_memory())
    print(
        f"  {model} on {client}, {last['series_in_memory']:.0f} series, {count} samples: "
        f"{run.rate:.0f}/s, {cpu / samples * 1e6:.1f} µs of CPU each, peak {run.peak:.0f} MB, "
        f"{last['state_bytes'] / last['series_in_memory'] / 1024:.0f} KB a state, "
        f"{last['checkpoint_bytes_total'] / 2**20:.0f} MB of checkpoints",
        flush=True,
    )
    return run


def main() -> None:
    parser = server_flags(__doc__)
    parser.add_argument("--hours", type=int, default=1000, help="of 1,000 series, in the long run")
    arguments = parser.parse_args()
    with servers(arguments) as at:

        def fleet(series: int, hours: int) -> tuple[str, int]:
            at.publish(topic := at.topic(), series, range(hours))
            return topic, series * hours

        hours = arguments.hours
        short, medium, long = (fleet(1000, hours * tenths // 10) for tenths in (1, 3, 10))
        wide = fleet(10_000, hours // 10)
        bare_confluent(at, *medium)  # warms the broker's JVM up

        for model, client, loop, feed, target in (
            ("auto", "kafka-python", bare_kafka_python, medium, 0.6),
            ("lean", "confluent", bare_confluent, long, 0.4),
        ):
            print(f"  no model on {client}: {(ceiling := loop(at, *feed)):.0f}/s", flush=True)
            run = run_worker(at, *feed, model, client)
            share = run.rate / ceiling
            report(
                f"{model} on {client}, of the bare loop",
                f"{share:.2f}",
                f">= {target}",
                share >= target,
            )

        many = run_worker(at, *wide, "lean", "confluent")
        fall = 1 - many.rate / run.rate
        report("throughput lost from 1,000 to 10,000 series", f"{fall:.0%}", "<= 30%", fall <= 0.3)
        report(
            "peak memory with 10,000 series", f"{many.peak:.0f} MB", "< 1024 MB", many.peak < 1024
        )
        tenth = run_worker(at, *short, "lean", "confluent")
        longer, growth = run.seconds / tenth.seconds, run.peak / tenth.peak
        report("time for ten times the history", f"{longer:.1f}x", "<= 11x", longer <= 11)
        report("peak memory for ten times the history", f"{growth:.2f}x", "<= 1.1x", growth <= 1.1)


if __name__ == "__main__":
    main()
