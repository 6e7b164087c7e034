"""Where least squares and a robust fit disagree about the outliers."""

import math
from dataclasses import dataclass, replace

import numpy as np

from regdiag.arrays import Floats, Ints, Mask
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.limits import outlier_tail
from regdiag.diagnostics.rowset import RowSet
from regdiag.model.distributions import t_upper_quantile
from regdiag.model.least_squares import Fit
from regdiag.resistant.regression import RobustFit, is_possible, robust_fit

# A row is beyond doubt where its two-sided p is below this, over n.
BEYOND_DOUBT = 0.01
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


def _studentised(clean: Fit, diagnosis: Diagnosis, which: Ints) -> Floats:
    """|t| of some rows, each against the clean fit without it. NaN where that cannot tell."""
    design, inside = diagnosis.design.restrict(which), clean.design.rows
    parts = [clean.project(design, rows) for rows in clean.blocks(design.n)]
    hat = np.concatenate([np.empty(0), *(np.sum(q**2, axis=1) for q, _ in parts)])
    errors = np.concatenate([np.empty(0), *(errors for _, errors in parts)])
    member = np.isin(design.rows, inside)
    with np.errstate(divide="ignore", invalid="ignore"):
        squares = errors**2 / np.where(member, np.maximum(1 - hat, 1e-12), 1 + hat)
        squares[np.abs(errors) <= 100 * clean.noise] = 0.0
        variance = np.maximum(clean.rss - member * squares, 0.0) / (clean.df - member)
        t = np.where(squares > 0, np.sqrt(squares / variance), 0.0)
    return np.where(clean.estimable(design.values, design.n), t, np.nan)


def _is_uneven(fit: Fit, clean: Fit, suspects: Ints) -> bool:
    """Errors that grow with the amount are the rule in chemistry, and a robust fit takes the top
    of the range for outliers. So the likelihood of that is held against those of two kinds of row,
    and of even scatter.
    """
    design = fit.design
    errors = clean.errors(design)
    fitted, n = design.y - errors, design.n
    if design.weights is not None or fitted.min() <= 0 or clean.exact:
        return False
    kinds = errors[suspects], np.delete(errors, suspects)
    two_kinds = sum(len(e) * math.log(len(e) / n / math.sqrt(np.mean(e**2))) for e in kinds)
    to_beat = max(two_kinds, -n * math.log(fit.rss / n) / 2 + _CLEARLY)
    for power in (0.5, 1.0):
        spread = (fitted / fitted.max()) ** power
        rss = Fit(replace(design, weights=spread**-2.0)).rss
        if rss and -n * math.log(rss / n) / 2 - np.log(spread).sum() > to_beat:
            return True
    return False


def _compare(diagnosis: Diagnosis, clean: Fit, suspects: Mask) -> Masking:
    rows, n = diagnosis.design.rows, diagnosis.fit.n
    blamed = np.zeros(n, dtype=bool)
    blamed[diagnosis.verdict.outliers.positions(rows)] = True
    which = np.flatnonzero(suspects | blamed)
    t, suspects, blamed = _studentised(clean, diagnosis, which), suspects[which], blamed[which]
    usual, sure = (
        t_upper_quantile(tail, clean.df) for tail in (outlier_tail(n), BEYOND_DOUBT / n / 2)
    )
    judged = RowSet(rows[which], t)
    innocent = ~suspects & (t <= min(usual, diagnosis.limits["outlier"].high))
    found = Masking(
        masked=judged.subset(suspects & ~blamed & (t > usual)),
        swamped=RowSet(rows[which], np.abs(diagnosis.measures["jackknife"][which])).subset(
            innocent
        ),
        confirmed=judged.subset(suspects & (t > sure)),
    )
    return (
        replace(found, uneven=_is_uneven(diagnosis.fit, clean, which[suspects]))
        if found.hidden
        else found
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
    if fit.m > QUICK_PARAMETERS:
        return (
            f"with more than {QUICK_PARAMETERS} parameters that is slow; 'regdiag robust' does it"
        )
    return None


def quick_masking(diagnosis: Diagnosis) -> Masking | None:
    """From fewer starts, and on a sample if there are many rows. Every row is still judged."""
    fit, design = diagnosis.fit, diagnosis.design
    if fit.exact or why_unchecked(fit):
        return None
    sample = np.arange(fit.n)
    if fit.n > QUICK_ROWS:
        sample = np.sort(np.random.default_rng(0).choice(fit.n, QUICK_ROWS, replace=False))
        fit = Fit(design.restrict(sample))
    if not fit.m or not np.ptp(fit.design.y):
        return None
    robust = robust_fit(fit, quick=True)
    accepted = robust.design.y[robust.kept]
    # Counts and scores put half of the rows on one plane without anything being wrong.
    if robust.refit.exact and 2 * len(np.unique(accepted)) <= len(accepted):
        return None
    if fit is diagnosis.fit:
        return masking(diagnosis, robust)
    # Trimming makes the scatter a little too small, which far out in the tail would count.
    trusted = np.abs(robust.standardized) <= 4
    clean = Fit(robust.design.restrict(trusted))
    suspects = np.abs(clean.errors(design)) > 4 * max(robust.scale, clean.noise)
    suspects[sample] = ~trusted
    return _compare(diagnosis, clean, suspects)
