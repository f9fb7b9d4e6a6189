"""From sample sent to forecast readable, at 1,000 samples a second, and after a worker's kill."""

import threading
import time
from contextlib import closing

import msgspec
import numpy as np
from stream_lf.consumers.broker import Connection, connect
from worker_setup import (
    PARTITIONS,
    START,
    Servers,
    Worker,
    fleet_hour,
    report,
    server_flags,
    servers,
)

from stream_lf.series.samples import HOUR
from stream_lf.series.stamps import parse_stamp

SERIES = 1000
WARM_HOURS = 20
BURST = 10


class Issued(msgspec.Struct):
    series: str
    issued: str


def feed(at: Servers, topic: str, sent: np.ndarray) -> None:
    """An hour of the fleet every second, spread evenly. Notes when each sample was sent."""
    with closing(connect(Connection(at.brokers, "confluent")).producer()) as producer:
        producer.producer.list_topics(topic)
        began = time.monotonic()
        for second in range(len(sent)):
            messages = fleet_hour(SERIES, WARM_HOURS + second)
            for first in range(0, SERIES, BURST):
                time.sleep(max(0.0, began + second + first / SERIES - time.monotonic()))
                sent[second, first : first + BURST] = time.monotonic()
                producer.send(topic, messages[first : first + BURST])
        producer.flush()


def measure(at: Servers, client: str, seconds: int, seconds_after_kill: int) -> None:
    at.publish(topic := at.topic(), SERIES, range(WARM_HOURS))
    sent, seen = np.full((2, seconds + seconds_after_kill, SERIES), np.nan)
    feeder = threading.Thread(target=feed, args=(at, topic, sent), daemon=True)
    with Worker(at, topic, "auto", client) as worker:
        worker.reach("samples_total", SERIES * WARM_HOURS)
        with closing(connect(Connection(at.brokers, "confluent")).reader(worker.output)) as reader:
            reader.assign({number: reader.bounds(number)[1] for number in range(PARTITIONS)})
            feeder.start()
            watch(reader, seen, seconds)
            written = worker.metrics()["checkpoint_bytes_total"] / 2**20
            worker.process.kill()
            killed = time.monotonic()
            with Worker(at, topic, "auto", client, worker.group):
                watch(reader, seen, len(seen))
    p50, p99, worst = np.percentile((seen - sent)[:seconds] * 1000, [50, 99, 100])
    print(f"  {client}: median {p50:.0f} ms, worst {worst:.0f} ms, {written:.0f} MB of checkpoints")
    report(f"99th percentile, auto on {client}", f"{p99:.0f} ms", "<= 250 ms", p99 <= 250)
    # Until every series has had a forecast of a sample sent after the kill.
    pause = seen[seconds + 1].max() - killed
    report("all series flow again after kill -9", f"{pause:.1f} s", "<= 20 s", pause <= 20)


def watch(reader, seen: np.ndarray, seconds: int) -> None:
    """Notes when each forecast becomes readable, until those of the first seconds all are."""
    decode = msgspec.json.Decoder(Issued).decode
    while np.isnan(seen[seconds - 1]).any():
        for records in reader.poll(10_000, 0.005).values():
            now = time.monotonic()
            for forecast in map(decode, records.values):
                second = (parse_stamp(forecast.issued)[0] - START) // HOUR - WARM_HOURS
                place = second, int(forecast.series.removeprefix("meter-"))
                if second >= 0:
                    if not np.isnan(seen[place]):
                        raise SystemExit(f"a forecast was repeated: {forecast}")
                    seen[place] = now
    if np.isnan(seen[:seconds]).any():
        raise SystemExit("a forecast was lost")


def main() -> None:
    parser = server_flags(__doc__)
    parser.add_argument("--seconds", type=int, default=30, help="of measuring, for each client")
    arguments = parser.parse_args()
    with servers(arguments) as at:
        for client in ("kafka-python", "confluent"):
            measure(at, client, arguments.seconds, seconds_after_kill=10)


if __name__ == "__main__":
    main()
