"""Calibration curves, and comparisons of two methods."""
