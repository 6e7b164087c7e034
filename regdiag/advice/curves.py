"""The remedies of a nonlinear model: another law, a curve for each group, or fewer rows.

Each is screened in the tangent plane, and then tested by a real refit.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from regdiag.advice.candidate_model import CandidateModel
from regdiag.advice.candidate_remedy import (
    GROUP,
    LACK_OF_FIT,
    LEAST_DF,
    OUTLIERS,
    CandidateRemedy,
    best,
    critical_value,
    practical_threshold,
    score_test,
    tried,
)
from regdiag.advice.error_structure import heteroscedasticity_remedy, sizes_of_residuals
from regdiag.advice.unused_columns import Grouping, groupings
from regdiag.core.arrays import Floats
from regdiag.core.options.laws import DOSE, LAWS, POSITION
from regdiag.errors import RegdiagError
from regdiag.model.design import Design
from regdiag.model.distributions import MAD_TO_SD
from regdiag.model.nonlinear.curve import Curve, MeanFunction, curve_of
from regdiag.model.ols.anova import bartlett_lr
from regdiag.model.replicates import Replicates
from regdiag.model.roles import assign_roles

# A real refit is tried where the tangent plane gives this share of the critical value.
_PROMISING = 0.6
# Or for a row that is this many robust standard deviations out, as others may hide it.
_FAR = 3.5
# So many rows at most, and this share of them, are tried as outliers.
_MOST_OUTLIERS, _MOST_SHARE = 10, 0.2
# Misfit is looked for in so many smooth directions at most, for each predictor.
_WAVES = 3
# Another law must remove this share of the misfit's statistic, and each parameter that it has
# must earn what a test at 1% asks.
_MENDS, _PER_PARAMETER = 0.7, 6.6
# The misfit of an advised law is slight below this share of the variation.
_SLIGHT = 0.005


def _with_options(candidate: CandidateModel, **changes: Any) -> CandidateModel:
    options = replace(candidate.options, **changes)
    roles = assign_roles(candidate.whole.table, options)
    return replace(candidate, options=options, roles=roles)


def curve_outlier_remedy(candidate: CandidateModel) -> CandidateRemedy | None:
    """Rows are deleted in turn, the worst first, as in Rosner's (1983) generalised ESD test."""
    n, df, remedies = candidate.design.n, candidate.fit.df, []
    after, rows, each = candidate, list[int](), critical_value(1, candidate.whole.design.n)
    rounding = (candidate.resolution * float(np.median(candidate.design.root_weights))) ** 2 / 12
    while len(rows) < min(_MOST_OUTLIERS, max(_MOST_SHARE * n, 1), df - LEAST_DF):
        sizes = sizes_of_residuals(after)
        screened = bartlett_lr(after.fit.df, 1, max(1 - sizes.max() ** 2 / after.rss, 1e-12))
        if screened < _PROMISING * each and sizes.max() < _FAR * MAD_TO_SD * np.median(sizes):
            break
        rows.append(int(after.design.rows[sizes.argmax()]))
        after = candidate.without(np.sort(rows))
        try:
            left = max(after.rss, rounding * after.fit.df)
        except RegdiagError:
            break
        # Weights that follow the fit have moved, so the two fits are compared under the new ones.
        whole = float(np.sum(_residuals_under(candidate, after) ** 2))
        found = float(bartlett_lr(df, len(rows), min(left / whole, 1.0)))
        remedies.append(
            CandidateRemedy(OUTLIERS, (), candidate, after, found, each * len(rows), np.sort(rows))
        )
        if after.fit.exact:
            break
    return best(remedies)


def _residuals_under(candidate: CandidateModel, other: CandidateModel) -> Floats:
    """The candidate's residuals, with the other's weights in the rows that it has."""
    ratios, shared = np.ones(candidate.design.n), np.isin(candidate.design.rows, other.design.rows)
    ratios[shared] = other.design.root_weights / candidate.design.root_weights[shared]
    return candidate.residuals * ratios


