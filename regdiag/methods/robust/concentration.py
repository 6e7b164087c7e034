"""The search for the half of the rows that fits best (Rousseeuw and Van Driessen).

A concentration step fits the rows that the last fit suits best, and never makes things worse.
Many starts take their steps together, on a small sample first; the best go on to larger ones.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from regdiag.core import progress
from regdiag.core.arrays import Floats, Ints, Mask
from regdiag.core.passes import is_long
from regdiag.methods.robust.columns import Columns, chosen_rows, cross_products

# The size of FAST-LTS's subsamples. Each later one is so many times larger, for fewer fits.
_FIRST_SAMPLE = 300
_GROWTH = 6
# Arrays of a batch hold about this many numbers.
_BATCH_NUMBERS = 1_000_000
# Keeps the equations of a singular subset solvable, and leaves what they do not decide as it was.
RIDGE = 1e-13
# A wider band serves more steps, but each costs more, and it must fit in 48 MB.
_BAND_SHARE, _BAND_NUMBERS = 0.12, 6_000_000
# Steps on the first sample, where a few tell the good starts, on later ones, and on all rows.
_FIRST_STEPS, _LATER_STEPS, MOST_STEPS = 3, 10, 200
# A sample's share misses by more standard errors than this about once in 100,000 times.
_SAMPLING_ERRORS = 4.4
# A unit row that adds less to those drawn is replaced; below the second it is only rounding.
_ADDS_LITTLE, _ADDS_NOTHING = 1e-6, 1e-7


def band_share(n: int, width: int) -> float:
    """The share of a table's rows that a band may hold."""
    return min(_BAND_SHARE, _BAND_NUMBERS / width / n)


def sampling_error(count: int) -> float:
    """How far a share of a sample this large can be from the table's, as √(p(1 - p)) ≤ 1/2."""
    return _SAMPLING_ERRORS / 2 / math.sqrt(count)


def smallest_of(squares: Floats, count: int) -> Mask:
    """Marks the `count` smallest values in each line. Ties go to the earlier."""
    edge = np.partition(squares, count - 1, axis=1)[:, count - 1, None].copy()
    chosen = squares <= edge
    if (tied := np.count_nonzero(chosen, axis=1) > count).any():
        level, below = (squares == edge)[tied], (squares < edge)[tied]
        room = count - np.count_nonzero(below, axis=1)[:, None]
        chosen[tied] = below | (level & (np.cumsum(level, axis=1) <= room))
    return np.asarray(chosen)


class Band:
    """Finds the h rows nearest to a fit without a look at all of a long table in every step.

    Late steps move the fit so little that most rows cannot change sides. One pass sums those that
    are sure to stay inside, and keeps the undecided band. Each step checks that this still holds.
    """

    def __init__(self, blocks: Iterable[tuple[Floats, Mask, Mask]]) -> None:
        """Each block comes with its rows that are sure to be inside, and sure to be outside."""
        self._count, self._sums, undecided = 0, np.zeros((1, 1)), []
        for block, inside, outside in blocks:
            self._count += int(np.count_nonzero(inside))
            self._sums = self._sums + cross_products(block, inside)
            undecided.append(chosen_rows(block, ~(inside | outside)))
        self.rows: Floats = np.concatenate(undecided)

    def sums(self, sizes: Floats, h: int, low: float, high: float) -> Floats | None:
        """The cross-products of the h nearest rows, given the `sizes` of the band's own, and that
        the others lie below `low` or above `high`. None if that does not decide it.
        """
        if not 0 < (wanted := h - self._count) <= len(sizes):
            return None
        chosen = smallest_of(sizes[None], wanted)[0]
        if not low <= (sizes * chosen).max() <= high:
            return None
        return self._sums + cross_products(self.rows, chosen)


@dataclass(frozen=True)
class Effort:
    """How hard a search tries: its random starts, and how far the best are followed."""

    starts: int
    # How many are followed to the end.
    finalists: int
    # The relative gain below which a finalist stops.
    tolerance: float


class ConcentrationProblem(ABC):
    """Rows, and a way to fit some of them. Fits come in batches, along the first axis."""

    task: str
    _near: Callable[[Floats], Floats | None] | None = None

    def __init__(self, columns: Columns, share: float) -> None:
        self.columns, self.share = columns, share
        self.n, self.width = columns.n, columns.width
        self.h = min(max(round(share * self.n), self.width), self.n)

    @abstractmethod
    def of_rows(self, rows: Ints) -> Self:
        """The same problem on a subsample."""

    @abstractmethod
    def starts(self, rng: np.random.Generator, count: int) -> Floats:
        """So many random fits to start from."""

    @abstractmethod
    def step(self, fits: Floats) -> tuple[Floats, Floats]:
        """The next fits, and for each a logarithm of the objective, which falls step by step."""

    @abstractmethod
    def neighbourhood(self, fit: Floats) -> Callable[[Floats], Floats | None]:
        """What gives `Band.sums` for the fits near this one, and None for the others."""

    def banded_sums(self, fits: Floats) -> Floats | None:
        """The cross-products of the h rows of one fit to a long table, if a band can tell."""
        if not (self.columns.is_long and len(fits) == 1):
            return None
        if (sums := self._near(fits[0]) if self._near else None) is None:
            self._near = None  # so that two bands are never held
            self._near = self.neighbourhood(fits[0].copy())
            sums = self._near(fits[0])
        return sums

    def nearest(self, squares: Floats) -> Mask:
        """For each fit, its h rows. Ties go to the earlier rows."""
        return smallest_of(squares, self.h)

    @cached_property
    def products(self) -> Floats | None:
        """Each row's outer product, where they fit in a batch or two."""
        if self.n * self.width**2 > 2 * _BATCH_NUMBERS or self.columns.is_long:
            return None
        columns = self.columns.whole
        return (columns[:, :, None] * columns[:, None, :]).reshape(self.n, -1)

    def moments(self, weights: Mask | Floats) -> Floats:
        """For each fit, the weighted sum of the rows' outer products."""
        if self.products is not None and len(weights) > 2:
            sums = (weights.astype(float) @ self.products).reshape(-1, self.width, self.width)
        else:
            sums = self.columns.summed(
                lambda rows, block: np.array([cross_products(block, w) for w in weights[:, rows]])
            )
        return with_ridge(sums, weights.sum(axis=1)[:, None])


