"""Standard errors and tests that allow for uneven scatter (White; MacKinnon and White)."""

import math
from dataclasses import replace

import numpy as np

from regdiag.diagnostics.deletion import Deletion
from regdiag.model.distributions import f_upper_tail
from regdiag.model.least_squares import Fit
from regdiag.model.rank import triangular_factor
from regdiag.model.term_tests import FTest, rival_terms
from regdiag.model.terms import Term
from regdiag.system.arrays import Floats, Mask

# Below this share of its length, a direction involves a row, or scatters, only by rounding.
_ROUNDING_SHARE = 1e-9


class Sandwich:
    """A direction is a row vector in the fit's Q; its estimate is its product with Q'y."""

    def __init__(self, deletion: Deletion, kind: str) -> None:
        self._fit = fit = deletion.fit
        # These divide by 1 - h, which makes 0/0 of a row of leverage 1.
        self.corrects_leverage = kind in ("hc2", "hc3")
        complement = np.where(deletion.leverage_one, 1.0, deletion.hat_complement)
        sizes = deletion.residual / complement ** {"hc2": 0.5, "hc3": 1.0}.get(kind, 0.0)
        sizes *= math.sqrt(fit.n / fit.df) if kind == "hc1" else 1.0
        triangle, alone = np.zeros((fit.m, fit.m)), []
        for rows, q in fit.q_blocks():
            triangle = triangular_factor(np.vstack([triangle, q * sizes[rows, None]]))
            alone.append(q[deletion.leverage_one[rows]])
        self._root, self._alone = triangle.T, np.vstack(alone)

    def rests_on_leverage_one(self, directions: Floats) -> Mask:
        involved = np.abs(_unit(directions) @ self._alone.T) > _ROUNDING_SHARE
        return np.asarray(involved.any(axis=1))

    def _undefined(self, directions: Floats) -> Mask:
        return self.rests_on_leverage_one(directions) & self.corrects_leverage

    @property
    def std_error(self) -> Floats:
        fit = self._fit
        spread = np.linalg.norm(_unit(fit.sensitivity) @ self._root, axis=1)
        spread[spread <= _ROUNDING_SHARE * fit.sigma] = 0.0
        return np.where(self._undefined(fit.sensitivity), np.nan, spread * fit.unit_errors)

    def regression_test(self) -> FTest:
        fit = self._fit
        if fit.design.has_intercept:
            return self._wald(fit.effects[1:], np.eye(fit.m)[1:])
        return self._wald(fit.response, np.eye(fit.m))

    def term_test(self, term: Term, levels_equal: bool = False) -> FTest:
        fit = self._fit
        rivals = rival_terms(fit, term, levels_equal)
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
        if not df or self._undefined(directions).any():
            return undefined
        lengths = np.hypot.reduce(directions, axis=1, initial=0.0)
        basis, triangle = np.linalg.qr(directions.T / lengths)
        spread = triangular_factor(self._root.T @ basis)
        if np.abs(np.diag(spread)).min() <= _ROUNDING_SHARE * self._fit.sigma:
            return undefined
        whitened = np.linalg.solve(spread.T, np.linalg.solve(triangle.T, estimates / lengths))
        f = float(whitened @ whitened) / df
        return FTest(df, math.nan, f, f_upper_tail(f, df, self._fit.df))


def _unit(directions: Floats) -> Floats:
    return np.asarray(directions / np.hypot.reduce(directions, axis=1, initial=0.0)[:, None])