def _statistic(before: CandidateModel, after: CandidateModel) -> float:
    """The LR statistic of another curve on the same rows, allowing for weights that follow it."""
    shift = float(np.mean(np.log(after.design.root_weights / before.design.root_weights)))
    ratio = after.rss / before.rss * math.exp(-2 * shift)
    return float(bartlett_lr(before.fit.df, max(after.fit.m - before.fit.m, 0), ratio))


def curve_group_remedy(candidate: CandidateModel) -> CandidateRemedy | None:
    """A curve for each level of an unused column, by preference one where all can be fitted."""
    if curve_of(candidate.design).factor:
        return None
    groups = [grouping for grouping in groupings(candidate) if grouping.is_group]
    found = list(filter(None, (_by_group(candidate, group, len(groups)) for group in groups)))
    return best(each for each in found if each.after is not each.before) or best(found)


def _by_group(candidate: CandidateModel, group: Grouping, count: int) -> CandidateRemedy | None:
    codes, slopes = group.codes[candidate.design.rows - 1], candidate.fit.working_columns()
    columns = np.hstack([slopes * (codes == code)[:, None] for code in np.unique(codes)[1:]])
    found, added = score_test(candidate, columns)
    cost = practical_threshold(candidate, critical_value(added, count))
    if found < _PROMISING * cost:
        return None
    before = after = candidate
    with suppress(RegdiagError):
        apart = _with_options(candidate, compare=group.name)
        lost = np.setdiff1d(candidate.design.rows, apart.design.rows)
        same = candidate.without(lost) if len(lost) else candidate
        if apart.fit.df >= LEAST_DF:
            found, before, after = _statistic(same, apart), same, apart
    return CandidateRemedy(GROUP, (group.name,), before, after, found, cost)


def _misfit_tests(candidate: CandidateModel) -> Iterator[tuple[float, int, tuple[str, ...]]]:
    """Score tests for the slowest waves along each predictor that the curve cannot follow, and
    for a mean of its own at each set of replicates. Each with its df and its columns.
    """
    design, curve = candidate.design, curve_of(candidate.design)
    roots = design.root_weights[:, None]
    for variable in curve.inputs.values():
        levels, ranks = np.unique(design.values[variable], return_inverse=True)
        orders = np.arange(min(len(curve.free) + _WAVES, len(levels)))
        waves = np.cos(np.pi * np.outer((ranks + 0.5) / len(levels), orders))
        # Each further wave counts for half, so that the slowest come first.
        left, sizes, _ = np.linalg.svd(candidate.residualize(waves / roots * 0.5**orders), False)
        for count in range(1, min(_WAVES, int(np.sum(sizes > 1e-6))) + 1):
            yield *score_test(candidate, left[:, :count] / roots), variable.sources
    replicates, fit = Replicates.of(design), candidate.fit
    if 0 < (added := len(replicates) - fit.m) <= fit.df - LEAST_DF:
        pure = replicates.pure_error(candidate.residuals, design.root_weights)
        if pure > candidate.resolution**2 / 12 * float(np.median(roots)) ** 2:
            statistic = float(bartlett_lr(fit.df, added, pure / candidate.rss))
            yield statistic, added, tuple(n for v in curve.inputs.values() for n in v.sources)


def misfit(candidate: CandidateModel) -> CandidateRemedy | None:
    """The evidence that the curve does not fit, as a remedy that changes nothing."""
    if (
        candidate.fit.exact
        or candidate.fit.sigma**2
        < (candidate.resolution * float(np.median(candidate.design.root_weights))) ** 2 / 12
    ):
        return None
    tests = list(_misfit_tests(candidate))
    costs = (practical_threshold(candidate, critical_value(df, len(tests))) for _, df, _ in tests)
    return best(
        CandidateRemedy(LACK_OF_FIT, names, candidate, candidate, statistic, cost)
        for (statistic, _, names), cost in zip(tests, costs, strict=True)
    )


