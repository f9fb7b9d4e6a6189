"""Stage 1: from a path to bytes, unpacked, and from those to UTF-8 text."""