def with_ridge(sums: Floats, masses: Floats | float) -> Floats:
    """Add a trace to the diagonal of each matrix, in place, to make a singular one solvable."""
    diagonal = np.einsum("sii->si", sums)
    diagonal += RIDGE * (diagonal + masses)
    return sums


def elemental_sets(columns: Floats, rng: np.random.Generator, count: int) -> Ints:
    """Random sets of as many rows as columns, of full rank where the rows allow that.

    With factors nearly every plain draw would be singular. So the rows are drawn in turn, and
    where one adds nothing, another is drawn from those that do.
    """
    n, width = columns.shape
    units = columns / np.maximum(np.linalg.norm(columns, axis=1, keepdims=True), 1e-300)
    chosen, basis = rng.integers(n, size=(count, width)), np.zeros((count, width, width))

    def new_part(vectors: Floats, known: Floats) -> Floats:
        return np.asarray(vectors - (vectors[:, None] @ known.mT @ known)[:, 0])

    for k in range(width):
        new = new_part(units[chosen[:, k]], basis[:, :k])
        if len(idle := np.flatnonzero(np.linalg.norm(new, axis=1) < _ADDS_LITTLE)):
            lacking = new_part(rng.normal(size=(len(idle), width)), basis[idle, :k])
            useful = np.cumsum(np.abs(lacking @ units.T) > _ADDS_LITTLE, axis=1)
            turn = rng.random((len(idle), 1)) * useful[:, -1:]
            chosen[idle, k] = np.argmax(useful > turn, axis=1)
            new[idle] = new_part(units[chosen[idle, k]], basis[idle, :k])
        lengths = np.linalg.norm(new, axis=1, keepdims=True)
        basis[:, k] = new / np.where(lengths < _ADDS_NOTHING, np.inf, lengths)
    return chosen


def _settle(
    problem: ConcentrationProblem, fits: Floats, steps: int, tolerance: float, keep: int
) -> Floats:
    """The best distinct fits after some steps, the best first."""
    fits, values = fits.copy(), np.full(len(fits), np.inf)
    size = max(1, _BATCH_NUMBERS // max(problem.n, problem.width**2))
    size = 1 if problem.columns.is_long else size
    for start in range(0, len(fits), size):
        moving = np.arange(start, min(start + size, len(fits)))
        for _ in range(steps):
            progress.update(problem.task)
            before = values[moving]
            fits[moving], values[moving] = problem.step(fits[moving])
            if not len(moving := moving[values[moving] < before - tolerance]):
                break
    return fits[np.unique(values.round(10), return_index=True)[1][:keep]]


def first_sample(n: int, width: int) -> int:
    """The number of rows on which the starts take their first steps."""
    size = max(_FIRST_SAMPLE, 10 * width)
    return n if n <= 2 * size else size


def search(problem: ConcentrationProblem, rng: np.random.Generator, effort: Effort) -> Floats:
    """Take C-steps from random starts on nested samples. Returns the finalists, the best first."""
    n, size = problem.n, first_sample(problem.n, problem.width)
    order = rng.permutation(n)
    # Several first samples, in case one has more than its share of bad rows.
    parts = [problem.of_rows(order[i * size : (i + 1) * size]) for i in range(min(3, n // size))]
    found = []
    for part in parts if size < n else [problem]:
        count = max(effort.starts // len(parts), 1)
        batches = np.diff(np.r_[0 : count : max(1, _BATCH_NUMBERS // size), count])
        starts = np.concatenate([part.starts(rng, batch) for batch in batches])
        found.append(_settle(part, starts, _FIRST_STEPS, 0.0, effort.finalists))
    fits, keep = np.concatenate(found), effort.finalists
    while (size := size * _GROWTH) < n / 2:
        keep = max(keep // 3, 1)
        rows = np.sort(order[:size]) if is_long(size) else order[:size]
        fits = _settle(problem.of_rows(rows), fits, _LATER_STEPS, effort.tolerance, keep)
    del order
    return _settle(problem, fits, MOST_STEPS, effort.tolerance, effort.finalists)
