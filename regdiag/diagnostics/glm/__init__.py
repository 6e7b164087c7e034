"""Pregibon's diagnostics of a generalised linear model, and its analysis of deviance."""
