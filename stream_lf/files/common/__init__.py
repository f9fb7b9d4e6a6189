"""What every stage uses: the table of cells, the words in its headers, and the limits."""
