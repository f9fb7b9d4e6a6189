"""What follows from a finished forecast: its mean, its total, its peak and its trough."""
