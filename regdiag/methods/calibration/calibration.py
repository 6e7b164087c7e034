"""A calibration, judged: whether its curve may be used, over what range, and what is to blame."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from regdiag.core.arrays import Floats, Ints, Mask
from regdiag.methods.calibration import unknowns as lab
from regdiag.methods.calibration.acceptance import Acceptance, Controls, Tolerance
from regdiag.methods.calibration.blanks import BLANK_QUANTIFICATION, Blanks
from regdiag.methods.calibration.curve import NONE, StandardCurve
from regdiag.methods.calibration.detection_limits import (
    DECISION,
    DETECTION,
    QUANTIFICATION,
    limits_of,
    no_limits,
)
from regdiag.methods.calibration.mixture import Mixture
from regdiag.methods.calibration.run_sheet import RunSheet
from regdiag.methods.calibration.shapes import better_law, pooling_column
from regdiag.methods.calibration.signals import UsualResponse
from regdiag.methods.calibration.standards import Standards
from regdiag.methods.calibration.suspects import Suspect, SuspectSearch
from regdiag.model.distributions import t_upper_quantile
from regdiag.model.ols.anova import f_test
from regdiag.reading.data_table import part_of

# Why a curve is rejected.
POOLED, LAW, WEAK, TURNS, ORIGIN, BENDS = "pooled", "law", "weak", "turns", "origin", "bends"
WEIGHTS, STANDARDS = "weights", "standards"
# Rounding must not put a reading of the highest standard out of range.
_SLACK = 1e-9
# A result is followed over the range at so many points, to see how far another curve moves it.
_POINTS = 50
# Less than this share of the usual internal standard is noise or carry-over.
_A_TRACE = 0.2


@dataclass(frozen=True)
class Rules:
    """What the user asks of a calibration."""

    # None leaves them to the data.
    weights: str | None
    # In per cent. Infinite in a standard addition, where nothing is read back.
    accept: float
    alpha: float
    # The arguments of `limits_of`: the two risks, and k.
    for_limits: tuple[float, float, float]
    dilution: str | None = None


@dataclass(frozen=True, eq=False)
class Calibration:
    """The curve of a run sheet, with the verdict on it. Each part is worked out on demand."""

    sheet: RunSheet
    standards: Standards
    rules: Rules

    @property
    def reads_back(self) -> bool:
        """Whether signals are read as amounts, which in a standard addition they are not."""
        return math.isfinite(self.rules.accept)

    @property
    def is_auto(self) -> bool:
        """Whether the data choose the weights."""
        return self.rules.weights is None and self.reads_back

    def _weights_for(self, standards: Standards) -> str:
        return standards.likeliest if self.is_auto else self.rules.weights or NONE

    @cached_property
    def curve(self) -> StandardCurve:
        """The curve in use."""
        return self.standards.curve(self._weights_for(self.standards))

    def _variant(self, standards: Standards) -> "Calibration | None":
        """The same run with other standards or another form, if that can be fitted."""
        is_fitted = standards.attempt(self._weights_for(standards))
        return replace(self, standards=standards) if is_fitted else None

    @cached_property
    def mixture(self) -> Mixture:
        """The scatter of a new reading, over all the weights that may be right."""
        return Mixture.of(self.standards, self.curve) if self.is_auto else Mixture(self.curve)

    @cached_property
    def acceptance(self) -> Acceptance:
        """The standards, judged by how they read back."""
        return Acceptance(self.curve, Tolerance(self.rules.accept, self.curve.lowest))

    @cached_property
    def blanks(self) -> Blanks:
        """The blanks that have a signal."""
        indices = np.setdiff1d(self.sheet.blanks, self._bare)
        y = self.sheet.signals.column.numbers[indices]
        return Blanks(indices[~np.isnan(y)] + 1, y[~np.isnan(y)], self.curve)

    @cached_property
    def dirty_blanks(self) -> Blanks:
        """The blanks that hold too much of the analyte."""
        return self.blanks.dirty(self.covered[0], self.limits[DETECTION])

    @cached_property
    def controls(self) -> Controls:
        """The controls as they read back, each times its dilution."""
        sheet, indices = self.sheet, self.sheet.controls
        table, factors = sheet.model.table, np.ones(len(indices))
        x = table.column(sheet.model.roles.predictors[0], "-x").numbers[indices]
        if len(indices):
            factors = lab.dilutions(part_of(table, indices), self.rules.dilution)
        found = self.curve.inverse(sheet.signals.column.numbers[indices])
        failing = self.acceptance.tolerance.fails(found, x / factors)
        return Controls(indices + 1, x, factors, found * factors, failing)

    @cached_property
    def usual_response(self) -> UsualResponse | None:
        """The usual response of the internal standard, if there is one."""
        internal, rows = self.sheet.signals.internal, self.standards.model.design.rows
        return UsualResponse.of(internal.numbers[rows - 1]) if internal else None

    @cached_property
    def strays(self) -> dict[int, float]:
        """The rows whose internal standard is far off, each with its share of the usual response.

        A blank that is not fitted may be made without any.
        """
        sheet, usual = self.sheet, self.usual_response
        if usual is None:
            return {}
        every = np.unique(np.r_[sheet.standards, sheet.controls, sheet.blanks, sheet.samples])
        excused = np.setdiff1d(self._bare, self.curve.rows - 1)
        return usual.strays(sheet.signals, np.setdiff1d(every, excused))

    @property
    def _bare(self) -> Ints:
        """The blanks that were made without the internal standard, whose ratios mean nothing."""
        indices, usual, internal = (
            self.sheet.blanks,
            self.usual_response,
            self.sheet.signals.internal,
        )
        if usual is None or internal is None:
            return indices[:0]
        return np.asarray(indices[~(internal.numbers[indices] > _A_TRACE * usual.median)])

    @cached_property
    def limits(self) -> dict[str, float]:
        """The limits by the curve, which are NaN where it has no blank, and any by the blanks."""
        has_blank = self.reads_back and self.curve.has_blank
        found = limits_of(self.mixture, *self.rules.for_limits) if has_blank else no_limits()
        return found | self.blanks.limits

    @cached_property
    def span(self) -> tuple[float, float] | None:
        """The usable range. With one level beside the blanks, it begins at the computed limit."""
        span = self.acceptance.span
        if span and self.curve.lowest == self.curve.high:
            limit = self.limits[BLANK_QUANTIFICATION if self.blanks.sd > 0 else QUANTIFICATION]
            return float(np.fmin(limit, span[0])), span[1]
        return span

    @cached_property
    def with_intercept(self) -> "Calibration | None":
        """The same with an intercept, for a curve through the origin."""
        design = self.standards.model.design
        if design.has_intercept:
            return None
        return self._variant(self.standards.of(design.with_intercept()))

    @cached_property
    def suspect(self) -> Suspect | None:
        """The standards to check. A background must not pass for a wrong one."""
        free = self.with_intercept or self
        found = SuspectSearch(
            free.standards, free.acceptance, self.is_auto, self.rules.alpha
        ).suspect()
        if found is None or not np.isin(found.rows, self.curve.rows).all():
            return None
        return found if self._variant(self.standards.without(found.rows)) else None

    @cached_property
    def suspected(self) -> Mask:
        """For each standard of the curve, whether it is one to check."""
        if self.suspect is None:
            return np.zeros(self.curve.n, bool)
        return np.isin(self.curve.rows, self.suspect.rows)

    @cached_property
    def mended(self) -> "Calibration":
        """The same without the suspect, if there is one."""
        if self.suspect is None:
            return self
        return replace(self, standards=self.standards.without(self.suspect.rows))

    @cached_property
    def origin_p(self) -> float:
        """The p of the intercept that a curve through the origin lacks; else NaN."""
        mended = self.mended
        if (free := mended.with_intercept) is None or mended.curve.exact:
            return math.nan
        if (curve := free.standards.attempt(mended.curve.scatter.name)) is None:
            return math.nan
        return f_test(mended.curve.rss - curve.rss, 1, curve.rss, curve.df).p if curve.rss else 0.0

    @cached_property
    def parabola(self) -> StandardCurve | None:
        """The parabola, if a line bends. No suspect, wrong weights or offset must explain that.

        Nor must the making of the solutions, where replicates are closer than the levels.
        """
        curve, alpha, mended = self.curve, self.rules.alpha, self.mended
        if (parabola := curve.parabola_if_bent(alpha)) is None:
            return None
        standards, own = (mended.with_intercept or mended).standards, curve.scatter.name
        checks = [mended.curve, standards.attempt(standards.far_likelier_than(own) or own)]
        if parabola.lack_of_fit_p < alpha and len(curve.replicates) > parabola.fit.m + 1:
            checks.append(standards.means.attempt(own))
        is_bent = not any(check.mandel[1] >= alpha for check in checks if check)
        return parabola if is_bent else None

    @cached_property
    def better_weights(self) -> str | None:
        """Far likelier weights than those given, once any fault that mimics them is mended."""
        if not self.reads_back or self.is_auto:
            return None
        standards = (self.mended.with_intercept or self.mended).standards
        if self.parabola:
            standards = replace(standards, degree=2)
        return standards.far_likelier_than(self.curve.scatter.name)

    @cached_property
    def is_weak(self) -> bool:
        """Whether the signal shows no significant change over the standards."""
        return self.curve.rise_t < t_upper_quantile(self.rules.alpha / 2, self.curve.df)

    @cached_property
    def law(self) -> str | None:
        """The law that suits far better, if standards fail and nothing simpler mends that."""
        if not (self.curve.degree and self.acceptance.failing.any()):
            return None
        bent = self._variant(replace(self.standards, degree=2))
        for simpler in filter(None, (self.mended, self.with_intercept, bent)):
            if not (simpler.acceptance.failing.any() or simpler.curve.turns):
                return None
        return better_law(self.standards, self.acceptance.tolerance, self.rules.alpha)

    @cached_property
    def untold_types(self) -> tuple[str, Ints] | None:
        """A column that says what the rows are but was not used, and the rows fitted against it."""
        return self.sheet.untold_types() if self.reads_back and not self.sheet.is_typed else None

    @cached_property
    def pooled(self) -> str | None:
        """The column whose levels have curves of their own, if there is one."""
        return pooling_column(self.standards, self.curve)

    @property
    def covered(self) -> tuple[float, float]:
        """The usable range or, if there is none, that of the standards."""
        curve = self.curve
        return self.span or (curve.lowest if curve.low >= 0 else curve.low, curve.high)

    def largest_move(self, other: StandardCurve, span: tuple[float, float] | None = None) -> float:
        """How far another curve moves a result anywhere in the range or a span, in per cent."""
        curve, (low, high) = self.curve, span or self.covered
        x = np.geomspace(low, high, _POINTS) if low > 0 else np.linspace(low, high, _POINTS)
        moves = np.abs(other.inverse(curve.height(x)) - x) / (x if low > 0 else high - low)
        return 100 * float(np.nanmax(moves, initial=0.0))

    @property
    def _bend_fails(self) -> bool:
        """Whether a bend, and not the weights, makes standards fail by more than a little."""
        acceptance, (low, _) = self.acceptance, self.covered
        if not (acceptance.failing.any() and self.parabola):
            return False
        line = self.standards.attempt(self.better_weights) if self.better_weights else None
        if line and not acceptance.failing_on(line).any():
            return False
        move = self.largest_move(self.parabola, (low, self.curve.high))
        return not acceptance.passes or move > self.rules.accept

    @cached_property
    def fault(self) -> str | None:
        """Why the curve is rejected, if it is. One whose standards pass is not, for a bend."""
        passes = self.acceptance.passes
        if self.pooled:
            return POOLED
        if self.law and (self.is_weak or self.curve.turns or not passes):
            return LAW
        if self.is_weak:
            # One wild standard can hide the slope.
            return STANDARDS if self.suspect and self.mended.acceptance.passes else WEAK
        if self.curve.turns:
            return TURNS
        if self._bend_fails:
            return BENDS
        if self.origin_p < self.rules.alpha and not passes:
            return ORIGIN
        if self.span is None:
            return WEIGHTS if self.better_weights else STANDARDS
        return None

    @property
    def is_accepted(self) -> bool:
        """Whether results may be reported: the curve stands, and any controls pass."""
        return self.fault is None and self.controls.passes

    @cached_property
    def threshold(self) -> float:
        """The signal from which the analyte counts as detected; NaN if nothing tells."""
        return self.blanks.threshold(self.limits[DECISION], self.rules.for_limits[0])

    @property
    def blanks_reach(self) -> bool:
        """Whether the blanks read as much as the low end of the range, within what is accepted."""
        if not len(self.blanks):
            return False
        blank = self.curve.amount_at(float(np.median(self.blanks.y)))
        return blank >= self.covered[0] * (1 - self.rules.accept / 100)

    def statuses(self, signals: Floats) -> list[str]:
        """Where each signal lies against the range, which an accepted run has.

        Whatever is in the range is detected, unless the blanks read as much.
        """
        assert self.span is not None
        curve, (low, high), sign = self.curve, self.span, self.curve.sign
        slack = _SLACK * (curve.high - curve.low)
        middle = curve.height(np.array([(low + high) / 2]))
        x = curve.inverse(signals)
        x = np.where(np.isnan(x), np.copysign(np.inf, sign * (signals - middle)), x)
        is_low = x < low - (min(slack, _SLACK * low) if low > 0 else slack)
        tests = {
            lab.ABOVE_RANGE: x > high + slack,
            lab.BELOW_DETECTION: (sign * signals < sign * self.threshold)
            & (is_low | self.blanks_reach),
            lab.BELOW_QUANTIFICATION: is_low,
        }
        found: list[str] = np.select(list(tests.values()), list(tests), lab.IN_RANGE).tolist()
        return found
