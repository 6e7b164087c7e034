"""A table of typed columns, and where it came from."""

import math
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from regdiag.core import storage
from regdiag.core.arrays import Floats, Ints, Mask
from regdiag.core.names import find_name, folded, matches, split_lists
from regdiag.core.notes import Note
from regdiag.core.options.reading import ReadOptions
from regdiag.core.wording import listing, number_text, plain_number, quoted
from regdiag.errors import RegdiagError

STANDARD_INPUT, DATAFRAME = "standard input", "DataFrame"
# What --stack makes of several columns: their values, and a factor of their names.
VALUE, COLUMN = "value", "column"
TRANSPOSE = " If each variable is a row, add --transpose."

Kind = Literal["number", "date", "time", "text", "empty"]


def guess(code: str, what: str, option: str) -> Note:
    """The note on something that the reader has guessed, with the option that overrides it."""
    return Note(code, f"{what} ({option} overrides this).")


def is_code(text: str) -> bool:
    """Whether these are digits that a float would not give back: 007, or a 17-digit number."""
    return text.isdecimal() and (len(text) > 15 or (len(text) > 1 and text[0] == "0"))


@dataclass(frozen=True, eq=False)
class Texts:
    """Cells as positions in a list of distinct texts; -1 is a missing cell."""

    codes: Ints
    distinct: Sequence[str]

    @staticmethod
    def of(texts: Iterable[str | None], codes: Ints) -> "Texts":
        """The cells that have these positions among texts that may repeat. None is missing."""
        known: dict[str, int] = {}
        recoded = [-1 if text is None else known.setdefault(text, len(known)) for text in texts]
        return Texts(storage.take(np.array([*recoded, -1], np.int32), codes), list(known))

    def without(self, missing: Mask) -> "Texts":
        """With the cells of these rows missing too."""
        return Texts(np.where(missing, -1, self.codes), self.distinct)

    @cached_property
    def has_codes(self) -> bool:
        """Whether some text, such as 007, would not survive as a number."""
        return any(map(is_code, self.distinct))

    @cached_property
    def lookalikes(self) -> list[list[int]]:
        """Groups of codes whose texts differ only by case, a final stop or Unicode form."""
        groups: dict[str, list[int]] = defaultdict(list)
        for code, text in enumerate(self.distinct):
            seen = "".join(c for c in text if c.isascii() or unicodedata.category(c) != "Cf")
            groups[" ".join(folded(seen).removesuffix(".").split())].append(code)
        return [codes for codes in groups.values() if len(codes) > 1]

    def take(self, indices: Ints) -> "Texts":
        """The cells of these rows, with the same distinct texts."""
        return Texts(self.codes[indices], self.distinct)

    def at(self, indices: Ints) -> list[str | None]:
        """The text of each of these rows, or None where it is missing."""
        return [self.distinct[code] if code >= 0 else None for code in self.codes[indices].tolist()]


@dataclass(frozen=True, eq=False)
class Spelling:
    """How a file writes these numbers. Only labels and levels need that, so it is read late."""

    numbers: Floats
    read: Callable[[], Texts]

    @cached_property
    def texts(self) -> Texts:
        """The cells as the file has them, read on first use."""
        return self.read()


def as_code(text: str) -> str:
    """The text as a `Level` spells its code: 2 for 2.0."""
    return text if math.isnan(number := plain_number(text)) else number_text(number)


class Level(NamedTuple):
    """A value that has a value label."""

    code: str
    # It may be blank, or the same as that of another code.
    label: str
    # Its text in the column, which no other value shares.
    name: str


