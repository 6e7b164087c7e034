"""Remedies that are a GLM, for two outcomes or counts, and those that only a GLM has."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from regdiag.advice.candidate_model import CandidateModel
from regdiag.advice.candidate_remedy import (
    BINARY,
    COUNT,
    LEAST_DF,
    OUTLIERS,
    UNEQUAL_VARIANCE,
    CandidateRemedy,
    best,
    critical_value,
)
from regdiag.advice.denominators import MOST_RATE_DISPERSION, NEAR_ZERO, best_denominator, glm_of
from regdiag.advice.sample import GROSS
from regdiag.core import storage
from regdiag.core.arrays import Floats, Mask
from regdiag.core.options.standard_errors import CLASSICAL
from regdiag.diagnostics.measures import RowMeasures
from regdiag.errors import RegdiagError
from regdiag.model.distributions import MAD_TO_SD

# Pearson's statistic for each degree of freedom is about 1 for plain counts. Scores and rounded
# measurements fall short of it. Counts may exceed it, but so does any amount in small units.
_LEAST_DISPERSION, _MOST_DISPERSION = 0.45, 2.0
# Beside trials that a header announces, whole numbers are counts up to this.
_MOST_OUT_OF = 15
# With this share of zeros, a count needs no further evidence.
_MANY_ZEROS = 0.1
# A row is an outlier of a family if chance gives such a row in this share of tables.
_RARELY = 0.004
# Larger whole numbers are identifiers or amounts, not counts.
_LARGEST_COUNT = 1e9
# The negative binomial's size is profiled over these, from very overdispersed to Poisson.
_SIZES = (0.3, 0.6, 1, 2, 4, 10, 30, 1e6)
# More outliers than this share of the rows are overdispersion.
_MOST_OUTLIERS = 0.1
# An outlier must be this many robust standard deviations out, or overdispersion would make many.
_BEYOND_THE_OTHERS = 4
# Counts are overdispersed throughout if the robust SD of their residuals exceeds this.
_OVERDISPERSED = 1.3
# Without a row that has dragged the whole fit, at most this share of the deviance is left.
_LEFT_BY_A_GROSS_ROW = 0.5


def _under(family: str, candidate: CandidateModel) -> CandidateModel:
    options = replace(candidate.options, family=family, power=None)
    return replace(candidate, options=options, variance_weights=None, dependence=None)


def discrete_response_remedy(candidate: CandidateModel) -> CandidateRemedy | None:
    """Logistic regression for two values, or Poisson regression for what behaves like a count.

    A count is tested by the likelihood of a negative binomial against that of a rounded normal.
    """
    y, names = candidate.design.y, candidate.roles.response.sources
    if len(np.unique(y)) <= 2 and candidate.whole.design.has_two_values:
        after = _under("binomial", candidate)
        try:
            glm_of(after)
        except RegdiagError:
            after = candidate
        return CandidateRemedy(BINARY, names, candidate, after, math.inf, 0.0)
    is_plain = candidate.design.response in names and candidate.design.weights is None
    if not (is_plain and _could_be_counts(y)):
        return None
    after = _under("poisson", candidate)
    denominator = best_denominator(after)
    if denominator:
        after, names = denominator.after, (*names, denominator.name)
    elif y.min() > NEAR_ZERO:
        return None
    whole = candidate.whole.design
    if not all(_could_be_counts(whole.y[part]) for part in storage.chunks(whole.n)):
        return None
    glm = glm_of(after)
    means, dispersion, zeros = glm.means(slice(None)), glm.pearson_ratio, np.mean(y == 0)
    remedy = partial(CandidateRemedy, COUNT, names, candidate)
    if denominator and denominator.is_announced:
        is_usual = _LEAST_DISPERSION / 2 < dispersion < MOST_RATE_DISPERSION
        is_usual = dispersion < _MOST_OUT_OF if after.roles.trials else is_usual
        if zeros or is_usual or denominator.is_certain:
            return remedy(after, math.inf, 0.0)
    # An amount that can be nil, as an income can, leaps from 0 to large values.
    tails_off = zeros and ((y > 0) & (y <= NEAR_ZERO)).any()
    if not dispersion >= _LEAST_DISPERSION or (dispersion > _MOST_DISPERSION and not tails_off):
        return None
    counts = after.design.y
    counted = max(_negative_binomial(counts, means, size) for size in _SIZES)
    errors = y - candidate.fitted
    if denominator:
        # Least squares may use that column too, or any amount that it explains would be a count.
        new = candidate.new_directions(candidate.column(denominator.name)[:, None])
        errors = errors - new @ (new.T @ errors)
    found = 2 * (counted - _rounded_normal(errors))
    cost = 0.0 if zeros >= _MANY_ZEROS else critical_value(1) / (2 if y.min() <= 1 else 1)
    return best([remedy(after, found, cost)])


def denominator_remedy(candidate: CandidateModel) -> CandidateRemedy | None:
    """An offset or trials, for a Poisson model that lacks its denominator."""
    if candidate.options.is_binomial or not (found := best_denominator(candidate)):
        return None
    names = (*candidate.roles.response.sources, found.name)
    return CandidateRemedy(COUNT, names, candidate, found.after, math.inf, 0.0)


def _could_be_counts(y: Floats) -> bool:
    return bool(y.min() >= 0 and y.max() < _LARGEST_COUNT and (y == np.rint(y)).all())


def _negative_binomial(y: Floats, means: Floats, size: float) -> float:
    ways = special.gammaln(y + size) - special.gammaln(size) - special.gammaln(y + 1)
    shares = special.xlogy(y, means / (means + size))
    return float(np.sum(ways - size * np.log1p(means / size) + shares))


def _rounded_normal(errors: Floats) -> float:
    sigma, sizes = math.sqrt(max(float(np.mean(errors**2)) - 1 / 12, 0.01)), np.abs(errors)
    near, far = (special.log_ndtr((step - sizes) / sigma) for step in (0.5, -0.5))
    return float(np.sum(near + np.log(-np.expm1(far - near))))


def _gross_row(candidate: CandidateModel, worst: int) -> int | None:
    """The position of a row that has dragged the whole fit, as real refits show.

    One step of IRLS from such a fit puts sound rows furthest out, and `worst` may be one of those.
    """
    glm, design = glm_of(candidate), candidate.design
    if glm.is_of_single_trials or glm.df <= LEAST_DF:
        return None
    furthest = int(candidate.diagnosis.residuals_of(design).argmax())
    refits = dict[int, CandidateModel]()
    for position in dict.fromkeys([int(design.y.argmax()), furthest, worst]):
        with suppress(RegdiagError):
            refit = candidate.without(design.rows[[position]])
            if glm_of(refit).m == glm.m and not glm_of(refit).unbounded:
                refits[position] = refit
    # Rounded, so that of rows which cannot be told apart the largest is taken.
    found = min(refits, key=lambda i: round(glm_of(refits[i]).deviance, 6), default=None)
    if found is None or glm_of(refits[found]).deviance > _LEFT_BY_A_GROSS_ROW * glm.deviance:
        return None
    sizes = refits[found].diagnosis.residuals_of(design)
    return found if sizes[found] > GROSS * max(MAD_TO_SD * np.median(sizes), 1.0) else None


def in_the_tail(candidate: CandidateModel, rows: RowMeasures) -> Mask:
    """Which of these rows' counts chance would give, if the candidate's are overdispersed.

    The tail is that of a negative binomial, whose size is profiled. A quasi family has no tail of
    its own, and a normal one is far too short.
    """
    design, options = candidate.design, candidate.options
    is_count = options.is_glm and not options.is_binomial and design.weights is None
    usual = MAD_TO_SD * np.median(candidate.diagnosis.residuals_of(design)) if is_count else 0.0
    y = rows["y"]
    if not usual > _OVERDISPERSED:
        return np.zeros(len(y), bool)
    mean = rows["fitted"]
    means = glm_of(candidate).means(slice(None))
    size = max(_SIZES, key=lambda size: _negative_binomial(design.y, means, size))
    share = mean / (mean + size)
    chance = np.where(
        y > mean, special.betainc(y, size, share), special.betaincc(y + 1, size, share)
    )
    return np.asarray(chance * candidate.whole.design.n > _RARELY)


def glm_outlier_remedy(candidate: CandidateModel) -> CandidateRemedy | None:
    """Sequential deletion of the worst row, while it is beyond chance and the others' scatter."""
    after, rows, are_gross = candidate, list[int](), True
    while len(rows) < _MOST_OUTLIERS * candidate.design.n and not after.diagnosis.unbounded:
        measures, glm = after.diagnosis.measures, glm_of(after)
        t = np.nan_to_num(np.abs(measures["unit_jackknife"]))
        worst = np.array([t.argmax()])
        rarity = (
            measures.at(worst)["p_bonferroni"][0] * candidate.whole.design.n / candidate.design.n
        )
        usual = MAD_TO_SD * np.median(t)
        if not rarity < _RARELY:
            break
        gross = _gross_row(after, int(worst[0])) if are_gross else None
        are_gross = gross is not None
        if not (are_gross or glm.is_of_single_trials) and t.max() < _BEYOND_THE_OTHERS * usual:
            break
        if not are_gross and in_the_tail(after, measures.at(worst))[0]:
            break
        rows.append(int(after.design.rows[worst[0] if gross is None else gross]))
        after = candidate.without(np.sort(rows))
    if not rows or (glm := glm_of(after)).unbounded:
        return None
    cost = 2 * len(rows) * math.log(candidate.design.n / len(rows))
    scatter = 1.0 if glm.is_of_single_trials else max(glm.pearson_ratio, 1e-9)
    found = (glm_of(candidate).deviance - glm.deviance) / scatter
    return CandidateRemedy(
        OUTLIERS, (), candidate, after, max(found, cost + 1), cost, np.sort(rows)
    )


def overdispersion_remedy(candidate: CandidateModel) -> CandidateRemedy | None:
    """The quasi family, if Pearson's statistic is too large. It comes after all other remedies."""
    if not candidate.diagnosis.is_overdispersed or candidate.errors.kind != CLASSICAL:
        return None
    # A quasi family would take frequencies for precisions, and widen the errors far too much.
    is_mendable = glm_of(candidate).frequencies is None
    after = _under(glm_of(candidate).family.quasi_name, candidate) if is_mendable else candidate
    return CandidateRemedy(UNEQUAL_VARIANCE, (), candidate, after, math.inf, 0.0)
