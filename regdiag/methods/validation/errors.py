"""Observed and predicted values, and the figures that sum up their differences."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from regdiag.core import storage
from regdiag.core.arrays import Floats, Ints
from regdiag.core.passes import filled, total


@dataclass(frozen=True, eq=False)
class Errors:
    observed: Floats
    # NaN where there is no prediction. Such rows count in no figure.
    predicted: Floats

    @cached_property
    def errors(self) -> Floats:
        return filled(len(self.observed), lambda part: self.observed[part] - self.predicted[part])

    @cached_property
    def n(self) -> int:
        return int(np.count_nonzero(np.isfinite(self.errors)))

    def mean(self, values: Floats, power: int = 1, shift: float = 0.0, size: bool = False) -> float:
        def terms(part: slice) -> Floats:
            known = values[part][np.isfinite(self.errors[part])] - shift
            return (np.abs(known) if size else known) ** power

        return total(len(values), terms) / self.n if self.n else math.nan

    @cached_property
    def rmse(self) -> float:
        return math.sqrt(self.mean(self.errors, 2))

    @cached_property
    def figures(self) -> dict[str, float]:
        variance = self.mean(self.observed, 2, self.mean(self.observed))
        is_flat = not variance > 1e-28 * self.mean(self.observed, 2)
        return {
            "rmsep": self.rmse,
            "bias": self.mean(self.errors),
            "mae": self.mean(self.errors, size=True),
            "r_squared_pred": math.nan if is_flat else 1 - self.rmse**2 / variance,
        }

    def by_fold(self, of_row: Ints, count: int) -> dict[str, Floats]:
        sums = np.zeros((4, count))
        for part in storage.chunks(len(of_row), max(storage.CHUNK, count)):
            known = np.isfinite(self.errors[part])
            errors, folds = self.errors[part][known], of_row[part][known]
            sums += [
                np.bincount(folds, w, count) for w in (None, errors**2, errors, np.abs(errors))
            ]
        squares, bias, mae = sums[1:] / np.where(sums[0] > 0, sums[0], np.nan)
        return {"n": sums[0].astype(int), "rmsep": np.sqrt(squares), "bias": bias, "mae": mae}
