"""The causes that weights or other standard errors mend, in words."""

import math

import numpy as np

from regdiag.advice import candidate_remedy as kinds
from regdiag.advice.error_structure import lag_correlation, sizes_of_residuals
from regdiag.advice.inquiry import Cause
from regdiag.core.notes import Sentences
from regdiag.model.ols.set_deletion import PINNED
from regdiag.presentation.findings import evidence
from regdiag.presentation.findings.brevity import Detail
from regdiag.presentation.findings.evidence import times
from regdiag.presentation.mathematics import variable_text
from regdiag.presentation.views import view_of

_REMEDIES = {kinds.AUTOCORRELATION: "HAC standard errors", kinds.CLUSTERS: "clustered ones"}


def _with_effect(cause: Cause, fault: str) -> Sentences:
    """The fault with its consequence, and what the remedy's own run shows."""
    if cause.is_harmless:
        return f"{fault}.", "Here that hardly changes the standard errors, so it needs no remedy."
    return f"{fault}, so the standard errors mislead.", _effect(cause)


def _effect(cause: Cause) -> str:
    if cause.mended is None:
        return ""
    old, new = cause.given.model.options, cause.mended.model.options
    how = _REMEDIES.get(cause.name, "HC3 standard errors")
    if new.family != old.family:
        how = "the quasi family"
    elif new.weights != old.weights:
        how = f"the weights {new.weights}" if new.weights else "no weights"
    return f"With {how}, {evidence.standard_error_change(cause.given, cause.mended)}."


def heteroscedasticity(cause: Cause) -> Sentences:
    """Scatter that follows a predictor or the fit, or that exceeds a family's."""
    before, after, diagnosis = cause.before, cause.after, cause.given.diagnosis
    if fault := (view := view_of(diagnosis.design)).overdispersion(diagnosis):
        return fault, _effect(cause) or view.overdispersion_remedy(diagnosis)
    sizes = sizes_of_residuals(after) * before.design.root_weights / after.design.root_weights
    name = cause.columns[-1] if cause.columns else "the fitted value"
    variable = next((v for v in before.design.variables if name in v.sources), None)
    driver = before.design.values[variable] if variable else before.fitted
    if variable and variable.is_factor:
        # A row that the fit must pass through says nothing of its level's scatter.
        is_free = np.sum(after.q**2, axis=1) < 1 - PINNED
        sizes, driver = sizes[is_free], driver[is_free]
        spreads = [np.sqrt(np.mean(sizes[driver == code] ** 2)) for code in np.unique(driver)]
        ratio = max(spreads) / (min(spreads) or math.nan)
        fault, size = f"differs between the levels of {name}", f", by up to {times(ratio)}"
    else:
        ratio = evidence.spread_ratio(sizes, driver)
        along = variable_text(variable.plain) if variable else name
        fault = f"{'grows' if ratio > 1 else 'shrinks'} with {along}"
        size = f" ({times(max(ratio, 1 / ratio))} from one end to the other)"
    weighted = "weighted " * bool(before.roles.weights)
    size *= math.isfinite(ratio)
    return _with_effect(cause, f"The {weighted}scatter {fault}{size}")


def autocorrelation(cause: Cause) -> Sentences:
    """Errors that run on from row to row."""
    fault = f"Each residual follows the one before (r = {lag_correlation(cause.before):.2f})"
    if cause.columns:
        return (
            f"{fault}, so the standard errors may be too small.",
            f"The rows are listed by {cause.columns[0]}.",
            "If neighbours share a subject or a batch, give its column to --cluster.",
            "If they follow each other in time, use --se hac.",
        )
    why = "If the rows are not in order of time, look for what their order follows."
    if name := evidence.sorting_column(cause.before):
        why = f"It may also be a curve in {name}, which HAC does not mend."
    return *_with_effect(cause, fault), Detail(why)


def clusters(cause: Cause) -> Sentences:
    """Errors that the rows of one subject or batch share."""
    return _with_effect(cause, f"Rows of the same {cause.columns[0]} are not independent")
