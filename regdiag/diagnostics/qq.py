"""Normal Q-Q graphs: the line through the quartiles, and the rows that stand out from it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from regdiag.core import sizes, storage
from regdiag.core.arrays import Floats, Ints, Mask
from regdiag.diagnostics.limits import (
    AMONG_THE_LARGEST,
    TIE,
    TIMES_THE_MEAN,
    ExtremeSizes,
    exceeds,
)
from regdiag.model.distributions import normal_quantile

# Bins of the histogram, values that set its range, and the share left to each tail. Finer bins
# bound the middle more tightly, and a tail must hold the ten furthest rows with room to spare.
_BINS, _SAMPLE, _TAIL_SHARE = 4096, 8192, 0.004
# A bin must be far wider than the rounding of its edges: by this share of their size.
_NARROWEST_BIN = 1e-10


def _quantiles(ranks: Floats | Ints, count: int) -> Floats:
    """Φ⁻¹((rank + 1)/(count + 1)), worked out from the nearer end so as to be symmetric."""
    lower = normal_quantile(np.minimum(ranks + 1.0, count - ranks) / (count + 1))
    return np.where(2 * ranks < count, lower, -lower)


@dataclass(frozen=True)
class QuartileLine:
    """The line of a normal Q-Q graph, through the quartiles of its values."""

    lower: float
    upper: float

    @staticmethod
    def through_quartiles(count: int, at_ranks: Callable[[Ints], Floats]) -> "QuartileLine":
        """The line of `count` values, whose order statistics `at_ranks` gives."""
        places = np.array([0.25, 0.75]) * (count - 1)
        below, above = at_ranks(np.r_[np.floor(places), np.ceil(places)].astype(int)).reshape(2, 2)
        return QuartileLine(*(below + (above - below) * (places % 1)).tolist())

    @property
    def midpoint(self) -> float:
        """Its height at the quantile 0, halfway between the quartiles."""
        return (self.lower + self.upper) / 2

    @property
    def slope(self) -> float:
        """The interquartile range over 1.349, which estimates the standard deviation."""
        return (self.upper - self.lower) / (2 * float(normal_quantile(np.array(0.75))))

    @property
    def tie(self) -> float:
        """The distance up to which two values count as equal."""
        return TIE * (self.upper - self.lower)

    def at(self, quantiles: Floats) -> Floats:
        """Its heights at these normal quantiles."""
        return self.midpoint + self.slope * quantiles

    def is_outward(self, values: Floats, expected: Floats, distances: Floats) -> Mask:
        """Whether each value lies further from the midpoint than the line expects."""
        return np.abs(values - self.midpoint) > np.abs(expected - self.midpoint) + TIE * distances


def _distances_from(expected: Floats, values: Floats, largest_value: float) -> Floats:
    """0 for what is only rounding."""
    found = np.abs(values - expected)
    found[found < TIE * largest_value] = 0.0
    return found


@dataclass(frozen=True, eq=False)
class Rankits:
    """A Q-Q graph: the defined values in order, and the line through their quartiles."""

    ordered: Floats
    line: QuartileLine
    # The runs of equal values, each from its first place to its last.
    firsts: Ints
    lasts: Ints

    @staticmethod
    def of(values: Floats) -> "Rankits":
        """The graph of these values, which are sorted in place."""
        values.sort()
        ordered = values[: np.searchsorted(values, np.inf, side="right")]
        finite = ordered[
            np.searchsorted(ordered, -np.inf, "right") : np.searchsorted(ordered, np.inf)
        ]
        if len(finite) < 2:
            return Rankits(
                ordered[:0], QuartileLine(math.nan, math.nan), *np.empty((2, 0), np.intp)
            )
        line = QuartileLine.through_quartiles(
            len(ordered), lambda ranks: ordered[ranks].clip(finite[0], finite[-1])
        )
        tied = np.zeros(len(ordered) + 1, dtype=bool)
        for part in storage.chunks(len(ordered) - 1):
            tied[1:][part] = ordered[1:][part] <= ordered[part] + line.tie
        edges = np.flatnonzero(tied[1:] != tied[:-1])
        return Rankits(ordered, line, edges[::2], edges[1::2])

    def quantiles(self, places: Ints) -> Floats:
        """The normal quantiles of the ordered values at these places.

        Equal values share their mean rank, so that the order of the rows does not matter.
        """
        ranks = places.astype(float)
        if len(self.lasts):
            runs = np.searchsorted(self.lasts[:-1], places)
            firsts, lasts = self.firsts[runs], self.lasts[runs]
            ranks = np.where((firsts <= places) & (places <= lasts), (firsts + lasts) / 2, ranks)
        return _quantiles(ranks, len(self.ordered))

    def off_the_line(self) -> tuple[Floats, Floats]:
        """The values that stand out from the line, on its outer side, and their distances."""
        ordered, largest = self.ordered, ExtremeSizes()
        ends = np.searchsorted(ordered, -np.inf, "right"), np.searchsorted(ordered, np.inf) - 1
        extreme = np.abs(ordered[list(ends)]).max() if len(ordered) else 0.0

        for part in storage.chunks(len(ordered)):
            expected = self.line.at(self.quantiles(np.arange(part.start, part.stop)))
            largest.add(_distances_from(expected, ordered[part], extreme))
        places, distance = largest.standing_out()
        values = ordered[places]
        outward = self.line.is_outward(values, self.line.at(self.quantiles(places)), distance)
        return values[outward], distance[outward]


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
    """The positions and distances of what `Rankits.off_the_line` finds, by sorting only the tails.

    A histogram shows how far from the line the values between the tails can lie. Where that leaves
    any doubt, the answer is None, and the whole graph must be drawn up.
    """
    if (histogram := _histogram(values)) is None:
        return None
    # Two bins at each end are judged. A run of equal values can reach on into a third.
    positions, ranks = histogram.members((0, 2), (_BINS - 3, _BINS - 1)), histogram.ranks
    ordered = storage.take(values, positions)
    undefined = int(np.isnan(ordered).sum())
    ordered, count = ordered[: len(ordered) - undefined], len(values) - undefined
    if np.isinf(ordered).any() or not ranks[1] or ranks[-2] >= count:
        return None
    line = QuartileLine.through_quartiles(count, histogram.at_ranks)
    if np.diff(ranks)[1:-1].max() * line.tie > histogram.width / 2:
        return None

    places = np.arange(len(ordered))
    own = np.where(places < ranks[3], places, places + count - len(ordered))
    runs = np.cumsum(np.r_[False, ordered[1:] > ordered[:-1] + line.tie])
    shared = (np.bincount(runs, own) / np.bincount(runs))[runs]
    outer = (own < ranks[2]) | (own >= ranks[-3])
    expected = line.at(_quantiles(shared[outer], count))
    positions, ordered = positions[: len(outer)][outer], ordered[outer]
    distances, largest = _distances_from(expected, ordered, np.abs(ordered).max()), ExtremeSizes()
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
    is_wide = width > max(_NARROWEST_BIN * max(-low, high), 1e-290)
    return _Histogram(values, low - width, width) if is_wide else None


def _most_distances(histogram: _Histogram, line: QuartileLine, count: int) -> Floats:
    """For each bin between the tails. Its values may share their rank with the next bins'."""
    ranks = histogram.ranks
    edges = histogram.start + histogram.width * np.arange(2, _BINS - 1)
    lowest, highest = (line.at(_quantiles(r, count)) for r in (ranks[1:-4], ranks[4:-1] - 1))
    return np.asarray(np.maximum(edges[1:] - lowest, highest - edges[:-1]) + histogram.width / 100)
