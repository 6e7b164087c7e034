"""A model on trial: the user's, or that with some remedies applied, on the rows of the contest."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from regdiag.advice import sample
from regdiag.advice.correlated_errors import Serial, Shared
from regdiag.core.arrays import Floats, Ints
from regdiag.core.options.modelling import ModelOptions
from regdiag.core.options.rows import as_ranges
from regdiag.core.options.standard_errors import USUAL_ERRORS, ErrorOptions
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.kinds import diagnose_unchecked
from regdiag.methods.robust.contradiction import resolution
from regdiag.model.build import Model, model_of
from regdiag.model.design import Design
from regdiag.model.formula.terms import Term
from regdiag.model.ols.least_squares import Fit
from regdiag.model.response_scale import ResponseScale
from regdiag.model.roles import Roles
from regdiag.reading.data_table import DataTable


@dataclass(frozen=True, eq=False)
class Trial:
    whole: Model
    # Its rows are numbered from 1 again. `origin` has their numbers in the whole.
    table: DataTable
    origin: Ints
    options: ModelOptions
    errors: ErrorOptions
    roles: Roles
    # What robust standard errors allow for, and the later rivals must too: a weight for each row
    # of the table, and how the errors go together.
    spread: Floats | None = None
    dependence: Serial | Shared | None = None
    # From the modelled response to the measured one, where a remedy has parted them.
    back: Callable[[Floats], Floats] | None = None

    # What the one robust search of an inquiry found. All its trials share this.
    searched: list[Ints] = field(default_factory=list)

    @staticmethod
    def of(model: Model) -> "Trial":
        rows = sample.chosen_rows(model.design)
        options = replace(model.options, exclude=(), reference=())
        if model.roles.response.is_factor:
            options = replace(options, reference=model.options.reference)
        roles = replace(model.roles, cluster=None)
        return Trial(model, sample.table_of(model.table, rows), rows, options, model.errors, roles)

    @property
    def is_sample(self) -> bool:
        return len(self.origin) < self.whole.design.n

    def with_terms(self, terms: Iterable[Term]) -> "Trial":
        return replace(self, roles=replace(self.roles, terms=tuple(terms)))

    def without(self, rows: Ints) -> "Trial":
        exclude = (*self.options.exclude, *as_ranges(rows.tolist()))
        return replace(self, options=replace(self.options, exclude=exclude))

    @cached_property
    def model(self) -> Model:
        return model_of(self.table, self.options, USUAL_ERRORS, self.roles)

    @cached_property
    def design(self) -> Design:
        design = self.model.design
        if self.spread is None:
            return design
        return replace(design, weights=design.root_weights**2 * self.spread[design.rows - 1])

    @cached_property
    def diagnosis(self) -> Diagnosis:
        """Its fit, with the usual standard errors, and so for the search alone."""
        return diagnose_unchecked(self.design, self.options.alpha)

    @property
    def fit(self) -> Fit:
        """The weighted least-squares fit that is tangent to it."""
        return self.diagnosis.fit

    def column(self, name: str) -> Floats:
        return self.table.column(name, "-x").numbers[self.design.rows - 1]

    def whiten(self, columns: Floats) -> Floats:
        weighted = columns * self.fit.design.root_weights[:, None]
        return (
            self.dependence.whiten(weighted, self.design.rows)[0] if self.dependence else weighted
        )

    @cached_property
    def _basis(self) -> tuple[Floats, Floats]:
        q, errors = self.fit.project(self.fit.design, slice(None))
        if self.dependence is None:
            return q, errors
        both, _ = self.dependence.whiten(np.column_stack([q, errors]), self.design.rows)
        q = np.linalg.qr(both[:, :-1]).Q
        return q, both[:, -1] - q @ (q.T @ both[:, -1])

    @property
    def q(self) -> Floats:
        """Like the residuals, it is whitened."""
        return self._basis[0]

    @property
    def residuals(self) -> Floats:
        return self._basis[1]

    @cached_property
    def rss(self) -> float:
        return max(float(self.residuals @ self.residuals), self.fit.noise**2, 1e-300)

    @cached_property
    def resolution(self) -> float:
        return resolution(self.design.y)

    @cached_property
    def fitted(self) -> Floats:
        return self.fit.predict(self.design.values, self.design.n)

    def residualize(self, columns: Floats) -> Floats:
        """What the model leaves of some columns."""
        white = self.whiten(columns)
        return np.asarray(white - self.q @ (self.q.T @ white))

    def new_directions(self, columns: Floats) -> Floats:
        """An orthonormal basis of what these columns would add."""
        lengths = np.linalg.norm(self.whiten(columns), axis=0)
        left, sizes, _ = np.linalg.svd(
            self.residualize(columns) / np.where(lengths, lengths, 1), False
        )
        return np.asarray(left[:, sizes > 1e-7])

    @cached_property
    def log_stretch(self) -> float:
        """The mean logarithm of the Jacobian, from the measured response to the modelled one."""
        scale = ResponseScale(self.model)
        return (
            log_stretch(scale.forward, scale.measured)
            if scale.is_transformed and scale.has_one_source
            else 0.0
        )

    @cached_property
    def prediction_errors(self) -> Floats:
        """The sizes of the leave-one-out errors, in the units of the measurements."""
        scale, predicted = ResponseScale(self.model), self.diagnosis.left_out_fitted
        known = ~np.isnan(predicted)
        if not scale.is_transformed:
            return np.abs(self.design.y - predicted)[known]
        if self.back is None and not scale.is_invertible:
            return np.full(known.sum(), np.nan)
        with np.errstate(all="ignore"):
            return np.abs(scale.measured - (self.back or scale.back)(predicted))[known]


def log_stretch(forward: Callable[[Floats], Floats], y: Floats) -> float:
    """A zero stands for anything below the least value above it."""
    steps = np.where(y == 0, np.abs(y[y != 0]).min() / 2, -1e-6 * np.abs(y))
    with np.errstate(all="ignore"):
        mean = float(np.mean(np.log(np.abs((forward(y + steps) - forward(y)) / steps))))
    return mean if math.isfinite(mean) else math.nan
