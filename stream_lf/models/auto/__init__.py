"""The default model, `auto`, and its small form, `lean`. docs/auto.md explains them."""

from stream_lf.models.auto.presets import Auto, Lean

__all__ = ["Auto", "Lean"]
