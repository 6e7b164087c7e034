"""Biased estimators for collinear predictors: GPCR and ridge regression."""
