"""Axis ticks for numbers, dates and the levels of a factor."""

import re
import textwrap
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

from matplotlib import dates
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator, ScalarFormatter

from regdiag.core.wording import printable, shortened

_MOST_LEVEL_NAMES = 12  # more would overlap, even when slanted
_LONGEST_LEVEL = 24
_SUPERSCRIPTS = str.maketrans("0123456789−", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")


class NumberFormatter(ScalarFormatter):
    """Writes a common factor or offset as print does: ×10⁻⁴ rather than 1e-4."""

    def get_offset(self) -> str:
        """The common factor or offset, with a superscript for its exponent."""
        return re.sub(
            r"(^1)?e(−?\d+)",
            lambda match: f"×10{match[2].translate(_SUPERSCRIPTS)} ",
            super().get_offset(),
        ).strip()


def power_of_ten(exponent: float) -> str:
    """10 to this power: as 10³ if it is whole, and else to two digits."""
    if exponent % 1:
        return f"{10**exponent:.2g}"
    return "10" + f"{exponent:z.0f}".replace("-", "−").translate(_SUPERSCRIPTS)


def logarithmic_ticks(axis: Axis) -> None:
    """Mark powers of ten on an axis of logarithms. matplotlib's own log axes need math text."""
    axis.set_major_locator(MaxNLocator(7, integer=True))
    axis.set_major_formatter(FuncFormatter(lambda value, _: power_of_ten(value)))


def _days_to_1970() -> float:
    """From matplotlib's epoch, which a matplotlibrc can move and no style moves back."""
    return float(dates.date2num(datetime(1970, 1, 1, tzinfo=UTC)))  # type: ignore[no-untyped-call]


class _DateLocator(Locator):
    def __init__(self, locator: dates.AutoDateLocator) -> None:
        self._locator = locator

    def __call__(self) -> Any:
        assert self.axis is not None
        ends = sorted(end + _days_to_1970() for end in self.axis.get_view_interval())
        first, last = dates.num2date(ends, UTC)  # type: ignore[no-untyped-call]
        return self._locator.tick_values(first, last) - _days_to_1970()  # type: ignore[no-untyped-call]

    def nonsingular(self, v0: float, v1: float) -> Any:
        return self._locator.nonsingular(v0, v1)  # type: ignore[no-untyped-call]


class _DateFormatter(dates.ConciseDateFormatter):
    def format_ticks(self, values: list[float]) -> Any:
        return super().format_ticks([value + _days_to_1970() for value in values])  # type: ignore[no-untyped-call]


def date_ticks(axis: Axis, most: int) -> None:
    """Mark dates on an axis whose values count days from 1970, and have no time zone."""
    locator = dates.AutoDateLocator(UTC, minticks=2, maxticks=max(most, 5))  # type: ignore[no-untyped-call]
    axis.set_major_locator(_DateLocator(locator))
    axis.set_major_formatter(_DateFormatter(locator, UTC))  # type: ignore[no-untyped-call]


def _told_apart(names: Sequence[str]) -> list[str]:
    """Short names. Those that would look alike keep the words in which they differ."""
    short = [shortened(name, _LONGEST_LEVEL) for name in names]
    result = []
    for name, cut in zip(names, short, strict=True):
        alike = [
            set(other.split()) for other, same in zip(names, short, strict=True) if same == cut
        ]
        own = " ".join(word for word in name.split() if word not in set.intersection(*alike))
        result.append(shortened(f"... {own}", _LONGEST_LEVEL) if own else cut)
    return result


def level_ticks(axis: Axis, levels: Sequence[str], room: int | None) -> None:
    """Name a factor's levels at 0, 1, 2, ..., slanted if need be.

    `room` is how many characters fit side by side, where the names stand side by side.
    """
    step = -(-len(levels) // _MOST_LEVEL_NAMES)
    names = _told_apart([printable(name) for name in levels[::step]])
    width = 16 if room is None else room // len(names) - 1
    if room is None or max(len(word) for name in names for word in name.split() or [""]) <= width:
        axis.set_ticks(range(0, len(levels), step), [textwrap.fill(name, width) for name in names])
    else:
        look = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
        axis.set_ticks(range(0, len(levels), step), names, minor=False, **look)
