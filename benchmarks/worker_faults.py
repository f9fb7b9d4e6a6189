"""Three replicated brokers, Redis under Sentinel and three workers on each client, through seeded
random faults. Every forecast is then compared with what the engine alone makes of the input."""

import argparse
import contextlib
import io
import os
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.consumers.storm import storm


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--logs", type=Path, help="a new folder, in which to keep the logs")
    arguments = parser.parse_args()
    logs = arguments.logs and arguments.logs.resolve()
    # The workers' fork server finds `tests` by the current folder.
    os.chdir(Path(__file__).resolve().parents[1])
    began, out = time.monotonic(), sys.stdout

    def say(text):
        print(f"{time.monotonic() - began:6.0f} s  {text}", file=out, flush=True)

    with tempfile.TemporaryDirectory() as scratch, contextlib.redirect_stdout(io.StringIO()):
        (folder := logs or Path(scratch)).mkdir(exist_ok=True)
        with storm(folder, ("kafka-python", "confluent"), arguments.seed) as running:
            running.blow(arguments.faults, say)
            say(dict(running.dealt.most_common()))
            verdicts = list(running.verdicts())
    for client, due, wrong in verdicts:
        say(f"{client}: {due:,} forecasts; " + ", ".join(f"{n} {how}" for how, n in wrong.items()))
    return any(any(wrong.values()) for *_, wrong in verdicts)


if __name__ == "__main__":
    sys.exit(main())
