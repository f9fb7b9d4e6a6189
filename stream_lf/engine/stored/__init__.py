"""The stored form of a state, and how one from an earlier release is brought up to date."""
