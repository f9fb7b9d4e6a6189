"""Stage 4: from the cells of a column to times and numbers."""