@dataclass(frozen=True, eq=False)
class Column:
    """A named column: its kind, its values as numbers, and its cells as they were written."""

    name: str
    kind: Kind
    # NaN where a cell is missing or no number. Dates count days from 1970-01-01, times seconds.
    numbers: Floats
    # None where every cell is a plain number or missing.
    written: Texts | None = None
    blank_header: bool = False
    # The percent or currency sign, and the mark between thousands, that its numbers had.
    sign: str = ""
    thousands: str = ""
    # Whether the NA that counts as missing looks like one of its levels.
    na_may_be_level: bool = False
    # From the index of a DataFrame or a Parquet file.
    is_index: bool = False
    # Whether its numbers had status letters, a unit or the like, which its texts keep.
    flagged: bool = False
    spelling: Spelling | None = None
    # Its place among the columns that were given, from 0, before empty ones were dropped.
    position: int = 0
    # Whether its sheet does not show it.
    hidden: bool = False
    # Whether its distinct texts are levels in an order of their own, which is not to be sorted.
    ordered: bool = False
    # Of a Stata or SPSS column with value labels. If they have numbers, those are the codes.
    levels: Sequence[Level] = ()
    # What stood after each of its numbers, such as mg.
    unit: str = ""
    # The error for a model that uses it, if some line ends before it.
    fault: str = ""
    # Cells such as 'urea ' that lost outer spaces, and so joined others that had none.
    padded: Sequence[str] = ()

    @property
    def is_labelled_scale(self) -> bool:
        """Whether it shows labels, and so is a factor, but has numeric codes to compute with."""
        return self.ordered and bool(self.levels) and not self.stray.any()

    def texts_named(self, typed: str) -> list[str]:
        """The texts that a user may mean by this: as they stand, or else by label, or by code."""
        texts = self.texts().distinct
        if typed in texts:
            return [typed]
        labels = matches(typed, [level.label for level in self.levels if level.label])
        return (
            [level.name for level in self.levels if level.label in labels]
            or [level.name for level in self.levels if level.code in (typed, as_code(typed))]
            or matches(typed, texts)
        )

    @property
    def missing(self) -> Mask:
        """For each row, whether its cell is empty or stands for no value."""
        return np.isnan(self.numbers) if self.written is None else self.written.codes < 0

    @property
    def stray(self) -> Mask:
        """Cells that hold something, but not a finite number."""
        if self.written is None:
            return np.zeros(len(self.numbers), dtype=bool)
        return np.isnan(self.numbers) & ~self.missing

    def texts(self) -> Texts:
        """The cells as the file has them, so that 007 is not 7 and 1.10 is not 1.1."""
        return self.own_texts() or self._as_texts

    def own_texts(self) -> Texts | None:
        """The cells as the file has them, or None if they were given as numbers."""
        if self.written is None and self.spelling and self.spelling.numbers is self.numbers:
            return self.spelling.texts
        return self.written

    @cached_property
    def has_codes(self) -> bool:
        """Whether some cell is a code, such as 007.

        Measurements with decimals are not read again for this.
        """
        if self.written is None and (self.numbers[:1000] % 1 > 0).any():
            return False
        return (texts := self.own_texts()) is not None and texts.has_codes

    def take(self, indices: Ints) -> "Column":
        """The column of these rows."""
        numbers = self.numbers[indices]
        return replace(
            self,
            numbers=numbers,
            written=self.written and self.written.take(indices),
            spelling=self.spelling and Spelling(numbers, lambda: self.texts().take(indices)),
        )

    @cached_property
    def _as_texts(self) -> Texts:
        values, codes = np.unique(self.numbers, return_inverse=True)
        distinct = [number_text(value) for value in values[~np.isnan(values)].tolist()]
        return Texts(np.where(self.missing, -1, codes), distinct)

    def is_unique(self) -> bool:
        """Whether no cell repeats, missing ones aside. 7 and 007 differ."""

        def differ(cells: Floats | Ints) -> bool:
            present = cells[~self.missing]
            return len(np.unique(present)) == len(present)

        if self.written is None and differ(self.numbers):
            return True
        return (texts := self.own_texts()) is not None and differ(texts.codes)


@dataclass(frozen=True)
class Origin:
    """How the table was read; None where a field does not apply."""

    source: str
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    # The file inside a zip.
    member: str | None = None
    # Whether each variable is a row. What the reader calls a line is then a column.
    transposed: bool = False

    @property
    def noun(self) -> str:
        """What --header-row and the like count: lines, or columns of a table on its side."""
        return "column" if self.transposed else "line"

    @property
    def name(self) -> str:
        """The file, with its member and its sheet, for a message."""
        parts = {"file": self.member, "sheet": self.sheet}
        within = [f"{noun} {quoted(part)}" for noun, part in parts.items() if part is not None]
        return ", ".join([self.source, *within])

    def lines(self, numbers: Collection[int], most: int = 5) -> str:
        """'line 4' or 'lines 4 and 21', for a note."""
        return f"{self.noun}{'s' * (len(numbers) > 1)} {listing(sorted(numbers), most)}"

    def line(self, number: int) -> str:
        """The name with a line or a sheet's row, for a message."""
        noun = self.noun if self.sheet is None or self.transposed else "sheet row"
        return f"{self.name}, {noun} {number}"


class Seen(NamedTuple):
    """One of the tables that a file holds."""

    origin: Origin
    cells: str | None
    names: Sequence[str]
    chosen: bool


