"""Remedies: biased estimators, transformations of the response, and the degree."""
