"""Stage 2: from a format to a table of cells under named columns."""
