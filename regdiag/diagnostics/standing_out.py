"""The papers pick suspicious rows by eye. These rules do it the same way every time."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from regdiag.core import storage
from regdiag.core.arrays import Floats, Ints, Mask
from regdiag.diagnostics.limits import TIE, exceeds
from regdiag.model.distributions import normal_quantile

TIMES_THE_MEAN = 1.5
AMONG_THE_LARGEST = 10
_HEAD = 2048


class Largest:
    """Takes sizes a part at a time, and finds those well above the mean and among the largest.

    Sizes that tie go together.
    """

    def __init__(self, kept: int = AMONG_THE_LARGEST) -> None:
        """So many of the largest are `kept`, where others want more than the rule does."""
        self.defined, self._total, self._seen, self._kept = 0, 0.0, 0, kept
        self._least, self._top = 0.0, np.empty(0)
        self._candidates: list[tuple[Ints, Floats]] = [(np.empty(0, np.intp), self._top)]

    def add(self, sizes: Floats) -> None:
        with np.errstate(over="ignore"):
            total, defined = float(sizes.sum()), len(sizes)
            if math.isnan(total):
                total, defined = float(np.nansum(sizes)), int(np.sum(~np.isnan(sizes)))
        self._total, self.defined = self._total + total, self.defined + defined
        # The first few set a level that most of the others do not reach.
        head = 0 if self._seen else _HEAD
        for start, piece in ((0, sizes[:head]), (head, sizes[head:])):
            if len(piece) and len(places := np.flatnonzero(piece >= self._least)):
                both = np.concatenate([self._top, piece[places]])
                both.partition(max(len(both) - self._kept, 0))
                self._top = np.sort(both[-self._kept :])
                self._least = self._level(self._kept)
                places = places[piece[places] >= self._least]
                self._candidates.append((places + self._seen + start, piece[places]))
        self._seen += len(sizes)

    def _level(self, count: int) -> float:
        return float(self._top[-count]) * (1 - TIE) if len(self._top) >= count else 0.0

    def top(self, count: int = AMONG_THE_LARGEST) -> tuple[Ints, Floats]:
        """The positions and sizes of the largest."""
        places, sizes = (np.concatenate(parts) for parts in zip(*self._candidates, strict=True))
        among = sizes >= self._level(count)
        return places[among], sizes[among]

    def standing_out(self) -> tuple[Ints, Floats]:
        places, sizes = self.top()
        mean = self._total / self.defined if self.defined else math.inf
        far = np.isinf(sizes) if mean == math.inf else exceeds(sizes, TIMES_THE_MEAN * mean)
        return places[far], sizes[far]


def stands_out(values: Floats) -> Mask:
    largest, found = Largest(), np.zeros(len(values), dtype=bool)
    largest.add(np.abs(values))
    found[largest.standing_out()[0]] = True
    return found


def normal_scores(count: int) -> Floats:
    """The normal quantiles at i/(count + 1)."""
    scores = storage.allocate(count)
    for part in storage.chunks((count + 1) // 2):
        lower = normal_quantile(np.arange(part.start + 1.0, part.stop + 1) / (count + 1))
        scores[::-1][part], scores[part] = -lower, lower
    return scores


@dataclass(frozen=True)
class Line:
    """That of a Q-Q graph, through the quartiles of its values."""

    lower: float
    upper: float

    @staticmethod
    def through_quartiles(count: int, at_ranks: Callable[[Ints], Floats]) -> "Line":
        places = np.array([0.25, 0.75]) * (count - 1)
        below, above = at_ranks(np.r_[np.floor(places), np.ceil(places)].astype(int)).reshape(2, 2)
        return Line(*(below + (above - below) * (places % 1)).tolist())

    @property
    def midpoint(self) -> float:
        return (self.lower + self.upper) / 2

    @property
    def slope(self) -> float:
        return (self.upper - self.lower) / (2 * float(normal_quantile(np.array(0.75))))

    @property
    def tie(self) -> float:
        """Values no further apart than this are equal."""
        return TIE * (self.upper - self.lower)

    def at(self, quantiles: Floats) -> Floats:
        return self.midpoint + self.slope * quantiles

    def is_outward(self, values: Floats, expected: Floats, distances: Floats) -> Mask:
        return np.abs(values - self.midpoint) > np.abs(expected - self.midpoint) + TIE * distances


def distances_from(expected: Floats, values: Floats, largest_value: float) -> Floats:
    """0 for what is only rounding."""
    found = np.abs(values - expected)
    found[found < TIE * largest_value] = 0.0
    return found


@dataclass(frozen=True, eq=False)
class Rankits:
    """A Q-Q graph: the defined values in order, and the line through their quartiles."""

    ordered: Floats
    straight: Line
    # The runs of equal values, each from its first place to its last.
    firsts: Ints
    lasts: Ints

    @staticmethod
    def of(values: Floats) -> "Rankits":
        """The values are sorted in place."""
        values.sort()
        ordered = values[: np.searchsorted(values, np.inf, side="right")]
        finite = ordered[
            np.searchsorted(ordered, -np.inf, "right") : np.searchsorted(ordered, np.inf)
        ]
        if len(finite) < 2:
            return Rankits(ordered[:0], Line(math.nan, math.nan), *np.empty((2, 0), np.intp))
        line = Line.through_quartiles(
            len(ordered), lambda ranks: ordered[ranks].clip(finite[0], finite[-1])
        )
        tied = np.zeros(len(ordered) + 1, dtype=bool)
        for part in storage.chunks(len(ordered) - 1):
            tied[1:][part] = ordered[1:][part] <= ordered[part] + line.tie
        edges = np.flatnonzero(tied[1:] != tied[:-1])
        return Rankits(ordered, line, edges[::2], edges[1::2])

    def quantiles(self, scores: Floats, part: slice) -> Floats:
        """Equal values share their mean rank, so that the order of the rows does not matter."""
        near = slice(
            np.searchsorted(self.lasts, part.start), np.searchsorted(self.firsts, part.stop)
        )
        firsts, lasts, found = self.firsts[near], self.lasts[near], scores[part].copy()
        shared = normal_quantile(((firsts + lasts) / 2 + 1) / (len(self.ordered) + 1))
        starts = np.maximum(firsts, part.start) - part.start
        sizes = np.minimum(lasts + 1, part.stop) - part.start - starts
        found[np.repeat(starts - sizes.cumsum() + sizes, sizes) + np.arange(sizes.sum())] = (
            np.repeat(shared, sizes)
        )
        return found

    def line(self, quantiles: Floats) -> Floats:
        return self.straight.at(quantiles)

    def off_the_line(self, scores: Floats) -> tuple[Floats, Floats]:
        """The values that stand out from the line, on its outer side, and their distances."""
        ordered, largest = self.ordered, Largest()
        ends = np.searchsorted(ordered, -np.inf, "right"), np.searchsorted(ordered, np.inf) - 1
        extreme = np.abs(ordered[list(ends)]).max() if len(ordered) else 0.0

        for part in storage.chunks(len(ordered)):
            expected = self.line(self.quantiles(scores, part))
            largest.add(distances_from(expected, ordered[part], extreme))
        places, distance = largest.standing_out()
        values = ordered[places]
        # Equal values have one quantile, and there may be thousands of them.
        _, firsts, which = np.unique(values, return_index=True, return_inverse=True)
        own = [self.quantiles(scores, slice(i, i + 1))[0] for i in places[firsts].tolist()]
        outward = self.straight.is_outward(values, self.line(np.array(own)[which]), distance)
        return values[outward], distance[outward]
