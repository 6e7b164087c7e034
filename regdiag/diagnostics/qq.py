"""The rows off the line of a long Q-Q graph, found without sorting more than its two tails.

A histogram shows how far from the line the values between the tails can lie. Where that leaves
any doubt, there is no answer, and the whole graph must be drawn up.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from regdiag.core import sizes, storage
from regdiag.core.arrays import Floats, Ints
from regdiag.diagnostics.limits import TIE, exceeds
from regdiag.diagnostics.standing_out import (
    AMONG_THE_LARGEST,
    TIMES_THE_MEAN,
    Largest,
    Line,
    distances_from,
)
from regdiag.model.distributions import normal_quantile

_BINS, _SAMPLE, _TAIL_SHARE = 4096, 8192, 0.004


@dataclass(frozen=True, eq=False)
class _Histogram:
    """The first bin and the last hold the tails. The last has the undefined values too."""

    values: Floats
    start: float
    width: float

    @cached_property
    def _bins(self) -> Ints:
        bins = storage.allocate(len(self.values), np.int16)
        for part in storage.chunks(len(bins)):
            with np.errstate(over="ignore"):
                places = (self.values[part] - self.start) * (1 / self.width)
            bins[part] = np.maximum(np.fmin(places, _BINS - 1, out=places), 0, out=places)
        return bins

    @cached_property
    def ranks(self) -> Ints:
        """How many values come before each bin, and how many there are in all."""
        parts = storage.chunks(len(self.values))
        counts = sum(np.bincount(self._bins[part], minlength=_BINS) for part in parts)
        return np.concatenate([[0], np.cumsum(counts)])

    def members(self, *spans: tuple[int, int]) -> Ints:
        """The positions of the values in these spans of bins, the least value first."""
        found = []
        for part in storage.chunks(len(self.values)):
            bins = self._bins[part]
            inside = np.any([(first <= bins) & (bins <= last) for first, last in spans], axis=0)
            found.append(np.flatnonzero(inside) + part.start)
        positions = np.concatenate(found)
        return positions[np.argsort(storage.take(self.values, positions))]

    def at_ranks(self, ranks: Ints) -> Floats:
        holding = np.searchsorted(self.ranks, ranks, side="right") - 1
        bins, which = np.unique(holding, return_inverse=True)
        counts = np.diff(self.ranks)[bins]
        places = (counts.cumsum() - counts)[which] + ranks - self.ranks[holding]
        members = self.members(*((k, k) for k in bins.tolist()))
        return np.asarray(self.values[members[places]])


def off_the_line_in_tails(values: Floats) -> tuple[Ints, Floats] | None:
    """The positions and distances of what `Rankits.off_the_line` would find."""
    if (histogram := _histogram(values)) is None:
        return None
    # Two bins at each end are judged. A run of equal values can reach on into a third.
    positions, ranks = histogram.members((0, 2), (_BINS - 3, _BINS - 1)), histogram.ranks
    ordered = storage.take(values, positions)
    undefined = int(np.isnan(ordered).sum())
    ordered, count = ordered[: len(ordered) - undefined], len(values) - undefined
    if np.isinf(ordered).any() or not ranks[1] or ranks[-2] >= count:
        return None
    line = Line.through_quartiles(count, histogram.at_ranks)
    if np.diff(ranks)[1:-1].max() * line.tie > histogram.width / 2:
        return None

    places = np.arange(len(ordered))
    own = np.where(places < ranks[3], places, places + count - len(ordered))
    runs = np.cumsum(np.r_[False, ordered[1:] > ordered[:-1] + line.tie])
    shared = (np.bincount(runs, own) / np.bincount(runs))[runs]
    outer = (own < ranks[2]) | (own >= ranks[-3])
    expected = line.at(_quantiles(shared[outer], count))
    positions, ordered = positions[: len(outer)][outer], ordered[outer]
    distances, largest = distances_from(expected, ordered, np.abs(ordered).max()), Largest()
    largest.add(distances)
    top, furthest = largest.top()

    most = _most_distances(histogram, line, count)
    mean = (distances.sum() + most @ np.diff(ranks)[2:-2]) / count
    beaten = max(most[np.diff(ranks)[2:-2] > 0].max(initial=0.0), TIMES_THE_MEAN * mean)
    if len(top) < AMONG_THE_LARGEST or not exceeds(furthest * (1 - 2 * TIE), beaten).all():
        return None
    top = top[line.is_outward(ordered[top], expected[top], furthest)]
    top = top[np.argsort(positions[top])]
    return positions[top], distances[top]


def _histogram(values: Floats) -> _Histogram | None:
    if len(values) < sizes.QQ_TAILS:
        return None
    sample = np.sort(storage.take(values, np.arange(0, len(values), 1 + len(values) // _SAMPLE)))
    sample = sample[np.isfinite(sample)]
    cut = int(_TAIL_SHARE * len(sample))
    if not cut:
        return None
    low, high = float(sample[cut]), float(sample[-1 - cut])
    width = (high - low) / (_BINS - 2)
    # A bin must be far wider than the rounding of its edges.
    is_wide = width > max(1e-10 * max(-low, high), 1e-290)
    return _Histogram(values, low - width, width) if is_wide else None


def _most_distances(histogram: _Histogram, line: Line, count: int) -> Floats:
    """For each bin between the tails. Its values may share their rank with the next bins'."""
    ranks = histogram.ranks
    edges = histogram.start + histogram.width * np.arange(2, _BINS - 1)
    lowest, highest = (line.at(_quantiles(r, count)) for r in (ranks[1:-4], ranks[4:-1] - 1))
    return np.asarray(np.maximum(edges[1:] - lowest, highest - edges[:-1]) + histogram.width / 100)


def _quantiles(ranks: Floats | Ints, count: int) -> Floats:
    """From the nearer end, as `normal_scores` has them."""
    lower = normal_quantile(np.minimum(ranks + 1.0, count - ranks) / (count + 1))
    return np.where(2 * ranks < count, lower, -lower)
