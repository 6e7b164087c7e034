"""Tests of outliers against a fit to the clean rows, by the deleted t."""

import numpy as np

from regdiag.core.arrays import Floats, Mask
from regdiag.diagnostics.deletion import delete_each_row
from regdiag.model.design import Design, select
from regdiag.model.distributions import t_upper_quantile
from regdiag.model.ols.least_squares import Fit

# A row is beyond doubt where its two-sided p is below this, over n (Bonferroni).
BEYOND_DOUBT = 0.01
# Rounding of the response alone can put a row a step or two off.
_ROUNDING_STEPS = 3.0
# With this share of equal responses, the half that a robust fit keeps may hold nothing else.
_TIED_SHARE = 0.7
# A hat element above this ties a row to one that is fitted alone. A smaller one is rounding.
_TIED_TO_LONE = 1e-6
# Values are whole steps to within the first, which doubles resolve up to the second.
_OFF_STEP, _MOST_STEPS = 1e-6, 1e9


def deleted_t(clean: Fit, design: Design) -> Floats:
    """The size of each row's externally studentized residual, against the clean fit without it.

    NaN where that cannot tell: of two rows that a level has, either could be the wrong one.
    """
    alone = clean.q_at(delete_each_row(clean).leverage_one)
    member, t = np.isin(design.rows, clean.design.rows), np.empty(design.n)
    for rows in clean.blocks(design.n):
        q, errors = clean.project(design, rows)
        hat, inside = np.sum(q**2, axis=1), member[rows]
        squares = errors**2 / np.where(inside, np.maximum(1 - hat, 1e-12), 1 + hat)
        squares[np.abs(errors) <= 100 * clean.noise] = 0.0
        with np.errstate(divide="ignore", invalid="ignore"):
            variance = np.maximum(clean.rss - inside * squares, 0.0) / (clean.df - inside)
            t[rows] = np.where(squares > 0, np.sqrt(squares / variance), 0.0)
        t[rows][(np.abs(q @ alone.T) > _TIED_TO_LONE).any(axis=1)] = np.nan
        t[rows][~clean.estimable(select(design.values, rows), len(errors))] = np.nan
    return t


def resolution(y: Floats) -> float:
    """The step in which the response was recorded, if it has few decimals."""
    for decimals in range(7):
        steps = (y[:1000] - y[0]) * 10**decimals
        if np.abs(steps).max() < _MOST_STEPS and np.abs(steps - np.rint(steps)).max() < _OFF_STEP:
            return float(np.gcd.reduce(np.rint(steps).astype(np.int64))) / 10.0**decimals
    return 0.0


def beyond_doubt(clean: Fit, design: Design, t: Floats, whole: Design) -> Mask:
    """Which rows fail the Bonferroni outlier test by their deleted t, and by more than rounding."""
    sure = t_upper_quantile(BEYOND_DOUBT / whole.n / 2, clean.df)
    return (t > sure) & exceeds_rounding(clean, design, whole)


def exceeds_rounding(clean: Fit, design: Design, whole: Design) -> Mask:
    """Which rows are off the clean fit by more than a few steps of the recorded response.

    Rounding puts many rows exactly on a plane, beside which a step or two would look huge.
    """
    steps = np.abs(clean.errors(design)) / design.root_weights
    return np.asarray(steps > _ROUNDING_STEPS * resolution(whole.y))


def share_at_median(values: Floats) -> float:
    """The share of the values that equal their median, as any value that most rows hold does."""
    return float(np.mean(values == np.quantile(values, 0.5, method="lower")))


def rests_on_ties(y: Floats) -> bool:
    """Whether most of these rows share one response, as with scores or a limit of detection.

    They then agree for no reason of the model's, and their scatter is no yardstick for the rest.
    """
    return share_at_median(y) > _TIED_SHARE
