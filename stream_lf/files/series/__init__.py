"""Stage 5: from timed rows to series in order, and what to say about them."""
