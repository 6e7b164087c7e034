"""The papers pick suspicious rows by eye. These rules do it the same way every time."""

import math
from dataclasses import dataclass

import numpy as np

from regdiag.diagnostics.limits import TIE, exceeds
from regdiag.model.distributions import normal_quantile
from regdiag.system import storage
from regdiag.system.arrays import Floats, Ints, Mask

TIMES_THE_MEAN = 1.5
AMONG_THE_LARGEST = 10


class Largest:
    """Takes sizes a part at a time, and finds those well above the mean and among the largest.

    Sizes that tie go together.
    """

    def __init__(self) -> None:
        self.defined, self._total, self._seen, self._least = 0, 0.0, 0, 0.0
        self._top = np.empty(0)
        self._candidates: list[tuple[Ints, Floats]] = [(np.empty(0, np.intp), self._top)]

    def add(self, sizes: Floats) -> None:
        with np.errstate(over="ignore"):
            total, defined = float(sizes.sum()), len(sizes)
            if math.isnan(total):
                total, defined = float(np.nansum(sizes)), int(np.sum(~np.isnan(sizes)))
        self._total, self.defined = self._total + total, self.defined + defined
        if len(places := np.flatnonzero(sizes >= self._least)):
            self._top = np.sort(np.r_[self._top, sizes[places]])[-AMONG_THE_LARGEST:]
            if len(self._top) == AMONG_THE_LARGEST:
                self._least = float(self._top[0]) * (1 - TIE)
            places = places[sizes[places] >= self._least]
            self._candidates.append((places + self._seen, sizes[places]))
        self._seen += len(sizes)

    def top(self) -> tuple[Ints, Floats]:
        """The positions and sizes of the largest."""
        places, sizes = (np.concatenate(parts) for parts in zip(*self._candidates, strict=True))
        return places[sizes >= self._least], sizes[sizes >= self._least]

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


@dataclass(frozen=True, eq=False)
class Rankits:
    """A Q-Q graph: the defined values in order, and the line through their quartiles."""

    ordered: Floats
    midpoint: float
    slope: float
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
            return Rankits(ordered[:0], math.nan, math.nan, *np.empty((2, 0), np.intp))
        places = np.array([0.25, 0.75]) * (len(ordered) - 1)
        below, above = (
            ordered[near(places).astype(int)].clip(finite[0], finite[-1])
            for near in (np.floor, np.ceil)
        )
        lower, upper = below + (above - below) * (places % 1)
        tied = np.zeros(len(ordered) + 1, dtype=bool)
        for part in storage.chunks(len(ordered) - 1):
            tied[1:][part] = ordered[1:][part] <= ordered[part] + TIE * (upper - lower)
        edges = np.flatnonzero(tied[1:] != tied[:-1])
        slope = (upper - lower) / (2 * normal_quantile(np.array(0.75)))
        return Rankits(ordered, float(lower + upper) / 2, float(slope), edges[::2], edges[1::2])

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
        return self.midpoint + self.slope * quantiles

    def off_the_line(self, scores: Floats) -> tuple[Floats, Floats]:
        """The values that stand out from the line, on its outer side, and their distances."""
        ordered, largest = self.ordered, Largest()
        ends = np.searchsorted(ordered, -np.inf, "right"), np.searchsorted(ordered, np.inf) - 1
        rounding = TIE * np.abs(ordered[list(ends)]).max() if len(ordered) else 0.0

        for part in storage.chunks(len(ordered)):
            found = np.abs(ordered[part] - self.line(self.quantiles(scores, part)))
            found[found < rounding] = 0.0
            largest.add(found)
        places, distance = largest.standing_out()
        values = ordered[places]
        # Equal values have one quantile, and there may be thousands of them.
        _, firsts, which = np.unique(values, return_index=True, return_inverse=True)
        own = [self.quantiles(scores, slice(i, i + 1))[0] for i in places[firsts].tolist()]
        line = self.line(np.array(own)[which])
        outward = np.abs(values - self.midpoint) > np.abs(line - self.midpoint) + TIE * distance
        return values[outward], distance[outward]
