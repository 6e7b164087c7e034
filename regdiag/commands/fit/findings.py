"""What `fit` says of the model as a whole, and of its terms."""

import math
from collections.abc import Sequence

from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.language import numerals
from regdiag.language.notes import Note, Notes
from regdiag.language.wording import agree, listing
from regdiag.model.build import Model
from regdiag.model.term_tests import estimated_terms, outermost_terms

_FEW_LEVELS = 12


def _are(names: Sequence[str]) -> str:
    return f"{listing(names)} {agree(len(names), 'is', 'are')}"


def model_findings(diagnosis: Diagnosis) -> Notes:
    fit, summary, response = diagnosis.fit, diagnosis.summary, diagnosis.design.response
    if fit.exact:
        yield Note("model", f"The model gives {response} exactly, so there is nothing to test.")
        return
    if summary.r_squared_centred < 0:
        message = f"Without an intercept, the model fits {response} worse than its mean does"
    else:
        explained = numerals.percent(summary.r_squared_centred)
        message = f"The model explains {explained} of the variation in {response}"
        message += " about its mean" if not diagnosis.design.has_intercept else ""
        if summary.r_squared_pred > 0:
            predicted = numerals.percent(summary.r_squared_pred)
            message += f", and {predicted} when each row is predicted from the others"
        elif not math.isnan(summary.r_squared_pred):
            message += "; it predicts a left-out row no better than the mean does"
    yield Note("model", f"{message}.")
    if message := _terms(diagnosis):
        yield Note("terms", message)


def _terms(diagnosis: Diagnosis) -> str:
    fit, alpha = diagnosis.fit, diagnosis.alpha
    outermost = outermost_terms(fit)
    factors = {term for term in outermost if any(v.is_factor for v in term.powers)}
    significant: list[str] = []
    others: list[str] = []
    inseparable: list[str] = []
    untested: list[str] = []
    for term in outermost:
        test = diagnosis.term_test(term)
        if test.df and math.isnan(test.p):
            untested.append(term.name)
            continue
        # The table of coefficients tests a factor level by level, so its own p is given here.
        whole = f" as a whole ({numerals.p_phrase(test.p, alpha)})"
        name = term.name + (whole if term in factors and test.df > 1 else "")
        (inseparable if not test.df else significant if test.p < alpha else others).append(name)
    level = f"At the {100 * alpha:g}% level"
    level += f" and with {diagnosis.se.upper()} standard errors," if diagnosis.sandwich else ","
    no_test = f"{listing(untested)} cannot be tested with these standard errors." * bool(untested)
    if not significant and not others:
        return no_test
    if not significant:
        message = f"{level} {_are(others)} not significant."
    else:
        message = f"{level} {_are(significant)} significant"
        message += f"; {_are(others)} not." if others else "."
    lower = [term.name for term in estimated_terms(fit) if term.parts and term not in outermost]
    overall_p = diagnosis.regression_test.p
    overall = numerals.p_phrase(overall_p, alpha)
    if untested:
        message += f" {no_test}"
    if lower:
        message += f" {_are(lower)} part of a higher term, and not judged alone."
    if inseparable:
        message += f" The effect of {listing(inseparable)} cannot be told from the other terms'."
    if not diagnosis.design.has_intercept:
        return message  # the F test then asks whether the mean is zero too
    if not significant and overall_p < alpha:
        message += f" Taken together, the terms are significant ({overall})."
    elif significant and overall_p >= alpha:
        message += f" The model as a whole is not ({overall})."
    return message


def unused_factors(model: Model) -> Notes:
    """A column of a few groups that was passed over unasked is the likeliest gap in a model."""
    if model.options.predictors or model.options.formula:
        return
    texts = [
        c for c in model.table.columns if c.name in model.roles.passed_over and c.kind == "text"
    ]
    most = min(_FEW_LEVELS, len(model.table) // 3)
    if names := [column.name for column in texts if 1 < len(column.texts().distinct) <= most]:
        yield Note(
            "unused",
            f"{listing(names)} {agree(len(names), 'holds text and is', 'hold text and are')} not "
            "in the model. To use such groups as a factor, name every predictor with -x.",
        )
