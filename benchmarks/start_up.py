"""Wall time to start `--help`, a small backtest and the demo, before and after compiling."""

import json
import math
import os
import re
import subprocess
import sys
import tempfile
import time
import urllib.request
from pathlib import Path

COMMAND = [sys.executable, "-m", "stream_lf"]


def seconds(words, environment):
    began = time.perf_counter()
    subprocess.run([*COMMAND, *words], env=environment, check=True, capture_output=True)
    return time.perf_counter() - began


def demo_seconds(environment):
    """Until the page is served, and until it has forecasts to show."""
    began = time.perf_counter()
    words = [*COMMAND, "demo", "--no-browser", "--port", "0"]
    fetch = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
    with subprocess.Popen(words, env=environment, stdout=subprocess.PIPE, text=True) as demo:
        try:
            address = re.search(r"http://\S+/", demo.stdout.readline())[0]
            fetch(address).read()
            served = time.perf_counter() - began
            while not json.load(fetch(address + "api/fleet"))["total"]:
                time.sleep(0.1)
            return served, time.perf_counter() - began
        finally:
            demo.terminate()


def main():
    with tempfile.TemporaryDirectory() as folder:
        history = Path(folder, "load.csv")
        rows = [f"{1_767_571_200 + 3600 * h},{100 + 20 * math.sin(h / 3.82)}" for h in range(2000)]
        history.write_text("\n".join(["timestamp,value", *rows]))
        empty = os.environ | {"NUMBA_CACHE_DIR": f"{folder}/backtest"}
        print(f"--help: {seconds(['--help'], empty):.2f} s (target 0.3)")
        for run, target in (("first", 30), ("second", 2)):
            spent = seconds(["backtest", history], empty)
            print(f"{run} backtest of 2,000 rows: {spent:.1f} s (target {target})")
        empty = os.environ | {"NUMBA_CACHE_DIR": f"{folder}/demo"}
        for run, target in (("first", 45), ("second", 5)):
            served, alive = demo_seconds(empty)
            print(
                f"{run} demo: page in {served:.1f} s, forecasts in {alive:.1f} s (target {target})"
            )


if __name__ == "__main__":
    main()
