"""What the data rows of a table look like, so that other rows can be told from them."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import groupby
from typing import Literal

from regdiag.core.options.reading import SPACES
from regdiag.reading.flags import bare_number
from regdiag.reading.notation import is_measure
from regdiag.reading.numbers import ABSENT, resembles_number
from regdiag.reading.records import Record, most_common

_FAILED_VALUE = re.compile(
    r"^\d+[.,]\w|\d[.,]\d+$|^[a-z.]+ \d{1,3}$|^[<>]|^(n\.?d\.?|b\.?d\.?l\.?|lo[dq])$", re.IGNORECASE
)


@lru_cache(maxsize=1 << 15)
def cell_class(text: str) -> Literal["absent", "number", "text"]:
    """Whether a text is absent, like a number, or other text. Status letters are ignored."""
    text = bare_number(text)
    return "absent" if text in ABSENT else "number" if resembles_number(text) else "text"


def is_failed_value(text: str) -> bool:
    """Whether a text stands where a measurement failed or was mistyped, as n.d. and 4.l do."""
    return _FAILED_VALUE.search(text) is not None


def count_numbers(record: Record) -> int:
    """How many of a record's cells resemble numbers."""
    return sum(cell_class(text) == "number" for text in record.texts)


def count_words(record: Record) -> int:
    """How many of a record's cells are texts other than numbers."""
    return sum(cell_class(text) == "text" for text in record.texts)


def count_amounts(record: Record) -> int:
    """How many of a record's cells are numbers, with or without a unit."""
    return sum(cell_class(text) == "number" or is_measure(text) for text in record.texts)


def is_comment(record: Record) -> bool:
    """Whether a record starts with #, other than in '#1', '# of' or an error such as #N/A."""
    first = record.label
    return first not in ABSENT and re.match(r"#(?!\d| of )", first) is not None


@dataclass(frozen=True)
class Shape:
    """The width of a table's data rows, and which of their columns hold numbers."""

    width: int
    numeric: Sequence[int]
    # The position in the sample of the main run of rows with numbers.
    main_start: int
    # Whether every number has a unit after it.
    in_units: bool = False
    separator: str | None = None

    @property
    def is_spaced(self) -> bool:
        """Whether spaces divide the cells, so that a phrase falls apart and a blank is lost."""
        return self.separator == SPACES

    def classes(self, record: Record) -> list[str]:
        """The `cell_class` of a record's cell in each numeric column."""
        texts = record.texts
        return [self.class_of(texts[j]) if j < len(texts) else "absent" for j in self.numeric]

    def class_of(self, text: str) -> str:
        """As `cell_class`, but a measure is a number in a table that has no others."""
        return "number" if self.in_units and is_measure(text) else cell_class(text)

    def count(self, record: Record) -> int:
        """How many of a record's cells are numbers, as this table writes them."""
        return count_amounts(record) if self.in_units else count_numbers(record)

    def fits(self, record: Record) -> bool:
        """Whether a record reaches every numeric column, and has nothing beyond the width."""
        texts = record.texts
        return len(texts) > max(self.numeric, default=0) and not any(texts[self.width :])

    def is_data(self, record: Record) -> bool:
        """Whether a record fits, with some number and no text where the numbers should be."""
        classes = self.classes(record)
        return self.fits(record) and "number" in classes and "text" not in classes

    def is_failed_data(self, record: Record) -> bool:
        """Whether a record fits, with a failed value such as n.d. where a number should be."""
        texts = record.texts
        return self.fits(record) and any(is_failed_value(texts[j]) for j in self.numeric)

    def is_words(self, record: Record) -> bool:
        """Whether a record has text and no number where the numbers should be."""
        classes = self.classes(record)
        return "text" in classes and "number" not in classes


def find_shape(sample: Sequence[Record], separator: str | None) -> Shape:
    """The shape of the run of rows below names that holds the most numbers, as metadata do not."""
    counts = [0 if is_comment(record) else count_numbers(record) for record in sample]
    in_units = _is_in_units(sample, counts)
    if in_units or not any(counts):
        counts = list(map(count_amounts if in_units else count_numbers, sample))
    runs = [list(run) for has, run in groupby(range(len(sample)), lambda i: counts[i] > 0) if has]
    if not runs:
        return Shape(most_common(len(record.cells) for record in sample), (), 0, False, separator)

    longest = max(len(run) * (counts[run[-1]] > 1) for run in runs)

    def has_header(run: list[int]) -> bool:
        # Settings have one number each, and the line above them is another.
        is_list = 2 * len(run) <= longest and all(counts[i] == 1 for i in run)
        if len(run) < 3 or not run[0] or is_list:
            return False
        above, first = sample[run[0] - 1], sample[run[0]]
        return above.filled > 1 and len(first.cells) - len(above.cells) in (0, 1)

    main = max(runs, key=lambda run: (has_header(run), sum(counts[i] for i in run)))
    weights: Counter[int] = Counter()
    for i in main:
        weights[len(sample[i].cells)] += counts[i]
    width = weights.most_common(1)[0][0]
    rows = [sample[i].texts for i in main if len(sample[i].cells) == width]
    numeric: list[int] = []
    shape = Shape(width, numeric, main[0], in_units, separator)
    for j, column in enumerate(zip(*rows, strict=True)):
        classes = Counter(map(shape.class_of, column))
        # A lone number beside the table is a remark, not a column.
        if classes["number"] >= max(classes["text"], 1) and 4 * column.count("") <= 3 * len(rows):
            numeric.append(j)
    return _with_early_rows(shape, sample)


def _is_in_units(sample: Sequence[Record], numbers: Sequence[int]) -> bool:
    """Whether most rows have no number but with a unit, and there are at least three."""
    rows = sum(count_amounts(r) > 0 for r, count in zip(sample, numbers, strict=True) if not count)
    return rows > max(2, sum(map(bool, numbers)))


def _with_early_rows(shape: Shape, sample: Sequence[Record]) -> Shape:
    """Rows whose numbers are missing divide no run: it reaches up to the names of its columns."""
    for position in reversed(range(shape.main_start)):
        record = sample[position]
        classes = shape.classes(record)
        if len(record.cells) != shape.width or record.line + 1 < sample[position + 1].line:
            break
        if "text" in classes:
            return replace(shape, main_start=position + 1) if {*classes} == {"text"} else shape
    return shape
