"""The default model, `auto`, and `lean`, its small form for fleets. docs/accuracy.md explains them."""

from stream_lf.models.auto.presets import Auto, Lean

__all__ = ["Auto", "Lean"]
