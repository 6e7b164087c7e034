"""What every test starts from, and what it gives."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from regdiag.model.least_squares import Fit
from regdiag.system.arrays import Floats

# With less than this share of it outside the model, a column is in the model but for rounding.
_NEW_SHARE = 1e-8


class CannotRunError(Exception):
    """Says why, in a sentence."""


@dataclass(frozen=True)
class Outcome:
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
    fit: Fit
    weighted: Floats

    @cached_property
    def scaled(self) -> Floats:
        """With a mean square of 1."""
        return self.weighted / math.sqrt(self.fit.rss / self.fit.n)

    @cached_property
    def fitted(self) -> Floats:
        """Centred, and with a spread of 1."""
        design = self.fit.design
        fitted = design.y - design.y[0] - self.weighted / design.root_weights
        fitted -= fitted.mean()
        spread = float(fitted.std())
        if spread <= 1e-7 * np.ptp(design.y):
            raise CannotRunError("The fitted values do not vary.")
        return np.asarray(fitted / spread)

    def explained_by(self, columns: Floats) -> tuple[float, int]:
        """The share of their squares that these weighted columns explain, and how many are new."""
        fit = self.fit
        outside = fit.outside(columns)
        left, sizes, _ = np.linalg.svd(outside / np.linalg.norm(columns, axis=0), False)
        gains = self.scaled @ left[:, sizes > _NEW_SHARE]
        return min(float(gains @ gains) / fit.n, 1.0), len(gains)
