"""What a series usually does, as far as every model should respect it."""
