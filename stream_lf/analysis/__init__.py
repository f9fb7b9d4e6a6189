"""What `stream-lf analyze` finds in a series, and how it says so."""
