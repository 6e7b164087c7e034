"""Passing and Bablok's line (1983): a shifted median of the slopes between all pairs."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from regdiag.core import progress, sizes
from regdiag.core.arrays import Floats, Ints
from regdiag.model.distributions import t_upper_quantile

# Each resample takes the square of its size, so large ones are cut down, and rescaled.
_RESAMPLES, _MOST_RESAMPLED = 999, 200
# Numbers this close, as a share of their size, are equal. Otherwise rounding would break ties.
TIE = 1e-12
# Their 720,000 slopes take a few megabytes, and sorting them is quicker than counting.
_MOST_STORED_POINTS = 1200
# So few in a bracket are listed. A sample of so many gives a narrow bracket to start from.
_FEW_SLOPES, _SAMPLED_SLOPES = 400, 400_000
# The 5% point of the Kolmogorov-Smirnov distribution.
_KOLMOGOROV = 1.36
# A bracket is first widened by this share: beyond any tie, yet taking in few other slopes.
_FIRST_WIDENING = 1e-9
# Slopes nearer to 0 tie as those of this size do, since a share of 0 would have no width.
_SMALL_SLOPE = 1e-3
# A new bracket keeps this share of the old on each side of the guess, as slopes lie unevenly.
_LEAST_ROOM = 0.004


class Slopes(Protocol):
    """The slopes between all pairs of points, by rank.

    Those of identical points and of -1 are left out. A vertical pair has an infinite slope.
    """

    count: int
    below_minus_one: int
    # Whether Kendall's tau is positive.
    rises: bool

    def at(self, rank: int) -> float:
        """The slope of this rank, counted from 1."""


def slopes_of(x: Floats, y: Floats) -> Slopes:
    """The pairwise slopes of these points: stored if they are few, and else counted."""
    return StoredSlopes(x, y) if len(x) <= _MOST_STORED_POINTS else CountedSlopes(x, y)


class StoredSlopes:
    """All pairwise slopes, computed and sorted."""

    def __init__(self, x: Floats, y: Floats) -> None:
        i, j = np.triu_indices(len(x), 1)
        sizes = TIE * np.maximum(np.abs(x), np.abs(y))
        room, dx, dy = np.maximum(sizes[i], sizes[j]), x[j] - x[i], y[j] - y[i]
        dx[np.abs(dx) <= room], dy[np.abs(dy) <= room] = 0.0, 0.0
        self.rises = bool(np.sign(dx) @ np.sign(dy) > 0)
        slopes = np.divide(dy, dx, out=np.full(len(dx), np.inf), where=dx != 0)
        self._sorted = np.sort(slopes[np.abs(dx + dy) > room])
        self.count = len(self._sorted)
        self.below_minus_one = int(np.searchsorted(self._sorted, -1))

    def at(self, rank: int) -> float:
        """Look up the slope of this rank, counted from 1."""
        return float(self._sorted[rank - 1])


def _classes(values: Floats, sizes: Floats) -> Ints:
    """Each value's rank among those that differ."""
    order = np.argsort(values)
    room = TIE * np.maximum(sizes[order][1:], sizes[order][:-1])
    classes = np.empty(len(values), np.int64)
    classes[order] = np.r_[0, np.cumsum(np.diff(values[order]) > room)]
    return classes


def _tied_pairs(classes: Ints) -> int:
    counts = np.unique(classes, return_counts=True)[1]
    return int(counts @ (counts - 1)) // 2


