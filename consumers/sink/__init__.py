"""The forecast and alert topics, written to PostgreSQL."""
