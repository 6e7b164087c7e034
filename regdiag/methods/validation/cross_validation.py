"""Predict each fold from the other rows: in closed form where that is exact, else by a refit."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from regdiag.core import progress, storage
from regdiag.core.arrays import Floats, Ints
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.least_squares import OlsDiagnosis
from regdiag.errors import RegdiagError
from regdiag.methods.prediction.means import predictor_for
from regdiag.methods.prediction.predictor import Predictor
from regdiag.methods.shrinkage.canonical_form import Components
from regdiag.methods.shrinkage.gpcr import gpcr, optimal_precision
from regdiag.methods.validation.folds import NEVER, Folds
from regdiag.model.build import Model
from regdiag.model.design import Design, select
from regdiag.model.distributions import t_upper_quantile
from regdiag.model.ols.least_squares import Fit
from regdiag.model.ols.set_deletion import KEEPS_TEN_DIGITS, SetDeletion, deleted_residuals
from regdiag.model.weights import settled

# Of Q, at once: enough to hide the cost of a call to numpy, in 3 MB.
_BATCH_CELLS = 400_000


@dataclass(eq=False)
class Predictions:
    """Each row's prediction and the parts of its interval; NaN where there is none."""

    predicted: Floats
    # A prediction interval reaches `scale` times the root of `variance` + 1/weight.
    scale: Floats
    variance: Floats
    # The P of each fold, by its position.
    precisions: dict[int, float] = field(default_factory=dict, kw_only=True)

    @staticmethod
    def blank(n: int) -> "Predictions":
        """Room for n rows, none of them predicted yet."""
        columns = [storage.allocate(n) for _ in range(3)]
        for column in columns:
            column.fill(np.nan)
        return Predictions(*columns)


@dataclass(frozen=True, eq=False)
class Estimator:
    """How the model is fitted, to all rows and to each part of them alike."""

    model: Model
    precision: float | None = None
    searches: bool = False
    # The fit of all rows, for a kind of model that iterates from a start.
    start: Diagnosis | None = None

    @property
    def shrinks(self) -> bool:
        """Whether it is GPCR, with P given or searched for."""
        return self.searches or self.precision is not None

    @property
    def has_closed_form(self) -> bool:
        """Whether deleting a fold by an update gives exactly what a refit would."""
        weights = self.model.roles.weights
        learns = self.model.design.smooths or (weights and weights.follows_fit)
        return not (self.shrinks or self.start or learns)

    def predict(self, known: Design, design: Design, rows: Ints, into: Predictions) -> float | None:
        """Fits `known`, and predicts these positions of `design`. Returns any P."""
        model, precision = self.model, self.precision
        if known.n < 2 or known.is_constant or known.overreaching:
            return None
        known = known.relearnt()
        if self.start:
            with suppress(RegdiagError):
                self._predict_from(self.start, known, design, rows, into)
            return None
        fit = Fit(
            settled(known, model.roles.weights, model.table) if model.roles.weights else known
        )
        # GPCR needs a slope to shrink, and a scatter to judge by.
        if not fit.m or (self.shrinks and (fit.m < 2 or not fit.df)):
            return None
        ols, shrunk = OlsDiagnosis(fit, model.options.alpha), None
        if self.shrinks:
            components = Components(ols)
            precision = optimal_precision(components, False) if self.searches else precision
            if precision is None:
                return None
            shrunk = gpcr(components, precision)
        _record(Predictor(ols, shrunk), design, rows, into)
        return precision

    def _predict_from(
        self, start: Diagnosis, known: Design, design: Design, rows: Ints, into: Predictions
    ) -> None:
        known, model = replace(known, near=start.estimates), self.model
        if model.roles.weights:
            known = settled(known, model.roles.weights, model.table)
        refit = start.on(known)
        if known.kind.has_normal_errors:
            _record(predictor_for(model, refit), design, rows, into)
            return
        for part in storage.chunks(len(rows)):
            into.predicted[rows[part]] = refit.predict(design, rows[part])