@dataclass(frozen=True, eq=False)
class DataTable:
    """Typed columns of one length, with their origin and the notes on reading them."""

    origin: Origin
    columns: Sequence[Column]
    notes: Sequence[Note] = ()
    # From a row's index to its line in the file; worked out only for an error.
    line_of: Callable[[int], int] | None = None
    options: ReadOptions = field(default_factory=ReadOptions)
    # Of the file as it is, where that was asked for.
    sha256: str | None = None
    # The numbers of the rows that sum up others or are commented out. They are never fitted.
    subtotals: Sequence[int] = ()
    seen: Sequence[Seen] = ()
    # Of --new or --unknowns, to which the options for rows do not apply.
    is_second: bool = False
    # The columns that --stack joined. Each row of the file then gives a row for each of them.
    stacked: Sequence[str] = ()

    def __len__(self) -> int:
        return len(self.columns[0].numbers)

    @cached_property
    def names(self) -> list[str]:
        """The names of the columns, in order."""
        return [column.name for column in self.columns]

    @cached_property
    def _by_name(self) -> dict[str, Column]:
        return {column.name: column for column in self.columns}

    def column(self, wanted: str, option: str) -> Column:
        """The column that a typed name means, or an error that names the option."""
        if wanted in self._by_name:
            return self._by_name[wanted]
        place = f"{self.origin.name} ({option})"
        try:
            return self._by_name[find_name(wanted, self.names, "column", place)]
        except RegdiagError as error:
            first = self.columns[0]
            is_row = (
                self.line_of and first.kind == "text" and matches(wanted, first.texts().distinct)
            )
            hint = TRANSPOSE if is_row and not self.origin.transposed else self.on_its_side
            raise RegdiagError(f"{error}{hint}") from None

    @property
    def on_its_side(self) -> str:
        """The end of an error for a file that is wider than long, and so may need --transpose."""
        is_wide = self.line_of and len(self.columns) > max(len(self), 3)
        is_named = self.columns[0].kind == "text" and not self.origin.transposed
        return TRANSPOSE if is_wide and is_named else ""

    def line(self, index: int) -> int | None:
        """The line on which a row stands, by its index, if it is from text or a sheet."""
        return self.line_of(index // max(len(self.stacked), 1)) if self.line_of else None

    def once_stacked(self, rows: Sequence[int]) -> list[int]:
        """The numbers that these rows will have after any --stack."""
        count = max(len(split_lists(self.options.stack, self.names)), 1)
        return [(row - 1) * count + k for row in rows for k in range(1, count + 1)]

    def way_out(self, index: int) -> str:
        """The end of a remedy: how to do without a row."""
        return (
            "remove the row" if self.is_second else f"leave the row out with --exclude {index + 1}"
        )

    def place(self, index: int, column: str | None = None) -> str:
        """Where a row, by its index, or a cell of it stands in the file, for a message."""
        if self.stacked and column == VALUE:
            column = self.stacked[index % len(self.stacked)]
        if (line := self.line(index)) is None:
            row = f"{self.origin.name}, row {index + 1}"
        else:
            row = f"{self.origin.line(line)} (data row {index + 1})"
        noun = "row" if self.origin.transposed else "column"
        return row if column is None else f"{row}, {noun} {quoted(column)}"


@dataclass(frozen=True, eq=False)
class Part(DataTable):
    """Some of a table's rows, as a table whose messages point into the whole."""

    whole: DataTable = field(kw_only=True)
    indices: Ints = field(kw_only=True)

    def way_out(self, index: int) -> str:
        """How to do without a row, by its number in the whole table."""
        return self.whole.way_out(int(self.indices[index]))

    def place(self, index: int, column: str | None = None) -> str:
        """Where a row, or a cell of it, stands in the whole table's file."""
        return self.whole.place(int(self.indices[index]), column)


def part_of(table: DataTable, indices: Ints) -> Part:
    """The rows with these indices, as a table."""
    columns = [column.take(indices) for column in table.columns]
    return Part(
        table.origin,
        columns,
        table.notes,
        None,
        table.options,
        stacked=table.stacked,
        whole=table,
        indices=indices,
    )


def file_rows(table: DataTable, indices: Ints | None = None) -> Ints:
    """The number that each row, or each of these, has in its file."""
    indices = np.arange(len(table)) if indices is None else indices
    return (
        file_rows(table.whole, table.indices[indices]) if isinstance(table, Part) else indices + 1
    )
