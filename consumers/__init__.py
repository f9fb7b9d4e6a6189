"""Everything that talks to Kafka, Redis or a browser."""
