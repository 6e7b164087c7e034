"""Influence on several responses at once (Hossain and Naik, as reviewed by Chatterjee and Yilmaz).

With one response these are r², t², Cook's D, DFFITS² and COVRATIO.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import special

from regdiag.core.arrays import Floats, Mask
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.limits import Limit, above, outlier_tail, stands_out
from regdiag.diagnostics.rowset import RowSet
from regdiag.diagnostics.survey import SurveyLine
from regdiag.diagnostics.verdict import LINES_FOR_SUSPICION, Verdict
from regdiag.model.ols.least_squares import Fit
from regdiag.model.ols.rank import triangular_factor

TITLES = {
    "distance_external": "Jackknife distance T²",
    "hat": "Leverage h",
    "cook": "Cook D",
    "welsch_kuh": "Welsch-Kuh W",
    "covratio": "COVRATIO",
}
_DEPENDENT_SHARE = 1e-9  # residuals with less that is new differ from others only by rounding
# Below this share left of the generalised variance, the row is really deleted.
_CANCELLATION = 1e-6
# The customary level of the T² in the limit of the Welsch-Kuh distance. No limit follows --alpha.
_WELSCH_KUH_LEVEL = 0.05


def _spread(residuals: Floats) -> tuple[Floats, float]:
    """A root of the residuals' cross-products, and the logarithm of their determinant."""
    triangle = triangular_factor(residuals)
    with np.errstate(divide="ignore"):
        return triangle, 2 * float(np.log(np.abs(np.diag(triangle))).sum())


class Multivariate:
    """The deletion diagnostics of p responses that share their rows and terms."""

    def __init__(self, diagnoses: Sequence[Diagnosis]) -> None:
        self.diagnoses, self._first = diagnoses, diagnoses[0]
        fit = self._first.fit
        self.n, self.m, self.df, self.p = fit.n, fit.m, fit.df, len(diagnoses)
        self.residuals = np.column_stack([d.measures["normalized"] for d in diagnoses])

    @property
    def dependent(self) -> int | None:
        """The first response whose residuals follow from those of the earlier ones."""
        new = np.abs(np.diag(_spread(self.residuals)[0])) / np.sqrt(self.df)
        return next((j for j, share in enumerate(new) if share < _DEPENDENT_SHARE), None)

    def _share_left(self, index: int) -> float:
        """Of the determinant, without this row."""
        fit = Fit(self._first.design.restrict(np.arange(self.n) != index))
        others = [Fit(replace(fit.design, y=np.delete(d.design.y, index))) for d in self.diagnoses]
        if any(other.exact for other in others):
            return 0.0
        pairs = zip(others, self.diagnoses, strict=True)
        residuals = np.column_stack([f.errors(f.design) / d.fit.sigma for f, d in pairs])
        return float(np.exp(_spread(residuals)[1] - _spread(self.residuals)[1]))

    @cached_property
    def measures(self) -> dict[str, Floats]:
        """Each row's measures, from r² = e'S⁻¹e/(1 - h) and Hotelling's T², which has S(i) for S.

        Cook's D is r² h/(m (1 - h)), and the Welsch-Kuh distance T² h/(1 - h).
        """
        first, (m, df, p) = self._first.measures, (self.m, self.df, self.p)
        whitened = np.linalg.solve(_spread(self.residuals)[0].T, self.residuals.T)
        complement = np.where(first.deletion.leverage_one, np.nan, first.deletion.hat_complement)
        removed = np.sum(whitened**2, axis=0) / complement
        left = 1 - removed
        for index in np.flatnonzero(left < _CANCELLATION).tolist():
            left[index] = self._share_left(index)
        with np.errstate(divide="ignore", over="ignore"):
            external = (df - 1) * removed / left
            covratio = np.exp(
                m * (np.log(left) + p * np.log(df / (df - 1))) - p * np.log(complement)
            )
        tail = special.fdtrc(p, df - p, external * (df - p) / (p * (df - 1)))
        return {
            "hat": first["hat"],
            "distance_internal": df * removed,
            "distance_external": external,
            "cook": df * removed * first["potential"] / m,
            "welsch_kuh": external * first["potential"],
            "covratio": covratio,
            "p_bonferroni": np.minimum(1.0, self.n * tail),
        }

    def _hotelling(self, tail: float) -> float:
        p, df = self.p, self.df
        return p * (df - 1) / (df - p) * float(special.fdtri(p, df - p, 1 - tail))

    @cached_property
    def limits(self) -> dict[str, Limit]:
        """The cut-off of each measure. Those of T² and W come from Hotelling's distribution."""
        single, ratio = self._first.limits, (1 + 3 * self.m / self.n) ** self.p
        return {
            "distance_external": above("", "T² > {}", self._hotelling(2 * outlier_tail(self.n))),
            "hat": single["hat"],
            "cook": above("", "D > {}", self.p),
            "welsch_kuh": above("", "W > {}", self.m / self.n * self._hotelling(_WELSCH_KUH_LEVEL)),
            "covratio": Limit("", f"CR beyond {1 / ratio:.4g} to {ratio:.4g}", 1 / ratio, ratio),
        }

    def _crosses(self, key: str) -> Mask:
        alone = self._first.measures.deletion.leverage_one & (key == "hat")
        return self.limits[key].crossed_by(self.measures[key]) | alone

    def _rows(self, key: str, mask: Mask) -> RowSet:
        return RowSet(self._first.design.rows, self._severity(key)).subset(mask)

    def _severity(self, key: str) -> Floats:
        return np.abs(self.measures[key] - (key == "covratio"))

    @cached_property
    def survey(self) -> dict[str, SurveyLine]:
        """The rows that each measure flags."""
        lines = {}
        for key, title in TITLES.items():
            crossing = self._rows(key, self._crosses(key))
            suspicious = self._rows(key, self._crosses(key) | stands_out(self._severity(key)))
            outliers, leverage = (crossing if key == k else None for k in list(TITLES)[:2])
            group = "C" if key in list(TITLES)[:2] else "B"
            rule = self.limits[key].text
            lines[key] = SurveyLine(
                key, group, title, rule, suspicious, crossing, outliers, leverage
            )
        return lines

    @property
    def by_influence(self) -> RowSet:
        """Every row, to be ranked by Cook's distance."""
        return RowSet(self._first.design.rows, self.measures["cook"])

    @cached_property
    def verdict(self) -> Verdict:
        """The verdict on each row, with T² in place of t, and W in place of DFFITS."""
        outliers, leverage = self._crosses("distance_external"), self._crosses("hat")
        influential = outliers | leverage | self._crosses("welsch_kuh")
        confirmed = outliers & (self.measures["p_bonferroni"] < self._first.alpha)
        votes = sum(stands_out(self._severity(key)) for key in TITLES)
        return Verdict(
            influential=self._rows("cook", influential),
            outliers=self._rows("distance_external", outliers),
            high_leverage=self._rows("hat", leverage),
            confirmed=self._rows("distance_external", confirmed),
            find_suspicious=lambda: self._rows(
                "cook", influential | (votes >= LINES_FOR_SUSPICION)
            ),
        )
