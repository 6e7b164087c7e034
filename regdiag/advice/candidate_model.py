"""A model that the search considers: the user's, or that with some remedies applied."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from regdiag.advice import sample
from regdiag.advice.correlated_errors import AR1, RandomIntercept
from regdiag.core.arrays import Floats, Ints
from regdiag.core.options.modelling import ModelOptions
from regdiag.core.options.standard_errors import USUAL_ERRORS, ErrorOptions
from regdiag.core.options.values import as_ranges
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.kinds import diagnose_unchecked
from regdiag.methods.robust.outlier_tests import resolution
from regdiag.model.build import Model, model_of
from regdiag.model.design import Design
from regdiag.model.formula.terms import Term
from regdiag.model.ols.least_squares import Fit
from regdiag.model.response_scale import ResponseScale
from regdiag.model.roles import Roles
from regdiag.reading.data_table import DataTable

# A column with less than this share of its length outside the model adds only rounding.
_NEW_SHARE = 1e-7
# The relative step of the finite differences: far above rounding, and far below any curvature.
_STEP = 1e-6


@dataclass(frozen=True, eq=False)
class CandidateModel:
    """A model on the rows of the search, which are a sample of a long table.

    It ignores --reference and --se, and may hold weights or an error structure that no option
    states. So its numbers choose a remedy, but `runs.py` gives those that are quoted.
    """

    whole: Model
    # Its rows are numbered from 1 again. `origin` has their numbers in the whole.
    table: DataTable
    origin: Ints
    options: ModelOptions
    errors: ErrorOptions
    roles: Roles
    # What robust standard errors allow for, and the later remedies must too: a weight for each row
    # of the table, and how the errors go together.
    variance_weights: Floats | None = None
    dependence: AR1 | RandomIntercept | None = None

    # Whether its law was advised as adequate, so that a slight misfit is no cause.
    has_advised_law: bool = False
    # The estimates of the model that it derives from, for a fit that needs a start.
    near: Mapping[str, float] = field(default_factory=dict)

    # The rows that the robust search rejected, and those that it rests on. The search is slow, so
    # the first candidate to need it fills this memo, and all that derive from one model share it.
    robust_memo: list[Ints] = field(default_factory=list)

    @staticmethod
    def of(model: Model, near: Mapping[str, float] | None = None) -> "CandidateModel":
        """The user's own model, on the rows of the search."""
        near = near or {}
        rows = sample.chosen_rows(model.design, near)
        options = replace(model.options, exclude=(), reference=())
        if model.roles.response.is_factor:
            options = replace(options, reference=model.options.reference)
        roles = replace(model.roles, cluster=None)
        return CandidateModel(
            model, sample.table_of(model.table, rows), rows, options, model.errors, roles, near=near
        )

    @property
    def is_sample(self) -> bool:
        """Whether it has only some of the model's rows."""
        return len(self.origin) < self.whole.design.n

    def with_terms(self, terms: Iterable[Term]) -> "CandidateModel":
        """The same, with these terms in place of its own."""
        return replace(self, roles=replace(self.roles, terms=tuple(terms)))

    def without(self, rows: Ints) -> "CandidateModel":
        """The same, less these rows of its own table."""
        exclude = (*self.options.exclude, *as_ranges(rows.tolist()))
        return replace(self, options=replace(self.options, exclude=exclude))

    @cached_property
    def model(self) -> Model:
        """Built from its table and options."""
        return model_of(self.table, self.options, USUAL_ERRORS, self.roles, self.near)

    @cached_property
    def design(self) -> Design:
        """The model's design, with any `variance_weights` multiplied in."""
        design = self.model.design
        if self.variance_weights is None:
            return design
        return replace(
            design, weights=design.root_weights**2 * self.variance_weights[design.rows - 1]
        )

    @cached_property
    def diagnosis(self) -> Diagnosis:
        """Its fit, with the usual standard errors, and so for the search alone."""
        return diagnose_unchecked(self.design, self.options.alpha)

    @property
    def fit(self) -> Fit:
        """The weighted least-squares fit that is tangent to it."""
        return self.diagnosis.fit

    def column(self, name: str) -> Floats:
        """A numeric column of the table, in the rows of the design."""
        return self.table.column(name, "-x").numbers[self.design.rows - 1]

    def whiten(self, columns: Floats) -> Floats:
        """Σ^(-1/2) times these columns, by its weights and its error structure, as in GLS."""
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
        """An orthonormal basis of the whitened model matrix."""
        return self._basis[0]

    @property
    def residuals(self) -> Floats:
        """The whitened residuals of the GLS fit."""
        return self._basis[1]

    @cached_property
    def rss(self) -> float:
        """Their sum of squares, never below the rounding of an exact fit."""
        return max(float(self.residuals @ self.residuals), self.fit.noise**2, 1e-300)

    @cached_property
    def resolution(self) -> float:
        """The step to which the response was rounded."""
        return resolution(self.design.y)

    @cached_property
    def fitted(self) -> Floats:
        """Xb, on the scale on which the terms add up."""
        return self.fit.predict(self.design.values, self.design.n)

    def residualize(self, columns: Floats) -> Floats:
        """(I - H)Z, for Z these columns whitened."""
        white = self.whiten(columns)
        return np.asarray(white - self.q @ (self.q.T @ white))

    def new_directions(self, columns: Floats) -> Floats:
        """An orthonormal basis of what these columns would add."""
        lengths = np.linalg.norm(self.whiten(columns), axis=0)
        left, sizes, _ = np.linalg.svd(
            self.residualize(columns) / np.where(lengths, lengths, 1), False
        )
        return np.asarray(left[:, sizes > _NEW_SHARE])

    @cached_property
    def mean_log_jacobian(self) -> float:
        """The mean of ln|dg/dy|, for g from the measured response to the modelled one."""
        scale = ResponseScale(self.model)
        return (
            mean_log_jacobian(scale.forward, scale.measured)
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
        if not scale.is_invertible:
            return np.full(known.sum(), np.nan)
        with np.errstate(all="ignore"):
            return np.abs(scale.measured - scale.back(predicted))[known]


def mean_log_jacobian(forward: Callable[[Floats], Floats], y: Floats) -> float:
    """The mean of ln|dg/dy| by finite differences, which puts likelihoods on the measured scale.

    The step at a zero is half the least other value, as a zero stands for anything below that.
    """
    steps = np.where(y == 0, np.abs(y[y != 0]).min() / 2, -_STEP * np.abs(y))
    with np.errstate(all="ignore"):
        mean = float(np.mean(np.log(np.abs((forward(y + steps) - forward(y)) / steps))))
    return mean if math.isfinite(mean) else math.nan
