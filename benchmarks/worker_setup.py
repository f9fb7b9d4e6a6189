"""What the worker's benchmarks share: servers, a generated fleet, and a worker to watch."""

import argparse
import re
import subprocess
import sys
import tempfile
import time
import urllib.request
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from stream_lf.consumers.broker import Connection, Message, connect
from stream_lf.consumers.store.connection import RedisConnection
from stream_lf.consumers.store.keys import Keys

from stream_lf.series.samples import HOUR
from stream_lf.series.stamps import format_stamp, parse_stamp

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.services import Kafka, Redis, free_ports

START = parse_stamp("2025-01-06T00:00:00Z")[0]
PARTITIONS = 2


@dataclass(frozen=True)
class Servers:
    brokers: str
    redis: str

    @property
    def address(self) -> str:
        return self.brokers

    def topic(self, partitions: int = PARTITIONS) -> str:
        name = f"bench-{uuid.uuid4().hex[:8]}"
        connect(Connection(self.brokers, "confluent")).ensure_topic(name, partitions)
        return name

    def publish(self, topic: str, series: int, hours: range, step: int = HOUR) -> None:
        with closing(connect(Connection(self.brokers, "confluent")).producer()) as producer:
            for hour in hours:
                producer.send(topic, fleet_hour(series, hour, step))
            producer.flush()


def server_flags(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--brokers", help="use this Kafka; by default one is started")
    parser.add_argument("--redis", help="use this Redis; by default one is started")
    return parser


@contextmanager
def servers(arguments: argparse.Namespace) -> Iterator[Servers]:
    """A broker that is started here has Kafka's own default timeouts."""
    with ExitStack() as stack:
        folders = [stack.enter_context(tempfile.TemporaryDirectory()) for _ in range(2)]
        yield Servers(
            arguments.brokers or stack.enter_context(Kafka(folders[0], tuning={})).address,
            arguments.redis or stack.enter_context(Redis(folders[1])).url,
        )


def fleet_hour(series: int, hour: int, step: int = HOUR) -> list[Message]:
    """One sample from each meter: a daily cycle with noise."""
    noise = np.random.default_rng(hour).normal(0, 4, series)
    values = (
        100 + np.arange(series) % 50 + 30 * np.sin(hour * step / HOUR * np.pi / 12) + noise
    ).round(3)
    stamp = format_stamp(START + hour * step, 0).encode()
    form = b'{"series":"meter-%d","timestamp":"%s","value":%r}'
    return [(b"meter-%d" % n, form % (n, stamp, value)) for n, value in enumerate(values.tolist())]


class Worker:
    """`stream-lf run` with its default timeouts, checkpoints and memory budget."""

    def __init__(
        self,
        at: Servers,
        topic: str,
        model: str,
        client: str,
        group: str = "",
        python: str = sys.executable,
        **more: object,
    ) -> None:
        self.at, self.group = at, group or f"bench-{uuid.uuid4().hex[:8]}"
        self.output, (self.port,) = self.group + "-out", free_ports(1)
        flags = {
            "brokers": at.brokers,
            "redis": at.redis,
            "input-topic": topic,
            "output-topic": self.output,
            "group": self.group,
            "model": model,
            "client": client,
            "metrics-port": self.port,
            **more,
        }
        self.log = tempfile.TemporaryFile()  # noqa: SIM115 (closed in __exit__)
        self.process = subprocess.Popen(
            [python, "-m", "stream_lf", "run", *(f"--{k}={v}" for k, v in flags.items())],
            stderr=self.log,
            cwd=tempfile.gettempdir(),
        )
        self._direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def metrics(self) -> dict[str, float]:
        """Empty until the worker serves them."""
        if self.process.poll() is not None:
            self.log.seek(0)
            raise SystemExit(f"the worker has ended:\n{self.log.read().decode()}")
        try:
            text = self._direct.open(f"http://127.0.0.1:{self.port}/metrics").read().decode()
        except OSError:
            return {}
        pairs = re.findall(r"^(?:stream_lf_|process_)(\w+) (\S+)$", text, re.MULTILINE)
        return {name: float(value) for name, value in pairs} | {"time": time.perf_counter()}

    def reach(self, name: str, least: float, pause: float = 0.1) -> dict[str, float]:
        while (metrics := self.metrics()).get(name, -1) < least:
            time.sleep(pause)
        return metrics

    def peak_memory(self) -> float:
        """Resident megabytes at their highest."""
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) / 1024

    def __enter__(self) -> "Worker":
        return self

    def __exit__(self, *_: object) -> None:
        self.process.kill()
        self.process.wait()
        self.log.close()
        with RedisConnection(self.at.redis).talking() as client:
            if keys := list(client.scan_iter(Keys(self.group).prefix + "*", count=10_000)):
                client.unlink(*keys)


def report(what: str, figure: str, target: str, met: bool) -> None:
    print(f"{what:<46}{figure:>12}   target {target:<14}{'met' if met else 'MISSED'}", flush=True)
