"""Tail areas and quantiles, from scipy.special because scipy.stats is slow to import."""

import math

import numpy as np
from scipy import special

from regdiag.core.arrays import Floats

# The median absolute size of normal errors, times this, is their standard deviation.
MAD_TO_SD = 1.4826


def t_two_sided(t: Floats, df: float) -> Floats:
    """P(|T| > |t|) for Student's t. An infinite df stands for a known variance, and gives z's."""
    if df == math.inf:
        return 2 * special.ndtr(-np.abs(t))
    if df < 1:
        return np.full_like(t, np.nan)
    return np.asarray(2 * special.stdtr(df, -np.abs(t)), float)


def t_lower_tail(t: Floats, df: Floats) -> Floats:
    """P(T < t) for Student's t."""
    return np.asarray(special.stdtr(df, t), float)


def t_upper_quantile(tail: float, df: float) -> float:
    """The t that has this probability above it; z for an infinite df, and NaN below 1."""
    if df == math.inf:
        return -float(special.ndtri(tail))
    return -float(special.stdtrit(df, tail)) if df >= 1 else math.nan


def f_upper_tail(f: float, df1: int, df2: float) -> float:
    """P(F > f). An infinite df2 stands for a known variance, and gives a chi-square test."""
    if df2 == math.inf:
        return chi_square_upper_tail(f * df1, df1)
    return float(special.fdtrc(df1, df2, f))


def f_quantile(share: float, df1: int, df2: int) -> float:
    """The F that has this share of its distribution below it."""
    return float(special.fdtri(df1, df2, share))


def chi_square_upper_quantile(tail: float, df: int) -> float:
    """The chi-square value that has this probability above it."""
    return float(special.chdtri(df, tail))


def chi_square_upper_tail(statistic: float, df: float) -> float:
    """P(χ² > statistic), accurate far into the tail."""
    return float(special.chdtrc(df, statistic))


def normal_upper_tail(z: float) -> float:
    """P(Z > z), accurate far into the tail."""
    return float(special.ndtr(-z))


def normal_quantile(share: Floats) -> Floats:
    """Φ⁻¹ of each share."""
    return special.ndtri(share)


def binomial_at_least(count: int, trials: int, chance: float) -> float:
    """P(X ≥ count), for X binomial with these trials and this chance."""
    return float(special.bdtrc(count - 1, trials, chance))
