"""Standard errors and tests that allow for uneven scatter (White; MacKinnon and White), for
correlation between neighbours (Newey and West) or within clusters (Liang and Zeger).
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from regdiag.core import sizes
from regdiag.core.arrays import ROUNDING_OF_SUMS, Floats, Mask
from regdiag.core.options.standard_errors import HAC, ErrorOptions
from regdiag.diagnostics.deletion import Deletion
from regdiag.model.distributions import f_upper_tail
from regdiag.model.formula.terms import INTERCEPT, Term
from regdiag.model.ols.anova import FTest, rival_terms
from regdiag.model.ols.least_squares import Fit
from regdiag.model.ols.rank import stacked_factor, triangular_factor
from regdiag.model.ols.wide import row_lengths

# Below this share of its length, a direction involves a row, or scatters, only by rounding.
_ROUNDING_SHARE = 1e-9


class Sandwich:
    """The sandwich covariance of a fit: HC0 to HC3, Newey-West (HAC) or cluster-robust (CR1).

    A direction is a row vector in the fit's Q; its estimate is its product with Q'y.
    """

    def __init__(self, deletion: Deletion, errors: ErrorOptions) -> None:
        self._fit = fit = deletion.fit
        kind, clusters = errors.kind, fit.design.clusters
        # These divide by 1 - h, which makes 0/0 of a row of leverage 1.
        self.corrects_leverage = kind in ("hc2", "hc3")
        complement = np.where(deletion.leverage_one, 1.0, deletion.hat_complement)
        scales = deletion.residual / complement ** {"hc2": 0.5, "hc3": 1.0}.get(kind, 0.0)
        self.df, self.lags = fit.df, usual_lags(fit.n) if errors.lags is None else errors.lags
        factor = fit.n / fit.df if kind in ("hc1", HAC) else 1.0
        # The root S has S'S for the meat of the sandwich.
        if kind == HAC:
            scores = (q * scales[rows, None] for rows, q in fit.q_blocks())
            root = stacked_factor(_moving_sums(scores, self.lags), fit.m, sizes.QR_BLOCK)
            factor /= self.lags + 1
        elif clusters is not None:
            totals = fit.q_sums(np.searchsorted(np.unique(clusters), clusters), scales)
            root = triangular_factor(totals) if len(totals) > fit.m else totals
            self.df = len(totals) - 1
            factor = len(totals) / self.df * (fit.n - 1) / fit.df if self.df else 0.0
        else:
            root = fit.scaled_root(scales)
        self._root = math.sqrt(factor) * root.T
        self._term_tests: dict[tuple[Term, bool], FTest] = {}
        self._alone = fit.q_at(deletion.leverage_one)

    def rests_on_leverage_one(self, directions: Floats) -> Mask:
        """Whether each direction's estimate involves a row of leverage 1, which has no residual."""
        involved = np.abs(self._alone @ directions.T) > _ROUNDING_SHARE * row_lengths(directions)
        return np.asarray(involved.any(axis=0))

    def _undefined(self, directions: Floats) -> Mask:
        return self.rests_on_leverage_one(directions) & self.corrects_leverage

    @property
    def std_error(self) -> Floats:
        """The standard error of each coefficient."""
        return self.spread(self._fit.sensitivity)

    def spread(self, directions: Floats) -> Floats:
        """The standard error of each direction's estimate."""
        lengths = row_lengths(directions)
        units = directions / np.where(lengths == 0, 1.0, lengths)[:, None]
        spread = np.linalg.norm(units @ self._root, axis=1)
        spread[spread <= _ROUNDING_SHARE * self._fit.sigma] = 0.0
        return np.where(self._undefined(directions), np.nan, spread * lengths)

    def regression_test(self) -> FTest:
        """The Wald F test that all coefficients but any intercept are zero."""
        fit = self._fit
        if fit.design.has_intercept:
            return self._wald(fit.effects[1:], np.eye(fit.m)[1:])
        return self._wald(fit.response, np.eye(fit.m))

    def term_test(self, term: Term, levels_equal: bool = False) -> FTest:
        """The Wald F test of one whole term, for the hypothesis of `anova.term_test`."""
        rivals = rival_terms(self._fit, term, levels_equal)
        if (key := (term, rivals is not None and INTERCEPT in rivals)) not in self._term_tests:
            self._term_tests[key] = self._against(rivals, term)
        return self._term_tests[key]

    def _against(self, rivals: list[Term] | None, term: Term) -> FTest:
        fit = self._fit
        if rivals is None:
            own = fit.estimated(term)
            return self._wald(fit.coefficients[own], fit.sensitivity[own])
        # The directions that the smaller model lacks.
        smaller = Fit(replace(fit.design, terms=tuple(rivals)))
        overlap = sum(q.T @ smaller.project(fit.design, rows)[0] for rows, q in fit.q_blocks())
        directions = np.linalg.svd(overlap).U[:, smaller.m :].T
        return self._wald(directions @ fit.response, directions)

    def _wald(self, estimates: Floats, directions: Floats) -> FTest:
        df, undefined = len(estimates), FTest(len(estimates), math.nan, math.nan, math.nan)
        # No more can be tested at once than there are clusters.
        if not 0 < df <= self._root.shape[1] or self._undefined(directions).any():
            return undefined
        lengths = row_lengths(directions)
        spread = triangular_factor((directions / lengths[:, None] @ self._root).T)
        if np.abs(np.diag(spread)).min() <= _ROUNDING_SHARE * self._fit.sigma:
            return undefined
        whitened = np.linalg.solve(spread.T, estimates / lengths)
        f = float(whitened @ whitened) / df
        return FTest(df, math.nan, f, f_upper_tail(f, df, self.df))


def usual_lags(n: int) -> int:
    """The rule of Newey and West (1994) for the number of lags, ⌊4 (n/100)^(2/9)⌋."""
    return int(4 * (n / 100) ** (2 / 9) + ROUNDING_OF_SUMS)


def _moving_sums(blocks: Iterator[Floats], lags: int) -> Iterator[Floats]:
    """Over every window of lags + 1 rows that holds any. Their products have Bartlett's weights."""
    first = next(blocks)
    carried = padding = np.zeros((lags, first.shape[1]))
    for block in chain([first], blocks, [padding]):
        joined = np.vstack([np.zeros_like(first[:1]), carried, block])
        running, carried = np.cumsum(joined, axis=0), joined[len(joined) - lags :]
        yield running[lags + 1 :] - running[: len(block)]
