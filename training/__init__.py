"""Makes the pretrained weights: python -m training FOLDER. docs/pretrained.md has the method."""
