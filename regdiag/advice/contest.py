"""Forward selection among candidate remedies, by likelihood ratio tests.

In each round every kind of remedy is fitted, and the largest margin over its critical value wins,
unless a rule of `_Precedence` shows that it is the symptom of another.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from regdiag.advice import candidate_remedy as kinds
from regdiag.advice import curves, error_structure
from regdiag.advice.candidate_model import CandidateModel
from regdiag.advice.candidate_remedy import (
    LEAST_DF,
    CandidateRemedy,
    best,
    lr_statistic,
    score_test,
)
from regdiag.advice.discrete_response import (
    discrete_response_remedy,
    glm_outlier_remedy,
    overdispersion_remedy,
)
from regdiag.advice.functional_form import intercept_remedy, on_log_scale, transformation_remedy
from regdiag.advice.omitted_terms import groupings, interaction_remedy, omitted_factor_remedy
from regdiag.advice.outliers import outlier_remedy
from regdiag.core.arrays import Ints
from regdiag.errors import RegdiagError
from regdiag.model.glm.families import Family
from regdiag.model.kinds import LeastSquares, ModelKind
from regdiag.model.nonlinear.curve import Curve

_OF_THE_MEAN = (*kinds.FORM, kinds.INTERACTION, kinds.GROUP, kinds.LACK_OF_FIT)
_NO_ROWS = np.empty(0, np.intp)
# Up to so many outliers can be slips, and can steer another remedy by themselves.
_FEW_ROWS = 3
# Enough for three causes of several steps each.
_MOST_ROUNDS = 8
# No remedy is exact, so a later fault of the errors or the rows needs this margin.
_LATER = 3.0
# What is left without a larger share of the rows is not the table that the user asked about.
_MOST_LEFT_OUT = 0.35
# To blame good rows does more harm than to mend a model in vain.
_BENEFIT_OF_DOUBT = 8.0
# The statistic that a remedy must keep without the suspect rows, or it only reaches for those.
# It is by cause, with more for each parameter, and more again if a gap parts the rows off.
_KEPT = {kinds.RESPONSE_SCALE: 0.0, kinds.UNEQUAL_VARIANCE: 2.0}
_KEPT_OTHERWISE, _KEPT_PER_PARAMETER, _KEPT_BEYOND_GAP = 3.0, 2, 3
# A remedy that cures the dependence too is preferred from this share of its margin.
_BESIDE_DEPENDENCE = 0.85
# A fault of the mean explains autocorrelation from this share of its statistic.
_BESIDE_AUTOCORRELATION = 0.25
# A scale is preferred to weights from this share of their margin, if the weighted mean is curved
# by this statistic (p of about 0.025), as the scale then mends both.
_BESIDE_WEIGHTS, _CURVED = 0.6, 5
# A better model stands without the outliers if it keeps this share of its critical value.
_SUPPORTED = 0.7
# A change of form may take so many further steps before it brings the rows back.
_FURTHER_STEPS = 3
# Rows lie on one side if their signs average this, which is four in five.
_ONE_SIDED = 0.6
# Rows are a series in a predictor if this share of its steps is within half of their mean.
_EVEN_STEPS = 0.6


def rounds(candidate: CandidateModel, most: int = _MOST_ROUNDS) -> Iterator[CandidateRemedy]:
    """The winning remedies in turn. Each is applied before the next round."""
    for done in range(most):
        if (
            candidate.diagnosis.is_exact
            or candidate.fit.df < LEAST_DF
            or (remedy := winner(candidate)) is None
        ):
            return
        if (
            done
            and remedy.cause not in _OF_THE_MEAN
            and remedy.margin < _LATER
            and not remedy.allowed
        ):
            return
        yield remedy
        if remedy.after is candidate or len(remedy.rows) > _MOST_LEFT_OUT * candidate.design.n:
            return
        candidate = remedy.after


def _fitted_or_none(enter: Callable[[], CandidateRemedy | None]) -> CandidateRemedy | None:
    """A remedy that cannot be fitted is none."""
    with suppress(RegdiagError):
        return enter()
    return None


def winner(candidate: CandidateModel) -> CandidateRemedy | None:
    """The candidate remedy that wins one round, among those that this kind of model has."""
    return (
        None if candidate.diagnosis.unbounded else _ROUNDS[type(candidate.design.kind)](candidate)
    )


def _within_least_squares(candidate: CandidateModel) -> CandidateRemedy | None:
    discrete = _fitted_or_none(partial(discrete_response_remedy, candidate))
    if discrete and not discrete.critical_value:
        return discrete
    # A forced origin bends everything else out of shape.
    if origin := intercept_remedy(candidate):
        return origin
    unused = groupings(candidate)
    entries = [
        lambda: transformation_remedy(candidate),
        lambda: interaction_remedy(candidate),
        lambda: omitted_factor_remedy(candidate, unused),
        lambda: outlier_remedy(candidate),
    ]
    if candidate.variance_weights is None:
        entries.append(lambda: error_structure.heteroscedasticity_remedy(candidate))
    if candidate.dependence is None:
        entries += [
            lambda: error_structure.autocorrelation_remedy(candidate),
            lambda: error_structure.cluster_remedy(candidate, unused),
        ]
    remedies = sorted(
        filter(None, map(_fitted_or_none, entries)), key=lambda remedy: -remedy.margin
    )
    if remedies and (scale := _fitted_or_none(partial(_scale_with_product, candidate))):
        remedies = [scale, *remedies] if scale.margin > remedies[0].margin else remedies
    found = _Precedence(remedies).verdict()
    if discrete and (
        found is None
        or found.cause in (*kinds.FORM, kinds.UNEQUAL_VARIANCE)
        or discrete.margin > found.margin
    ):
        return discrete
    return found


def _scale_with_product(candidate: CandidateModel) -> CandidateRemedy | None:
    """A logarithm may gain little until an interaction joins it, so it is credited with both."""
    if len(candidate.design.variables) < 2 or (scaled := on_log_scale(candidate)) is None:
        return None
    if (product := interaction_remedy(scaled)) is None:
        return None
    cost = kinds.practical_threshold(candidate, kinds.critical_value(1))
    return CandidateRemedy(
        kinds.RESPONSE_SCALE,
        (),
        candidate,
        scaled,
        lr_statistic(candidate, scaled) + product.margin,
        cost,
    )


def _within_family(candidate: CandidateModel) -> CandidateRemedy | None:
    entries = (
        transformation_remedy,
        interaction_remedy,
        lambda t: omitted_factor_remedy(t, groupings(t)),
        glm_outlier_remedy,
    )
    remedies = filter(None, (_fitted_or_none(partial(enter, candidate)) for enter in entries))
    rules = _Precedence(sorted(remedies, key=lambda remedy: -remedy.margin))
    standing = (remedy for remedy in rules.remedies if not rules.rests_on_rows(remedy))
    return intercept_remedy(candidate) or next(standing, None) or overdispersion_remedy(candidate)


_ROUNDS: dict[type[ModelKind], Callable[[CandidateModel], CandidateRemedy | None]] = {
    LeastSquares: _within_least_squares,
    Family: _within_family,
    Curve: curves.curve_remedy,
}


class _Precedence:
    """The rules by which a remedy with a smaller margin can still come first."""

    def __init__(self, remedies: list[CandidateRemedy]) -> None:
        self.remedies = remedies
        self.of = {remedy.cause: remedy for remedy in remedies}

    def verdict(self) -> CandidateRemedy | None:
        """The remedy that stands, of those given in order of their margins."""
        standing = [remedy for remedy in self.remedies if not self.rests_on_rows(remedy)]
        standing = [remedy for remedy in standing if not self._rests_on_dependence(remedy)]
        if not standing:
            return None
        first, *others = standing
        if first.cause == kinds.AUTOCORRELATION:
            first = next((other for other in others if _explains(other, first)), first)
        if first.cause == kinds.OUTLIERS:
            first = _rows_or_model(first, [other for other in standing if other is not first])
        if first.cause == kinds.UNEQUAL_VARIANCE:
            return next((other for other in standing if _mends_more(other, first)), first)
        return first

    def rests_on_rows(self, remedy: CandidateRemedy) -> bool:
        """A model can be bent to reach a few rows, or a cluster far from the rest."""
        if remedy.cause not in (*_OF_THE_MEAN, kinds.UNEQUAL_VARIANCE):
            return False
        found, candidate = self.of.get(kinds.OUTLIERS), remedy.before
        rows = found.rows if found and (found.apart or len(found.rows) <= _FEW_ROWS) else _NO_ROWS
        added = remedy.after.fit.m - candidate.fit.m
        # Rows that make up a whole level, or a whole cell, are no chance few.
        if len(rows) > 1 and added and remedy.after.without(rows).fit.m < remedy.after.fit.m:
            return remedy.cause != kinds.GROUP and not _is_of_factors(remedy)
        if (
            candidate.design.kind.has_normal_errors
            and remedy.cause in (kinds.CURVATURE, kinds.INTERACTION)
            and (not len(rows) or (found and found.apart))
        ):
            before, after = (each.without(rows) for each in (candidate, remedy.after))
            favour = before.residuals**2 / before.rss - after.residuals**2 / after.rss
            rows = np.union1d(rows, before.design.rows[[favour.argmax()]])
        enough = _KEPT.get(remedy.cause, _KEPT_OTHERWISE)
        enough += _KEPT_PER_PARAMETER * added + _KEPT_BEYOND_GAP * bool(
            added and found and found.apart
        )
        return bool(len(rows)) and _lr_without(remedy, rows) < enough

    def _rests_on_dependence(self, remedy: CandidateRemedy) -> bool:
        """A series that wanders looks curved, and has crests. So do clusters."""
        structure = best(self.of.get(cause) for cause in kinds.DEPENDENCE)
        if structure is None or remedy.cause in (*kinds.DEPENDENCE, kinds.UNEQUAL_VARIANCE):
            return False
        if (
            remedy.margin > _BESIDE_DEPENDENCE * structure.margin and _cures(remedy, structure)
        ) or _is_lack_of_fit(structure, remedy):
            return False
        if remedy.cause == kinds.OUTLIERS:
            return _fitted_or_none(lambda: outlier_remedy(structure.after)) is None
        dependence = structure.after.dependence
        before, after = (replace(t, dependence=dependence) for t in (remedy.before, remedy.after))
        added = max(after.fit.m - before.fit.m, 1)
        return lr_statistic(before, after) < min(remedy.critical_value, kinds.critical_value(added))


def _is_of_factors(remedy: CandidateRemedy) -> bool:
    return all(variable.is_factor for variable in remedy.after.roles.terms[-1].powers)


def _mends_more(scale: CandidateRemedy, weights: CandidateRemedy) -> bool:
    """Whether another scale evens the scatter nearly as well as weights, and the mean needs it."""
    after = scale.after
    if (
        scale.cause != kinds.RESPONSE_SCALE
        or scale.margin < _BESIDE_WEIGHTS * weights.margin
        or after.back is None
    ):
        return False
    if after.fit.m > scale.before.fit.m:
        return False
    with np.errstate(all="ignore"):
        curve = after.back(after.fitted)
    return bool(np.isfinite(curve).all()) and score_test(weights.after, curve[:, None])[0] > _CURVED


def _rows_or_model(rows: CandidateRemedy, others: list[CandidateRemedy]) -> CandidateRemedy:
    """Only rows that a better model does not bring back are blamed."""
    many = len(rows.rows) > _FEW_ROWS and not rows.apart
    others = [other for other in others if other.cause not in kinds.DEPENDENCE]
    if many and not others:
        others = list(filter(None, [_fitted_or_none(partial(_form_behind, rows.before))]))
    for other in others:
        mended, margin = other.after, other.margin
        for _ in range(_FURTHER_STEPS * (other.cause in kinds.FORM)):
            if (further := _fitted_or_none(partial(transformation_remedy, mended))) is None:
                break
            mended, margin = further.after, margin + further.margin
        left = _fitted_or_none(partial(outlier_remedy, mended))
        is_supported = _lr_without(other, rows.rows) >= _SUPPORTED * other.critical_value
        total = margin + (left.margin if left else 0.0) + _BENEFIT_OF_DOUBT * many
        # Scatter goes both ways, so it cannot stand in for rows that all lie on one side.
        fits = not rows.apart and not (
            other.cause == kinds.UNEQUAL_VARIANCE and _is_one_sided(rows)
        )
        if other.cause == kinds.GROUP and left is None and len(rows.rows) > 1:
            return other
        if is_supported or (total > rows.margin and fits):
            still = np.intersect1d(rows.rows, left.rows if left else _NO_ROWS)
            if len(still) < len(rows.rows) / 3 and other.margin > 0:
                return other
            if len(still):
                return replace(rows, rows=still, after=rows.before.without(still))
    return rows


def _is_one_sided(rows: CandidateRemedy) -> bool:
    design = rows.before.design
    errors = rows.after.fit.errors(design.restrict(np.isin(design.rows, rows.rows)))
    return len(errors) > _FEW_ROWS and abs(float(np.sign(errors).mean())) >= _ONE_SIDED


def _form_behind(candidate: CandidateModel) -> CandidateRemedy | None:
    """One wild row can hide a curve, whose end then passes for more such rows."""
    worst = candidate.design.rows[[error_structure.sizes_of_residuals(candidate).argmax()]]
    if (found := transformation_remedy(candidate.without(worst))) is None:
        return None
    options = replace(found.after.options, exclude=candidate.options.exclude)
    after = replace(found.after, options=options)
    return replace(
        found, before=candidate, after=after, lr_statistic=lr_statistic(candidate, after)
    )


def _is_lack_of_fit(structure: CandidateRemedy, remedy: CandidateRemedy) -> bool:
    """Rows that are sorted by an unevenly spaced predictor are no series, and a run is a curve."""
    design = structure.before.design
    if structure.cause != kinds.AUTOCORRELATION or remedy.cause not in kinds.FORM:
        return False
    for variable in (v for v in design.variables if not v.is_factor):
        steps = np.diff(design.values[variable])
        is_sorted = steps.any() and ((steps >= 0).all() or (steps <= 0).all())
        is_clock = structure.before.table.column(variable.sources[0], "-x").kind != "number"
        if (
            is_sorted
            and not is_clock
            and np.mean(np.abs(steps / steps.mean() - 1) < 0.5) < _EVEN_STEPS
        ):
            return True
    return False


def _explains(remedy: CandidateRemedy, structure: CandidateRemedy) -> bool:
    """Autocorrelation yields to any other cause of some weight."""
    of_weight = (
        remedy.cause in _OF_THE_MEAN
        and remedy.lr_statistic > _BESIDE_AUTOCORRELATION * structure.lr_statistic
    )
    return of_weight or _is_lack_of_fit(structure, remedy) or _cures(remedy, structure)


def _lr_without(remedy: CandidateRemedy, rows: Ints) -> float:
    with suppress(RegdiagError):
        before, after = (candidate.without(rows) for candidate in (remedy.before, remedy.after))
        if before.fit.exact or after.fit.df < 1:
            return -np.inf
        if remedy.cause == kinds.UNEQUAL_VARIANCE:
            return error_structure.weights_lr(before, after.design.root_weights**2)
        return lr_statistic(before, after)
    return -np.inf


def _cures(remedy: CandidateRemedy, structure: CandidateRemedy) -> bool:
    """Whether most of the dependence goes with that remedy: in a sorted table, any fault has it."""
    if remedy.cause == kinds.CLUSTERS:
        return True
    assert structure.after.dependence is not None
    if structure.cause == kinds.AUTOCORRELATION:
        left = error_structure.autocorrelation_remedy(remedy.after)
        return left is None or left.lr_statistic < structure.lr_statistic / 2
    return (
        error_structure.dependence_lr(remedy.after, structure.after.dependence)
        < structure.lr_statistic / 2
    )
