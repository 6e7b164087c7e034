"""How large the measures of a sound model get. A 0/1 residual is far from normal, so each row's
possible outcomes are run through, with their chances under the fit.
"""

import math
from dataclasses import replace

import numpy as np

from regdiag.core import sizes
from regdiag.core.arrays import Floats, Ints, stretches
from regdiag.diagnostics.limits import (
    TIE,
    WILLIAMS_TAIL,
    Limit,
    above,
    beyond,
    limits_for,
    outlier_tail,
)
from regdiag.model.distributions import t_two_sided
from regdiag.model.glm.irls import GlmFit
from regdiag.model.ols.least_squares import Fit

# Of the rows that stand for a long table, so many are those of the surest outcome.
_SUREST_ROWS = 1000
# So many outcomes of a row are run through, over this many standard deviations to either side.
_OUTCOMES, _REACH = 61, 7.0
# A row that sets half of its own fitted value is remote, whatever the others.
_HIGH_LEVERAGE = 0.5
# The chance that a normal residual exceeds √10 in size, which is the limit in least squares.
_JACKKNIFE_TAIL = 0.0016
# Keeps h/(1 - h) finite for a row that the fit must pass through.
_MOST_LEVERAGE = 1 - 1e-9
# An observed residual must count its own outcome, which the iteration leaves this share apart.
_SAME_SIZE = 1e-6


