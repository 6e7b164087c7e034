"""What the blanks show: the signal of nothing, its scatter, and any contamination."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from regdiag.core.arrays import Floats, Ints
from regdiag.methods.calibration.curve import StandardCurve
from regdiag.methods.calibration.detection_limits import SD_TO_DETECT, SD_TO_QUANTIFY
from regdiag.model.distributions import t_upper_quantile

BLANK_DETECTION, BLANK_QUANTIFICATION = "blank_detection", "blank_quantification"
# Fewer give no standard deviation worth the name.
ENOUGH_BLANKS = 3
# ICH M10 allows a blank this share of the lowest standard.
OF_THE_LOWEST = 0.2


@dataclass(frozen=True, eq=False)
class Blanks:
    """The readings of the blanks, fitted or not, beside the curve."""

    rows: Ints
    y: Floats
    curve: StandardCurve

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def mean(self) -> float:
        """The mean signal of the blanks; NaN without one."""
        return float(self.y.mean()) if len(self) else math.nan

    @cached_property
    def sd(self) -> float:
        """The standard deviation of the blanks; NaN if they are too few, or all read the same."""
        is_known = len(self) >= ENOUGH_BLANKS and np.ptp(self.y) > 0
        return float(self.y.std(ddof=1)) if is_known else math.nan

    @property
    def limits(self) -> dict[str, float]:
        """3.3 and 10 standard deviations over the slope (ICH Q2), if there are enough blanks.

        A law may have no slope at 0, so its limits are the amounts that far from their mean.
        """
        if len(self) < ENOUGH_BLANKS:
            return {}
        curve, rises = self.curve, self.sd * np.array([SD_TO_DETECT, SD_TO_QUANTIFY])
        if curve.degree:
            found = rises / (abs(curve.slope(np.zeros(1))) or np.nan)
        else:
            found = curve.inverse(self.mean + curve.sign * rises)
        return dict(zip((BLANK_DETECTION, BLANK_QUANTIFICATION), found.tolist(), strict=True))

    def threshold(self, decision: float, risk: float) -> float:
        """The signal from which the analyte counts as detected; NaN if nothing tells.

        Without a standard deviation, it is that of the curve's `decision` limit, which is raised
        by as much as the blanks lie above the curve. Two blanks lower it to what a third would
        exceed only with this `risk`.
        """
        curve, sign = self.curve, self.curve.sign
        if self.sd > 0:
            return self.mean + sign * SD_TO_DETECT * self.sd
        nothing, critical = sign * curve.height(np.array([0.0, decision]))
        if not len(self):
            return sign * float(critical)
        if not np.isin(self.rows, curve.rows).all():
            critical += max(sign * self.mean - nothing, 0.0)
        if len(self) == 2 and (gap := float(np.ptp(self.y))):
            reach = t_upper_quantile(risk, 1) * gap * math.sqrt(3) / 2
            critical = np.fmin(critical, sign * self.mean + reach)
        return sign * float(np.fmax(critical, np.nextafter((sign * self.y).max(), np.inf)))

    def dirty(self, lowest: float, detection: float) -> "Blanks":
        """The blanks above both a fifth of the lowest standard and the limit of detection."""
        curve = self.curve
        is_dirty = curve.inverse(self.y) > np.fmax(OF_THE_LOWEST * lowest, detection)
        if curve.sign > 0 and (signal := curve.height(np.array([lowest]))[0]) > 0:
            # A curve that passes below the blanks reads an amount into a clean one.
            is_dirty &= self.y > OF_THE_LOWEST * signal
        return Blanks(self.rows[is_dirty], self.y[is_dirty], curve)
