"""Responses that are no measurements: two outcomes, or counts."""

import math

import numpy as np
from scipy import special

from regdiag.causes.rival import BINARY, COUNT, Rival, price
from regdiag.causes.trial import Trial
from regdiag.model.codes import has_two_values
from regdiag.system.arrays import Floats

# Pearson's statistic for each degree of freedom is about 1 for plain counts. Scores and rounded
# measurements fall short of it. Counts may exceed it, but so does any amount in small units.
_LEAST_DISPERSION, _MOST_DISPERSION = 0.45, 2.0
_MANY_ZEROS = 0.1


def discrete_rival(trial: Trial) -> Rival | None:
    y, names = trial.design.y, trial.roles.response.sources
    if len(np.unique(y)) <= 2 and has_two_values(trial.whole.design):
        return Rival(BINARY, names, trial, trial, math.inf, 0.0)
    is_whole = y.min() >= 0 and y.max() < 1e9 and (y == np.rint(y)).all()
    if not is_whole or trial.design.response not in names or trial.design.weights is not None:
        return None
    means = _poisson_means(np.column_stack([np.ones(len(y)), trial.q]), y)
    dispersion, zeros = np.sum((y - means) ** 2 / means) / trial.fit.df, np.mean(y == 0)
    if dispersion < _LEAST_DISPERSION or (dispersion > _MOST_DISPERSION and not zeros):
        return None
    counted = max(_negative_binomial(y, means, size) for size in (0.3, 0.6, 1, 2, 4, 10, 30, 1e6))
    gain = 2 * (counted - _rounded_normal(y - trial.fitted))
    cost = 0.0 if zeros >= _MANY_ZEROS else price(1) / (2 if y.min() <= 1 else 1)
    return Rival(COUNT, names, trial, trial, gain, cost) if gain > cost else None


def _poisson_means(columns: Floats, y: Floats) -> Floats:
    means = (y + y.mean()) / 2
    for _ in range(8):
        root, working = np.sqrt(means), np.log(means) + y / means - 1
        fit = np.linalg.lstsq(columns * root[:, None], working * root, rcond=1e-10)[0]
        means = np.exp((columns @ fit).clip(-20, 25))
    return np.asarray(means, float)


def _negative_binomial(y: Floats, means: Floats, size: float) -> float:
    ways = special.gammaln(y + size) - special.gammaln(size) - special.gammaln(y + 1)
    return float(np.sum(ways - size * np.log1p(means / size) - y * np.log1p(size / means)))


def _rounded_normal(errors: Floats) -> float:
    sigma, sizes = math.sqrt(max(float(np.mean(errors**2)) - 1 / 12, 0.01)), np.abs(errors)
    near, far = (special.log_ndtr((step - sizes) / sigma) for step in (0.5, -0.5))
    return float(np.sum(near + np.log(-np.expm1(far - near))))
