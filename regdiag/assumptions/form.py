"""Whether the model has the right form. The effect is the share of the scatter due to misfit."""

import math

import numpy as np

from regdiag.assumptions.outcome import CannotRunError, Outcome, Residuals
from regdiag.model.design import Design
from regdiag.model.distributions import f_upper_tail
from regdiag.system.arrays import Ints

_NEGLIGIBLE = 0.01


def _f_outcome(share: float, df: int, df_left: int) -> Outcome:
    if df_left < 1:
        raise CannotRunError("Too few rows are left to judge the added terms by.")
    f = share / df / ((1 - share) / df_left) if share < 1 - 1e-13 else math.inf
    # Less what that many added terms explain by chance.
    effect = max(1 - (1 - share) * (df + df_left) / df_left, 0.0)
    return Outcome(f, f_upper_tail(f, df, df_left), df, df_left, effect, effect < _NEGLIGIBLE)


def reset(residuals: Residuals) -> Outcome:
    fit, centred = residuals.fit, residuals.fitted
    design = fit.design
    # Either way these span the same as the squares and cubes, but keep their digits.
    lead = centred if fit.has_constant else design.y - residuals.weighted / design.root_weights
    square = lead / np.abs(lead).max() * centred * design.root_weights
    share, df = residuals.explained_by(np.column_stack([square, square * centred]))
    if not df:
        raise CannotRunError("The model already holds every curve in its fitted values.")
    return _f_outcome(share, df, fit.df - df)


def _replicate_groups(design: Design) -> Ints:
    """A number for each row, shared by rows that have the same predictor values."""
    groups = np.zeros(design.n, dtype=np.intp)
    for variable in design.variables:
        distinct, codes = np.unique(design.values[variable], return_inverse=True)
        groups = np.unique(groups * len(distinct) + codes, return_inverse=True)[1]
        if groups.max() == design.n - 1:
            break
    return groups


def lack_of_fit(residuals: Residuals) -> Outcome:
    fit, root = residuals.fit, residuals.fit.design.root_weights
    groups = _replicate_groups(fit.design)
    count = int(groups.max()) + 1
    if count == fit.n:
        raise CannotRunError("It needs replicates: rows with the same predictor values.")
    if count <= fit.m:
        raise CannotRunError("The model already passes through the mean of each set of replicates.")
    means = np.bincount(groups, root * residuals.scaled) / np.bincount(groups, root**2)
    pure = float(np.mean((residuals.scaled - root * means[groups]) ** 2))
    if pure < 1e-20:
        raise CannotRunError("The replicates are identical, so they show no scatter to judge by.")
    return _f_outcome(max(1 - pure, 0.0), count - fit.m, fit.n - count)


def zero_mean(residuals: Residuals) -> Outcome:
    """The t-test of an added intercept. A plain t-test of the residuals hardly ever rejects."""
    fit, root = residuals.fit, residuals.fit.design.root_weights
    share, df = (0.0, 0) if fit.has_constant else residuals.explained_by(root[:, None])
    if not df:
        raise CannotRunError("The model holds a constant, which makes the mean residual zero.")
    test = _f_outcome(share, 1, fit.df - 1)
    t = math.copysign(math.sqrt(test.statistic), residuals.scaled @ root)
    return Outcome(t, test.p, fit.df - 1, effect=test.effect, negligible=test.negligible)
