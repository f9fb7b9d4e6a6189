"""Replays a history through Kafka, restarts the worker halfway, and compares with the backtest."""

import csv
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import msgspec
from stream_lf.consumers.broker import Connection, connect
from worker_setup import Servers, Worker, report, server_flags, servers

NUMBERS = ("forecast", "lower", "upper")


def command(*words: object) -> None:
    subprocess.run([sys.executable, "-m", "stream_lf", *map(str, words)], check=True)


def row(fields: dict) -> tuple:
    numbers = (float(fields[name]).hex() for name in NUMBERS)
    return fields["series"], fields["issued"], fields["timestamp"], *numbers


def published(at: Servers, topic: str) -> list[tuple]:
    rows = []
    with closing(connect(Connection(at.brokers, "confluent")).reader(topic)) as reader:
        ends = {number: reader.bounds(number)[1] for number in reader.partitions()}
        reader.assign(dict.fromkeys(ends, 0))
        while any(reader.position(number) < end for number, end in ends.items()):
            for records in reader.poll(10_000, 0.2).values():
                rows += [row(msgspec.json.decode(value)) for value in records.values]
    return rows


def main() -> None:
    parser = server_flags(__doc__)
    parser.add_argument("file", help="a history of one or many series")
    parser.add_argument("--client", default="kafka-python", help="the worker's Kafka library")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        command("backtest", arguments.file, "--output", output := Path(folder, "backtest.csv"))
        with output.open() as file:
            expected = sorted(map(row, csv.DictReader(file)))
    with servers(arguments) as at:
        topic = at.topic()
        place = ("--brokers", at.brokers, "--client", "confluent", "--input-topic", topic)
        command("replay", arguments.file, *place)
        with closing(connect(Connection(at.brokers)).reader(topic)) as reader:
            total = sum(reader.bounds(number)[1] for number in reader.partitions())
        with Worker(at, topic, "auto", arguments.client) as first:
            first.reach("samples_total", total / 2)
            first.process.terminate()
            print(f"the first worker stopped with status {first.process.wait()}")
            done = len(published(at, first.output))
            with Worker(at, topic, "auto", arguments.client, first.group) as second:
                second.reach("forecasts_total", len(expected) - done)
                second.process.terminate()
                second.process.wait()
                found = sorted(published(at, first.output))
    print(f"{total} samples; {len(expected)} forecasts in the backtest; {done} before the restart")
    wrong = len(set(found) ^ set(expected)) + len(found) - len(set(found))
    report("forecasts lost, repeated or different", str(wrong), "0", found == expected)


if __name__ == "__main__":
    main()
