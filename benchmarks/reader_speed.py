"""Times the reader against pandas.read_csv with date parsing, on a clean CSV.

    python benchmarks/reader_speed.py [--rows 10000000] [--meters 100] [FILE ...]

The file is generated: once as one series with a temperature, once as a fleet in order of time.
Any FILE that is named is timed too. It must have a `timestamp` column.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl

from stream_lf.files import read

TARGET = 2.0


def write_history(path: Path, rows: int, meters: int) -> None:
    random = np.random.default_rng(0)
    step, meter = np.divmod(np.arange(rows), meters)
    columns = {
        "timestamp": np.datetime64("2005-01-01", "us") + step * np.timedelta64(1, "m"),
        "value": (400 + 100 * np.sin(step / 229) + random.normal(0, 9, rows)).round(3),
    }
    frame = pl.DataFrame(columns)
    if meters > 1:
        frame.insert_column(0, pl.Series("series", [f"feeder-{i}" for i in range(meters)])[meter])
    else:
        frame = frame.with_columns(temperature=random.normal(10, 6, rows).round(1))
    frame.write_csv(path, datetime_format="%Y-%m-%dT%H:%M:%S")


def ours(path: Path) -> int:
    history = read(path)
    history.summary()
    return sum(map(len, history.series.values()))


def peer(path: Path) -> int:
    return len(pd.read_csv(path, parse_dates=["timestamp"]))


def best_of(runs: int, reader: Callable[[Path], int], path: Path) -> tuple[float, float, int]:
    """The least wall and CPU seconds, and the rows that were read."""
    walls, cpus, rows = [], [], 0
    for _ in range(runs):
        wall, cpu = time.perf_counter(), time.process_time()
        rows = reader(path)
        walls.append(time.perf_counter() - wall)
        cpus.append(time.process_time() - cpu)
    return min(walls), min(cpus), rows


def compare(label: str, path: Path, runs: int) -> None:
    wall, cpu, rows = best_of(runs, ours, path)
    peer_wall, peer_cpu, peer_rows = best_of(runs, peer, path)
    if rows != peer_rows:
        raise SystemExit(f"{label}: read {rows:,} rows, but pandas read {peer_rows:,}")
    verdict = "met" if wall <= TARGET * peer_wall else "MISSED"
    print(
        f"{label}, {rows:,} rows\n"
        f"  stream-lf {wall:6.2f} s, CPU {cpu:6.2f} s ({cpu / rows * 1e6:.2f} µs a row)\n"
        f"  pandas    {peer_wall:6.2f} s, CPU {peer_cpu:6.2f} s\n"
        f"  ratio     {wall / peer_wall:6.2f},   CPU {cpu / peer_cpu:6.2f}"
        f"   target: at most {TARGET:g}, {verdict}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("files", nargs="*", type=Path, metavar="FILE")
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--meters", type=int, default=100)
    parser.add_argument("--runs", type=int, default=2)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "history.csv")
        for label, meters in (("one series", 1), (f"{arguments.meters} meters", arguments.meters)):
            write_history(path, arguments.rows, meters)
            compare(label, path, arguments.runs)
    for path in arguments.files:
        compare(path.name, path, arguments.runs)


if __name__ == "__main__":
    main()
