"""Where least squares and a robust fit disagree about the outliers."""

from dataclasses import dataclass

import numpy as np

from regdiag.core.arrays import Mask
from regdiag.core.passes import is_long
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.limits import outlier_tail
from regdiag.diagnostics.rowset import RowSet
from regdiag.methods.robust.outlier_tests import beyond_doubt, deleted_t
from regdiag.methods.robust.regression import RobustFit, is_possible
from regdiag.model.distributions import t_upper_quantile
from regdiag.model.ols.least_squares import Fit

# The quick check gives up beyond this many parameters.
QUICK_PARAMETERS = 50


@dataclass(frozen=True, eq=False)
class Masking:
    """The masked, swamped and confirmed outliers, by the deleted t against a clean fit."""

    # Outliers by that, and by the usual limit, which least squares does not flag.
    masked: RowSet
    # Outliers of least squares that are none by that.
    swamped: RowSet
    # Outliers beyond doubt, whether least squares flags them or not.
    confirmed: RowSet

    @property
    def hidden(self) -> RowSet:
        """The confirmed outliers that least squares misses, which are worth a warning."""
        return self.confirmed.subset(np.isin(self.confirmed.rows, self.masked.rows))


def masking_by(diagnosis: Diagnosis, clean: Fit, suspects: Mask) -> Masking:
    """Compare the outliers of least squares with the `suspects`, by the fit without those."""
    whole, n = diagnosis.design, diagnosis.fit.n
    blamed = diagnosis.verdict.outliers.holds(whole.rows)
    which = np.flatnonzero(suspects | blamed)
    design, suspects, blamed = whole.restrict(which), suspects[which], blamed[which]
    t, usual = deleted_t(clean, design), t_upper_quantile(outlier_tail(n), clean.df)
    judged, accused = (
        RowSet(design.rows, size) for size in (t, np.abs(diagnosis.measures.at(which)["jackknife"]))
    )
    return Masking(
        masked=judged.subset(suspects & ~blamed & (t > usual)),
        swamped=accused.subset(~suspects & (t <= min(usual, diagnosis.limits["outlier"].high))),
        confirmed=judged.subset(suspects & beyond_doubt(clean, design, t, whole)),
    )


def masking(diagnosis: Diagnosis, robust: RobustFit) -> Masking:
    """Compare the outliers of least squares with those of a robust fit."""
    return masking_by(diagnosis, _without_outliers(robust), robust.outliers)


def _without_outliers(robust: RobustFit) -> Fit:
    design, refit, outliers = robust.design, robust.refit, robust.outliers
    if np.array_equal(outliers, ~robust.kept):
        return refit
    if not is_long(design.n):
        return Fit(design.restrict(~outliers))
    # These are nearly the rows of the refit. With its working columns they need no copy.
    rest = design.without_rows(outliers)
    return Fit(rest, refit if rest.levels == refit.design.levels else None)


def why_unchecked(fit: Fit) -> str | None:
    """Why no quick robust fit looks for masking here, as a clause; None if one does."""
    if not fit.design.kind.is_linear:
        return "that is done only for " + (
            "least squares" if fit.design.kind.has_linear_predictor else "linear models"
        )
    if not is_possible(fit):
        return "that takes more than twice as many rows as parameters"
    slow = f"with more than {QUICK_PARAMETERS} parameters that is slow; 'regdiag robust' does it"
    return slow if fit.m > QUICK_PARAMETERS else None
