"""Showing a user's text."""


def printable(text: str) -> str:
    """With escapes for all that would steer a terminal, or start a line of its own in a log."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