def _inversions(order: Ints) -> int:
    """How many pairs of a permutation are out of order, by the steps of a merge sort."""
    size = 1 << (len(order) - 1).bit_length()
    keys, total, half = 2 * np.r_[order, len(order) : size].astype(np.int32), 0, 1
    while half < size:
        # The lowest bit tells which half of its block a key came from.
        blocks = (keys & -2).reshape(-1, 2 * half)
        blocks[:, half:] |= 1
        blocks.sort(axis=1)
        places = int((blocks & 1).sum(axis=0) @ np.arange(2 * half))
        total += len(blocks) * (half * half + half * (half - 1) // 2) - places
        keys, half = blocks.ravel(), 2 * half
    return total


def _falling_pairs(first: Ints, second: Ints) -> int:
    """Pairs in which one rises and the other falls."""
    return _inversions(np.argsort(second[np.lexsort((second, first))], kind="stable"))


class CountedSlopes:
    """Pairwise slopes that are selected by counting inversions, without being stored.

    A pair's slope is below t if its points change places when sorted by y - tx instead of x.
    """

    def __init__(self, x: Floats, y: Floats) -> None:
        n, sizes = len(x), np.maximum(np.abs(x), np.abs(y))
        in_x, in_y, in_sum = (_classes(values, sizes) for values in (x, y, x + y))
        self.rises = _falling_pairs(in_x, -in_y) > _falling_pairs(in_x, in_y)
        self.below_minus_one = _falling_pairs(in_x, in_sum)
        self.count = n * (n - 1) // 2 - _tied_pairs(in_sum)
        self._minus_ones = _tied_pairs(in_sum) - _tied_pairs(in_x * n + in_sum)
        self._finite = n * (n - 1) // 2 - _tied_pairs(in_x)
        order = np.lexsort((in_y, in_x))
        self._x, self._y = (
            values[np.unique(classes, return_index=True)[1]][classes[order]]
            for values, classes in ((x, in_x), (y, in_y))
        )
        pairs = np.random.default_rng(0).integers(n, size=(2, _SAMPLED_SLOPES))
        self._sample = np.sort(self._between(*pairs))
        self._below: dict[float, int] = {}

    def _between(self, i: Ints, j: Ints) -> Floats:
        dx, dy = self._x[j] - self._x[i], self._y[j] - self._y[i]
        return np.asarray(dy[dx != 0] / dx[dx != 0])

    def _order(self, t: float) -> Ints:
        middle = len(self._x) // 2
        heights = (self._y - self._y[middle]) - t * (self._x - self._x[middle])
        return np.argsort(heights, kind="stable")

    def _count(self, *slopes: float) -> None:
        self._below |= {t: _inversions(self._order(t)) for t in slopes if t not in self._below}

    def _bracket(self, rank: int) -> tuple[float, float]:
        low = max((t for t, count in self._below.items() if count < rank), default=-math.inf)
        over = (t for t, count in self._below.items() if count >= rank and t > low)
        return low, min(over, default=math.inf)

    def at(self, rank: int) -> float:
        """Find the slope of this rank, counted from 1, by narrowing a bracket around it."""
        rank += self._minus_ones * (rank > self.below_minus_one)
        if rank > self._finite:
            return math.inf
        sample = self._sample if len(self._sample) else np.zeros(1)
        place, room = rank / self._finite * len(sample), 2 * math.sqrt(len(sample))
        low, high = sample[np.clip([place - room, place + room], 0, len(sample) - 1).astype(int)]
        step = _FIRST_WIDENING * (abs(low) + abs(high) or 1.0)
        while not all(map(math.isfinite, self._bracket(rank))):
            self._count(float(low - step), float(high + step))
            step *= 100
        while True:
            low, high = self._bracket(rank)
            inside = self._below[high] - self._below[low]
            if inside <= _FEW_SLOPES or high - low <= 10 * TIE * max(
                abs(low), abs(high), _SMALL_SLOPE
            ):
                return self._pick(low, high, rank - self._below[low], inside)
            share, room = (
                (rank - self._below[low]) / inside,
                max(_LEAST_ROOM, 2 / math.sqrt(inside)),
            )
            shares = np.clip([share - room, share + room], room / 2, 1 - room / 2)
            self._count(*(low + shares * (high - low)).tolist())
            # Where many slopes are equal, their count is a step that no interpolation finds.
            if np.ptp(self._bracket(rank)) > (high - low) / 4:
                self._isolate(*self._bracket(rank))

    def _isolate(self, low: float, high: float) -> None:
        among = self._sample[(self._sample > low) & (self._sample < high)]
        if len(among):
            commonest = float(among[len(among) // 2])
            hair = 4 * TIE * max(abs(commonest), _SMALL_SLOPE)
            self._count(commonest - hair, commonest + hair)
        self._count((low + high) / 2)

    def _pick(self, low: float, high: float, rank: int, inside: int) -> float:
        """Among the pairs that change places between two slopes."""
        order = self._order(low)
        later = np.argsort(self._order(high))[order]
        if inside > _FEW_SLOPES:
            swapped = np.flatnonzero(np.diff(later) < 0)
            return float(np.median(self._between(order[swapped], order[swapped + 1])))
        moves = (np.maximum.accumulate(later) > later) | (
            np.minimum.accumulate(later[::-1])[::-1] < later
        )
        order, later = order[moves], later[moves]
        i, j = np.nonzero(np.triu(later[:, None] > later))
        found = np.sort(self._between(order[i], order[j]))
        return float(found[min(rank, len(found)) - 1])


@dataclass(frozen=True)
class Line:
    """A slope and an intercept with their confidence limits; NaN for what is not determined."""

    slope: float = math.nan
    slope_low: float = math.nan
    slope_high: float = math.nan
    intercept: float = math.nan
    intercept_low: float = math.nan
    intercept_high: float = math.nan


def _ranked(slopes: Slopes, offset: int = 0) -> float:
    """The slope `offset` half ranks from the shifted median."""
    twice = slopes.count + 1 + offset + 2 * slopes.below_minus_one
    ranks = {twice // 2, (twice + 1) // 2}
    if not slopes.rises or min(ranks) < 1 or max(ranks) > slopes.count:
        return math.nan
    slope = sum(map(slopes.at, ranks)) / len(ranks)
    return slope if math.isfinite(slope) else math.nan


def _intercept(x: Floats, y: Floats, slope: float) -> float:
    return float(np.median(y - slope * x))


def _sample(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    if len(x) <= sizes.PASSING_BABLOK:
        return x, y
    some = np.random.default_rng(0).choice(len(x), sizes.PASSING_BABLOK, replace=False)
    return x[some], y[some]


def passing_bablok(x: Floats, y: Floats, alpha: float) -> Line:
    """The shifted median of the pairwise slopes, with limits from the variance of Kendall's tau."""
    x, y = _sample(x, y)
    n, slopes = len(x), slopes_of(x, y)
    if math.isnan(slope := _ranked(slopes)):
        return Line()
    reach = round(t_upper_quantile(alpha / 2, math.inf) * math.sqrt(n * (n - 1) * (2 * n + 5) / 18))
    low, high = _ranked(slopes, -reach), _ranked(slopes, reach)
    ends = _intercept(x, y, high), _intercept(x, y, low)
    is_reversed = ends[0] > ends[1]
    return Line(slope, low, high, _intercept(x, y, slope), *ends[:: -1 if is_reversed else 1])


def bootstrap_lines(x: Floats, y: Floats, line: Line) -> Floats:
    """The intercepts and slopes of bootstrap samples. Of many pairs the samples are smaller, and
    their scatter is scaled down to match.
    """
    n, random = len(x), np.random.default_rng(0)
    size, found = min(n, _MOST_RESAMPLED), np.empty((_RESAMPLES, 2))
    for done in range(_RESAMPLES):
        progress.update("Resampling", done / _RESAMPLES)
        some = random.integers(n, size=size)
        slope = _ranked(slopes_of(x[some], y[some]))
        found[done] = _intercept(x[some], y[some], slope), slope
    own = np.array([line.intercept, line.slope])
    return np.asarray(own + (found - own) * math.sqrt(size / min(n, sizes.PASSING_BABLOK))).T


def cusum_rejects_line(x: Floats, y: Floats, line: Line) -> bool:
    """The cusum test of linearity, at the 5% bound of Kolmogorov."""
    x, y = _sample(x, y)
    residuals, room = y - line.intercept - line.slope * x, TIE * np.abs(y).max()
    above, below = residuals > room, residuals < -room
    if not (above.any() and below.any() and line.slope > 0):
        return False
    score = math.sqrt(below.sum() / above.sum())
    order = np.argsort(y + x / line.slope, kind="stable")
    largest = np.abs(np.cumsum((above * score - below / score)[order])).max()
    return bool(largest > _KOLMOGOROV * math.sqrt(above.sum() + below.sum()))
