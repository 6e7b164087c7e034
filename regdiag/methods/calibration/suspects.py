"""Which standards the others contradict: two swapped vials, a wrongly made level, or a reading.

Replicate injections of one solution share the error of its making, so a level is judged by the
means of the levels. A wrong standard bends the choice of weights so as to hide, so it is judged
under a constant CV, unless the others speak against that.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from regdiag.core.arrays import Floats, Ints, Mask
from regdiag.methods.calibration.acceptance import MORE_AT_THE_LOWEST, Acceptance
from regdiag.methods.calibration.curve import BY_AMOUNT, NONE, StandardCurve, amounts
from regdiag.methods.calibration.standards import Standards
from regdiag.model.distributions import t_two_sided

SWAP, LEVEL, READING = "swap", "level", "reading"
# A standard that reads back well is doubted only on such evidence, and a whole level on the second.
CLEAR, _BEYOND_DOUBT = 0.01, 0.002
# Each level that is doubted takes a refit, and a real calibration has far fewer.
_MOST_LEVELS = 30
# The curve all but passes through a standard of this leverage, and so cannot check it.
_ANCHORED = 0.9
# The others place the lowest standard only roughly. Above this p, they say nothing against it.
_ROUGHLY = 0.1
# With a smaller share than this, a constant CV is too doubtful to convict by itself.
_CREDIBLE = 0.1
# A wrong level leaves some standard off by this share of what is allowed, however it pulls.
_A_TRACE = 1 / 3


@dataclass(frozen=True, eq=False)
class Suspect:
    """The standards to check, and what seems to be wrong with them."""

    kind: str
    rows: Ints
    # A row that the others cannot tell from it as the faulty one, or 0.
    rival: int = 0


@dataclass(frozen=True, eq=False)
class SuspectSearch:
    """The search for a suspect among the standards of a curve."""

    standards: Standards
    acceptance: Acceptance
    # Whether the weights were chosen by the data, and so are chosen again without a suspect.
    is_auto: bool
    alpha: float

    @property
    def _curve(self) -> StandardCurve:
        return self.acceptance.curve

    def suspect(self) -> Suspect | None:
        """The standards that the others contradict, unless a bend explains as much."""
        curve = self._curve
        if curve.exact:
            return None
        has_levels = curve.fit.m + 1 < len(curve.replicates) <= _MOST_LEVELS
        found = (self._swap() or self._lowest() or self._level()) if has_levels else None
        return found or self._reading()

    @property
    def _may_reweigh(self) -> bool:
        """Not in a standard addition, where x is only the added part."""
        return math.isfinite(self.acceptance.tolerance.percent)

    def _judge(self, others: Standards) -> StandardCurve | None:
        """Their curve under the steepest weights, unless they clearly reject those."""
        if not (others.candidates and self._may_reweigh):
            own = self._curve.scatter.name
            return others.attempt(own) or others.attempt(others.likeliest)
        *_, steepest = others.candidates
        judge = others.candidates[others.far_likelier_than(steepest) or steepest]
        return judge if judge.is_determined else None

    def _others(self, levels: Floats) -> Standards:
        """The means of the other levels."""
        means = self.standards.means
        return means.of(means.model.design.restrict(~np.isin(amounts(means.model.design), levels)))

    def _exchanges(self) -> Iterator[tuple[Mask, Floats]]:
        """Readings of two levels that have each other's rank, and the amounts of those ranks."""
        curve = self._curve
        ranked = np.empty(curve.n)
        for sign in (1, -1):
            ranked[np.lexsort((curve.x, sign * curve.y))] = np.sort(curve.x)
            moved = ranked != curve.x
            pairs = set(zip(curve.x[moved].tolist(), ranked[moved].tolist(), strict=True))
            # In the wrong direction, most levels are out of their place.
            if len(pairs) <= max(len(curve.replicates) // 2, 2):
                for pair in sorted(pair for pair in pairs if pair[0] < pair[1]):
                    members = moved & np.isin(curve.x, pair) & np.isin(ranked, pair)
                    if pair[::-1] in pairs:
                        yield members, ranked[members]

    def _swap(self) -> Suspect | None:
        curve, tolerance = self._curve, self.acceptance.tolerance
        for members, true in self._exchanges() if self.acceptance.failing.any() else ():
            x, y = curve.x[members], curve.y[members]
            if (judge := self._judge(self._others(x))) is None:
                continue
            stated, swapped = _deleted_p(judge, x, y), _deleted_p(judge, true, y)
            fits = not tolerance.fails(judge.inverse(y), true).any()
            if fits and stated.max() < self.alpha and stated.max() < swapped.min():
                return Suspect(SWAP, curve.rows[members])
        return None

    def _lowest(self) -> Suspect | None:
        """It draws a weighted curve to itself, and a background would explain it as well.

        So it must be off both by the others' curve and by their response factors y/x.
        """
        curve, design = self._curve, self.standards.model.design
        if not (curve.degree and self.standards.choices):
            return None
        levels, zeros = curve.replicates, amounts(design) == 0
        x, y = (v[levels.levels > 0] for v in (levels.levels, levels.sums(curve.y) / levels.counts))
        blank = design.y[zeros].mean() if zeros.any() else 0.0
        is_lowest, factors = x == curve.lowest, (y - blank) / x
        others = factors[~is_lowest]
        gap, spread = factors[is_lowest] - others.mean(), others.std(ddof=1)
        allowed = (self.acceptance.tolerance.percent + MORE_AT_THE_LOWEST) / 100
        if not abs(gap[0]) > allowed * abs(others.mean()):
            return None
        error = spread * math.sqrt(1 + 1 / len(others))
        if error and not t_two_sided(gap / error, len(others) - 1)[0] < CLEAR:
            return None
        x, y = x[is_lowest], y[is_lowest]
        if (judge := self._judge(rest := self._others(x))) is None or _may_be_noise(rest, x, y):
            return None
        is_same_way = (y - judge.height(x))[0] * gap[0] > 0
        if is_same_way and self._is_off(judge, x, y) and _deleted_p(judge, x, y)[0] < _ROUGHLY:
            return self._whole_level(judge, x, y)
        return None

    def _is_off(self, judge: StandardCurve, x: Floats, y: Floats) -> bool:
        return bool(replace(self.acceptance.tolerance, lowest=0.0).fails(judge.inverse(y), x)[0])

    def _whole_level(
        self, judge: StandardCurve, x: Floats, y: Floats, rival: int = 0
    ) -> Suspect | None:
        """The level of this mean, if each reading is off by half as much at least."""
        curve, members, height = self._curve, self._curve.x == x[0], judge.height(x)
        if ((curve.y[members] - height) / (y - height) < 1 / 2).any():
            return None
        return Suspect(LEVEL if members.sum() > 1 else READING, curve.rows[members], rival)

    @cached_property
    def _shows_a_trace(self) -> bool:
        curve, tolerance = self._curve, self.acceptance.tolerance
        narrow = replace(tolerance, percent=_A_TRACE * tolerance.percent, lowest=0.0)
        means = curve.replicates.sums(curve.y) / curve.replicates.counts
        is_off = narrow.fails(curve.inverse(means), curve.replicates.levels)
        return bool(is_off.any()) or curve.lack_of_fit_p < CLEAR

    @property
    def _is_pliant(self) -> bool:
        """A law such as a sigmoid is never quite true, and misses most at its ends."""
        return self._curve.degree is None and self._curve.fit.m > 2

    def _is_anchor(self, x: float) -> bool:
        """Whether the others cannot say where the level of this amount should lie."""
        return self._is_pliant and not self._curve.lowest < x < self._curve.high

    def _level(self) -> Suspect | None:
        if not self._shows_a_trace:
            return None
        means = self.standards.means
        looks = [*means.candidates.values()] or [*filter(None, [means.attempt(NONE)])]
        tests = {look.outlier_test[1]: look for look in looks if look.is_determined}
        for row, look in sorted(tests.items(), key=lambda item: item[1].outlier_test[0]):
            x, y = look.x[look.rows == row], look.y[look.rows == row]
            others = self._others(x)
            if self._is_anchor(x[0]) or (judge := self._judge(others)) is None:
                continue
            if _may_be_noise(others, x, y):
                continue
            p = float(_deleted_p(judge, x, y)[0]) * look.n
            is_single = np.count_nonzero(self._curve.x == x[0]) == 1
            if self._is_off(judge, x, y):
                is_guilty = p < self.alpha
            else:
                is_guilty = not is_single and p < _BEYOND_DOUBT * bool(p or judge.df > 2)
            whole = means.candidates.get(judge.scatter.name) or means.attempt(judge.scatter.name)
            if is_guilty and whole and not self._bend_explains(whole, judge):
                _, worst, rival = whole.outlier_test
                return self._whole_level(judge, x, y, rival if worst == row else worst)
        return None

    def _bend_explains(self, whole: StandardCurve, without: StandardCurve) -> bool:
        """A parabola spends one parameter, as leaving out the suspect does."""
        parabola = whole.parabola_if_bent(self.alpha)
        return parabola is not None and parabola.rss <= without.rss

    def _reading(self) -> Suspect | None:
        curve, fails = self._curve, bool(self.acceptance.failing.any())
        looks = [curve, *(self.standards.candidates.values() if fails and self.is_auto else ())]
        p, row, rival = min(each.outlier_test for each in looks)
        if not p < (self.alpha if fails else CLEAR / curve.n):
            return None
        members, own = curve.rows == row, curve.scatter.name
        [amount], others = curve.x[members], self.standards.without(curve.rows[members])
        if self._is_anchor(amount) and np.count_nonzero(curve.x == amount) < 3:
            return None
        if (without := others.attempt(own)) is None or self._bend_explains(curve, without):
            return None
        # Wrong weights make a sound standard look bad, so it is judged by those of the others.
        better = others.likeliest if self.is_auto else others.far_likelier_than(own)
        x, y = curve.x[members], curve.y[members]
        judge = (others.attempt(better) if better and x[0] > 0 else None) or without
        p = float(_deleted_p(judge, x, y, floored=True)[0])
        after = judge if self.is_auto else without
        fails_after = self.acceptance.failing_on(after)
        if not (is_off := fails_after[members].any()):
            # It reads back well, so the weights that it makes likeliest must not excuse it.
            excuse = (
                others.attempt(self.standards.likeliest)
                if amount > 0 and self._may_reweigh
                else None
            )
            p = max(p, _deleted_p(excuse or judge, x, y, floored=True)[0])
        mends = fails and p < CLEAR and not (self._is_pliant or fails_after[~members].any())
        if is_off:
            is_guilty = p * curve.n < (CLEAR if self._is_pliant else self.alpha) or mends
        else:
            # Few readings can leave a tight fit by chance, all the more with weights chosen anew.
            is_clear = p * curve.n < CLEAR * bool(p or curve.df > 3)
            is_guilty = (is_clear or mends) and judge.scatter.name == own
        rival = rival or _anchor(after, x)
        return Suspect(READING, curve.rows[members], rival) if is_guilty else None


def _deleted_p(curve: StandardCurve, x: Floats, y: Floats, floored: bool = False) -> Floats:
    """Of readings so far from a curve that was fitted without them.

    Unless `floored`, the scatter goes on shrinking below its standards, as in a fit with them.
    """
    off = y - curve.height(x)
    if curve.exact:
        return np.asarray(np.abs(off) <= curve.fit.noise, float)
    variance = curve.reading_variance(x)
    if not floored and curve.scatter.name in BY_AMOUNT:
        variance = np.where(x > 0, x ** BY_AMOUNT[curve.scatter.name], variance)
    return t_two_sided(off / curve.prediction_error(x, variance), curve.df)


def _may_be_noise(others: Standards, x: Floats, y: Floats) -> bool:
    """An even scatter is large beside a low standard without any fault."""
    *_, steepest = others.shares.values() or [1.0]
    pairs = ((others.candidates[name], share) for name, share in others.shares.items())
    return steepest < _CREDIBLE and sum(s * _deleted_p(each, x, y)[0] for each, s in pairs) > CLEAR


def _anchor(curve: StandardCurve, x: Floats) -> int:
    """The row next to x, if the curve must all but pass through it, or 0."""
    nearest = [int(np.abs(curve.x - x).argmin())]
    at = curve.x[nearest]
    share = curve.leverage(at) / curve.scatter.variance(at, curve.y[nearest])
    return int(curve.rows[nearest][0]) if share[0] > _ANCHORED else 0
