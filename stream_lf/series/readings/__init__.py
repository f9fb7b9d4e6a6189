"""From readings to the value of each step, by what a reading means."""