class NullDistribution:
    """The distribution of each row's measures under the fit, by enumerating its outcomes."""

    def __init__(self, glm: GlmFit, hat: Floats) -> None:
        self._glm, self._hat = glm, hat
        self._rows, stands_for = self._chosen()
        h = hat[self._rows, None].clip(0, _MOST_LEVERAGE)
        deviances, pearson, chances = self._outcomes(self._rows)
        self._pulls = np.sqrt((deviances + h * pearson) * h / (1 - h)).ravel()
        self._row_counts = (chances * stands_for[:, None]).ravel()
        # Residuals are judged for one observation, of which a row may stand for many.
        times = 1.0 if glm.frequencies is None else glm.frequencies[self._rows, None]
        self._observations = glm.design.n if glm.frequencies is None else int(glm.frequencies.sum())
        self._sizes = np.sqrt((deviances + h / times * pearson) / times).ravel()
        # As the measure itself is worked out, from the residuals of a fit that holds the row.
        self._measured = np.sqrt((deviances + h / (times - h) * pearson) / times).ravel()
        self._counts = (chances * stands_for[:, None] * times).ravel()

    def _chosen(self) -> tuple[Ints, Floats]:
        """A sample of many rows, and those of the surest outcome, which make the far tail."""
        glm, n = self._glm, self._glm.design.n
        if n <= sizes.NULL_DISTRIBUTION:
            rows = np.flatnonzero(~glm.separated)
            return rows, np.ones(len(rows))
        weights = np.where(glm.separated, np.inf, glm.working.design.root_weights)
        surest = np.argpartition(weights, _SUREST_ROWS)[:_SUREST_ROWS]
        others = np.setdiff1d(stretches(n, sizes.NULL_DISTRIBUTION - _SUREST_ROWS, 1), surest)
        rows = np.r_[surest, others]
        counts = np.r_[np.ones(len(surest)), np.full(len(others), (n - len(surest)) / len(others))]
        return rows[~glm.separated[rows]], counts[~glm.separated[rows]]

    def _outcomes(self, rows: Ints) -> tuple[Floats, Floats, Floats]:
        """For each row and outcome: its deviance, its squared Pearson residual, and its chance."""
        glm, law = self._glm, self._glm.family.distribution
        mean, weights = glm.means(rows)[:, None], glm.design.prior_weights(rows)[:, None]
        trials = np.ones_like(mean) if glm.design.trials is None else glm.design.trials[rows, None]
        spread, width = (
            np.sqrt(trials * law.variance(mean)),
            2 if glm.is_of_single_trials else _OUTCOMES,
        )
        step = np.maximum(np.ceil(2 * _REACH * spread / _OUTCOMES), 1)
        first = np.maximum(np.floor(trials * mean - step * (width // 2)), 0)
        counts = first + step * np.arange(width)
        is_possible, counts = (
            counts <= trials * law.mean_upper_bound,
            np.minimum(counts, trials * law.mean_upper_bound),
        )
        chances = is_possible * np.exp(law.logpmf(counts, trials, mean))
        y = counts / trials
        pearson = weights * (y - mean) ** 2 / law.variance(mean)
        return (
            np.maximum(
                weights
                * glm.family.unit_deviance(y, glm.eta[rows, None].clip(*glm.family.link.limits)),
                0,
            ),
            pearson,
            chances / chances.sum(axis=1, keepdims=True),
        )

    def rows_beyond(self, sizes: Floats) -> Floats:
        """The expected number of observations with at least so large a jackknife residual."""
        order = np.argsort(self._sizes)
        tails = np.r_[np.cumsum(self._counts[order][::-1])[::-1], 0.0]
        found = tails[np.searchsorted(self._sizes[order], sizes * (1 - _SAME_SIZE))]
        normal = self._observations * t_two_sided(sizes, math.inf)
        return np.where(found > 0, found, normal)

    def _residual_limit(self, expected: float) -> float:
        """The jackknife residual that so many observations exceed, on average."""
        limit = _exceeded_by(self._sizes, self._counts, expected)
        tied = np.isclose(self._sizes, limit, rtol=TIE)
        # Like rows share their outcomes, and one that is common must not cross with all its rows.
        return float(self._measured[tied].max()) if self._counts[tied].sum() > expected else limit

    def _plain_leverages(self) -> Floats:
        """Those that least squares would give, for a sample of the rows."""
        design = self._glm.design
        count = min(design.n, sizes.NULL_DISTRIBUTION - _SUREST_ROWS)
        some = design.restrict(stretches(design.n, count, 1))
        q = Fit(replace(some, weights=None)).q_at(slice(None))
        return np.asarray(np.sum(q**2, axis=1) * some.n / design.n).clip(1e-300, _MOST_LEVERAGE)

    def limits(self) -> dict[str, Limit]:
        """Limits that are crossed about as often as in least squares on the same predictors."""
        glm, n = self._glm, self._glm.design.n
        usual, plain = limits_for(n, glm.m), self._plain_leverages()
        common, own = usual["hat"].high, self._hat[:: 1 + n // sizes.SUMMARY_SAMPLE]
        matched = float(np.quantile(own, np.mean(plain <= common), method="lower"))
        leverage = above("hat", "h > {}", max(common, min(matched, _HIGH_LEVERAGE)))
        found = {"cook": usual["cook"], "dfbetas": usual["dfbetas"], "hat": leverage}
        if glm.family.is_quasi:
            return found | {
                key: usual[key] for key in ("outlier", "williams", "jackknife", "dffits")
            }
        measure, rule = "jackknife", "|t| > {}"
        if glm.frequencies is not None:
            measure, rule = "unit_jackknife", "|t| of one > {}"
        for key, tail in (
            ("outlier", 2 * outlier_tail(self._observations)),
            ("williams", 2 * WILLIAMS_TAIL),
            ("jackknife", _JACKKNIFE_TAIL),
        ):
            found[key] = beyond(measure, rule, self._residual_limit(self._observations * tail))
        pulled = np.mean(t_two_sided(usual["dffits"].high * np.sqrt(1 / plain - 1), math.inf))
        dffits = _exceeded_by(self._pulls, self._row_counts, n * float(pulled))
        return found | {"dffits": beyond("dffits", "|DFFITS| > {}", dffits)}


def _exceeded_by(values: Floats, counts: Floats, expected: float) -> float:
    """The limit beyond which the counts of these values add up to the expected number."""
    order = np.argsort(-values)
    place = int(np.searchsorted(np.cumsum(counts[order]), expected))
    return float(values[order[min(place, len(order) - 1)]]) if len(order) else math.nan
