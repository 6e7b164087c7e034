"""One renderer per format, over the same named tables."""
