"""Where least squares and a robust fit disagree about the outliers."""

import math
from dataclasses import dataclass, replace

import numpy as np

from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.limits import outlier_tail
from regdiag.diagnostics.rowset import RowSet
from regdiag.model.distributions import t_upper_quantile
from regdiag.model.least_squares import Fit
from regdiag.resistant.contradiction import beyond_doubt, studentised
from regdiag.resistant.regression import RobustFit, is_possible, robust_fit
from regdiag.system.arrays import Ints, Mask

# The quick check searches this many rows, and gives up beyond this many parameters.
QUICK_ROWS, QUICK_PARAMETERS = 3000, 50
# A gain in log-likelihood that chance seldom gives.
_CLEARLY = 3.0


@dataclass(frozen=True, eq=False)
class Masking:
    """Each row is judged by its error of prediction from the rows that the robust fit accepts."""

    # Outliers by that, and by the usual limit, which least squares does not flag.
    masked: RowSet
    # Outliers of least squares that are none by that.
    swamped: RowSet
    # Outliers beyond doubt, whether least squares flags them or not.
    confirmed: RowSet
    # Whether scatter that grows with the response explains all this better than outliers do.
    uneven: bool = False

    @property
    def hidden(self) -> RowSet:
        """What is worth a warning."""
        return self.confirmed.subset(
            np.isin(self.confirmed.rows, self.masked.rows) & (not self.uneven)
        )


def _is_uneven(fit: Fit, clean: Fit, suspects: Ints) -> bool:
    """Errors that grow with the amount are the rule in chemistry, and a robust fit takes the top
    of the range for outliers. So the likelihood of that is held against those of two kinds of row,
    and of even scatter.
    """
    design, n = fit.design, fit.n
    errors = clean.errors(design)
    fitted = design.y - errors
    if design.weights is not None or fitted.min() < -0.05 * fitted.max() or clean.exact:
        return False
    odd, usual = errors[suspects], np.delete(errors, suspects)
    scatter = math.sqrt(np.mean(usual**2))
    two_kinds = len(usual) * math.log(len(usual) / n / scatter) - _CLEARLY
    two_kinds += len(odd) * math.log(len(odd) / n / max(float(odd.std()), scatter))
    to_beat = max(two_kinds, -n * math.log(fit.rss / n) / 2 + _CLEARLY)
    for floor in (0.003, 0.03, 0.2):
        spread = np.maximum(fitted / fitted.max(), 0.0) + floor
        rss = Fit(replace(design, weights=spread**-2.0)).rss
        if rss and -n * math.log(rss / n) / 2 - np.log(spread).sum() > to_beat:
            return True
    return False


def _compare(diagnosis: Diagnosis, clean: Fit, suspects: Mask) -> Masking:
    whole, n = diagnosis.design, diagnosis.fit.n
    blamed = diagnosis.verdict.outliers.holds(whole.rows)
    which = np.flatnonzero(suspects | blamed)
    design, suspects, blamed = whole.restrict(which), suspects[which], blamed[which]
    t, usual = studentised(clean, design), t_upper_quantile(outlier_tail(n), clean.df)
    judged, accused = (
        RowSet(design.rows, size) for size in (t, np.abs(diagnosis.measures.at(which)["jackknife"]))
    )
    found = Masking(
        masked=judged.subset(suspects & ~blamed & (t > usual)),
        swamped=accused.subset(~suspects & (t <= min(usual, diagnosis.limits["outlier"].high))),
        confirmed=judged.subset(suspects & beyond_doubt(clean, design, t, whole)),
    )
    return replace(
        found, uneven=bool(found.hidden) and _is_uneven(diagnosis.fit, clean, which[suspects])
    )


def masking(diagnosis: Diagnosis, robust: RobustFit) -> Masking:
    outliers = robust.outliers
    same = np.array_equal(outliers, ~robust.kept)
    return _compare(
        diagnosis, robust.refit if same else Fit(robust.design.restrict(~outliers)), outliers
    )


def why_unchecked(fit: Fit) -> str | None:
    if not is_possible(fit):
        return "that takes more than twice as many rows as parameters"
    slow = f"with more than {QUICK_PARAMETERS} parameters that is slow; 'regdiag robust' does it"
    return slow if fit.m > QUICK_PARAMETERS else None


def quick_masking(diagnosis: Diagnosis) -> Masking | None:
    """From fewer starts, and on a sample if there are many rows. Every row is still judged."""
    fit, design = diagnosis.fit, diagnosis.design
    if fit.exact or why_unchecked(fit):
        return None
    if fit.n > QUICK_ROWS:
        edges = np.linspace(0, fit.n, QUICK_ROWS + 1).astype(int)
        sample = np.random.default_rng(0).integers(edges[:-1], edges[1:])
        fit = Fit(design.restrict(sample))
    if not fit.m or not np.ptp(fit.design.y):
        return None
    robust = robust_fit(fit, quick=True)
    if fit is diagnosis.fit:
        return masking(diagnosis, robust)
    # Trimming makes the scatter a little too small, which far out in the tail would count.
    trusted = np.abs(robust.standardized) <= 4
    clean = Fit(robust.design.restrict(trusted))
    errors, limit = clean.errors(design), 4 * max(robust.scale, clean.noise)
    suspects = (errors > limit) | (errors < -limit)
    suspects[sample] = ~trusted
    return _compare(diagnosis, clean, suspects)
