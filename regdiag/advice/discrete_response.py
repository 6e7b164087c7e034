"""Responses that are two outcomes or counts, and the rivals that only their families have."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from regdiag.advice.candidate_model import Trial
from regdiag.advice.candidate_remedy import (
    BINARY,
    COUNT,
    OUTLIERS,
    UNEQUAL_VARIANCE,
    Rival,
    best,
    price,
)
from regdiag.core import storage
from regdiag.core.arrays import Floats
from regdiag.core.options.standard_errors import CLASSICAL
from regdiag.diagnostics.glm.diagnosis import GlmDiagnosis
from regdiag.errors import RegdiagError
from regdiag.model.codes import has_two_values
from regdiag.model.design import Design
from regdiag.model.glm.irls import GlmFit

# Pearson's statistic for each degree of freedom is about 1 for plain counts. Scores and rounded
# measurements fall short of it. Counts may exceed it, but so does any amount in small units.
_LEAST_DISPERSION, _MOST_DISPERSION = 0.45, 2.0
_MANY_ZEROS = 0.1
# A row is an outlier of a family if chance gives such a row in this share of tables.
_RARELY = 0.004


def _glm(trial: Trial) -> GlmFit:
    assert isinstance(trial.diagnosis, GlmDiagnosis)
    return trial.diagnosis.glm


def _under(family: str, trial: Trial) -> Trial:
    options = replace(trial.options, family=family, power=None)
    return replace(trial, options=options, spread=None, dependence=None)


def discrete_rival(trial: Trial) -> Rival | None:
    y, names = trial.design.y, trial.roles.response.sources
    if len(np.unique(y)) <= 2 and has_two_values(trial.whole.design):
        after = _under("binomial", trial)
        try:
            _glm(after)
        except RegdiagError:
            after = trial
        return Rival(BINARY, names, trial, after, math.inf, 0.0)
    is_whole = y.min() >= 0 and y.max() < 1e9 and (y == np.rint(y)).all()
    if not is_whole or trial.design.response not in names or trial.design.weights is not None:
        return None
    # A count scatters by about the root of its size, or more.
    if trial.fit.sigma**2 < _LEAST_DISPERSION / 2 * y.mean() or not _is_whole(trial.whole.design):
        return None
    after = _under("poisson", trial)
    glm = _glm(after)
    means, dispersion, zeros = glm.means(slice(None)), glm.pearson_ratio, np.mean(y == 0)
    if not dispersion >= _LEAST_DISPERSION or (dispersion > _MOST_DISPERSION and not zeros):
        return None
    counted = max(_negative_binomial(y, means, size) for size in (0.3, 0.6, 1, 2, 4, 10, 30, 1e6))
    found = 2 * (counted - _rounded_normal(y - trial.fitted))
    cost = 0.0 if zeros >= _MANY_ZEROS else price(1) / (2 if y.min() <= 1 else 1)
    return best([Rival(COUNT, names, trial, after, found, cost)])


def _is_whole(design: Design) -> bool:
    parts = (design.y[part] for part in storage.chunks(design.n))
    return all((y == np.rint(np.abs(y))).all() for y in parts)


def _negative_binomial(y: Floats, means: Floats, size: float) -> float:
    ways = special.gammaln(y + size) - special.gammaln(size) - special.gammaln(y + 1)
    shares = special.xlogy(y, means / (means + size))
    return float(np.sum(ways - size * np.log1p(means / size) + shares))


def _rounded_normal(errors: Floats) -> float:
    sigma, sizes = math.sqrt(max(float(np.mean(errors**2)) - 1 / 12, 0.01)), np.abs(errors)
    near, far = (special.log_ndtr((step - sizes) / sigma) for step in (0.5, -0.5))
    return float(np.sum(near + np.log(-np.expm1(far - near))))


def family_outliers(trial: Trial) -> Rival | None:
    """The worst rows in turn, while each is beyond chance and beyond the others' scatter."""
    after, rows = trial, list[int]()
    while len(rows) < trial.design.n / 10 and not after.diagnosis.unbounded:
        measures, glm = after.diagnosis.measures, _glm(after)
        t = np.nan_to_num(np.abs(measures["unit_jackknife"]))
        worst = np.array([t.argmax()])
        rarity = measures.at(worst)["p_bonferroni"][0] * trial.whole.design.n / trial.design.n
        usual = np.median(t) / 0.6745
        if not rarity < _RARELY or (not glm.is_of_single_trials and t.max() < 4 * usual):
            break
        rows.append(int(after.design.rows[worst[0]]))
        after = trial.without(np.sort(rows))
    if not rows or (glm := _glm(after)).unbounded:
        return None
    cost = 2 * len(rows) * math.log(trial.design.n / len(rows))
    scatter = 1.0 if glm.is_of_single_trials else max(glm.pearson_ratio, 1e-9)
    found = (_glm(trial).deviance - glm.deviance) / scatter
    return Rival(OUTLIERS, (), trial, after, max(found, cost + 1), cost, np.sort(rows))


def overdispersion_rival(trial: Trial) -> Rival | None:
    """It stands only where no rival explains the scatter."""
    if not trial.diagnosis.is_overdispersed or trial.errors.kind != CLASSICAL:
        return None
    # A quasi family would take frequencies for precisions, and widen the errors far too much.
    is_mendable = _glm(trial).frequencies is None
    after = _under(_glm(trial).family.quasi_name, trial) if is_mendable else trial
    return Rival(UNEQUAL_VARIANCE, (), trial, after, math.inf, 0.0)
