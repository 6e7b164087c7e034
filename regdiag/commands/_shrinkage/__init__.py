"""What `gpcr` and `ridge` share: a biased fit beside least squares, and its path."""
