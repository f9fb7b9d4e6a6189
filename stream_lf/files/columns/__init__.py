"""Stage 3: what each column is for: time, series, value, input or quality."""
