"""Models that are fitted in batch, on a schedule."""
