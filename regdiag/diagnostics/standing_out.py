"""The papers pick suspicious rows by eye. These rules do it the same way every time."""

from dataclasses import dataclass

import numpy as np

from regdiag.arrays import Floats, Mask
from regdiag.diagnostics.limits import TIE, exceeds
from regdiag.model.distributions import normal_quantile

TIMES_THE_MEAN = 1.5
AMONG_THE_LARGEST = 10


def stands_out(values: Floats) -> Mask:
    """Well above the mean size, and among the largest. Rows that tie go together."""
    size = np.abs(values)
    defined = size[~np.isnan(size)]
    mean = float(defined.mean()) if len(defined) else np.inf
    if mean == np.inf:
        return np.isinf(size)
    found = exceeds(size, TIMES_THE_MEAN * mean)
    if found.sum() > AMONG_THE_LARGEST:
        least = np.partition(size[found], -AMONG_THE_LARGEST)[-AMONG_THE_LARGEST]
        found &= size >= least * (1 - TIE)
    return found


@dataclass(frozen=True, eq=False)
class Rankits:
    """A Q-Q graph: each row's normal quantile, and the line through the quartiles."""

    quantiles: Floats
    midpoint: float
    slope: float

    def line(self, quantiles: Floats) -> Floats:
        return self.midpoint + self.slope * quantiles


def rankits(values: Floats) -> Rankits:
    quantiles = np.full(len(values), np.nan)
    count = int((~np.isnan(values)).sum())
    order = np.argsort(values)[:count]
    ordered = values[order]
    finite = ordered[np.isfinite(ordered)]
    if len(finite) < 2:
        return Rankits(quantiles, np.nan, np.nan)
    bounded = np.clip(ordered, finite[0], finite[-1])
    lower, upper = np.quantile(bounded, [0.25, 0.75])
    # Equal values share their mean rank, so that the order of the rows does not matter.
    ends = np.flatnonzero(np.r_[ordered[1:] > ordered[:-1] + TIE * (upper - lower), True]) + 1
    sizes = np.diff(ends, prepend=0)
    ranks = np.repeat(ends - (sizes - 1) / 2, sizes)
    quantiles[order] = normal_quantile(ranks / (count + 1))
    slope = (upper - lower) / (2 * normal_quantile(np.array(0.75)))
    return Rankits(quantiles, float(lower + upper) / 2, float(slope))


def off_the_line(values: Floats) -> tuple[Mask, Floats]:
    """The rows that stand out from a Q-Q graph's line, on its outer side, and their distances."""
    graph = rankits(values)
    line = graph.line(graph.quantiles)
    distance = np.abs(values - line)
    distance[distance < TIE * np.abs(values[np.isfinite(values)]).max(initial=0.0)] = 0.0
    outward = np.abs(values - graph.midpoint) > np.abs(line - graph.midpoint) + TIE * distance
    return stands_out(distance) & outward, distance
