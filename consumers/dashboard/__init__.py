"""The live page: a source fills a `Fleet` with forecast messages, and `serve` shows it."""
