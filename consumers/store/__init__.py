"""What is kept in Redis: states, checkpoints and the epochs that fence them."""
