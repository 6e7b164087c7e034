"""A row or two that set a coefficient, though they are not plainly off the fit."""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from regdiag.core import storage
from regdiag.core.arrays import Ints
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.model.build import Model
from regdiag.model.distributions import chi_square_upper_tail, f_upper_tail, t_two_sided
from regdiag.model.ols.set_deletion import deleted_residuals

# One row sets a slope if its standard error would be this many times as large without the row.
_WIDENING = 4.0
# Or rows move a coefficient by this many standard errors, and chance does so this rarely.
_SHIFT, _CHANCE = 2.0, 0.004
# Pairs are formed of the rows of largest Cook's distance. With fewer df, any row steers the fit.
_CANDIDATES, _FEWEST_DF = 5, 5
# A value is stray if it lies this many ranges beyond so many others, or twice that without a
# logarithm to vouch for it.
_STRAY, _FEWEST_OTHERS = 1.5, 15


@dataclass(frozen=True, eq=False)
class Steering:
    """One or two influential rows, and the coefficient that they decide."""

    # Positions in the design, and that of the regressor.
    members: Ints
    position: int
    # Whether the other rows hold next to nothing on that coefficient, rather than another value.
    alone: bool
    # The range of the other rows, where one row has a stray value of that predictor.
    others: tuple[float, float] | None = None


def steering_rows(diagnosis: Diagnosis) -> Steering | None:
    """A row of extreme partial leverage, or up to two with a large and unlikely joint DFBETAS."""
    fit, design, flagger = diagnosis.fit, diagnosis.fit.design, diagnosis.flagger
    slopes = [j for j, r in enumerate(design.regressors) if r.term.parts and j not in fit.aliased]
    if fit.df < _FEWEST_DF or not slopes:
        return None
    ranked = [
        flagger.largest(key).ranked(count) for key, count in (("cook", _CANDIDATES), ("hat", 1))
    ]
    which = np.searchsorted(design.rows, np.union1d(*ranked))
    q, errors = fit.project(design.restrict(which), slice(None))
    pulls, hat = q @ (fit.sensitivity[slopes].T / fit.unit_errors[slopes]), q @ q.T
    # That a level has one row is a fact of the design, which a note tells.
    numeric = [not any(v.is_factor for v in design.regressors[j].term.powers) for j in slopes]
    widening = numeric * pulls**2 / np.maximum(1 - np.diag(hat), 1e-12)[:, None]
    row, slope = np.unravel_index(widening.argmax(), widening.shape)
    if 1 + widening[row, slope] >= _WIDENING**2:
        return Steering(which[[row]], slopes[slope], True)
    # Under a family, a large Pearson residual is no rarity, so the deviance decides.
    rarities = None
    if not design.kind.has_normal_errors:
        sizes = np.nan_to_num(diagnosis.measures.at(which)["unit_jackknife"])
        rarities = np.maximum(t_two_sided(sizes, math.inf), 1e-300)
    for size in (1, 2):
        found: list[tuple[float, list[int], int]] = []
        for members in map(list, combinations(range(len(which)), size)):
            predicted, _ = deleted_residuals(q[members], errors[members])
            if np.isnan(predicted).any():
                continue
            shifts, own = (
                np.abs(predicted @ pulls[members]) / fit.sigma,
                predicted @ errors[members],
            )
            f = float(own) / size / max(fit.rss - float(own), 1e-12 * fit.rss) * (fit.df - size)
            chance = f_upper_tail(f, size, fit.df - size)
            if rarities is not None:
                chance = chi_square_upper_tail(
                    -2 * float(np.log(rarities[members]).sum()), 2 * size
                )
            if shifts.max() >= _SHIFT and chance < _CHANCE:
                found.append((shifts.max(), members, slopes[shifts.argmax()]))
        if found:
            _, members, position = max(found)
            return Steering(which[members], position, False)
    return None


def is_borne_out(steering: Steering, before: Diagnosis, after: Diagnosis) -> bool:
    """Whether a refit shows half of what the deletion formulas foretold."""
    old, new, j = before.fit, after.fit, steering.position
    if steering.alone and not steering.others and old.names == new.names:
        return not new.unit_errors[j] < _WIDENING / 2 * old.unit_errors[j]
    if before.design.kind.has_linear_predictor:
        return True
    shift = abs(new.coefficients[j] - old.coefficients[j])
    return bool(shift >= _SHIFT / 2 * old.sigma * old.unit_errors[j])


def stray_value(model: Model, diagnosis: Diagnosis) -> Steering | None:
    """The row of highest leverage, if one of its values is far beyond all the others'.

    It must be so on a logarithmic scale too, where a skewed column has no such gap.
    """
    design = diagnosis.design
    if design.n < _FEWEST_OTHERS or not design.kind.has_linear_predictor:
        return None
    [row] = np.searchsorted(design.rows, diagnosis.flagger.largest("hat").ranked(1))
    for j, regressor in enumerate(design.regressors):
        [variable, *more] = regressor.term.powers or [None]
        if variable is None or more or variable.is_factor or len(variable.sources) > 1:
            continue
        name = variable.sources[0]
        x = design.values[variable] if variable.compute is None else model.used_values(name)
        if model.table.column(name, "-x").kind != "number" or x[row] not in model.range_of(name):
            continue
        ends = [
            end for part in (x[:row], x[row + 1 :]) if len(part) for end in storage.extremes(part)
        ]
        value, low, high = float(x[row]), min(ends), max(ends)
        scales = [(value, low, high)]
        if min(value, low) > 0:
            scales.append((math.log(value), math.log(low), math.log(high)))
        gap = _STRAY if low > 0 else 2 * _STRAY
        if low < high and all(max(a - v, v - b) > gap * (b - a) for v, a, b in scales):
            return Steering(np.array([row]), j, True, (low, high))
    return None
