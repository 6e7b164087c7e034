"""Pairs of readings, of which several may be of one subject, and how well they agree."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from regdiag.core.arrays import Floats, Ints, Mask
from regdiag.methods.comparison.comparison import Comparison
from regdiag.model.distributions import t_upper_quantile

# Bland and Altman's limits are this many standard deviations wide, whatever alpha is.
_LIMIT = 1.96


@dataclass(frozen=True, eq=False)
class Subjects:
    """Every pair, and the subject that it is of. The lines are those of the subjects' means."""

    pairs: Comparison
    # For each pair, the position of its subject; None where each pair is a subject.
    which: Ints | None = None

    @staticmethod
    def of(pairs: Comparison, codes: Ints) -> "Subjects":
        """Pairs of one code are of one subject. A negative code stands for none."""
        own = np.where(codes < 0, -1 - np.arange(pairs.n), codes)
        distinct, which = np.unique(own, return_inverse=True)
        return Subjects(pairs, which if len(distinct) < pairs.n else None)

    def mean(self, values: Floats) -> Floats:
        """The mean of the pairs' values, for each subject."""
        if self.which is None:
            return values
        return np.asarray(np.bincount(self.which, values) / np.bincount(self.which))

    def spread(self, values: NDArray[Any]) -> NDArray[Any]:
        """For each pair, the value of its subject."""
        return values if self.which is None else values[self.which]

    def members(self, subject: int) -> Ints:
        """The positions of one subject's pairs."""
        return np.array([subject]) if self.which is None else np.flatnonzero(self.which == subject)

    @cached_property
    def means(self) -> Comparison:
        """The comparison with one pair for each subject, which are then independent."""
        pairs = self.pairs
        if self.which is None:
            return pairs
        return Comparison(self.mean(pairs.x), self.mean(pairs.y), pairs.ratio, pairs.alpha)

    @cached_property
    def outliers(self) -> Mask:
        """The pairs that lie far from their subject's others, and else those of a far subject."""
        if (which := self.which) is None:
            return self.pairs.outliers
        residuals, counts = self.pairs.residuals, np.bincount(which)[which]
        within = (residuals - self.mean(residuals)[which]) * np.sqrt(counts / (counts - 1).clip(1))
        largest = np.zeros(self.means.n)
        np.maximum.at(largest, which, np.abs(within))
        # One wild pair pushes the others of its subject the other way. Of two, either may be it.
        wild = self.pairs.far_out(within, counts > 1) & np.isclose(
            abs(within), largest[which], atol=0
        )
        return np.asarray(wild | (self.means.outliers & (np.bincount(which, wild) == 0))[which])

    def without(self, removed: Mask) -> "Subjects":
        """The other pairs."""
        pairs = self.pairs.without(np.flatnonzero(removed))
        return Subjects(pairs) if self.which is None else Subjects.of(pairs, self.which[~removed])

    @cached_property
    def regular(self) -> "Subjects":
        """The same subjects without the outlying pairs."""
        if self.which is None:
            return Subjects(self.pairs.regular)
        return self.without(self.outliers) if self.outliers.any() else self

    def differences(self, percent: bool) -> Floats:
        """y - x for each pair, or that in per cent of the pair's mean; NaN if that is 0."""
        x, y = self.pairs.x, self.pairs.y
        return 200 * (y - x) / np.where(x + y == 0, np.nan, x + y) if percent else y - x

    def agreement(self, percent: bool) -> dict[str, float]:
        """The mean difference and the limits of agreement, with intervals (Bland and Altman, 1999).

        With several pairs of a subject, the bias is the mean of the subjects' means. The variance
        of a single difference is that of those means, plus (1 - mean of 1/m) times the variance
        within a subject of m pairs.
        """
        differences = self.differences(percent)
        if np.isnan(differences).any() and not np.isnan(differences).all():
            return self.without(np.isnan(differences)).agreement(percent)
        means = self.mean(differences)
        n, count = len(differences), len(means)
        bias, between = (means.mean(), means.var(ddof=1)) if count > 1 else (math.nan, math.nan)
        within = 0.0
        if self.which is not None:
            squares = float(np.sum((differences - means[self.which]) ** 2))
            within = (1 - float(np.mean(1 / np.bincount(self.which)))) * squares / (n - count)
        sd, t = math.sqrt(between + within), t_upper_quantile(self.pairs.alpha / 2, count - 1)
        of_bias = t * math.sqrt(between / count)
        shares = np.array([between, within]) / (sd**2 or 1.0)
        of_sd = sd * math.sqrt(shares**2 @ (1 / np.maximum([count - 1, n - count], 1)) / 2)
        of_limit = math.hypot(of_bias, t * _LIMIT * of_sd)
        limits = {"lower": bias - _LIMIT * sd, "upper": bias + _LIMIT * sd}
        record = {"n": n, "bias": bias, "bias_low": bias - of_bias, "bias_high": bias + of_bias}
        record |= {"sd": sd, **limits}
        for name, limit in limits.items():
            record |= {f"{name}_low": limit - of_limit, f"{name}_high": limit + of_limit}
        return record | {"subjects": count}
