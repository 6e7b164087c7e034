"""Notes on the fit of a family."""

import math
from itertools import chain

import numpy as np

from regdiag.core import numerals
from regdiag.core.notes import Note, Notes
from regdiag.core.wording import agree, listing, plural
from regdiag.diagnostics.glm.diagnosis import GlmDiagnosis
from regdiag.model.build import Model


def family_notes(diagnosis: GlmDiagnosis) -> Notes:
    glm = diagnosis.glm
    if glm.undefined:
        yield Note("separation", _separation(diagnosis))
    if diagnosis.is_overdispersed and not (diagnosis.sandwich and glm.frequencies is None):
        yield Note("overdispersion", f"{overdispersion(diagnosis)} {quasi_advice(diagnosis)}")
    yield from _weight_notes(diagnosis)
    if not glm.df:
        message = "There are as many parameters as rows, so the fit cannot be checked."
        yield Note("saturated", message)


def _weight_notes(diagnosis: GlmDiagnosis) -> Notes:
    glm, weights = diagnosis.glm, diagnosis.design.weights
    if glm.frequencies is not None:
        yield Note(
            "frequency_weights",
            f"The weights are whole, so they count as frequencies: the {glm.design.n:,} rows stand "
            f"for {int(glm.frequencies.sum()):,} observations. Outliers are judged as one of those."
            + " Robust standard errors take each row for one, and so are too large."
            * bool(diagnosis.sandwich and diagnosis.design.clusters is None),
        )
    elif glm.family.is_quasi and weights is not None:
        are_whole = all((values == np.rint(values)).all() for values in (weights, glm.design.y))
        if are_whole and weights.max() > 1:
            yield Note(
                "precision_weights",
                "In a quasi family, a weight says how precise its row is. If these say how often "
                "each row was observed, the standard errors are too large: give each observation "
                "a row of its own.",
            )


def quasi_advice(diagnosis: GlmDiagnosis) -> str:
    """How to allow for overdispersion."""
    option = f"--family {diagnosis.glm.family.quasi_name}"
    if diagnosis.glm.frequencies is None:
        return f"Use {option}."
    return f"Give each observation a row of its own, and use {option} without the weights."


def untested_note(diagnosis: GlmDiagnosis, by_term: bool) -> Notes:
    """Where the analysis of deviance has gaps."""
    tests = diagnosis.deviance_tests.values() if by_term else ()
    if any(math.isnan(test.sum_sq) for test in (diagnosis.regression_test, *chain(*tests))):
        yield Note(
            "deviance_untested",
            "A smaller model of the analysis of deviance has no fit that keeps every chance below "
            "1, so the lines that need it are empty. The coefficients' own tests stand.",
            routine=True,
        )


def _separation(diagnosis: GlmDiagnosis) -> str:
    glm = diagnosis.glm
    names = [diagnosis.fit.names[j].replace("(Intercept)", "the intercept") for j in glm.undefined]
    count, have = int(glm.separated.sum()), agree(len(names), "has", "have")
    rows = "every row" if glm.separated.all() else plural(count, "row")
    rest = " The other estimates are those of the other rows." * (len(names) < glm.m)
    return (
        f"The model can predict {rows} without error (separation), so {listing(names)} {have} no "
        f"finite estimate and no Wald test.{rest} The effect may well be real: the analysis of "
        "deviance still tests it. To estimate it, add rows, merge levels or use fewer terms."
    )


def overdispersion(diagnosis: GlmDiagnosis) -> str:
    ratio, law = diagnosis.glm.pearson_ratio, diagnosis.glm.family.distribution.name
    return (
        f"The variance is {numerals.significant(ratio, 2)} times what a "
        f"{law} "
        "response has (overdispersion), so the standard errors should be "
        f"{numerals.significant(ratio**0.5, 2)} times as large."
    )


def mean_name(model: Model) -> str:
    """'P(died = yes)', or 'mean claims'."""
    response, family = model.design.response, model.design.family
    if family and family.is_binomial:
        return f"P({response})" if model.event is None else f"P({response} = {model.event})"
    return f"mean {response}"
