"""Whether the standards read back well enough and, if not, what is to blame."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from regdiag.core import sizes
from regdiag.core.arrays import Floats, Mask
from regdiag.core.passes import filled
from regdiag.methods.calibration.curve import REPLICATES, Curve, VarianceFunction
from regdiag.methods.calibration.standards import Standards, is_estimable
from regdiag.model.build import Model
from regdiag.model.distributions import t_two_sided
from regdiag.model.ols.anova import f_test
from regdiag.model.replicates import Replicates
from regdiag.model.roles import AS_ASKED, NOT_CHOSEN

# The rules of ICH M10: the lowest standard is allowed this many points more, and these shares of
# each level and of all standards have to pass.
MORE_AT_THE_LOWEST, _OF_A_LEVEL, OF_ALL = 5.0, 0.5, 0.75
# A standard that reads back well is doubted only on such evidence.
CLEAR = 0.01
# Each level that is doubted takes a refit, and a real calibration has far fewer.
_MOST_LEVELS = 30
# The curve all but passes through a standard of this leverage, and so cannot check it.
_ANCHORED = 0.9
# ICH M10 allows a blank this share of the lowest standard.
_OF_THE_LOWEST = 0.2
# To blame a pooling of curves rejects the whole calibration, so it takes strong evidence.
_BEYOND_CHANCE = 1e-4
# Each pooled curve takes a fit, so a column with more levels is not tried.
_MOST_CURVES = 1000
# The logarithm must leave less than this share of what a line leaves. A mere bend does not.
_FAR_BETTER = 0.05


@dataclass(frozen=True, eq=False)
class Suspect:
    """An outlying reading, or all readings of an outlying level, and the curve without it."""

    members: Mask
    without: Curve
    # What is left unexplained without it, by the weights of the whole.
    left: float
    is_level: bool
    # A row that the others cannot tell from it as the faulty one, or 0.
    rival: int = 0


@dataclass(frozen=True, eq=False)
class Acceptance:
    """The standards judged by the rules of ICH M10, and the search for what makes them fail."""

    standards: Standards
    curve: Curve
    # Whether the weights were chosen by the data, and so are chosen again without a suspect.
    is_auto: bool
    # In per cent. Infinite where reading back has no meaning.
    limit: float
    alpha: float

    def failing_on(self, curve: Curve) -> Mask:
        """Which of these standards that curve reads back too far off."""
        own = self.curve
        lowest = own.x.min(initial=np.inf, where=own.x > 0)

        def fails(part: slice) -> Mask:
            x = own.x[part]
            off = np.abs(curve.inverse(own.y[part]) - x)
            # A hair's room, so that rounding does not decide at exactly 15%.
            percent = self.limit + MORE_AT_THE_LOWEST * (x == lowest) + 1e-9
            is_off = ~(100 * off <= percent * np.where(x > 0, x, 1))
            return np.asarray(is_off & (x > 0) & math.isfinite(self.limit))

        return filled(own.n, fails, bool)

    @cached_property
    def failing(self) -> Mask:
        """Which standards read back further off than the limit allows."""
        return self.failing_on(self.curve)

    @cached_property
    def span(self) -> tuple[float, float] | None:
        """The usable range: from the first level that passes to the last, if enough there do."""
        replicates, x = self.curve.replicates, self.curve.x
        passes = replicates.sums((~self.failing).astype(float)) >= _OF_A_LEVEL * replicates.counts
        good = replicates.levels[passes & ((replicates.levels != 0) | (self.curve.low < 0))]
        if not len(good) or (len(good) <= self.curve.degree and self.failing.any()):
            return None
        within = (x >= good[0]) & (x <= good[-1])
        is_enough = self.failing[within].mean() <= 1 - OF_ALL
        return (float(good[0]), float(good[-1])) if is_enough else None

    @cached_property
    def suspect(self) -> Suspect | None:
        """The level or reading that the others contradict, unless a bend explains as much."""
        for found in (self._level(), self._reading()):
            if found and not self._bend_explains(found):
                return found
        return None

    @cached_property
    def bends(self) -> bool:
        """Whether Mandel's test asks for a parabola, and not for a suspect or wrong weights."""
        curves = [self.curve, *([self.suspect.without] if self.suspect else [])]
        if better := self.standards.far_likelier_than(self.curve.scatter.name):
            curves.append(self.standards.candidates[better])
        return self.curve.degree == 1 and all(curve.mandel[1] < self.alpha for curve in curves)

    def _bend_explains(self, found: Suspect) -> bool:
        """A parabola spends one parameter, as leaving out the suspect does."""
        if self.curve.degree == 2 or not self.curve.mandel[1] < self.alpha:
            return False
        parabola = self.curve.other
        return (parabola.lack_of_fit if found.is_level else parabola.rss) <= found.left

    def _without(self, members: Mask) -> Curve | None:
        """With the same weights."""
        design, name = self.curve.without(members), self.curve.scatter.name
        if not is_estimable(design, self.curve.degree):
            return None
        if name == REPLICATES and not Replicates.of(design).sd(design.y).all():
            return None
        curve = Curve(design, VarianceFunction(name, design), self.curve.degree)
        return curve if curve.is_determined else None

    def _reading(self) -> Suspect | None:
        curve = self.curve
        # A bad standard bends the choice of weights so as to hide, so each of them gets a look.
        looks = [
            curve,
            *(self.standards.candidates.values() if self._fails and self.is_auto else ()),
        ]
        worst = min(each.outlier_test for each in looks)
        if not worst[0] < (self.alpha if self._fails else CLEAR / curve.n):
            return None
        members = curve.rows == worst[1]
        if (without := self._without(members)) is None:
            return None
        # Wrong weights make a sound standard look bad, so it is judged by those of the others.
        others, own = self.standards.without(curve.rows[members]), curve.scatter.name
        better = others.likeliest if self.is_auto else others.far_likelier_than(own)
        x = curve.x[members]
        judge = others.curve(better) if better and x[0] > 0 else without
        p = _deleted_p(judge, x, curve.y[members])
        after = judge if self.is_auto else without
        fails_after = self.failing_on(after)
        is_off, others_pass = fails_after[members].any(), not fails_after[~members].any()
        if is_off:
            is_guilty = p * curve.n < self.alpha or (p < self.alpha and others_pass and self._fails)
        else:
            # Few readings can leave a tight fit by chance, all the more with weights chosen anew.
            is_clear = p * curve.n < CLEAR * bool(p or curve.df > 3)
            mends = self._fails and p < self.alpha and others_pass
            is_guilty = (is_clear or mends) and judge.scatter.name == own
        if not is_guilty:
            return None
        return Suspect(members, after, without.rss, False, worst[2] or _anchor(after, x))

    @property
    def _fails(self) -> bool:
        return bool(self.failing.any())

    def _level(self) -> Suspect | None:
        """Replicates of one solution share the error of its making."""
        curve, replicates = self.curve, self.curve.replicates
        if not (curve.lack_of_fit_p < CLEAR and curve.degree + 2 < len(replicates) <= _MOST_LEVELS):
            return None
        found = [
            Suspect(members, without, without.lack_of_fit, True)
            for members in (
                replicates.which == level for level in np.flatnonzero(replicates.counts > 1)
            )
            if (without := self._without(members))
        ]
        best = min(found, key=lambda each: each.left, default=None)
        if best is None or not best.without.lack_of_fit_p > self.alpha:
            return None
        # The best of many levels always gains something.
        df = len(replicates) - curve.degree - 2
        gain, left = curve.lack_of_fit - best.left, best.left
        t = math.sqrt(max(gain, 0) * df / left) if left else math.inf
        return best if t_two_sided(np.array([t]), df)[0] < self.alpha else None


