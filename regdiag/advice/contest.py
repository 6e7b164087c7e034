"""Which rival wins. The largest gain does, unless another rival shows that it is a symptom."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from regdiag.advice import candidate_remedy as kinds
from regdiag.advice import error_structure
from regdiag.advice.candidate_model import Trial
from regdiag.advice.candidate_remedy import LEAST_DF, Rival, addition, best, gain
from regdiag.advice.discrete_response import discrete_rival, family_outliers, overdispersion_rival
from regdiag.advice.functional_form import form_rival, on_log_scale, origin_rival
from regdiag.advice.omitted_terms import group_rival, groupings, interaction_rival
from regdiag.advice.outliers import outlier_rival
from regdiag.core.arrays import Ints
from regdiag.errors import RegdiagError
from regdiag.model.glm.families import Family
from regdiag.model.kinds import LeastSquares, ModelKind

_OF_THE_MEAN = (*kinds.FORM, kinds.INTERACTION, kinds.GROUP)
_FEW_ROWS, _NO_ROWS = 3, np.empty(0, np.intp)
_MOST_ROUNDS, _LATER = 8, 3.0
# What is left without a larger share of the rows is not the table that the user asked about.
_MOST_LEFT_OUT = 0.35
# To blame good rows does more harm than to mend a model in vain.
_BENEFIT_OF_DOUBT = 8.0


def rounds(trial: Trial, most: int = _MOST_ROUNDS) -> Iterator[Rival]:
    """Each winner is applied, and the contest held again."""
    for done in range(most):
        if trial.diagnosis.is_exact or trial.fit.df < LEAST_DF or (rival := winner(trial)) is None:
            return
        # No remedy is exact, and what it leaves must not pass for another fault.
        if done and rival.cause not in _OF_THE_MEAN and rival.net < _LATER and not rival.allowed:
            return
        yield rival
        if rival.after is trial or len(rival.rows) > _MOST_LEFT_OUT * trial.design.n:
            return
        trial = rival.after


def _entered(enter: Callable[[], Rival | None]) -> Rival | None:
    """A remedy that cannot be fitted is none."""
    with suppress(RegdiagError):
        return enter()
    return None


def winner(trial: Trial) -> Rival | None:
    """The candidate remedy that wins one round, among those that this kind of model has."""
    return None if trial.diagnosis.unbounded else _ROUNDS[type(trial.design.kind)](trial)


def _within_least_squares(trial: Trial) -> Rival | None:
    discrete = _entered(partial(discrete_rival, trial))
    if discrete and not discrete.price:
        return discrete
    # A forced origin bends everything else out of shape.
    if origin := origin_rival(trial):
        return origin
    unused = groupings(trial)
    entries = [
        lambda: form_rival(trial),
        lambda: interaction_rival(trial),
        lambda: group_rival(trial, unused),
        lambda: outlier_rival(trial),
    ]
    if trial.spread is None:
        entries.append(lambda: error_structure.variance_rival(trial))
    if trial.dependence is None:
        entries += [
            lambda: error_structure.serial_rival(trial),
            lambda: error_structure.cluster_rival(trial, unused),
        ]
    rivals = sorted(filter(None, map(_entered, entries)), key=lambda rival: -rival.net)
    if rivals and (scale := _entered(partial(_scale_with_product, trial))):
        rivals = [scale, *rivals] if scale.net > rivals[0].net else rivals
    found = _Jury(rivals).verdict()
    if discrete and (
        found is None
        or found.cause in (*kinds.FORM, kinds.UNEQUAL_VARIANCE)
        or discrete.net > found.net
    ):
        return discrete
    return found


def _scale_with_product(trial: Trial) -> Rival | None:
    """A logarithm may gain little until an interaction joins it, so it is credited with both."""
    if len(trial.design.variables) < 2 or (scaled := on_log_scale(trial)) is None:
        return None
    if (product := interaction_rival(scaled)) is None:
        return None
    cost = kinds.priced(trial, kinds.price(1))
    return Rival(kinds.RESPONSE_SCALE, (), trial, scaled, gain(trial, scaled) + product.net, cost)


def _within_family(trial: Trial) -> Rival | None:
    entries = (
        form_rival,
        interaction_rival,
        lambda t: group_rival(t, groupings(t)),
        family_outliers,
    )
    rivals = filter(None, (_entered(partial(enter, trial)) for enter in entries))
    jury = _Jury(sorted(rivals, key=lambda rival: -rival.net))
    standing = (rival for rival in jury.rivals if not jury.rests_on_rows(rival))
    return origin_rival(trial) or next(standing, None) or overdispersion_rival(trial)


_ROUNDS: dict[type[ModelKind], Callable[[Trial], Rival | None]] = {
    LeastSquares: _within_least_squares,
    Family: _within_family,
}


class _Jury:
    def __init__(self, rivals: list[Rival]) -> None:
        self.rivals = rivals
        self.of = {rival.cause: rival for rival in rivals}

    def verdict(self) -> Rival | None:
        standing = [rival for rival in self.rivals if not self.rests_on_rows(rival)]
        standing = [rival for rival in standing if not self._rests_on_dependence(rival)]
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

    def rests_on_rows(self, rival: Rival) -> bool:
        """A model can be bent to reach a few rows, or a cluster far from the rest."""
        if rival.cause not in (*_OF_THE_MEAN, kinds.UNEQUAL_VARIANCE):
            return False
        found, trial = self.of.get(kinds.OUTLIERS), rival.before
        rows = found.rows if found and (found.apart or len(found.rows) <= _FEW_ROWS) else _NO_ROWS
        added = rival.after.fit.m - trial.fit.m
        # Rows that make up a whole level, or a whole cell, are no chance few.
        if len(rows) > 1 and added and rival.after.without(rows).fit.m < rival.after.fit.m:
            return rival.cause != kinds.GROUP and not _is_of_factors(rival)
        if (
            trial.design.kind.has_normal_errors
            and rival.cause in (kinds.CURVATURE, kinds.INTERACTION)
            and (not len(rows) or (found and found.apart))
        ):
            before, after = (each.without(rows) for each in (trial, rival.after))
            favour = before.residuals**2 / before.rss - after.residuals**2 / after.rss
            rows = np.union1d(rows, before.design.rows[[favour.argmax()]])
        enough = {kinds.RESPONSE_SCALE: 0.0, kinds.UNEQUAL_VARIANCE: 2.0}.get(rival.cause, 3.0)
        enough += 2 * added + 3 * bool(added and found and found.apart)
        return bool(len(rows)) and _gain_without(rival, rows) < enough

    def _rests_on_dependence(self, rival: Rival) -> bool:
        """A series that wanders looks curved, and has crests. So do clusters."""
        law = best(self.of.get(cause) for cause in kinds.DEPENDENCE)
        if law is None or rival.cause in (*kinds.DEPENDENCE, kinds.UNEQUAL_VARIANCE):
            return False
        if (rival.net > 0.85 * law.net and _cures(rival, law)) or _is_lack_of_fit(law, rival):
            return False
        if rival.cause == kinds.OUTLIERS:
            return _entered(lambda: outlier_rival(law.after)) is None
        dependence = law.after.dependence
        before, after = (replace(t, dependence=dependence) for t in (rival.before, rival.after))
        added = max(after.fit.m - before.fit.m, 1)
        return gain(before, after) < min(rival.price, kinds.price(added))


def _is_of_factors(rival: Rival) -> bool:
    return all(variable.is_factor for variable in rival.after.roles.terms[-1].powers)


def _mends_more(scale: Rival, weights: Rival) -> bool:
    """Whether another scale evens the scatter nearly as well as weights, and the mean needs it."""
    after = scale.after
    if scale.cause != kinds.RESPONSE_SCALE or scale.net < 0.6 * weights.net or after.back is None:
        return False
    if after.fit.m > scale.before.fit.m:
        return False
    with np.errstate(all="ignore"):
        curve = after.back(after.fitted)
    return bool(np.isfinite(curve).all()) and addition(weights.after, curve[:, None])[0] > 5


def _rows_or_model(rows: Rival, others: list[Rival]) -> Rival:
    """Only rows that a better model does not bring back are blamed."""
    many = len(rows.rows) > _FEW_ROWS and not rows.apart
    others = [other for other in others if other.cause not in kinds.DEPENDENCE]
    if many and not others:
        others = list(filter(None, [_entered(partial(_form_behind, rows.before))]))
    for other in others:
        mended, net = other.after, other.net
        for _ in range(3 * (other.cause in kinds.FORM)):
            if (further := _entered(partial(form_rival, mended))) is None:
                break
            mended, net = further.after, net + further.net
        left = _entered(partial(outlier_rival, mended))
        is_supported = _gain_without(other, rows.rows) >= 0.7 * other.price
        total = net + (left.net if left else 0.0) + _BENEFIT_OF_DOUBT * many
        # Scatter goes both ways, so it cannot stand in for rows that all lie on one side.
        fits = not rows.apart and not (
            other.cause == kinds.UNEQUAL_VARIANCE and _is_one_sided(rows)
        )
        if other.cause == kinds.GROUP and left is None and len(rows.rows) > 1:
            return other
        if is_supported or (total > rows.net and fits):
            still = np.intersect1d(rows.rows, left.rows if left else _NO_ROWS)
            if len(still) < len(rows.rows) / 3 and other.net > 0:
                return other
            if len(still):
                return replace(rows, rows=still, after=rows.before.without(still))
    return rows


def _is_one_sided(rows: Rival) -> bool:
    design = rows.before.design
    errors = rows.after.fit.errors(design.restrict(np.isin(design.rows, rows.rows)))
    return len(errors) > _FEW_ROWS and abs(float(np.sign(errors).mean())) >= 0.6


def _form_behind(trial: Trial) -> Rival | None:
    """One wild row can hide a curve, whose end then passes for more such rows."""
    worst = trial.design.rows[[error_structure.sizes_of_residuals(trial).argmax()]]
    if (found := form_rival(trial.without(worst))) is None:
        return None
    options = replace(found.after.options, exclude=trial.options.exclude)
    after = replace(found.after, options=options)
    return replace(found, before=trial, after=after, gain=gain(trial, after))


def _is_lack_of_fit(law: Rival, rival: Rival) -> bool:
    """Rows that are sorted by an unevenly spaced predictor are no series, and a run is a curve."""
    design = law.before.design
    if law.cause != kinds.AUTOCORRELATION or rival.cause not in kinds.FORM:
        return False
    for variable in (v for v in design.variables if not v.is_factor):
        steps = np.diff(design.values[variable])
        is_sorted = steps.any() and ((steps >= 0).all() or (steps <= 0).all())
        is_clock = law.before.table.column(variable.sources[0], "-x").kind != "number"
        if is_sorted and not is_clock and np.mean(np.abs(steps / steps.mean() - 1) < 0.5) < 0.6:
            return True
    return False


def _explains(rival: Rival, law: Rival) -> bool:
    """Autocorrelation yields to any other cause of some weight."""
    of_weight = rival.cause in _OF_THE_MEAN and rival.gain > law.gain / 4
    return of_weight or _is_lack_of_fit(law, rival) or _cures(rival, law)


def _gain_without(rival: Rival, rows: Ints) -> float:
    with suppress(RegdiagError):
        before, after = (trial.without(rows) for trial in (rival.before, rival.after))
        if before.fit.exact or after.fit.df < 1:
            return -np.inf
        if rival.cause == kinds.UNEQUAL_VARIANCE:
            return error_structure.weights_gain(before, after.design.root_weights**2)
        return gain(before, after)
    return -np.inf


def _cures(rival: Rival, law: Rival) -> bool:
    """Whether most of the dependence goes with that remedy: in a sorted table, any fault has it."""
    if rival.cause == kinds.CLUSTERS:
        return True
    assert law.after.dependence is not None
    if law.cause == kinds.AUTOCORRELATION:
        left = error_structure.serial_rival(rival.after)
        return left is None or left.gain < law.gain / 2
    return error_structure.dependence_gain(rival.after, law.after.dependence) < law.gain / 2
