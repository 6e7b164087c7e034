"""What a panel has along its horizontal axis: numbers, dates, levels, or logarithms of doses."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from regdiag.core.arrays import Floats
from regdiag.model.formula.terms import Variable
from regdiag.presentation.plots import style
from regdiag.presentation.plots.panel import Panel
from regdiag.presentation.plots.subject import Subject, name_text
from regdiag.presentation.plots.ticks import date_ticks, power_of_ten
from regdiag.presentation.views import view_of

# Doses that span less than this factor are as well read from a plain axis.
_WIDE = 10.0
# A dose of 0 stands this share of the decades before the least other one, beyond a break.
_BEFORE = 0.2
_MOST_TICKS = 7


@dataclass(frozen=True, eq=False)
class Across:
    """An axis, with each row's value on it. A factor's levels stand at 0, 1, 2, ..."""

    name: str
    measured: Floats
    levels: Sequence[str] = ()
    has_dates: bool = False

    is_logarithmic = False

    @staticmethod
    def fitted(subject: Subject) -> "Across":
        """The fitted values, as an axis."""
        name = view_of(subject.design).mean_name(subject.model)
        return Across(f"Fitted {name}", subject.measures["fitted"])

    @staticmethod
    def variable(subject: Subject, variable: Variable) -> "Across":
        """One of the model's variables, as an axis with its levels, dates or doses."""
        name, values = variable.name, subject.design.values[variable]
        if variable.is_factor:
            levels = subject.design.levels[variable]
            places = np.searchsorted(list(levels), values).astype(float)
            return Across(name, places, list(levels.values()))
        return Across(name, values) if variable.compute else _of_column(subject, name, values)

    @staticmethod
    def groups(subject: Subject, name: str) -> "Across":
        """The levels of a column that the model does not use, as an axis."""
        texts = subject.model.table.column(name, "-x").texts()
        codes, places = np.unique(texts.codes[subject.rows - 1], return_inverse=True)
        levels = [texts.distinct[code] if code >= 0 else "(missing)" for code in codes.tolist()]
        return Across(name, places.astype(float), levels)

    @staticmethod
    def predictor(subject: Subject, name: str, further: Floats | None = None) -> "Across":
        """A numeric column on the axis that suits the model, with room for `further` values."""
        return _of_column(subject, name, subject.model.used_values(name), further)

    @property
    def values(self) -> Floats:
        """Where the rows stand."""
        return self.place(self.measured)

    def place(self, x: Floats) -> Floats:
        """Where these values stand."""
        return x

    def grid(self, x: Floats) -> Floats:
        """Values that span these evenly on the axis. A curve is broken at a NaN."""
        return np.linspace(np.nanmin(x), np.nanmax(x), style.CURVE_POINTS)

    def set_ticks(self, panel: Panel, vertical: bool = False) -> None:
        """Mark the levels or the dates along it, if that is what it holds."""
        if self.levels:
            panel.name_levels(self.levels, vertical)
        elif self.has_dates:
            axis = panel.axes.yaxis if vertical else panel.axes.xaxis
            date_ticks(axis, panel.size.characters // 8)

    def label(self, panel: Panel, y: str, title: str = "") -> None:
        """Set the ticks, name both axes, and give the panel any title."""
        self.set_ticks(panel)
        name = name_text(self.name, 70) if panel.size.named_labels else name_text(self.name)
        panel.describe(name + " (logarithmic)" * self.is_logarithmic, y, title)

    def draw_residuals(self, panel: Panel, residuals: Floats, name: str, title: str = "") -> None:
        """A residual plot along this axis: the points about a line at 0."""
        panel.points(self.values, residuals)
        panel.zero_line()
        self.label(panel, name, title)


def _of_column(subject: Subject, name: str, x: Floats, further: Floats | None = None) -> Across:
    is_plain = any(v.name == name and not v.compute for v in subject.design.variables)
    if subject.has_dose_axis and is_plain:
        doses = x if further is None else np.r_[x, further[np.isfinite(further) & (further >= 0)]]
        least = float(doses[doses > 0].min(initial=np.inf))
        if doses.max() >= _WIDE * least:
            low, high = np.log10([least, doses.max()]).tolist()
            return _Doses(name, x, low=low, high=high, has_zero=bool(doses.min() <= 0))
    return Across(name, x, has_dates=subject.model.table.column(name, "-x").kind == "date")


@dataclass(frozen=True, eq=False)
class _Doses(Across):
    _: KW_ONLY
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
        doses = np.geomspace(least, np.nanmax(x), style.CURVE_POINTS)
        # Beyond the break, the curve at 0 is drawn as a short level stretch.
        return np.r_[0.0, np.finfo(float).tiny, np.nan, doses] if self.has_zero else doses

    def set_ticks(self, panel: Panel, vertical: bool = False) -> None:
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
