"""How each coefficient differs between a fit and its refit."""

import math
from dataclasses import dataclass
from typing import Literal

from regdiag.diagnostics.diagnosis import Diagnosis

Status = Literal["compared", "dropped", "aliased", "redefined"]


@dataclass(frozen=True)
class Change:
    term: str
    estimate: float
    refit_estimate: float
    # In standard errors of the original fit.
    shift: float = math.nan
    sign_changed: bool | None = None
    significance_changed: bool | None = None
    status: Status = "compared"


def compare(original: Diagnosis, refit: Diagnosis) -> list[Change]:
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
                )
            )
    return changes


def _sign(diagnosis: Diagnosis, position: int) -> float:
    """0 for an estimate that is zero but for rounding, as in a balanced design."""
    estimate = float(diagnosis.fit.coefficients[position])
    negligible = abs(estimate) <= 1e-10 * diagnosis.tests.std_error[position]
    return 0.0 if negligible else math.copysign(1.0, estimate)


def _redefined(original: Diagnosis, refit: Diagnosis) -> set[str]:
    """Coefficients that keep their name but estimate something else in the refit.

    That happens when a factor gets another base level, and when a column starts or stops
    standing in for an aliased one.
    """
    old_bases = {regressor.term: regressor.bases for regressor in original.design.regressors}
    new_bases = {regressor.term: regressor.bases for regressor in refit.design.regressors}
    names = set()
    for term in refit.design.terms:
        # A factor that is down to one level has no regressor left to carry its base.
        levels = refit.design.levels
        left = frozenset(
            (factor, next(iter(levels[factor]))) for factor, _ in old_bases.get(term, ())
        )
        moved = old_bases.get(term, left) ^ new_bases.get(term, left)
        for factor, _ in moved:
            margin = term.powers
            del margin[factor]
            names |= {
                regressor.name
                for regressor in refit.design.regressors
                if regressor.term.powers in (term.powers, margin)
            }
    for one, other in ((original.fit, refit.fit), (refit.fit, original.fit)):
        estimated = set(other.names) - {other.names[j] for j in other.aliased}
        for aliased, parts in one.dependencies.items():
            if one.names[aliased] in estimated:
                names |= {one.names[j] for j in parts}
    return names
