"""The default model, `auto`, and its small form, `lean`. docs/accuracy.md explains them."""

from stream_lf.models.auto.presets import Auto, Lean

__all__ = ["Auto", "Lean"]