def _record(predictor: Predictor, design: Design, rows: Ints, into: Predictions) -> None:
    """The predictions of these positions, with the parts of their intervals."""
    fit = predictor.fit
    scale = predictor.t_critical * predictor.sigma if fit.df else np.nan
    for part in storage.chunks(len(rows)):
        at, values = rows[part], select(design.values, rows[part])
        fitted = predictor.fitted(values, len(at))
        into.predicted[at] = np.where(fit.estimable(values, len(at)), fitted, np.nan)
        into.scale[at], into.variance[at] = scale or np.nan, predictor.variance(values, len(at))


def cross_validate(method: Estimator, fit: Fit, folds: Folds) -> Predictions:
    """Predict each fold from the other rows. `fit` is least squares on all of them."""
    design, found = method.model.design, Predictions.blank(method.model.design.n)
    left = list(range(len(folds)))
    if method.has_closed_form and folds.of_row.min() > NEVER:
        left = list(_Deletion(fit, method.model.options.alpha, found).fill(folds))
    for done, fold in enumerate(left):
        progress.update("Refitting", done / len(left))
        members = folds.of_row == fold
        precision = method.predict(
            design.restrict(~members), design, np.flatnonzero(members), found
        )
        if precision is not None:
            found.precisions[fold] = precision
    return found


@dataclass(frozen=True, eq=False)
class _Deletion:
    """With Q and e of a fold's rows, their errors without it are (I - QQ')⁻¹e."""

    fit: Fit
    alpha: float
    into: Predictions

    def fill(self, folds: Folds) -> Iterator[int]:
        """Folds of one size go together. Yields those that need a real refit."""
        order, sizes = np.argsort(folds.of_row, kind="stable"), np.bincount(folds.of_row)
        starts = np.cumsum(sizes) - sizes
        for size in np.unique(sizes).tolist():
            alike = np.flatnonzero(sizes == size)
            for part in storage.chunks(len(alike), 1 + _BATCH_CELLS // (size * self.fit.m)):
                progress.update("Predicting", part.start / len(alike))
                rows = order[starts[alike[part], None] + np.arange(size)]
                lost = self._predict(rows)
                df, rss = self.fit.df - size, self.fit.rss - lost
                is_sound = (rss > KEEPS_TEN_DIGITS * self.fit.rss) | (self.fit.exact & (lost >= 0))
                is_sound &= df > 0
                t = t_upper_quantile(self.alpha / 2, max(df, 1))
                scale = t * np.sqrt(np.where(is_sound & (rss > 0), rss, np.nan) / max(df, 1))
                self.into.scale[rows] = scale[:, None]
                self.into.predicted[rows[~is_sound]] = np.nan
                yield from alike[part][~is_sound].tolist()

    def _project(self, rows: Ints) -> tuple[Floats, Floats]:
        q, errors = self.fit.project(self.fit.design.restrict(rows.ravel()))
        return q.reshape(*rows.shape, -1), errors.reshape(rows.shape) * (not self.fit.exact)

    def _predict(self, rows: Ints) -> Floats:
        """Returns what each fold takes from the residual sum of squares, or NaN."""
        design, lost = self.fit.design, np.zeros(len(rows))
        step = max(1 + _BATCH_CELLS // self.fit.m, self.fit.m)
        parts = [rows[:, part] for part in storage.chunks(rows.shape[1], step)]
        deletion = SetDeletion(map(self._project, parts)) if len(parts) > 1 else None
        for part in parts:
            q, errors = self._project(part)
            deleted, leverages = (deletion.residuals if deletion else deleted_residuals)(q, errors)
            root = design.root_weights[part]
            self.into.predicted[part] = design.y[part] - deleted / root
            self.into.variance[part] = leverages / root**2
            lost += np.sum(errors * deleted, axis=1)
        return lost
