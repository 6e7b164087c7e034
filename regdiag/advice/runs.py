"""A remedy, run as the user would run it.

The search for causes takes short cuts: a sample of the rows, weights that no option states, the
usual standard errors. Every number that is quoted for a remedy therefore comes from here instead.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from regdiag.advice.candidate_model import CandidateModel
from regdiag.core.arrays import Floats
from regdiag.core.options.modelling import CURVE_OPTIONS, ModelOptions
from regdiag.core.options.values import as_ranges
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.kinds import diagnose
from regdiag.diagnostics.rowset import RowSet
from regdiag.errors import RegdiagError
from regdiag.methods.refitting import refit_without
from regdiag.model.build import Model, build_model, model_of
from regdiag.model.response_scale import ResponseScale
from regdiag.model.writing import formula_text, is_writable

# A standard error that changes by a smaller share changes no conclusion.
TRIFLE = 0.05


@dataclass(frozen=True, eq=False)
class Run:
    """A model on the whole table, with its fit."""

    model: Model
    diagnosis: Diagnosis

    def prediction_errors(self, measured: bool) -> Floats:
        """Each row's leave-one-out error, on the modelled scale or on that of the measurements."""
        predicted = self.diagnosis.left_out_fitted
        scale = ResponseScale(self.model)
        if not (measured and scale.is_transformed):
            return self.diagnosis.design.y - predicted
        if not scale.is_invertible:
            return np.full(len(predicted), np.nan)
        with np.errstate(all="ignore"):
            return scale.measured - scale.back(predicted)

    @cached_property
    def prediction_error(self) -> float:
        """The root mean square of those errors, in the units of the measurements."""
        errors = self.prediction_errors(measured=True)
        errors = errors[np.isfinite(errors)]
        return float(np.sqrt(np.mean(errors**2))) if len(errors) else np.nan

    def agrees_with(self, other: "Run") -> bool:
        """Whether it has the same estimates, and standard errors that are all but the same."""
        old, new = self.diagnosis.tests, other.diagnosis.tests
        if list(old.term) != list(new.term) or old.significant != new.significant:
            return False
        return np.allclose(old.estimate, new.estimate, 1e-9, 0, True) and np.allclose(
            old.std_error, new.std_error, TRIFLE, 0, True
        )

    def without(self, rows: RowSet) -> "Run | None":
        """As --refit-without gives it. None if the other rows cannot be fitted."""
        try:
            refit = refit_without(self.model, self.diagnosis, rows.holds(self.model.design.rows))
        except RegdiagError:
            return None
        return Run(replace(self.model, design=refit.design), refit)


def run(candidate: CandidateModel, left_out: RowSet, as_formula: bool = False) -> Run | None:
    """The candidate's model by its own options, less these rows. None if that cannot be fitted."""
    whole, options = candidate.whole, model_options(candidate, left_out, as_formula)
    try:
        if options is not None:
            model = build_model(whole.table, options, candidate.errors)
        else:
            name = candidate.errors.cluster
            cluster = None if name is None else whole.table.column(name, "--cluster")
            roles = replace(candidate.roles, cluster=cluster)
            model = model_of(
                whole.table, _other_options(candidate, left_out), candidate.errors, roles
            )
        return Run(model, diagnose(model))
    except RegdiagError:
        return None


def _other_options(candidate: CandidateModel, left_out: RowSet) -> ModelOptions:
    """The user's options, with the candidate's changes to all but the formula."""
    given, own = candidate.whole.options, candidate.options
    # A law that was advised has its own formula.
    if own.is_nonlinear and not given.is_nonlinear:
        given = replace(own, exclude=given.exclude)
    exclude = (*given.exclude, *as_ranges(left_out.top()))
    changed = ("weights", "power", "family", "offset", "trials", *CURVE_OPTIONS)
    return replace(given, exclude=exclude, **{name: getattr(own, name) for name in changed})


def model_options(
    candidate: CandidateModel, left_out: RowSet, as_formula: bool = False
) -> ModelOptions | None:
    """The whole model, with nothing left to a default. None if no command can spell it."""
    given, roles, options = candidate.whole, candidate.roles, _other_options(candidate, left_out)
    if roles.curve:
        if options.formula is not None or options.equation is not None:
            return options
        [x] = roles.curve.inputs.values()
        return replace(options, response=roles.response.sources, predictors=x.sources)
    is_same = (roles.response, roles.terms) == (given.roles.response, given.roles.terms)
    can_write = all(map(is_writable, [*roles.response.sources, *roles.predictors]))
    if is_same and not (as_formula and can_write):
        if options.formula is None:
            return replace(options, response=roles.response.sources, predictors=roles.predictors)
        # What a formula's '.' stands for depends on the weights.
        if options.weights == given.options.weights or "." not in options.formula.split("~")[-1]:
            return options
    if not can_write:
        return None
    return replace(
        options,
        formula=formula_text(roles.response, roles.terms, candidate.table),
        response=(),
        predictors=(),
        categorical=(),
        degree=1,
        no_intercept=False,
    )
