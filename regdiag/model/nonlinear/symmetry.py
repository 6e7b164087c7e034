"""Choose among values of the parameters that give one and the same curve.

A squared width may change its sign, and two exponentials or two peaks may change places. Which of
them a descent reaches is chance, but the names must mean the same in every fit.
"""

from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np

from regdiag.core.arrays import Floats
from regdiag.model.nonlinear.solver import NOISE, Problem

# Two θ give one curve if their residuals are as long within this share.
_SAME_FIT = 1e-9
# Swaps are tried among so many parameters at most: there are 1,500 double swaps of twelve.
_MOST_SWAPPED = 12
# A wrong sign counts as much as this squared difference of logarithms.
_WRONG_SIGN = 1e6


def _swapped(count: int, pairs: Sequence[tuple[int, int]]) -> list[int]:
    order = list(range(count))
    for i, j in pairs:
        order[i], order[j] = j, i
    return order


def _images(problem: Problem, theta: Floats) -> Floats:
    """The other θ with the same fit that one or two changes of sign, or swaps, give."""
    inner = np.flatnonzero(~problem.mean.is_linear).tolist()
    pairs = list(combinations(inner, 2)) if len(inner) <= _MOST_SWAPPED else []
    doubles = [(a, b) for a, b in combinations(pairs, 2) if not {*a} & {*b}]
    orders = [_swapped(len(theta), swaps) for swaps in ([], *([pair] for pair in pairs), *doubles)]
    flips = [np.isin(orders[0], which) for which in (*((j, j) for j in inner), *pairs)]
    tried = np.vstack([theta[np.array(orders)], *(np.where(flip, -theta, theta) for flip in flips)])
    with np.errstate(all="ignore"):
        # The second pass takes up what the normal equations have lost in the first.
        batch = problem.refined(problem.projected(tried).theta)
    lengths = np.sqrt(batch.rss)
    is_same = np.abs(lengths - lengths[0]) <= _SAME_FIT * lengths[0] + NOISE * problem.length
    return np.asarray(batch.theta[is_same & (tried != theta).any(axis=1)])


def _ranking(problem: Problem, like: Floats) -> Callable[[Floats], tuple[float, ...]]:
    inner = ~problem.mean.is_linear
    known = inner & (np.abs(like) > 0)

    def rank(theta: Floats) -> tuple[float, ...]:
        with np.errstate(all="ignore"):
            ratios = theta[known] / like[known]
            distance = np.sum(np.log(np.abs(ratios)) ** 2 + _WRONG_SIGN * (ratios < 0))
        return float(distance), float(np.sum(theta[inner] < 0)), *(-theta[inner]).tolist()

    return rank


def labelled(problem: Problem, theta: Floats, like: Floats) -> tuple[Floats, Floats | None]:
    """The θ of the same curve that most resembles `like`, which is NaN where nothing is known.

    Else it is the one of fewest negative values, in falling order. With it comes a twin, if
    nothing but that order has decided against one.
    """
    rank = _ranking(problem, like)
    while True:
        other = min(_images(problem, theta), key=rank, default=None)
        if other is None or rank(other) >= rank(theta):
            is_twin = other is not None and rank(other)[:2] == rank(theta)[:2]
            return theta, other if is_twin else None
        theta = other
