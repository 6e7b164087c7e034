"""Generalised linear models: families, their fit by IRLS, and separation."""
