"""The sink's rows a second, beside a bare COPY of the same rows into the same tables."""

import statistics
import subprocess
import sys
import time
from contextlib import closing

import msgspec
import numpy as np
import psycopg
from stream_lf.consumers.broker import Connection, Message, connect
from worker_setup import START, Servers, report, server_flags, servers

from stream_lf.series.samples import HOUR
from stream_lf.series.stamps import format_stamp
from tests.bridges.servers import Postgres

SERIES = 1000
TABLES = ("forecasts", "actuals")


def fleet_issue(hour: int, horizons: int) -> list[Message]:
    stamps = [format_stamp(START + (hour + ahead) * HOUR, 0) for ahead in range(horizons + 1)]
    messages: list[Message] = []
    for n, curve in enumerate(np.random.default_rng(hour).normal(100, 9, (SERIES, horizons + 1))):
        first, *ahead = (
            {
                "timestamp": stamps[h],
                "horizon": h,
                "forecast": x,
                "lower": x * 0.9,
                "upper": x * 1.1,
            }
            for h, x in enumerate(curve[1:].tolist(), 1)
        )
        head = {"series": f"meter-{n}", "issued": stamps[0], "value": round(float(curve[0]), 3)}
        whole = head | first | {"model": "auto", "flags": []} | ({"ahead": ahead} if ahead else {})
        messages.append((b"meter-%d" % n, msgspec.json.encode(whole)))
    return messages


def sink_rate(at: Servers, url: str, topic: str, count: int, client: str) -> float:
    """Messages a second, from the first commit to the last."""
    flags = [f"--brokers={at.brokers}", f"--client={client}", f"--output-topic={topic}"]
    command = [sys.executable, "-m", "stream_lf", "sink", f"--postgres={url}", *flags]
    marks = [(0, 0.0)]
    with (
        subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as sink,
        psycopg.connect(url, autocommit=True) as sql,
    ):
        try:
            if sink.stderr is None or "storing" not in (said := sink.stderr.readline()):
                raise SystemExit(f"the sink has not started: {said}")
            while marks[-1][0] < count and sink.poll() is None:
                time.sleep(0.02)
                ((stored,),) = sql.execute("SELECT sum(last_offset + 1)::int FROM sink_offsets")
                if stored and stored > marks[-1][0]:
                    marks.append((stored, time.perf_counter()))
        finally:
            sink.kill()
    return (count - marks[1][0]) / (marks[-1][1] - marks[1][1])


def copy_seconds(url: str) -> tuple[int, float]:
    """The stored rows again, in their order, from text that is ready in memory."""
    with psycopg.connect(url, autocommit=True) as sql:
        texts = {}
        for table in TABLES:
            with sql.cursor().copy(f"COPY {table} TO STDOUT") as copy:
                texts[table] = b"".join(copy)
        sql.execute(f"TRUNCATE {', '.join(TABLES)}")
        sql.execute("CHECKPOINT")
        began = time.perf_counter()
        with sql.transaction():
            for table, text in texts.items():
                with sql.cursor().copy(f"COPY {table} FROM STDIN") as copy:
                    copy.write(text)
        seconds = time.perf_counter() - began
        sql.execute(f"TRUNCATE {', '.join(TABLES)}")
        sql.execute("CHECKPOINT")
    return sum(text.count(b"\n") for text in texts.values()), seconds


def main() -> None:
    parser = server_flags(__doc__)
    parser.add_argument("--rows", type=int, default=1_200_000, help="in each run")
    parser.add_argument("--runs", type=int, default=3, help="the median counts")
    arguments = parser.parse_args()
    with servers(arguments) as at, Postgres(durable=True) as postgres:
        for horizons in (24, 1):
            topic, hours = at.topic(), arguments.rows // SERIES // (horizons + 1)
            with closing(connect(Connection(at.brokers, "confluent")).producer()) as producer:
                for hour in range(hours):
                    producer.send(topic, fleet_issue(hour, horizons))
                producer.flush()
            for client in ("kafka-python", "confluent"):
                shares = []
                for _ in range(arguments.runs):
                    url = postgres.new_database()
                    rate = sink_rate(at, url, topic, hours * SERIES, client) * (horizons + 1)
                    rows, seconds = copy_seconds(url)
                    assert rows == hours * SERIES * (horizons + 1)
                    print(f"  sink {rate:.0f} rows/s, COPY {rows / seconds:.0f}", flush=True)
                    shares.append(rate * seconds / rows)
                share = statistics.median(shares)
                what = f"{horizons} horizons on {client}, of COPY"
                report(what, f"{share:.2f}", ">= 0.5", share >= 0.5)


if __name__ == "__main__":
    main()
