"""Nonlinear least squares: the laws, the search for a start, the solver and the profiles."""
