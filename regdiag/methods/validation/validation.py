"""One validation: the rows that were predicted without being seen, and how that went."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from regdiag.core import sizes, storage
from regdiag.core.arrays import Floats, Ints
from regdiag.core.names import matches
from regdiag.core.passes import filled, total
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.kinds import diagnose
from regdiag.errors import RegdiagError
from regdiag.methods.prediction.points import new_weights
from regdiag.methods.validation.cross_validation import Estimator, Predictions, cross_validate
from regdiag.methods.validation.folds import NEVER, Folds
from regdiag.methods.validation.new_rows import with_new_rows
from regdiag.model.build import Model
from regdiag.model.design import Design
from regdiag.model.ols.checks import fit_design
from regdiag.reading.data_table import DataTable, file_rows

# Values whose variance is a smaller share of their mean square agree to 14 digits: they are equal.
_NO_VARIANCE = 1e-28


@dataclass(frozen=True, eq=False)
class PredictionErrors:
    """Observed and predicted values, and the figures that sum up their differences."""

    observed: Floats
    # NaN where there is no prediction. Such rows count in no figure.
    predicted: Floats

    @cached_property
    def errors(self) -> Floats:
        """Observed less predicted, for each row."""
        return filled(len(self.observed), lambda part: self.observed[part] - self.predicted[part])

    @cached_property
    def n(self) -> int:
        """The number of rows that have a prediction."""
        return int(np.count_nonzero(np.isfinite(self.errors)))

    def mean(self, values: Floats, power: int = 1, shift: float = 0.0, size: bool = False) -> float:
        """The mean of (values - shift)^power, or of its `size`, over the predicted rows."""

        def terms(part: slice) -> Floats:
            known = values[part][np.isfinite(self.errors[part])] - shift
            return (np.abs(known) if size else known) ** power

        return total(len(values), terms) / self.n if self.n else math.nan

    @cached_property
    def rmse(self) -> float:
        """The root mean squared error, unweighted."""
        return math.sqrt(self.mean(self.errors, 2))

    @cached_property
    def figures(self) -> dict[str, float]:
        """RMSEP, the mean error, the mean absolute error, and 1 - MSE/var(observed)."""
        variance = self.mean(self.observed, 2, self.mean(self.observed))
        is_flat = not variance > _NO_VARIANCE * self.mean(self.observed, 2)
        return {
            "rmsep": self.rmse,
            "bias": self.mean(self.errors),
            "mae": self.mean(self.errors, size=True),
            "r_squared_pred": math.nan if is_flat else 1 - self.rmse**2 / variance,
        }

    def by_fold(self, of_row: Ints, count: int) -> dict[str, Floats]:
        """The count, RMSEP, mean error and mean absolute error within each fold."""
        sums = np.zeros((4, count))
        for part in storage.chunks(len(of_row), max(sizes.CHUNK, count)):
            known = np.isfinite(self.errors[part])
            errors, folds = self.errors[part][known], of_row[part][known]
            sums += [
                np.bincount(folds, w, count) for w in (None, errors**2, errors, np.abs(errors))
            ]
        squares, bias, mae = sums[1:] / np.where(sums[0] > 0, sums[0], np.nan)
        return {"n": sums[0].astype(int), "rmsep": np.sqrt(squares), "bias": bias, "mae": mae}


@dataclass(frozen=True, eq=False)
class Validation:
    """The rows that were predicted without being seen, and how that went."""

    method: Estimator
    # The rows whose fitted errors the others are compared with, and the rows that are predicted.
    known: Design
    unseen: Design
    # The table that the rows of `unseen` number.
    table: DataTable
    folds: Folds
    found: Predictions
    # Of the unseen rows; None where there are none, and NaN where one is not known.
    weights: Floats | None
    # Their numbers in their own file, and those of its rows that have a gap.
    rows: Ints
    incomplete: Ints

    @cached_property
    def errors(self) -> PredictionErrors:
        """The out-of-sample errors."""
        return PredictionErrors(self.unseen.y, self.found.predicted)

    @cached_property
    def fitted(self) -> PredictionErrors:
        """The in-sample errors of the same estimator, to compare with."""
        own = Predictions.blank(self.known.n)
        self.method.predict(self.known, self.known, np.arange(self.known.n), own)
        return PredictionErrors(self.known.y, own.predicted)

    @cached_property
    def half_widths(self) -> Floats:
        """Half of each prediction interval."""
        found, weights = self.found, self.weights

        def at(part: slice) -> Floats:
            own = 1.0 if weights is None else 1 / weights[part]
            return found.scale[part] * np.sqrt(found.variance[part] + own)

        return filled(self.unseen.n, at)

    @cached_property
    def covered(self) -> tuple[int, int]:
        """How many rows their interval holds, and how many have one."""
        held = tried = 0
        for part in storage.chunks(self.unseen.n):
            room = self.half_widths[part] - np.abs(self.errors.errors[part])
            held, tried = held + int(np.sum(room >= 0)), tried + int(np.isfinite(room).sum())
        return held, tried


def _weights_by_rule(
    model: Model, table: DataTable, rows: Ints, predicted: Floats
) -> Floats | None:
    if not (weighting := model.roles.weights):
        return None
    names = [name for name in weighting.sources if matches(name, table.names)]
    sources = {name: table.column(name, "--weights").numbers[rows - 1] for name in names}
    weights = new_weights(model, sources, predicted)
    return np.full(len(rows), np.nan) if weights is None else weights


def by_folds(method: Estimator, diagnosis: Diagnosis, folds: Folds) -> Validation:
    """Validate on the model's own rows: by cross-validation, or on a holdout."""
    model, design = method.model, method.model.design
    known, unseen, held = design, design, folds.of_row != NEVER
    if not held.all():
        known, unseen = design.restrict(~held), design.restrict(held)
        if design.kind.has_linear_predictor:
            fit_design(known, model, saturated=not design.kind.has_normal_errors)
        else:
            diagnose(model, known, diagnosis)
    found = cross_validate(method, diagnosis.fit, folds)
    if not held.all():
        columns = (storage.take(c, held) for c in (found.predicted, found.scale, found.variance))
        found = Predictions(*columns, precisions=found.precisions)
        folds = Folds(folds.of_row[held], folds.names)
    weights = unseen.weights
    if model.roles.weights and model.roles.weights.follows_fit:
        weights = _weights_by_rule(model, model.table, unseen.rows, found.predicted)
    rows = unseen.rows
    return Validation(method, known, unseen, model.table, folds, found, weights, rows, rows[:0])


def on_new_rows(method: Estimator, new: DataTable) -> Validation:
    """Validate externally, by predicting a second table from the fit of all rows."""
    model, n = method.model, method.model.design.n
    joined = with_new_rows(model, new)
    if joined.design.n == n:
        raise RegdiagError(
            f"{new.origin.name} has a gap in every row. Fill in the response and the predictors."
        )
    # Under the codes that both tables share.
    known = replace(
        joined.design.restrict(slice(0, n)), rows=model.design.rows, weights=model.design.weights
    )
    unseen = joined.design.restrict(slice(n, None))
    unseen, found = replace(unseen, rows=unseen.rows - n), Predictions.blank(unseen.n)
    if (precision := method.predict(known, unseen, np.arange(unseen.n), found)) is not None:
        found.precisions[0] = precision
    weights = _weights_by_rule(model, new, unseen.rows, found.predicted)
    folds, numbers = Folds(np.zeros(unseen.n, np.int32), ["new"]), file_rows(new)
    rows, incomplete = numbers[unseen.rows - 1], np.delete(numbers, unseen.rows - 1)
    return Validation(method, known, unseen, new, folds, found, weights, rows, incomplete)
