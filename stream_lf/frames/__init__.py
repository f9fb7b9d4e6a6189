"""Many series in Python: a frame in, and a frame of the same kind out."""
