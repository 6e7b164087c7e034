"""Forward selection among candidate remedies, by likelihood ratio tests.

In each round every kind of remedy is fitted, and `precedence.py` picks the one to apply.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from regdiag.advice import candidate_remedy as kinds
from regdiag.advice import curves
from regdiag.advice.candidate_model import CandidateModel
from regdiag.advice.candidate_remedy import LEAST_DF, CandidateRemedy, Finder, best, tried
from regdiag.advice.discrete_response import (
    denominator_remedy,
    discrete_response_remedy,
    glm_outlier_remedy,
    overdispersion_remedy,
)
from regdiag.advice.error_structure import (
    autocorrelation_remedy,
    cluster_remedy,
    heteroscedasticity_remedy,
)
from regdiag.advice.functional_form import form_remedy, intercept_remedy
from regdiag.advice.omitted_terms import (
    interaction_remedy,
    omitted_factor_remedy,
    scale_with_product,
)
from regdiag.advice.precedence import outliers_of, verdict
from regdiag.advice.scales import WIDE_RATIO
from regdiag.model.glm.families import Family
from regdiag.model.kinds import LeastSquares, ModelKind
from regdiag.model.nonlinear.curve import Curve

# Enough for five causes, some of which take two rounds.
_MOST_ROUNDS = 8
# No remedy is exact, so a later fault of the errors or the rows needs this margin.
_LATER = 3.0
# What is left without a larger share of the rows is not the table that the user asked about.
_MOST_LEFT_OUT = 0.35
# Another mean helps if it brings the error of prediction below this share.
_HELPS = 0.98
_OF_THE_MEAN = (form_remedy, interaction_remedy, omitted_factor_remedy)


def rounds(candidate: CandidateModel) -> Iterator[CandidateRemedy]:
    """The winning remedies in turn. Each is applied before the next round."""
    is_reformed = False
    for done in range(_MOST_ROUNDS):
        if candidate.diagnosis.is_exact or candidate.fit.df < LEAST_DF:
            return
        if (remedy := winner(candidate)) is None:
            return
        is_marginal = remedy.cause not in kinds.OF_THE_MEAN and remedy.margin < _LATER
        if done and is_marginal and not remedy.allowed:
            return
        if is_reformed and remedy.cause in (kinds.GROUP, kinds.INTERACTION):
            remedy = _settled(remedy)
        yield remedy
        is_last = remedy.is_slight or remedy.after is candidate or not remedy.is_curable
        if is_last or len(remedy.rows) > _MOST_LEFT_OUT * candidate.design.n:
            return
        candidate, is_reformed = remedy.after, is_reformed or remedy.cause in kinds.FORM


def _settled(remedy: CandidateRemedy) -> CandidateRemedy:
    """A form that was chosen without the new terms is chosen again beside them."""
    again = tried(partial(form_remedy, settling=True), remedy.after)
    return replace(remedy, after=again.after) if again and not again.is_slight else remedy


def winner(candidate: CandidateModel) -> CandidateRemedy | None:
    """The candidate remedy that wins one round, among those that this kind of model has."""
    return (
        None if candidate.diagnosis.unbounded else _ROUNDS[type(candidate.design.kind)](candidate)
    )


def _within_least_squares(candidate: CandidateModel) -> CandidateRemedy | None:
    discrete = tried(discrete_response_remedy, candidate)
    if discrete and not discrete.critical_value:
        return discrete
    # A forced origin bends everything else out of shape.
    if origin := intercept_remedy(candidate):
        return origin
    finders: list[Finder] = [*_OF_THE_MEAN, outliers_of]
    finders += [heteroscedasticity_remedy] * (candidate.variance_weights is None)
    finders += [autocorrelation_remedy, cluster_remedy] * (candidate.dependence is None)
    found = {find: remedy for find in finders if (remedy := tried(find, candidate))}
    slight = next((remedy for remedy in found.values() if remedy.is_slight), None)
    if slight:
        # What the closer curve would mend is only part of that slight misfit.
        found = {f: r for f, r in found.items() if r is not slight and tried(f, slight.after)}
    remedies = [remedy for remedy in found.values() if _helps(remedy)]
    if remedies and (scale := tried(scale_with_product, candidate)):
        remedies += [scale] * (scale is best([*remedies, scale]))
    first = verdict(remedies) or slight
    if discrete and (
        first is None
        or first.cause in (*kinds.FORM, kinds.UNEQUAL_VARIANCE)
        or discrete.margin > first.margin
    ):
        return discrete
    return first


def _helps(remedy: CandidateRemedy) -> bool:
    """Whether another mean predicts left-out rows better, typically or on average.

    Over a wide range a scale mends the scatter too, and needs no more. But the likelihood of
    dependent errors weighs what hardly moves a prediction.
    """
    if remedy.cause not in kinds.OF_THE_MEAN:
        return True
    if remedy.cause == kinds.RESPONSE_SCALE and remedy.before.dependence is None:
        low, high = remedy.before.whole.range_of(remedy.before.roles.response.sources[0])
        if high > WIDE_RATIO * low:
            return True
    old, new = remedy.before.prediction_errors, remedy.after.prediction_errors
    if not (len(old) and len(new)) or np.isnan(old).any():
        return True
    is_better = np.mean(new**2) < _HELPS**2 * np.mean(old**2)
    return bool(is_better or np.median(new) < _HELPS * np.median(old))


def _within_family(candidate: CandidateModel) -> CandidateRemedy | None:
    found = (tried(find, candidate) for find in (*_OF_THE_MEAN, glm_outlier_remedy))
    return (
        denominator_remedy(candidate)
        or intercept_remedy(candidate)
        or verdict(list(filter(None, found)))
        or (None if candidate.dependence else tried(cluster_remedy, candidate))
        or overdispersion_remedy(candidate)
    )


def _within_curve(candidate: CandidateModel) -> CandidateRemedy | None:
    found = curves.curve_remedy(candidate)
    if candidate.dependence:
        return None if found and found.cause == kinds.OUTLIERS else found
    clusters = tried(cluster_remedy, candidate)
    return best([found, clusters]) if found and not found.is_slight else clusters or found


_ROUNDS: dict[type[ModelKind], Callable[[CandidateModel], CandidateRemedy | None]] = {
    LeastSquares: _within_least_squares,
    Family: _within_family,
    Curve: _within_curve,
}
