"""What Redis is sent for each sample of a hurried 15-minute feed, and the pause after a kill.

Two workers share the fleet. One is killed once states are as far behind as they ever get.
"""

import time
from contextlib import closing

import redis
from stream_lf.consumers.broker import Connection, connect
from worker_setup import Worker, report, server_flags, servers

from stream_lf.series.samples import MINUTE

PARTITIONS, STEP = 8, 15 * MINUTE


def main():
    parser = server_flags(__doc__)
    parser.add_argument("--series", type=int, default=10_000)
    parser.add_argument("--steps", type=int, default=50)
    parser.add_argument("--pace", type=float, default=3, help="seconds between steps")
    parser.add_argument("--model", default="auto")
    parser.add_argument("--client", default="confluent")
    parser.add_argument("--memory", default="8GB", help="for each worker")
    arguments = parser.parse_args()
    with servers(arguments) as at:
        topic, store = at.topic(PARTITIONS), redis.Redis.from_url(at.redis)
        flags = at, topic, arguments.model, arguments.client, topic
        with (
            Worker(*flags, memory=arguments.memory) as survivor,
            Worker(*flags, memory=arguments.memory) as victim,
            closing(connect(Connection(at.brokers, "confluent")).admin()) as admin,
        ):
            while {one.metrics().get("partitions") for one in (survivor, victim)} != {
                PARTITIONS / 2
            }:
                time.sleep(0.5)

            def flowing(step):
                """Publishes a step, and returns how long until every partition has forecast it."""
                began = time.monotonic()
                at.publish(topic, arguments.series, range(step, step + 1), STEP)
                while sum(admin.offsets(topic, topic).values()) < (step + 1) * arguments.series:
                    time.sleep(0.2)
                return time.monotonic() - began

            before = store.info("stats")["total_net_input_bytes"]
            for step in range(arguments.steps):
                time.sleep(max(0, arguments.pace - flowing(step)))
            sent = store.info("stats")["total_net_input_bytes"] - before
            each = sent / arguments.steps / arguments.series / 1000
            report("sent to Redis for each sample", f"{each:.1f} KB", "<= 20 KB", each <= 20)
            victim.process.kill()
            pause = flowing(arguments.steps)
            report("all partitions flow after a kill -9", f"{pause:.1f} s", "<= 20 s", pause <= 20)
            last = survivor.metrics()
            print(
                f"  {last['replayed_records_total']:.0f} records replayed; "
                f"{last['state_bytes'] / last['series_in_memory'] / 1000:.0f} KB a state"
            )


if __name__ == "__main__":
    main()
