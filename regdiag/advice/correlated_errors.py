"""Errors that go together, and the arithmetic that makes them independent again."""

import math
from dataclasses import dataclass

import numpy as np

from regdiag.core.arrays import Floats, Ints


@dataclass(frozen=True)
class Serial:
    """Each error holds this share of the one before."""

    rho: float

    def whiten(self, columns: Floats, rows: Ints) -> tuple[Floats, float]:
        """With the logarithm of the determinant of the errors' covariance."""
        first = 1 - self.rho**2
        rest = columns[1:] - self.rho * columns[:-1]
        return np.concatenate([math.sqrt(first) * columns[:1], rest]), -math.log(first)


@dataclass(frozen=True, eq=False)
class Shared:
    """The rows of a cluster share an error, whose variance is `ratio` times that of their own."""

    # For each row of the table.
    codes: Ints
    ratio: float

    def whiten(self, columns: Floats, rows: Ints) -> tuple[Floats, float]:
        codes = self.codes[rows - 1]
        sizes = np.bincount(codes)
        sums = np.column_stack([np.bincount(codes, column) for column in columns.T])
        shares = (1 - (1 + sizes * self.ratio) ** -0.5) / np.maximum(sizes, 1)
        return columns - (shares[:, None] * sums)[codes], float(np.log1p(sizes * self.ratio).sum())
