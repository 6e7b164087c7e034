"""Ordinary and weighted least squares by blocked QR, with its t and F tests."""
