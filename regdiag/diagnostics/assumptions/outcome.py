"""What every test starts from, and what it gives."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from regdiag.core import sizes, storage
from regdiag.core.arrays import Floats
from regdiag.core.passes import filled, spread_of
from regdiag.diagnostics.measures import Measures
from regdiag.diagnostics.recursive import recursive_residuals
from regdiag.model.ols.least_squares import Fit
from regdiag.model.ols.rank import stacked_factor

# With less than this share of it outside the model, a column is in the model but for rounding.
_NEW_SHARE = 1e-8
# With more than this share of their squares outside it, cross-products keep enough digits.
_AMPLE_SHARE = 1e-2
# A smaller spread, beside the values' scale, is rounding: a root of squares keeps half the digits.
NO_SPREAD = 1e-7


class CannotRunError(Exception):
    """A test does not apply to this fit. The message says why, in a sentence."""


@dataclass(frozen=True)
class Outcome:
    """A test's statistic, p-value and degrees of freedom, and the size of the effect."""

    statistic: float = math.nan
    p: float = math.nan
    df: float = math.nan
    df_denominator: float = math.nan
    # The size of the departure, which does not grow with the number of rows.
    effect: float = math.nan
    # Whether that is too small to matter, whatever p is.
    negligible: bool = False
    # Adds to the name of the variant.
    detail: str = ""


@dataclass(frozen=True, eq=False)
class Residuals:
    """A fit with its weighted residuals, in the forms that the tests share."""

    fit: Fit
    weighted: Floats
    # Of the same rows in the same order, if those are at hand.
    measures: Measures | None = None

    @cached_property
    def recursive(self) -> Floats:
        """The recursive residuals, which are dear enough to be shared with the `measures`."""
        return self.measures.recursive if self.measures else recursive_residuals(self.fit)

    @cached_property
    def scaled(self) -> Floats:
        """The weighted residuals, scaled to a mean square of 1."""
        unit = math.sqrt(self.fit.rss / self.fit.n)
        return filled(self.fit.n, lambda rows: self.weighted[rows] / unit)

    @cached_property
    def fitted(self) -> Floats:
        """The fitted values, centred and scaled to a standard deviation of 1."""
        y, root = self.fit.design.observed, self.fit.design.root_weights
        fitted = filled(len(y), lambda rows: y[rows] - y[0] - self.weighted[rows] / root[rows])
        mean, spread = fitted.mean(), spread_of(fitted)
        if spread <= NO_SPREAD * np.ptp(y):
            raise CannotRunError("The fitted values do not vary.")
        for rows in storage.chunks(len(y)):
            fitted[rows] = (fitted[rows] - mean) / spread
        return fitted

    def explained_by(self, columns_at: Callable[[slice], Floats]) -> tuple[float, int]:
        """The R² of an auxiliary regression on these weighted columns, and how many are new."""
        fit, width = self.fit, columns_at(slice(0, 1)).shape[1]

        def with_residuals(rows: slice) -> Floats:
            return np.vstack([columns_at(rows).T, self.scaled[rows]]).T

        inside, products = np.zeros((fit.m, width + 1)), np.zeros((width + 1, width + 1))
        for rows, q in fit.q_blocks():
            block = with_residuals(rows)
            inside += q.T @ block
            products += block.T @ block
        lengths = np.sqrt(np.diag(products))
        products = (products - inside.T @ inside) / np.outer(lengths, lengths)
        if np.linalg.eigvalsh(products)[0] > _AMPLE_SHARE:
            triangle = np.linalg.cholesky(products).T
        else:
            outside = ((with_residuals(rows) - q @ inside) / lengths for rows, q in fit.q_blocks())
            triangle = stacked_factor(outside, width + 1, sizes.QR_BLOCK)
        left, singular, _ = np.linalg.svd(triangle[:, :-1], False)
        gains = lengths[-1] * triangle[:, -1] @ left[:, singular > _NEW_SHARE]
        return min(float(gains @ gains) / fit.n, 1.0), len(gains)
