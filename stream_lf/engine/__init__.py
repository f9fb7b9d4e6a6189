"""The forecaster: settings, state and the per-sample loop. No I/O, no wall clock."""
