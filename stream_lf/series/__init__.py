"""What a series is before any model sees it: time, calendar, inputs and quality."""
