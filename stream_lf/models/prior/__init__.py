"""The pretrained member of `auto` and `lean`. docs/pretrained.md explains it."""
