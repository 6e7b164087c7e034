"""Measures per row, the rules that turn them into flags, and the verdict."""
