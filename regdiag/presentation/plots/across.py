"""The horizontal axis of a graph along one predictor: plain, or logarithmic for doses."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from regdiag.core.arrays import Floats
from regdiag.model.formula.terms import Variable
from regdiag.presentation.plots import style
from regdiag.presentation.plots.panel import Panel
from regdiag.presentation.plots.predictor_graphs import set_ticks
from regdiag.presentation.plots.subject import Subject, name_text
from regdiag.presentation.plots.ticks import power_of_ten
from regdiag.presentation.views import view_of

_POINTS = 400
# Doses that span less than this factor are as well read from a plain axis.
_WIDE = 10.0
# A dose of 0 stands this share of the decades before the least other one, beyond a break.
_BEFORE = 0.2
_MOST_TICKS = 7


@dataclass(frozen=True, eq=False)
class Axis:
    """A plain axis for the column of that name."""

    subject: Subject
    name: str
    is_logarithmic: ClassVar[bool] = False

    @staticmethod
    def of(subject: Subject, name: str, further: Floats | None = None) -> "Axis":
        """The axis that suits the model, with room for any `further` values."""
        is_plain = any(v.name == name and not v.compute for v in subject.design.variables)
        if view_of(subject.design).has_dose_axis and is_plain:
            x = subject.model.used_values(name)
            if further is not None:
                x = np.r_[x, further[np.isfinite(further) & (further >= 0)]]
            least = float(x[x > 0].min(initial=np.inf))
            if x.max() >= _WIDE * least:
                low, high = np.log10([least, x.max()]).tolist()
                return _DoseAxis(subject, name, low, high, bool(x.min() <= 0))
        return Axis(subject, name)

    def place(self, x: Floats) -> Floats:
        """Where these values stand."""
        return x

    def grid(self, x: Floats) -> Floats:
        """Values that span these evenly on the axis. A curve is broken at a NaN."""
        return np.linspace(np.nanmin(x), np.nanmax(x), _POINTS)

    def set_ticks(self, panel: Panel) -> None:
        """Mark the values along it."""
        set_ticks(panel, self.subject, Variable(self.name, (self.name,)))

    def label(self, panel: Panel, response: str) -> None:
        """Set the ticks, and name both axes."""
        self.set_ticks(panel)
        panel.describe(name_text(self.name, 70) + " (logarithmic)" * self.is_logarithmic, response)


@dataclass(frozen=True, eq=False)
class _DoseAxis(Axis):
    # The logarithms of the least positive dose and of the largest.
    low: float
    high: float
    has_zero: bool
    is_logarithmic = True

    @property
    def _zero(self) -> float:
        return self.low - _BEFORE * (self.high - self.low)

    @property
    def _break(self) -> float:
        return (self.low + self._zero) / 2

    def place(self, x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            logs = np.log10(x)
        if not self.has_zero:
            return np.where(x > 0, logs, np.nan)
        return np.where(x == 0, self._zero, np.maximum(logs, self._break))

    def grid(self, x: Floats) -> Floats:
        least = 10**self._break if self.has_zero else x[x > 0].min()
        doses = np.geomspace(least, np.nanmax(x), _POINTS)
        # Beyond the break, the curve at 0 is drawn as a short level stretch.
        return np.r_[0.0, np.finfo(float).tiny, np.nan, doses] if self.has_zero else doses

    def set_ticks(self, panel: Panel) -> None:
        first = np.ceil(self._break + 0.1 if self.has_zero else self.low - 0.1)
        step = max(1, int(np.ceil((self.high - first + 1) / _MOST_TICKS)))
        ticks = np.arange(first, self.high + 0.1, step)
        if len(ticks) < 3:
            ticks = np.add.outer(np.arange(first - 1, self.high + 1), np.log10([1, 3])).ravel()
            ticks = ticks[(ticks >= self.low - 0.1) & (ticks <= self.high + 0.1)]
        names = [f"{10**tick:g}" if abs(tick) < 5 else power_of_ten(tick) for tick in ticks]
        if self.has_zero:
            ticks, names = np.r_[self._zero, ticks], ["0", *names]
            panel.axes.axvline(self._break, color=style.GREY, linewidth=0.6, linestyle=":")
        panel.axes.set_xticks(ticks, names)
