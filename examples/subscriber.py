"""Prints forecasts as they are published: python subscriber.py BROKERS [TOPIC]"""

import json
import sys

from kafka import KafkaConsumer

consumer = KafkaConsumer(
    sys.argv[2] if len(sys.argv) > 2 else "forecasts",
    bootstrap_servers=sys.argv[1],
    auto_offset_reset="earliest",
    # Without this, a worker's aborted transactions would show as repeats.
    isolation_level="read_committed",
)
for record in consumer:
    message = json.loads(record.value)
    print(repr(message["series"]), message["timestamp"], message["forecast"], flush=True)
