"""What a remedy achieved, in clauses."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from regdiag.advice.candidate_model import CandidateModel
from regdiag.advice.inquiry import Cause
from regdiag.advice.runs import Run
from regdiag.core.arrays import Floats
from regdiag.core.numerals import figure
from regdiag.core.wording import term_phrase
from regdiag.diagnostics.assumptions.normality import Shape
from regdiag.diagnostics.rowset import RowSet
from regdiag.presentation.mathematics import expression_text, name_text

# A smaller improvement is not quoted.
_WORTH = 0.97
# Ratios of scatter that are plainly uneven and about even, and a skewness that plainly shows.
_UNEVEN, _EVEN, _SKEWED = 1.7, 1.5, 0.7
# Rows sorted by a column of fewer steps are only grouped.
_FEWEST_STEPS = 5
# An error that grows by this ratio must be told, since the old one flattered.
_GROWN = 1.2
# A change of its logarithm that is worth naming a slope for.
_NOTABLE = 0.1
# Added to a rank or taken from it, these outweigh any log ratio, and the second the first.
_PREFERRED, _PASSED_OVER = 1e3, 1e9


def times(ratio: float) -> str:
    """A ratio to two digits, as in '3.4 times'."""
    return f"{float(f'{ratio:.2g}'):,g} times"


def _root_mean_square(values: Floats) -> float:
    return math.sqrt(float(np.mean(values**2))) if len(values) else math.nan


def _prediction_errors(before: Run, after: Run, measured: bool) -> tuple[Floats, Floats]:
    """The sizes of the leave-one-out errors, for the rows that both can predict."""
    shared = RowSet(after.model.design.rows).holds(before.model.design.rows)
    old, new = before.prediction_errors(measured)[shared], after.prediction_errors(measured)
    known = ~np.isnan(before.diagnosis.left_out_fitted[shared] + after.diagnosis.left_out_fitted)
    return np.abs(old[known]), np.abs(new[known])


def loo_error_change(before: Run, after: Run, response: str) -> Iterator[str]:
    """A clause on the fall of the leave-one-out error (RMS, or else median), if any.

    `response` is the user's, whose units need no mention.
    """
    if not before.model.design.kind.has_normal_errors:
        return
    rescaled = before.model.design.response != after.model.design.response
    old, new = _prediction_errors(before, after, rescaled)
    if not len(old):
        return
    name = after.model.roles.response.sources[0] if rescaled else after.model.design.response
    unit = f" (in the units of {expression_text(name)})" * (name != response)
    for kind, size in (("", _root_mean_square), ("median ", np.median)):
        if size(new) < _WORTH * size(old) < math.inf:
            change = f"from {figure(float(size(old)))} to {figure(float(size(new)))}{unit}"
            but = ", but the largest grow" * (
                _root_mean_square(new) > _GROWN * _root_mean_square(old)
            )
            yield f"the {kind}error in predicting a left-out row falls {change}{but}"
            return


def spread_ratio(sizes: Floats, driver: Floats) -> float:
    """The RMS of `sizes` in the driver's top third over that in its bottom third.

    This is the root of the ratio that the Goldfeld-Quandt test uses, from one fit.
    """
    low, high = np.quantile(driver, [1 / 3, 2 / 3])
    top, bottom = (driver >= high, driver <= low) if low < high else (driver > low, driver <= low)
    return _root_mean_square(sizes[top]) / (_root_mean_square(sizes[bottom]) or math.nan)


def residual_shape_change(before: Run, after: Run) -> Iterator[str]:
    """Clauses on the heteroscedasticity and the skewness that a remedy removes."""
    both, fitted = (before.diagnosis, after.diagnosis), before.diagnosis.measures["fitted"]
    if after.diagnosis.fit.exact:
        return
    old, new = (spread_ratio(np.nan_to_num(each.measures["standardized"]), fitted) for each in both)
    if max(old, 1 / old) > _UNEVEN and max(new, 1 / new) < _EVEN:
        yield "the scatter becomes even"
    old, new = (Shape.of(each.measures["weighted_residual"]).skewness for each in both)
    if abs(old) > _SKEWED and abs(new) < abs(old) / 2:
        yield f"the skewness of the residuals goes from {old:z.1f} to {new:z.1f}"


def sorting_column(candidate: CandidateModel) -> str | None:
    """A numeric predictor in whose order the rows run."""
    for variable in candidate.design.variables:
        steps = np.diff(candidate.design.values[variable])
        if (
            not variable.is_factor
            and np.count_nonzero(steps) >= _FEWEST_STEPS
            and steps.min() * steps.max() >= 0
        ):
            return variable.name
    return None


def misfit_change(cause: Cause, after: Run) -> str:
    """A clause on the fall of s or the deviance, or else on what speaks for the remedy."""
    (measure, old), (_, new) = cause.given.diagnosis.misfit, after.diagnosis.misfit
    is_less = new < old and figure(new) != figure(old)
    if cause.given.model.design.response != after.model.design.response or not is_less:
        return "the residuals agree better with what the model assumes"
    return f"{measure} goes from {figure(old)} to {figure(new)}"


def standard_error_change(before: Run, after: Run) -> str:
    """A clause on the slope whose standard error grows most, or else shrinks most."""
    old, new = before.diagnosis.tests, after.diagnosis.tests
    if sorted(old.term) != sorted(new.term):
        return "the standard errors allow for that"
    places = [new.term.index(name) for name in old.term]
    new = replace(
        new, std_error=new.std_error[places], significant=[new.significant[j] for j in places]
    )
    with np.errstate(all="ignore"):
        ratios = new.std_error / old.std_error
        sizes = np.nan_to_num(np.abs(np.log(ratios)), nan=-1.0, posinf=-1.0)
        sizes += _PREFERRED * (ratios > _GROWN)
    # The intercept is of least interest, unless it alone changes.
    sizes[0] -= _PASSED_OVER * (
        after.model.design.has_intercept and sizes[1:].max(initial=0.0) > _NOTABLE
    )
    if sizes[j := int(sizes.argmax())] < 0:
        return "the standard errors allow for that"
    name = term_phrase(name_text(old.term[j]))
    clause = f"the standard error of {name} goes from {figure(old.std_error[j])} to "
    clause += figure(new.std_error[j])
    # One column of a curve has no test that means anything.
    if not before.diagnosis.fit.design.regressors[j].term.has_curve and (
        None not in (old.significant[j], new.significant[j])
        and old.significant[j] != new.significant[j]
    ):
        clause += (
            ", and it " + ("becomes" if new.significant[j] else "is no longer") + " significant"
        )
    return clause
