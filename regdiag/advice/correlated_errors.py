"""Structures of correlated errors, with the transforms that make them independent again."""

import math
from dataclasses import dataclass

import numpy as np

from regdiag.core.arrays import Floats, Ints


@dataclass(frozen=True)
class AR1:
    """AR(1) errors in the order of the rows: each is rho times the one before, plus a new part."""

    rho: float

    def whiten(self, columns: Floats, rows: Ints) -> tuple[Floats, float]:
        """The Prais-Winsten transform of the columns, and ln det of the errors' covariance."""
        first = 1 - self.rho**2
        rest = columns[1:] - self.rho * columns[:-1]
        return np.concatenate([math.sqrt(first) * columns[:1], rest]), -math.log(first)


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
