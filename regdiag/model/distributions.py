"""Tail areas and quantiles, from scipy.special because scipy.stats is slow to import."""

import math

import numpy as np
from scipy import special

from regdiag.core.arrays import Floats

# The median absolute size of normal errors, times this, is their standard deviation.
MAD_TO_SD = 1.4826


def t_two_sided(t: Floats, df: float) -> Floats:
    """Here and below, infinite degrees of freedom stand for a variance that is known."""
    if df == math.inf:
        return 2 * special.ndtr(-np.abs(t))
    if df < 1:
        return np.full_like(t, np.nan)
    return np.asarray(2 * special.stdtr(df, -np.abs(t)), float)


def t_upper_quantile(tail: float, df: float) -> float:
    if df == math.inf:
        return -float(special.ndtri(tail))
    return -float(special.stdtrit(df, tail)) if df >= 1 else math.nan


def f_upper_tail(f: float, df1: int, df2: float) -> float:
    if df2 == math.inf:
        return chi_square_upper_tail(f * df1, df1)
    return float(special.fdtrc(df1, df2, f))


def f_quantile(share: float, df1: int, df2: int) -> float:
    return float(special.fdtri(df1, df2, share))


def chi_square_upper_quantile(tail: float, df: int) -> float:
    return float(special.chdtri(df, tail))


def chi_square_upper_tail(statistic: float, df: float) -> float:
    return float(special.chdtrc(df, statistic))


def normal_upper_tail(z: float) -> float:
    return float(special.ndtr(-z))


def normal_quantile(share: Floats) -> Floats:
    return special.ndtri(share)


def binomial_at_least(count: int, trials: int, chance: float) -> float:
    return float(special.bdtrc(count - 1, trials, chance))
