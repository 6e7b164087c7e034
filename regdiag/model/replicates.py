"""Replicates, which are rows with the same predictor values, and their pure error."""

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from regdiag.core import storage
from regdiag.core.arrays import Floats, Ints
from regdiag.core.passes import filled, total
from regdiag.model.design import Design
from regdiag.model.ols.anova import FTest, f_test
from regdiag.model.ols.least_squares import Fit


@dataclass(frozen=True, eq=False)
class Replicates:
    """The levels of a design: its distinct points, and the rows that lie at each."""

    # Of one predictor, its values in rising order. Of several, their hashes.
    levels: NDArray[Any]
    # For each row, the position of its level.
    which: Ints

    @staticmethod
    def of(design: Design) -> "Replicates":
        """Group the rows. A hash of each takes one sort, instead of one for each predictor."""
        if len(design.variables) == 1:
            return _grouped(design.values[design.variables[0]])
        attempts = (_by_hash(design, seed) for seed in itertools.count())
        return next(found for found in attempts if _are_alike(design, found))

    def __len__(self) -> int:
        return len(self.levels)

    @cached_property
    def counts(self) -> Ints:
        """The number of rows at each level."""
        return np.bincount(self.which)

    def sums(self, values: Floats) -> Floats:
        """The sum of the rows' values at each level."""
        return np.asarray(np.bincount(self.which, values), float)

    def means(self, weighted: Floats, root_weights: Floats) -> Floats:
        """The weighted mean of y at each level, from √w·y and √w."""
        sums, masses = np.zeros((2, len(self)))
        for rows in storage.chunks(len(weighted)):
            np.add.at(sums, self.which[rows], root_weights[rows] * weighted[rows])
            np.add.at(masses, self.which[rows], root_weights[rows] ** 2)
        return np.asarray(np.divide(sums, masses, out=sums))

    def pure_error(self, weighted: Floats, root_weights: Floats) -> float:
        """The sum of squares Σw(y - ȳ)² about the means of the levels, from √w·y and √w."""
        means, which = self.means(weighted, root_weights), self.which
        return total(len(which), lambda i: (weighted[i] - root_weights[i] * means[which[i]]) ** 2)

    def lack_of_fit(self, design: Design, fit: Fit) -> tuple[FTest, FTest] | None:
        """The F test of the rest of the fit's RSS against the design's pure error, and that error.

        None for an exact fit, without replicates, or without a level to spare.
        """
        if fit.exact or not fit.m < len(self) < fit.n:
            return None
        root, df = design.root_weights, fit.n - len(self)
        pure = self.pure_error(root * self._shifted(design.y), root)
        return f_test(fit.rss - pure, fit.df - df, pure, df), FTest(df, pure, np.nan, np.nan)

    def _shifted(self, y: Floats) -> Floats:
        """y less one reading of its level, so that equal readings scatter by exactly 0."""
        one = np.empty(len(self))
        one[self.which] = y
        return y - one[self.which]

    def sd(self, y: Floats) -> Floats:
        """The standard deviation of y at each level; 0 for a level with one reading."""
        shifted = self._shifted(y)
        deviations = shifted - (self.sums(shifted) / self.counts)[self.which]
        return np.sqrt(self.sums(deviations**2) / np.maximum(self.counts - 1, 1))


def _grouped(keys: NDArray[Any]) -> Replicates:
    levels = np.sort(keys)
    levels = levels[np.r_[True, levels[1:] != levels[:-1]]]
    return Replicates(levels, filled(len(keys), lambda i: levels.searchsorted(keys[i]), np.intp))


def _hashes(design: Design, rows: slice, seed: int) -> NDArray[np.uint64]:
    mixed = np.full(rows.stop - rows.start, seed, np.uint64)
    for variable in design.variables:
        # Adding 0 turns -0 into 0.
        mixed ^= np.add(design.values[variable][rows], 0.0, dtype=float).view(np.uint64)
        for _ in range(2):
            mixed ^= mixed >> np.uint64(32)
            mixed *= np.uint64(0x9E3779B97F4A7C15)
    return mixed


def _by_hash(design: Design, seed: int) -> Replicates:
    hashes = filled(design.n, lambda rows: _hashes(design, rows, seed), np.uint64)
    # Most long tables have no replicates, and are spared the search.
    is_distinct = np.diff(np.sort(hashes)).all()
    return Replicates(hashes, np.arange(design.n)) if is_distinct else _grouped(hashes)


def _are_alike(design: Design, found: Replicates) -> bool:
    """Two different rows can share a hash, if very rarely."""
    for variable in design.variables if len(found) < design.n else ():
        values, typical = design.values[variable], np.empty(len(found))
        typical[found.which] = values
        if any((typical[found.which[i]] != values[i]).any() for i in storage.chunks(design.n)):
            return False
    return True
