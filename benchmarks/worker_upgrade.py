"""Takes real workers through docs/upgrading.md, from an earlier release and back to it."""

import subprocess
import sys
import tempfile
from collections import Counter
from contextlib import closing
from pathlib import Path

from worker_setup import server_flags, servers

from tests.consumers.rig import Rig, by_series, make_feed


def main():
    parser = server_flags(__doc__)
    parser.add_argument("python", help="of the earlier release")
    arguments = parser.parse_args()
    with (
        servers(arguments) as at,
        tempfile.TemporaryDirectory() as folder,
        closing(Rig(at, at.redis, "kafka-python", Path(folder))) as rig,
    ):

        def run(python, redis, group, count=0):
            """Samples arrive before the worker starts, and while it runs."""
            flags = (
                f"--brokers {at.brokers} --redis {redis} --input-topic {rig.input} --horizon 24h"
            )
            flags += f" --output-topic {group}-out --group {group}"
            rig.send_next(count // 2)
            worker = subprocess.Popen(
                [python, "-m", "stream_lf", "run", *flags.split()], cwd=folder
            )
            try:
                rig.group = group
                rig.drain()
                rig.send_next(count // 2)
                rig.drain()
            finally:
                worker.terminate()
                worker.wait()
            return by_series(rig.read(f"{group}-out"))

        rig.create(3)
        rig.unsent, group, copy = make_feed(series=8, hours=900), rig.group, at.redis + "/1"
        run(arguments.python, at.redis, group, 4000)
        assert rig.state("copy", copy).wait() == 0
        run(sys.executable, at.redis, group, 1600)
        found = run(arguments.python, copy, group, 1600)
        undisturbed = run(arguments.python, at.redis, group + "-alone")
        rejects = len(rig.rejects())
    keys, due = (
        Counter((name, one[0]) for name, own in each.items() for one in own)
        for each in (found, undisturbed)
    )
    changed = sum(own[-200:] != undisturbed[name][-200:] for name, own in found.items())
    print(
        f"{due.total()} forecasts: {(due - keys).total()} lost, {(keys - due).total()} repeated, "
        f"{rejects} set aside; after going back, {changed} series differ from never upgrading"
    )
    return keys != due or bool(rejects or changed)


if __name__ == "__main__":
    sys.exit(main())
