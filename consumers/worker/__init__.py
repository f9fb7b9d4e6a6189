"""The live worker. `session.py` owns the commit order; start reading there."""
