"""Which of several significant remedies is the cause, and which are its symptoms.

The largest margin wins, but for five rules:

1. A remedy must hold without a few suspect rows, or it only reaches for those.
2. A remedy must hold under dependent errors, or cure them: a series that wanders looks curved.
3. Autocorrelation yields to any other fault, as in a sorted table each one looks like it.
4. Rows yield to a model only if it brings them back.
5. Weights yield to a logarithm that does nearly as well.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from regdiag.advice import candidate_remedy as kinds
from regdiag.advice import curves, error_structure
from regdiag.advice.candidate_model import CandidateModel
from regdiag.advice.candidate_remedy import CandidateRemedy, best, lr_statistic, tried
from regdiag.advice.functional_form import form_remedy
from regdiag.advice.outliers import outlier_remedy
from regdiag.core.arrays import Ints
from regdiag.errors import RegdiagError
from regdiag.model.distributions import t_two_sided

_NO_ROWS = np.empty(0, np.intp)
_OF_DEPENDENCE = {
    kinds.AUTOCORRELATION: error_structure.autocorrelation_remedy,
    kinds.CLUSTERS: error_structure.cluster_remedy,
}
# Up to so many outliers can be slips, and can steer another remedy by themselves.
_FEW_ROWS = 3
# A remedy holds without some rows if it keeps this share of its critical value, or of this
# much where a penalty has raised that.
_HOLDS, _MOST_ASKED = 0.55, 10.0
# The evidence for a scale or for weights lies in the largest residuals, so they need keep less.
_OF_THE_SCATTER = {kinds.RESPONSE_SCALE: 0.0, kinds.UNEQUAL_VARIANCE: 2.0}
# A remedy that cures the dependence, or a scale that evens the scatter, is preferred from this
# share of the other's margin.
_BESIDE_DEPENDENCE, _BESIDE_WEIGHTS = 0.85, 0.6
# An outlier stays far out under weights if its Bonferroni p is below this. Weights that are
# estimated from the residuals flatter it, and no command applies them, so less is asked there.
_STILL_FAR, _STILL_FAR_IF_ESTIMATED = 0.06, 0.3
# To blame many good rows does more harm than to mend a model in vain.
_BENEFIT_OF_DOUBT = 8.0


def verdict(remedies: Sequence[CandidateRemedy]) -> CandidateRemedy | None:
    """The remedy to apply first, of those that one round has found."""
    of = {remedy.cause: remedy for remedy in remedies}
    structure = best(of.get(cause) for cause in kinds.DEPENDENCE)
    standing = [
        remedy
        for remedy in sorted(remedies, key=lambda remedy: -remedy.margin)
        if not _rests_on_rows(remedy, of.get(kinds.OUTLIERS))
        and not (structure and _rests_on_dependence(remedy, structure))
    ]
    if not standing:
        return None
    first = standing[0]
    if first.cause == kinds.AUTOCORRELATION:
        others = (
            r for r in standing[1:] if r.cause != kinds.UNEQUAL_VARIANCE or not first.is_curable
        )
        first = next(others, first)
    if first.cause == kinds.OUTLIERS and first.before.design.kind.has_normal_errors:
        first = _rows_or_model(first, standing)
    if first.cause == kinds.UNEQUAL_VARIANCE:
        first = next((other for other in standing if _is_plain_scale(other, first)), first)
    if first.cause == kinds.UNEQUAL_VARIANCE and not first.allowed:
        first = _unexcused(of.get(kinds.OUTLIERS), first) or first
    return first


def outliers_of(candidate: CandidateModel) -> CandidateRemedy | None:
    """The outliers of a linear model or of a curve."""
    return (outlier_remedy if candidate.design.kind.is_linear else curves.curve_outlier_remedy)(
        candidate
    )


def _rests_on_rows(remedy: CandidateRemedy, found: CandidateRemedy | None) -> bool:
    """The suspects are a few outliers or a cluster beyond a gap, and the row that gains most."""
    if remedy.cause not in (*kinds.OF_THE_MEAN, kinds.UNEQUAL_VARIANCE):
        return False
    rows = found.rows if found and (found.apart or len(found.rows) <= _FEW_ROWS) else _NO_ROWS
    if found and _is_one_setting(found):
        return False
    if (
        remedy.before.design.kind.has_normal_errors
        and remedy.cause in (kinds.CURVATURE, kinds.INTERACTION)
        and (not len(rows) or (found and found.apart))
    ):
        with suppress(RegdiagError):
            before, after = (each.without(rows) for each in (remedy.before, remedy.after))
            favour = before.residuals**2 / before.rss - after.residuals**2 / after.rss
            rows = np.union1d(rows, before.design.rows[[favour.argmax()]])
    enough = _OF_THE_SCATTER.get(remedy.cause, _HOLDS * min(remedy.critical_value, _MOST_ASKED))
    return bool(len(rows)) and _lr_without(remedy, rows) < enough


def _is_one_setting(outliers: CandidateRemedy) -> bool:
    """Whether they are all the replicates of one inner setting, as a design's centre points are."""
    design = outliers.before.design
    own = np.isin(design.rows, outliers.rows)
    alike = np.all([x == x[own][0] for x in design.values.values()], axis=0)
    return own.sum() > 1 and not outliers.apart and np.array_equal(alike, own)


