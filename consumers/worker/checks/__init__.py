"""What the servers are set to, and whether the guarantee can hold on them."""
