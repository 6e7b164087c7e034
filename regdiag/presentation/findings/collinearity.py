"""Collinearity in a few words."""

import math

from regdiag.advice.inquiry import Cause
from regdiag.core.notes import Sentences
from regdiag.core.numerals import figure
from regdiag.diagnostics.collinearity import Collinearity
from regdiag.presentation.findings.brevity import Detail
from regdiag.presentation.findings.remedies import Remedy, remedy

OF_DROPPING = "Dropping a predictor biases the others if it has an effect of its own."
_FURTHER = Detail(OF_DROPPING), Detail("'regdiag collinearity' shows which repeat which.")
# GPCR is credited only where it brings a standard error, or RMSEP, below this share.
_NARROWER, _BETTER = 0.9, 0.99


def collinearity_figures(found: Collinearity) -> str:
    """The condition number K and the largest VIF, in words."""
    worst = found.worst
    vif = figure(worst.per_df) + " per df" * (worst.df > 1)
    is_by_coding = found.is_recentred or any(t.has_curve for t in found.centred.design.terms)
    number = found.between_terms if is_by_coding else found.spectrum.condition_number
    figures = f"K = {figure(number)}; largest VIF {vif}, for {worst.term.name}"
    return "after centring, " * found.is_recentred + figures


def collinearity_advice(cause: Cause, is_later: bool) -> tuple[Sentences, Remedy | None]:
    """The cause in words, with what GPCR does about it. `is_later` if other remedies come first."""
    # Few fits need them.
    from regdiag.methods.shrinkage import canonical_form, gpcr

    assert cause.collinearity is not None
    lead = (
        f"{'With that mended, collinearity' if is_later else 'Collinearity'} is strong "
        f"({collinearity_figures(cause.collinearity)}), so single "
        "coefficients are less certain than the fit."
    )
    ols = cause.given.diagnosis.classical
    can_shrink = ols.design.has_intercept and ols.fit.df and ols.design.kind.is_linear
    components = canonical_form.Components(ols) if can_shrink else None
    precision = gpcr.optimal_precision(components, all_significant=False) if components else None
    if components is None or precision is None:
        return (lead, *_FURTHER), None
    shrunk = gpcr.gpcr(components, precision)
    old, new = (math.sqrt(each.summary.mep) for each in (ols, shrunk))
    j = ols.fit.estimated(cause.collinearity.worst.term)[0]
    wide, narrow = ols.tests.std_error[j], shrunk.tests.std_error[j]
    error = "weighted " * (ols.design.weights is not None) + "error in predicting a left-out row"
    if precision and narrow < _NARROWER * wide:
        kind = "classical " * (ols is not cause.given.diagnosis)
        message = (
            f"GPCR lowers that term's {kind}standard error from {figure(wide)} to "
            f"{figure(narrow)}, at the price of some bias"
        )
        change = f"The {error} goes from {figure(old)} to {figure(new)}." * math.isfinite(old)
        said: Sentences = (f"{message}.", *_FURTHER, Detail(change))
    elif new < _BETTER * old:
        said = (f"GPCR lowers the {error} from {figure(old)} to {figure(new)}.", *_FURTHER)
    else:
        return (lead, *_FURTHER), None
    return (lead, *said), remedy(cause.after, cause.left_out, ["gpcr", "--optimize-P"])
