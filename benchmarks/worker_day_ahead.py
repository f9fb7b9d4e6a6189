"""A worker with 96 horizons at 15 minutes, beside an earlier release. They take turns."""

import statistics
import sys

from worker_setup import Worker, server_flags, servers

from stream_lf.series.samples import MINUTE

SERIES = 10


def main():
    parser = server_flags(__doc__)
    parser.add_argument("python", help="of the earlier release")
    parser.add_argument("--days", type=int, default=40, help="of which the last half is timed")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    count = SERIES * 96 * arguments.days
    with servers(arguments) as at:
        at.publish(topic := at.topic(), SERIES, range(96 * arguments.days), 15 * MINUTE)

        def rate(python, model, **more):
            with Worker(at, topic, model, "confluent", python=python, horizon="24h", **more) as one:
                first, last = (one.reach("samples_total", n, 0.05) for n in (count // 2, count))
            return (last["samples_total"] - first["samples_total"]) / (last["time"] - first["time"])

        for model in ("auto", "lean"):
            pairs = [
                (rate(arguments.python, model), rate(sys.executable, model))
                for _ in range(arguments.repeats)
            ]
            before, now = map(statistics.median, zip(*pairs, strict=True))
            ratios = sorted(new / old for old, new in pairs)
            hourly = rate(sys.executable, model, **{"issue-every": "1h"})
            print(
                f"{model}: {before:.0f} samples a second before, and {now:.0f} now: "
                f"{statistics.median(ratios):.1f} times ({ratios[0]:.1f} to {ratios[-1]:.1f}); "
                f"{hourly:.0f} with --issue-every 1h",
                flush=True,
            )


if __name__ == "__main__":
    main()
