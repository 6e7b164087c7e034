"""Logistic and Poisson regression, by reweighted least squares, with Pregibon's diagnostics."""