def _other_curves(candidate: CandidateModel) -> Iterator[dict[str, object]]:
    """The options of each: the same with its parameters freed, and the other laws."""
    curve = curve_of(candidate.design)
    if curve.fixed:
        yield {"fix": ()}
    for name in LAWS if curve.name else ():
        if name != curve.name:
            yield {"curve": name, "fix": (), "start": ()}


def _is_plausible(candidate: CandidateModel) -> bool:
    """Whether the parameters mean what their names say, and the data reach the curve's middle."""
    curve, estimates = curve_of(candidate.design), candidate.diagnosis.estimates
    if curve.misnamed(estimates):
        return False
    low, high = candidate.design.ranges[next(iter(curve.inputs.values()))]
    roles = curve.law.parameters
    middles = [v for n, v in estimates.items() if roles[n.partition("[")[0]] in (DOSE, POSITION)]
    return all(low <= middle <= high for middle in middles)


def law_remedy(found: CandidateRemedy) -> CandidateRemedy:
    """That evidence, with the likeliest curve that is free of the misfit, if there is one."""
    from regdiag.model.nonlinear.estimation import rough_rss

    candidate, scored = found.before, []
    for changes in _other_curves(candidate):
        other = replace(_with_options(candidate, **changes), near={})
        assert other.roles.curve is not None
        design = _as_curve(candidate.design, other.roles.curve)
        count, ratio = len(MeanFunction.of(design).names), rough_rss(design) / candidate.rss
        if design.n - count >= LEAST_DF:
            gain = float(bartlett_lr(candidate.fit.df, max(count - candidate.fit.m, 0), ratio))
            scored += [(gain - _PER_PARAMETER * count, other)] * (
                gain > _MENDS * found.lr_statistic
            )
    for _, after in sorted(scored, key=lambda each: -each[0]):
        with suppress(RegdiagError):
            gain = _statistic(candidate, after) if _is_plausible(after) else 0.0
            if gain > _MENDS * found.lr_statistic and misfit(after) is None:
                return replace(found, after=replace(after, near=after.diagnosis.estimates))
    return found


def _as_curve(design: Design, other: Curve) -> Design:
    """The same rows and weights under another law."""
    own = curve_of(design)
    return replace(design, kind=replace(other, inputs=own.inputs, factor=own.factor))


def _of_the_mean(candidate: CandidateModel) -> CandidateRemedy | None:
    return curve_group_remedy(candidate) or misfit(candidate)


def _is_slight(misfit: CandidateRemedy) -> bool:
    model = misfit.before
    return (
        -model.rss * math.expm1(-misfit.lr_statistic / model.fit.df)
        < _SLIGHT * model.design.variation
    )


def curve_remedy(candidate: CandidateModel) -> CandidateRemedy | None:
    """The winner of a round. The mean comes first, unless its fault is of rows or of scatter."""
    rows, scatter = tried(curve_outlier_remedy, candidate), None
    if candidate.variance_weights is None:
        scatter = tried(heteroscedasticity_remedy, candidate)
    others = [other for other in (rows, scatter) if other]
    if mean := tried(_of_the_mean, candidate):
        is_own = all(tried(_of_the_mean, o.after) for o in others if o.margin > mean.margin)
        if mean.cause == LACK_OF_FIT and candidate.has_advised_law and _is_slight(mean):
            return scatter or replace(mean, is_slight=True)
        mean = law_remedy(mean) if mean.cause == LACK_OF_FIT else mean
        is_mended = mean.after is not mean.before
        if is_own or (is_mended and all(mean.lr_statistic > o.lr_statistic for o in others)):
            return mean
    if rows and scatter:
        # Rows that are usual for their part of the curve are no outliers.
        stay = tried(curve_outlier_remedy, scatter.after)
        uneven = tried(heteroscedasticity_remedy, rows.after)
        return scatter if uneven or not (stay or rows.margin > scatter.margin) else rows
    return rows or scatter
