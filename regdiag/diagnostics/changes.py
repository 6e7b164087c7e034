"""How each coefficient differs between a fit and its refit."""

import math
from dataclasses import dataclass
from typing import Literal

from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.model.design import Design
from regdiag.model.ols.anova import outermost_terms

Status = Literal["compared", "dropped", "aliased", "redefined"]
_ROUNDING = 1e-10  # in standard errors; so small an estimate has no sign


@dataclass(frozen=True)
class Change:
    """One coefficient in a fit and in its refit, and whether the two can be compared."""

    term: str
    estimate: float
    refit_estimate: float
    # In standard errors of the original fit.
    shift: float = math.nan
    sign_changed: bool | None = None
    significance_changed: bool | None = None
    status: Status = "compared"
    # Whether it is one column of a curve, and so means nothing alone.
    of_curve: bool = False


def compare(original: Diagnosis, refit: Diagnosis) -> list[Change]:
    """The change in each coefficient that either fit has."""
    redefined = _redefined(original, refit)
    old = {name: j for j, name in enumerate(original.fit.names)}
    new = {name: j for j, name in enumerate(refit.fit.names)}
    changes = []
    for name in old | new:
        before = float(original.fit.coefficients[old[name]]) if name in old else math.nan
        after = float(refit.fit.coefficients[new[name]]) if name in new else math.nan
        if name not in new:
            changes.append(Change(name, before, after, status="dropped"))
        elif math.isnan(after):
            changes.append(Change(name, before, after, status="aliased"))
        elif math.isnan(before) or name in redefined:
            changes.append(Change(name, before, after, status="redefined"))
        else:
            error = float(original.tests.std_error[old[name]])
            was, now = original.tests.significant[old[name]], refit.tests.significant[new[name]]
            changes.append(
                Change(
                    name,
                    before,
                    after,
                    shift=(after - before) / error if error else math.nan,
                    sign_changed=_sign(original, old[name]) * _sign(refit, new[name]) < 0,
                    significance_changed=None if None in (was, now) else was != now,
                    of_curve=refit.fit.design.regressors[new[name]].term.has_curve,
                )
            )
    return changes


def _sign(diagnosis: Diagnosis, position: int) -> float:
    """0 for an estimate that is zero but for rounding, as in a balanced design."""
    estimate = float(diagnosis.fit.coefficients[position])
    negligible = abs(estimate) <= _ROUNDING * diagnosis.tests.std_error[position]
    return 0.0 if negligible else math.copysign(1.0, estimate)


def _redefined(original: Diagnosis, refit: Diagnosis) -> set[str]:
    """Coefficients that keep their name but estimate something else in the refit.

    That happens when a factor gets another base level, when a smooth term learns anew,
    and when a column starts or stops standing in for an aliased one.
    """
    old_bases, new_bases = (_bases(each.design) for each in (original, refit))
    relearnt = relearnt_coefficients(original.design, refit.design)
    names = set(relearnt)
    for term in refit.design.terms:
        for factor in (variable for variable in term.powers if variable.is_factor):
            key = term.name, factor.name
            # A factor that is down to one level has no regressor left to carry its base.
            left = next(iter(refit.design.levels[factor].values())) if old_bases.get(key) else None
            if key in old_bases and old_bases[key] != new_bases.get(key, left):
                margin = term.powers
                del margin[factor]
                regressors = refit.design.regressors
                names |= {r.name for r in regressors if r.term.powers in (term.powers, margin)}
    for one, other in ((original.fit, refit.fit), (refit.fit, original.fit)):
        estimated = set(other.names) - {other.names[j] for j in other.aliased}
        for aliased, parts in one.dependencies.items():
            if one.names[aliased] in estimated | relearnt:
                names |= {one.names[j] for j in parts}
    return names


def relearnt_coefficients(old: Design, new: Design) -> set[str]:
    """The coefficients that mean something else in `new`, whose smooths learnt from other rows."""
    before = {variable.label: old.learnt[variable] for variable in old.smooths}
    moved = {v for v in new.smooths if before.get(v.label, new.learnt[v]) != new.learnt[v]}
    terms = [term for term in new.terms if moved & {*term.powers}]
    return {r.name for r in new.regressors if any(r.is_anchored_by(t, moved) for t in terms)}


def smooth_changes(original: Diagnosis, refit: Diagnosis) -> list[tuple[Change, bool]]:
    """Each curve or relearnt term as a whole, with whether it is significant in the refit.

    The test of a term keeps its meaning, and so does the sign of a straight line.
    """
    relearnt, found = relearnt_coefficients(original.design, refit.design), []
    before = {term.name: term for term in outermost_terms(original.fit)}
    for term in outermost_terms(refit.fit) if refit.design.smooths else ():
        own = refit.fit.estimated(term)
        if term.name in before and (term.has_curve or refit.fit.names[own[0]] in relearnt):
            old = original.fit.estimated(before[term.name])
            p = original.term_test(before[term.name]).p, refit.term_test(term).p
            was, now = (each < refit.alpha for each in p)
            is_line = len(own) == len(old) == 1 and not term.has_curve
            turns = is_line and _sign(original, old[0]) * _sign(refit, own[0]) < 0
            flips = None if math.isnan(sum(p)) else was != now
            found.append((Change(term.name, math.nan, math.nan, math.nan, turns, flips), now))
    return found


def _bases(design: Design) -> dict[tuple[str, str], str | None]:
    """By the names of a term and of a factor in it: its base level there, if it has one."""
    found: dict[tuple[str, str], str | None] = {}
    for regressor in design.regressors:
        codes = dict(regressor.bases)
        for factor in (variable for variable in regressor.term.powers if variable.is_factor):
            level = design.levels[factor][codes[factor]] if factor in codes else None
            found[regressor.term.name, factor.name] = level
    return found
