"""Structures of correlated errors, with the transforms that make them independent again."""

import math
from dataclasses import dataclass

import numpy as np

from regdiag.core.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class AR1:
    """AR(1) errors in the order of the rows: each is rho times the one before, plus a new part."""

    rho: float
    # For each row of the table, its unit. The series starts again where that changes.
    codes: Ints | None = None

    def whiten(self, columns: Floats, rows: Ints) -> tuple[Floats, float]:
        """The Prais-Winsten transform of the columns, and ln det of the errors' covariance."""
        units = np.zeros_like(rows) if self.codes is None else self.codes[rows - 1]
        is_first, share = np.r_[True, np.diff(units) != 0], 1 - self.rho**2
        white = columns - self.rho * np.roll(columns, 1, axis=0)
        white[is_first] = math.sqrt(share) * columns[is_first]
        return white, -int(is_first.sum()) * math.log(share)


@dataclass(frozen=True, eq=False)
class RandomIntercept:
    """A random intercept for each cluster, with `ratio` times the variance of a row's error."""

    # For each row of the table.
    codes: Ints
    ratio: float

    def whiten(self, columns: Floats, rows: Ints) -> tuple[Floats, float]:
        """The columns less a share of their cluster means, and ln det of the errors' covariance."""
        codes = self.codes[rows - 1]
        sizes = np.bincount(codes)
        sums = np.column_stack([np.bincount(codes, column) for column in columns.T])
        shares = (1 - (1 + sizes * self.ratio) ** -0.5) / np.maximum(sizes, 1)
        return columns - (shares[:, None] * sums)[codes], float(np.log1p(sizes * self.ratio).sum())
