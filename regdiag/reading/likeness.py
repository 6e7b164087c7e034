"""Judge a row by the rows of data: which cells they fill, with what, and in what range."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, zip_longest

from regdiag.reading.dates import parse_date, resembles_date
from regdiag.reading.notation import is_measure, without_unit
from regdiag.reading.numbers import either_number
from regdiag.reading.records import Record
from regdiag.reading.shape import Shape, cell_class, is_failed_value

# Months differ in length by a tenth, and still count as even steps.
_EVEN_STEPS = 1.15
_FEWEST_STEPS = 2
_SENTENCE = 15  # characters; a longer text is no failed value, whatever number it ends in


def _value(text: str) -> float:
    return parse_date(text, "dmy") if resembles_date(text) else either_number(without_unit(text))


@dataclass(frozen=True, eq=False)
class Habit:
    """What one column holds in the rows of data."""

    texts: Sequence[str]

    @cached_property
    def values(self) -> list[float]:
        """Its numbers or dates, in order."""
        return [value for value in map(_value, self.texts) if not math.isnan(value)]

    @cached_property
    def is_always_filled(self) -> bool:
        """Whether no row leaves it blank."""
        return all(self.texts)

    @cached_property
    def holds_values(self) -> bool:
        """Whether numbers or dates outnumber its other texts."""
        return 2 * len(self.values) > sum(cell_class(text) != "absent" for text in self.texts)

    @cached_property
    def _ends(self) -> tuple[float, float]:
        low, high = min(self.values), max(self.values)
        return low - (high - low), high + (high - low)

    @cached_property
    def _is_whole(self) -> bool:
        return len(self.values) > _FEWEST_STEPS and not any(value % 1 for value in self.values)

    def admits(self, text: str) -> bool:
        """Whether a cell could be one of its own: of its kind, and within a range of its values."""
        if cell_class(text) == "absent":
            return bool(text) or not self.is_always_filled
        if not self.holds_values:
            return cell_class(text) == "text" or text in self.texts
        value = _value(text)
        return self._ends[0] <= value <= self._ends[1] and not (value % 1 and self._is_whole)

    def is_alien(self, text: str) -> bool:
        """Whether a cell is a word among values, and no slip, n.d. or code such as 11b."""
        letters = sum(map(str.isalpha, text))
        is_word = letters > sum(map(str.isdigit, text)) and cell_class(text) == "text"
        is_value = (
            resembles_date(text)
            or is_measure(text)
            or (len(text) < _SENTENCE and is_failed_value(text))
        )
        return self.holds_values and is_word and not is_value and text not in self.texts

    def goes_on_to(self, text: str, rows: int) -> bool:
        """Whether it counts in even steps, and reaches this cell in one or in `rows` of them."""
        steps = [b - a for a, b in pairwise(self.values)]
        if len(steps) < _FEWEST_STEPS or min(steps) * max(steps) <= 0:
            return False
        is_even = max(map(abs, steps)) <= _EVEN_STEPS * min(map(abs, steps))
        taken = (_value(text) - self.values[-1]) * len(steps) / sum(steps)
        return is_even and min(abs(taken - 1), abs(taken - rows)) < _EVEN_STEPS - 1


class Likeness:
    """The habits of a table's columns, by which other rows are told from its data."""

    def __init__(self, rows: Sequence[Record], shape: Shape) -> None:
        self.shape = shape
        columns = zip_longest(*(row.texts[: shape.width] for row in rows), fillvalue="")
        self.habits = list(map(Habit, columns))

    def _cells(self, record: Record) -> list[tuple[Habit, str]]:
        texts = record.texts + [""] * len(self.habits)
        return list(zip(self.habits, texts, strict=False))

    def aliens(self, record: Record) -> int:
        """How many words a row has where the data have values."""
        return sum(habit.is_alien(text) for habit, text in self._cells(record))

    def holes(self, record: Record) -> int:
        """How many cells a row leaves blank that the data always fill."""
        return sum(habit.is_always_filled and not text for habit, text in self._cells(record))

    def is_whole_row(self, record: Record) -> bool:
        """Whether a row has all that the data have, and no word among its values."""
        is_clean = not (self.holes(record) or self.aliens(record))
        return is_clean and self.shape.fits(record) and self.shape.count(record) > 0

    def admits(self, record: Record) -> bool:
        """Whether each cell of a row could be one of its column."""
        cells = self._cells(record)
        return self.shape.fits(record) and all(habit.admits(text) for habit, text in cells)

    def goes_on_to(self, record: Record, rows: int) -> bool:
        """Whether a counter or a clock runs on to a row that stands so many below the last."""
        return any(habit.goes_on_to(text, rows) for habit, text in self._cells(record))

    def runs_on_to(self, record: Record) -> bool:
        """Whether a column that only rises, or only falls, goes further in this row."""
        steps = (
            {(b > a) - (b < a) for a, b in pairwise([*habit.values, _value(text)])}
            for habit, text in self._cells(record)
            if len(habit.values) > _FEWEST_STEPS
        )
        return any(signs in ({1}, {-1}) for signs in steps)

    def is_next_group(self, record: Record) -> bool:
        """Whether a row has a new label in a column whose labels recur, and so name groups."""
        return any(
            not habit.holds_values
            and habit.is_always_filled
            and len({*habit.texts[-_FEWEST_STEPS - 1 :]}) == 1
            and cell_class(text) == "text"
            and text not in habit.texts
            for habit, text in self._cells(record)
        )

    def may_be_shifted(self, record: Record, is_usual: bool) -> bool:
        """Whether a short row may have lost an earlier field than its last ones.

        Where short rows are usual, its last cell must show that.
        """
        texts = record.texts
        is_own = self.habits[len(texts) - 1].admits(texts[-1])
        is_later = any(habit.admits(texts[-1]) for habit in self.habits[len(texts) :])
        return is_later and not is_own and bool(texts[-1]) if is_usual else is_later or not is_own
