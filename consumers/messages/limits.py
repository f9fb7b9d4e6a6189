"""The limits on messages. docs/messages.md states them."""

MAX_MESSAGE_BYTES = 4 << 20
MAX_DEPTH = 64
MAX_SAMPLES = 50_000
MAX_SERIES_IN_MESSAGE = 10_000
MAX_NAME = 256
MAX_SCHEMA_PARTS = 10_000
# A Kafka broker takes 1 MiB by default.
MAX_PUBLISHED_BYTES = 1_000_000
MAX_KEPT_BYTES = 700_000
