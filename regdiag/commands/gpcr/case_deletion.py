"""Whether one row decides which components are kept."""

from collections.abc import Callable

import numpy as np

from regdiag.core import storage
from regdiag.core.arrays import Floats
from regdiag.core.notes import Note, Notes
from regdiag.core.passes import largest
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.least_squares import OlsDiagnosis
from regdiag.methods.shrinkage.canonical_form import Components, Shrunk
from regdiag.methods.shrinkage.gpcr import gpcr
from regdiag.model.build import Model
from regdiag.model.ols.least_squares import Fit
from regdiag.presentation.findings.row_names import RowNames

# By each measure, as every row that is tried costs a new decomposition and search.
_MOST_TRIED = 2
# A row of less leverage cannot move an eigenvalue far, nor one of less influence the best P.
_LEAST_LEVERAGE, _LEAST_COOK = 0.2, 1.0
# Of some direction among the predictors, this much more or less must be kept.
_CHANGE = 0.5


def _kept(fit: Shrunk) -> Floats:
    right = fit.components.spectrum.right
    return np.asarray(right * fit.weights @ right.T)


def _candidates(ols: Diagnosis, searches: bool) -> list[int]:
    n, found = ols.fit.n, []
    limits = {"hat": max(min(2 * ols.fit.m / n, 0.5), _LEAST_LEVERAGE)}
    for measure, limit in (limits | {"cook": _LEAST_COOK} if searches else limits).items():
        values = ols.measures[measure]
        leaders = largest(((part, values[part]) for part in storage.chunks(n)), _MOST_TRIED)
        found += leaders.positions[leaders.values >= limit].tolist()
    return list(dict.fromkeys(found))


def deciding_notes(
    model: Model, chosen: Shrunk, choose: Callable[[Components], float | None], searches: bool
) -> Notes:
    """A warning if deleting one row changes which components GPCR keeps.

    Only rows of high leverage or Cook's distance are tried. `choose` finds P as the options say.
    """
    ols, count = chosen.components.ols, len(chosen.weights)
    for position in _candidates(ols, searches) if count > 1 and ols.fit.df > 1 else ():
        fit = Fit(ols.design.restrict(np.arange(ols.fit.n) != position).relearnt())
        if fit.names != ols.fit.names or fit.m != ols.fit.m:
            continue
        components = Components(OlsDiagnosis(fit, ols.alpha))
        if (precision := choose(components)) is None:
            continue
        other = gpcr(components, precision)
        if np.linalg.norm(_kept(other) - _kept(chosen), 2) < _CHANGE:
            continue
        row = int(ols.design.rows[position])
        before = chosen.weights.sum()
        after = other.weights.sum()
        change = "it keeps as many, but other ones"
        if abs(after - before) >= _CHANGE:
            change = f"their weights add up to {after:.2g} of {count}, not {before:.2g}"
        yield Note(
            "deciding_row",
            f"One row decides which components GPCR keeps: without {RowNames(model).these([row])}, "
            f"{change}. Check that row, and compare with --exclude {row}.",
        )
        return
