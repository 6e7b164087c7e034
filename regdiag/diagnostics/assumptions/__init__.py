"""Tests of what least squares assumes about the errors and the form of the model."""
