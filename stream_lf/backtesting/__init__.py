"""Replaying a history, and scoring it."""
