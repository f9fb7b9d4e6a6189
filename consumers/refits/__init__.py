"""Fits of the refit models, made beside the stream: locally, or through a Redis stream."""
