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
from regdiag.model.column_traits import looks_like_identifier
from regdiag.model.formula.terms import Term, Variable
from regdiag.model.glm.irls import GlmFit
from regdiag.model.settings import Pattern, pattern_of
from regdiag.model.writing import derived, is_writable, operand_text

# Words of a header that announce a denominator: those who were counted, or another exposure.
_OF_TRIALS = {
    *("n", "total", "tot", "trials", "attempts", "tested", "exposed", "examined", "inspected"),
    *("treated", "sampled", "sown", "population", "pop", "popn", "births", "cases"),
}
_OF_EXPOSURE = {
    *("exposure", "population", "pop", "pyears", "personyears", "risk", "atrisk", "effort"),
    *("area", "volume", "length", "duration", "hours", "days", "months", "years", "miles", "km"),
}
# Whole numbers that all lie above this need no family, as a logarithm or weights serve them.
NEAR_ZERO = 3
# An offset fixes the coefficient of ln(exposure) at 1. The data deny that beyond this many standard
# errors, and without a header's word they must pin it down to this standard error.
_DENIED, _PINNED = 3.0, 0.25
# Over a narrower range than this, being proportional to a column is no more than any slope.
_LEAST_RATIO = 5.0
# Beside an exposure, whole numbers pass for counts up to this dispersion.
MOST_RATE_DISPERSION = 5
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
    # Whether it is announced as trials, and the count is plainly proportional to it.
    is_certain: bool = False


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
    is_total = bounds and bool(words & _OF_TRIALS or ("size" in words and y.min() <= NEAR_ZERO))
    is_announced = is_total or bool(words & _OF_EXPOSURE and not is_predictor)
    is_share = is_total and bool((y > _SELDOM * x).any())
    if not is_announced and (looks_like_identifier(name) or pattern_of(x) is Pattern.STEPS):
        return
    if is_share and not np.ptp(x[x > 0]):
        yield Denominator(name, _out_of(rest, name), True)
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
    error *= np.sqrt(max(dispersion := glm_of(free).pearson_ratio, 1.0))
    is_denied = abs(excess) > _DENIED * error
    is_shown = error < _PINNED if is_predictor else (1 + excess) ** 2 > critical_value(1) * error**2
    if is_announced and is_predictor:
        holds = is_share or (is_shown and not is_denied)
    elif is_announced:
        holds = is_total or not is_denied
    else:
        is_wide = x.max() >= _LEAST_RATIO * x[x > 0].min()
        is_regular = not is_predictor or dispersion < MOST_RATE_DISPERSION
        holds = is_shown and is_wide and is_regular and not is_denied
    if holds:
        after = _out_of(rest, name) if is_share or is_common else exposed
        yield Denominator(name, after, is_announced, bool(is_total and is_shown and not is_denied))


def _out_of(counts: CandidateModel, name: str) -> CandidateModel:
    family = str(counts.options.family).replace("poisson", "binomial")
    return replace(
        counts,
        options=replace(counts.options, family=family, trials=name),
        roles=replace(counts.roles, trials=counts.table.column(name, "--trials")),
    )
