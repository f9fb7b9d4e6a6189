"""What a round writes to Kafka, and the transaction that carries it."""
