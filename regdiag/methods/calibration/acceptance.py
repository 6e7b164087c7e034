"""The rules of ICH M10: how well standards and controls must read back, and the usable range."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from regdiag.core.arrays import Floats, Ints, Mask
from regdiag.core.passes import filled
from regdiag.methods.calibration.curve import StandardCurve

# The lowest standard is allowed this many points more. These shares have to pass: of each level,
# of the standards, and of the controls.
MORE_AT_THE_LOWEST, _OF_A_LEVEL, _OF_STANDARDS, _OF_CONTROLS = 5.0, 1 / 2, 3 / 4, 2 / 3
# A hair's room, so that rounding does not decide at exactly 15%, or at exactly two thirds.
_HAIR = 1e-9


@dataclass(frozen=True)
class Tolerance:
    """How far off an amount may read back."""

    # Infinite where reading back has no meaning.
    percent: float
    # The amount of the lowest standard.
    lowest: float

    def fails(self, found: Floats, x: Floats) -> Mask:
        """Which amounts x are found too far off, or not at all. A blank never fails."""
        percent = self.percent + MORE_AT_THE_LOWEST * (x <= self.lowest) + _HAIR
        is_off = ~(100 * np.abs(found - x) <= percent * np.where(x > 0, x, 1))
        return np.asarray(is_off & (x > 0) & math.isfinite(self.percent))


@dataclass(frozen=True, eq=False)
class Acceptance:
    """The standards of a curve, judged by how they read back."""

    curve: StandardCurve
    tolerance: Tolerance

    def failing_on(self, curve: StandardCurve) -> Mask:
        """Which of these standards that curve reads back too far off."""
        x, y = self.curve.x, self.curve.y
        return filled(len(x), lambda i: self.tolerance.fails(curve.inverse(y[i]), x[i]), bool)

    @cached_property
    def failing(self) -> Mask:
        """Which standards read back further off than is allowed."""
        return self.failing_on(self.curve)

    @property
    def passes(self) -> bool:
        """Whether there is a usable range, and three quarters of all standards pass."""
        allowed = (1 - _OF_STANDARDS) * np.count_nonzero(self.curve.x > 0)
        return self.span is not None and bool(self.failing.sum() <= allowed)

    @cached_property
    def span(self) -> tuple[float, float] | None:
        """The usable range: from the first level that passes to the last, if enough there do.

        A law may rest on many levels beyond its range. A polynomial must keep half of them.
        """
        curve, replicates, x = self.curve, self.curve.replicates, self.curve.x
        passes = replicates.sums((~self.failing).astype(float)) >= _OF_A_LEVEL * replicates.counts
        counts = (replicates.levels != 0) | (curve.low < 0)
        good = replicates.levels[passes & counts]
        fewest = max(curve.degree + 1, counts.sum() / 2) if curve.degree else 2
        if not len(good) or (len(good) < fewest and self.failing.any()):
            return None
        within = (x >= good[0]) & (x <= good[-1])
        is_enough = self.failing[within].mean() <= 1 - _OF_STANDARDS
        return (float(good[0]), float(good[-1])) if is_enough else None


@dataclass(frozen=True, eq=False)
class Controls:
    """Samples of known amount that are read off the curve, and so test the whole run."""

    rows: Ints
    # NaN for one whose amount is not stated. It is listed, but not judged.
    x: Floats
    dilution: Floats
    # Times the dilution.
    back_calculated: Floats
    failing: Mask

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def judged(self) -> int:
        """How many have an amount to be judged by."""
        return int(np.count_nonzero(self.x > 0))

    @property
    def re_percent(self) -> Floats:
        """The relative error with which each reads back."""
        return 100 * (self.back_calculated - self.x) / np.where(self.x > 0, self.x, np.nan)

    @property
    def enough_pass(self) -> bool:
        """Whether two thirds of those judged pass."""
        return bool(self.failing.sum() <= (1 - _OF_CONTROLS) * self.judged + _HAIR)

    @property
    def failed_levels(self) -> list[float]:
        """The amounts at which fewer than half pass."""
        levels = np.unique(self.x[self.failing]).tolist()
        return [x for x in levels if self.failing[self.x == x].mean() > 1 - _OF_A_LEVEL]

    @property
    def passes(self) -> bool:
        """Whether two thirds of all pass, and half at each level."""
        return self.enough_pass and not self.failed_levels
