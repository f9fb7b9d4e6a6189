"""Writing CSV that is safe to open in a spreadsheet."""

_FORMULA_STARTS = ("=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20")


def safe_text(text: str) -> str:
    """The text, behind an apostrophe if a spreadsheet would take it for a formula."""
    if text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(_FORMULA_STARTS):
        return "'" + text
    return text


def plain_text(text: str) -> str:
    """The inverse of `safe_text`, so that a file we wrote reads back with the same names."""
    return text[1:] if text.startswith("'") and safe_text(text[1:]) == text else text
