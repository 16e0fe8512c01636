"""What `field`, `fit` and `instrument` draw for a film. Frames are read one at a time, and never flattened."""
