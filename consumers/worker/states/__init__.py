"""The partitions and states that a worker holds: taking, checkpointing and handing over."""