def _lr_without(remedy: CandidateRemedy, rows: Ints) -> float:
    with suppress(RegdiagError):
        before, after = (candidate.without(rows) for candidate in (remedy.before, remedy.after))
        if before.fit.exact or after.fit.df < 1:
            return -np.inf
        # Rows that make up a whole level are no chance few.
        if remedy.cause == kinds.GROUP and len(rows) > 1 and after.fit.m < remedy.after.fit.m:
            return np.inf
        if remedy.cause == kinds.UNEQUAL_VARIANCE:
            return error_structure.weights_lr(before, after.design.root_weights**2)
        return lr_statistic(before, after)
    return -np.inf


def _rests_on_dependence(remedy: CandidateRemedy, structure: CandidateRemedy) -> bool:
    if remedy.cause in (*kinds.DEPENDENCE, kinds.UNEQUAL_VARIANCE):
        return False
    dependence = structure.after.dependence
    if remedy.margin > _BESIDE_DEPENDENCE * structure.margin:
        left = tried(_OF_DEPENDENCE[structure.cause], remedy.after)
        if left is None or left.lr_statistic < structure.lr_statistic / 2:
            return False
    if remedy.cause == kinds.OUTLIERS:
        return tried(outlier_remedy, structure.after) is None
    before, after = (replace(t, dependence=dependence) for t in (remedy.before, remedy.after))
    added = max(after.fit.m - before.fit.m, 1)
    return lr_statistic(before, after) < min(remedy.critical_value, kinds.critical_value(added))


def _rows_or_model(rows: CandidateRemedy, standing: Sequence[CandidateRemedy]) -> CandidateRemedy:
    """Only rows that a better model does not bring back are blamed."""
    doubt = _BENEFIT_OF_DOUBT * (len(rows.rows) > _FEW_ROWS)
    others = [r for r in standing if r is not rows and r.cause not in kinds.DEPENDENCE]
    if doubt and not (others or rows.apart):
        others = list(filter(None, [tried(_form_behind, rows.before)]))
    for other in others:
        left = tried(outliers_of, other.after)
        is_likelier = other.margin + (left.margin if left else 0.0) + doubt > rows.margin
        holds = (
            _is_one_setting(rows) or _lr_without(other, rows.rows) >= _HOLDS * other.critical_value
        )
        if holds or (is_likelier and not rows.apart and not _is_one_sided(rows, other)):
            still = np.intersect1d(rows.rows, left.rows if left else _NO_ROWS)
            if len(still) < len(rows.rows) / 3 and other.margin > 0:
                return other
            if len(still):
                return replace(rows, rows=still, after=rows.before.without(still))
    return rows


def _is_one_sided(rows: CandidateRemedy, weights: CandidateRemedy) -> bool:
    """Scatter goes both ways, so weights cannot stand in for many rows on one side."""
    if weights.cause != kinds.UNEQUAL_VARIANCE or len(rows.rows) <= _FEW_ROWS:
        return False
    design = rows.before.design
    return not np.ptp(
        np.sign(rows.after.fit.errors(design.restrict(np.isin(design.rows, rows.rows))))
    )


def _form_behind(candidate: CandidateModel) -> CandidateRemedy | None:
    """One wild row can hide a curve, whose end then passes for more such rows."""
    worst = candidate.design.rows[[error_structure.sizes_of_residuals(candidate).argmax()]]
    if (found := form_remedy(candidate.without(worst))) is None:
        return None
    after = replace(
        found.after, options=replace(found.after.options, exclude=candidate.options.exclude)
    )
    return replace(
        found, before=candidate, after=after, lr_statistic=lr_statistic(candidate, after)
    )


def _unexcused(rows: CandidateRemedy | None, weights: CandidateRemedy) -> CandidateRemedy | None:
    """Those of a few outliers that stay far out under the weights, which they helped to set."""
    if rows is None or len(rows.rows) > _FEW_ROWS:
        return None
    after = weights.after
    t = after.diagnosis.measures.at(np.searchsorted(after.design.rows, rows.rows))["jackknife"]
    level = _STILL_FAR if after.variance_weights is None else _STILL_FAR_IF_ESTIMATED
    far = rows.rows[t_two_sided(np.nan_to_num(t), after.fit.df - 1) * after.fit.n < level]
    return replace(rows, rows=far, after=rows.before.without(far)) if len(far) else None


def _is_plain_scale(scale: CandidateRemedy, weights: CandidateRemedy) -> bool:
    """Whether a scale does nearly as well as the weights, with no more than logarithms beside."""
    shaped = set(scale.after.roles.variables) - set(scale.before.roles.variables)
    return (
        scale.cause == kinds.RESPONSE_SCALE
        and scale.margin >= _BESIDE_WEIGHTS * weights.margin
        and scale.after.fit.m <= scale.before.fit.m
        and all(variable.name == f"log({variable.sources[0]})" for variable in shaped)
    )
