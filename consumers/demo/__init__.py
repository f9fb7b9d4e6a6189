"""A history, streamed through the engine into the dashboard, with no Kafka and no Redis."""