def _deleted_p(curve: Curve, x: Floats, y: Floats) -> float:
    """Of a reading so far from a curve that was fitted without it."""
    if curve.exact:
        return 0.0
    return float(t_two_sided((y - curve.height(x)) / curve.uncertainty(x), curve.df)[0])


def _anchor(curve: Curve, x: Floats) -> int:
    """The row next to x, if the curve must all but pass through it, or 0."""
    nearest = [int(np.abs(curve.x - x).argmin())]
    at = curve.x[nearest]
    share = curve.leverage(at) / curve.scatter.variance(at, curve.y[nearest])
    return int(curve.rows[nearest][0]) if share[0] > _ANCHORED else 0


def dirty_blanks(standards: Standards, curve: Curve, detection: float) -> float | None:
    """What the blanks that the weights left out read as, if that is too much."""
    design, rows = standards.model.design, standards.blanks_left_out(curve)
    if not len(rows):
        return None
    amount = float(curve.inverse(design.y[np.isin(design.rows, rows)].mean(keepdims=True))[0])
    return amount if amount > _OF_THE_LOWEST * curve.low and amount > 2 * detection else None


def pooling_column(model: Model, curve: Curve) -> str | None:
    """An unused column whose levels have curves of their own, as analytes do."""
    reasons = model.roles.passed_over
    for name in reasons if curve.n <= sizes.MIXED_CURVES and not curve.exact else ():
        column = model.table.column(name, "--by")
        if reasons[name] in AS_ASKED and reasons[name] != NOT_CHOSEN:
            continue
        keys = (column.numbers if column.written is None else column.written.codes)[curve.rows - 1]
        levels, which = np.unique(keys, return_inverse=True)
        if not 1 < len(levels) <= min(_MOST_CURVES, curve.n // (curve.degree + 2)):
            continue
        parts = [curve.without(which != level) for level in range(len(levels))]
        if not all(is_estimable(part, curve.degree) for part in parts):
            continue
        each = [Curve(part, curve.scatter, curve.degree) for part in parts]
        left, df = sum(one.rss for one in each), sum(one.df for one in each)
        # Levels that part low standards from high ones only show a bend.
        overlap = max(one.low for one in each) < min(one.high for one in each)
        test = f_test(max(curve.rss - left, 0.0), curve.df - df, left, df)
        if overlap and left < curve.rss / 2 and not test.p > _BEYOND_CHANCE:
            return name
    return None


def follows_logarithm(curve: Curve) -> bool:
    """Whether the signal is far more nearly linear in ln x than in x, as an electrode's is."""
    design = curve.without(curve.x <= 0)
    if not is_estimable(design, 2):
        return False
    x = design.values[design.variables[0]]
    line, log = (1 - np.corrcoef(values, design.y)[0, 1] ** 2 for values in (x, np.log(x)))
    return bool(log < _FAR_BETTER * line)
