"""Arithmetic with a factor of many levels that never forms its indicator columns.

A row has a 1 in at most one of them. So X times a matrix is a look-up for those columns, and the
rows of a level can be turned into their mean and their deviations from it, which have no part in
any indicator. That is an orthogonal change of the rows, and leaves R of X = QR as it is.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from regdiag.core import sizes
from regdiag.core.arrays import Floats, Ints
from regdiag.model.design import Values
from regdiag.model.formula.terms import Variable
from regdiag.model.ols.rank import stacked_factor

_CACHED_CELLS = 1 << 15  # values of a product at a time, which stay in the processor's cache


class SweptRows(NamedTuple):
    """A block of rows: the slot of each, its values in the other columns, and its weight."""

    slots: Ints
    others: Floats
    weights: Floats


@dataclass(frozen=True, eq=False)
class Sweep:
    """Which columns of a matrix are the indicators of one factor, and which are the others.

    A row's slot is the place of its level in `codes`. One more slot is for the rows that have no
    indicator, as those of the base level.
    """

    factor: Variable
    # Ascending, and the column of each.
    codes: Floats
    indicators: Ints
    others: Ints

    @staticmethod
    def of(indicators: Mapping[int, tuple[Variable, int]], width: int) -> "Sweep | None":
        """The sweep of the factor with the most `indicators`; None if even that has too few."""
        by_factor: dict[Variable, dict[int, int]] = {}
        for column, (factor, code) in indicators.items():
            by_factor.setdefault(factor, {}).setdefault(code, column)
        for factor, found in sorted(by_factor.items(), key=lambda item: -len(item[1]))[:1]:
            if len(found) >= sizes.SWEPT_LEVELS:
                codes, columns = np.array(sorted(found.items())).T
                others = np.setdiff1d(np.arange(width), columns)
                return Sweep(factor, codes.astype(float), columns, others)
        return None

    def among(self, kept: list[int]) -> "Sweep":
        """The same sweep for a matrix of only the `kept` columns, which ascend."""
        stays, others = np.isin(self.indicators, kept), np.intersect1d(self.others, kept)
        indicators = np.searchsorted(kept, self.indicators[stays])
        return Sweep(self.factor, self.codes[stays], indicators, np.searchsorted(kept, others))

    def slots(self, values: Values) -> Ints:
        """The slot of each point."""
        codes = values[self.factor]
        places = np.searchsorted(self.codes, codes)
        return np.where(np.append(self.codes, np.nan)[places] == codes, places, len(self.codes))

    def times(self, slots: Ints, others: Floats, matrix: Floats) -> Floats:
        """X @ matrix, for the rows with these slots and these values in the other columns."""
        product, of_others = np.empty((len(slots), *matrix.shape[1:])), matrix[self.others]
        lines, is_bare = np.append(self.indicators, 0)[slots], slots == len(self.codes)
        step = max(_CACHED_CELLS * len(matrix) // max(matrix.size, 1), 1)
        for rows in (slice(start, start + step) for start in range(0, len(slots), step)):
            part = product[rows]
            part[:] = matrix[lines[rows]]
            part[is_bare[rows]] = 0.0
            part += others[rows] @ of_others
        return product

    def root(self, blocks: Callable[[], Iterable[SweptRows]], extra: int = 0) -> Floats:
        """A short, sparse matrix with the R of the weighted one, from three passes over `blocks`.

        They may have `extra` other columns, such as a response, which come last.
        """
        count, width = len(self.codes) + 1, len(self.indicators) + len(self.others) + extra
        others = np.append(self.others, np.arange(width - extra, width))
        means, mass = np.zeros((count, len(others))), np.zeros(count)
        # The second round takes the rounding of the first out of the means.
        for _ in range(2):
            sums, mass = np.zeros_like(means), np.zeros(count)
            for slots, columns, weights in blocks():
                mass += np.bincount(slots, weights, count)
                for total, column in zip(sums.T, (columns - means[slots]).T, strict=True):
                    total += np.bincount(slots, column * weights, count)
            means += sums / np.where(mass > 0, mass, 1.0)[:, None]
        deviations = ((x - means[slots]) * np.sqrt(w)[:, None] for slots, x, w in blocks())
        rows = np.zeros((count + len(others), width), order="F")
        rows[np.arange(count - 1), self.indicators] = np.sqrt(mass[:-1])
        rows[:count, others] = means * np.sqrt(mass)[:, None]
        rows[count:, others] = stacked_factor(deviations, len(others), sizes.QR_BLOCK)
        return rows
