"""The denominator of a count: an exposure for an offset, or the trials of a binomial."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from regdiag.advice.candidate_model import CandidateModel
from regdiag.advice.candidate_remedy import critical_value
from regdiag.advice.unused_columns import amounts
from regdiag.core.arrays import Floats
from regdiag.diagnostics.glm.diagnosis import GlmDiagnosis
from regdiag.errors import RegdiagError
from regdiag.model.formula.terms import Term, Variable
from regdiag.model.glm.irls import GlmFit
from regdiag.model.writing import derived, is_writable, operand_text

# Words of a header that announce a denominator.
_OF_TRIALS = {"n", "total", "tot", "trials", "tested", "exposed", "size", "examined", "attempts"}
_OF_EXPOSURE = {
    *("exposure", "population", "pop", "pyears", "personyears", "risk", "atrisk", "effort"),
    *("area", "volume", "length", "duration", "hours", "days", "months", "years", "miles", "km"),
}
# An offset fixes the coefficient of ln(exposure) at 1. The data deny that beyond this many standard
# errors, and without a header's word they must pin it down to this standard error.
_DENIED, _PINNED = 3.0, 0.25
# Counts out of trials reach this share of them. The second serves where a header announces
# trials. Rarer counts are as well a rate.
_COMMON, _SELDOM = 0.5, 0.1


@dataclass(frozen=True, eq=False)
class Denominator:
    """A count's model with a column as its offset or its trials."""

    name: str
    after: CandidateModel
    # Whether its header says what it is.
    is_announced: bool


def glm_of(candidate: CandidateModel) -> GlmFit:
    """The candidate's fit by IRLS, for code that serves only families."""
    assert isinstance(candidate.diagnosis, GlmDiagnosis)
    return candidate.diagnosis.glm


def best_denominator(counts: CandidateModel) -> Denominator | None:
    """The column that serves a Poisson model best, if it has none and one does."""
    if counts.roles.offset or counts.roles.trials or counts.options.link:
        return None
    columns, found = amounts(counts), list[Denominator]()
    for term in counts.roles.terms:
        variable = next(iter(term.powers), None)
        is_alone = sum(term.sources <= other.sources for other in counts.roles.terms) == 1
        if variable and is_alone and not (variable.is_coded or variable.compute):
            columns |= (
                {variable.name: counts.column(variable.name)} if term.powers.total() == 1 else {}
            )
    for name, x in columns.items():
        with suppress(RegdiagError):
            found += _as_denominator(counts, name, x)
    return min(found, key=lambda d: (not d.is_announced, glm_of(d.after).deviance), default=None)


def _as_denominator(counts: CandidateModel, name: str, x: Floats) -> Iterator[Denominator]:
    y, column = counts.design.y, Variable(name, (name,))
    if x.min() < 0 or y[x == 0].any() or not is_writable(name):
        return
    words = set(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))
    is_whole, is_predictor = (x == np.rint(x)).all(), name in counts.roles.predictors
    bounds = is_whole and (y <= x).all()
    is_common = bounds and (y[x > 0] >= _COMMON * x[x > 0]).any()
    rest = counts.with_terms(term for term in counts.roles.terms if name not in term.sources)
    # An area or a length that is a predictor is more often the cause of an amount.
    is_total = bool(words & _OF_TRIALS and bounds)
    is_announced = is_total or bool(words & _OF_EXPOSURE and not is_predictor)
    if is_total and (y > _SELDOM * x).any():
        yield Denominator(name, _out_of(rest, name), True)
        return
    # Any other whole number beside a count may be a second count, and so an outcome too.
    if not np.ptp(x[x > 0]) or (is_whole and not (bounds or is_announced)):
        return
    log = derived(f"log({operand_text(column)})", column)
    assert log is not None
    exposed = replace(
        rest,
        options=replace(rest.options, offset=log.formula),
        roles=replace(rest.roles, offset=log),
    )
    free = exposed.with_terms([*exposed.roles.terms, Term.power(log)])
    excess, error = free.fit.coefficients[-1], free.fit.unit_errors[-1]
    error *= np.sqrt(max(glm_of(free).pearson_ratio, 1.0))
    if abs(excess) > _DENIED * error and (is_predictor or not is_total):
        return
    is_shown = error < _PINNED if is_predictor else (1 + excess) ** 2 > critical_value(1) * error**2
    if is_shown or (is_announced and not is_predictor):
        yield Denominator(name, _out_of(rest, name) if is_common else exposed, is_announced)


def _out_of(counts: CandidateModel, name: str) -> CandidateModel:
    family = str(counts.options.family).replace("poisson", "binomial")
    return replace(
        counts,
        options=replace(counts.options, family=family, trials=name),
        roles=replace(counts.roles, trials=counts.table.column(name, "--trials")),
    )
