"""The online learners, their mixture and the interval."""
