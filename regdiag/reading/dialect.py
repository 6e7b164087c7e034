"""Split delimited text into records, and tell which separator does that best."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from regdiag.core.options.reading import SPACES
from regdiag.errors import RegdiagError
from regdiag.reading.alignment import Alignment, find_alignment
from regdiag.reading.content import Lines
from regdiag.reading.data_table import Origin
from regdiag.reading.limits import MAX_LINE_BYTES
from regdiag.reading.notation import is_measure
from regdiag.reading.records import Record, before_fault, take_sample
from regdiag.reading.shape import count_amounts, count_numbers, is_comment

# On a tie the earlier wins: '1,5;2,5' splits evenly at commas too.
SEPARATORS = ("\t", ";", "|", ",")
_SPACED_FIELD = re.compile(r'"((?:[^"]|"")*+)"(?=\s|$)|([^ \t\n]+)')
_PADDED_NUMBERS = re.compile(r"-?[\d.]+( {2,}-?[\d.]+)+")
# How far above a line the quoted field that holds it may begin.
LONGEST_QUOTE = 50
_SCORED_RECORDS = 40  # enough to tell separators apart, and quick for all five
_ALIGNED_LINES = 400  # enough to show the columns, unless one is blank for longer
_SPACES_MARGIN = 1.2  # almost any text splits at spaces, so they must be clearly better

# A cell may fill its line. The csv module has one limit for all its users, so it is only raised.
csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_BYTES))


@dataclass(frozen=True, eq=False)
class TextSource:
    """The records of delimited text."""

    text: Lines
    origin: Origin
    alignment: Alignment | None = None

    def aligned(self) -> "TextSource":
        """The same text, with blank cells and names of several words told by their positions."""
        if self.separator != SPACES:
            return self
        lines = [line.rstrip() for line in itertools.islice(self.text.each(1), _ALIGNED_LINES)]
        return replace(self, alignment=find_alignment(lines))

    def split_at(self, separator: str) -> "TextSource":
        """The same text under another separator."""
        return replace(self, origin=replace(self.origin, separator=separator))

    @property
    def separator(self) -> str:
        """The character between fields, which is a comma until one is chosen."""
        return self.origin.separator or ","

    @property
    def line_count(self) -> int:
        """The number of lines, empty ones included."""
        return self.text.count

    def _record_start(self, line: int) -> int:
        """Upwards from a line, out of any quoted field with line breaks."""
        for first in range(line - 1, max(line - LONGEST_QUOTE, 0), -1):
            text = self.text.read(first, first)
            if text.count(b'"') % 2:
                opening = re.search(
                    rb'(^|%b) *"([^"]|"")*+$' % re.escape(self.separator.encode()), text
                )
                closing = text.rstrip().endswith(b'"')
                if text.strip() == b'"':
                    above = self.text.read(max(first - LONGEST_QUOTE, 1), first - 1)
                    closing = above.count(b'"') % 2 == 1
                return first if opening and not closing and self.separator != SPACES else line
        return line

    def records(self, first: int = 1, last: int | None = None) -> Iterator[Record]:
        """The records that are not empty, and start on these lines."""
        start = self._record_start(min(first, self.line_count + 1))
        split = self._spaced if self.separator == SPACES else self._delimited
        for record in split(self.text.each(start), start):
            if last is not None and record.line > last:
                return
            if record.line >= first and any(str(cell).strip() for cell in record.cells):
                yield record

    def _spaced(self, lines: Iterator[str], first: int) -> Iterator[Record]:
        alignment = self.alignment
        for number, line in enumerate(lines, start=first):
            cells = [bare or text.replace('""', '"') for text, bare in _SPACED_FIELD.findall(line)]
            if alignment and (alignment.has_phrases or len(cells) != len(alignment.columns)):
                cells = alignment.cells(line) or cells
            yield Record(number, cells, line)

    def _delimited(self, lines: Iterator[str], first: int) -> Iterator[Record]:
        taken: list[str] = []
        reader = csv.reader(_noting(lines, taken), delimiter=self.separator, skipinitialspace=True)
        start = first
        try:
            for cells in reader:
                if (
                    first + reader.line_num > start + 1
                    and any(swallows_rows(cell, self.separator, len(cells)) for cell in cells)
                    and not _is_meant(taken, self.separator)
                ):
                    raise csv.Error
                yield Record(start, cells, taken[0])
                taken.clear()
                start = first + reader.line_num
        except csv.Error:
            raise RegdiagError(
                f"{self.origin.line(start)} has a field that runs on, usually from a quotation "
                "mark that is not closed. Close the quotation mark or remove it."
            ) from None

    @cached_property
    def empty_rows(self) -> list[int]:
        """The lines that hold nothing but separators and spaces."""
        empty = re.compile(rb'(?:[ \t%b]|"")*+\n?' % re.escape(self.separator.encode()))
        return [n for n in self.text.bare.tolist() if empty.fullmatch(self.text.read(n, n))]

    def after_gaps(self) -> Iterator[int]:
        """The line after each run of empty rows, unless that is within a quoted field."""
        for row, following in itertools.pairwise([*self.empty_rows, self.line_count + 1]):
            if following > row + 1 and self._record_start(row + 1) == row + 1:
                yield row + 1


def _noting(lines: Iterator[str], taken: list[str]) -> Iterator[str]:
    for line in lines:
        taken.append(line)
        yield line


def swallows_rows(cell: str, separator: str, width: int) -> bool:
    """Whether a quoted cell holds what look like further rows of the table."""
    lines = cell.split("\n")[1:]
    return any(
        line.count(separator) >= max(width - 1, 1) and any(map(str.isdigit, line)) for line in lines
    )


def _is_meant(lines: list[str], separator: str) -> bool:
    """Quotes that close as they should. Two ditto marks do too, but each is a field by itself."""
    try:
        list(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return False
    return not any(field.strip() == '"' for field in lines[0].split(separator))


def detect_separator(source: TextSource) -> str:
    """The separator that a `sep=` line declares, or that splits a sample best into numbers."""
    if declared := re.match(rb'"?sep=([ -~\t])"?[,;]*\n', source.text.read(1, 1)):
        return declared[1].decode()
    samples = {each: _sample(source.split_at(each)) for each in (*SEPARATORS, SPACES)}
    scores = {separator: _score(sample, separator) for separator, sample in samples.items()}
    most_even = max((even for numbers, even in scores.values() if numbers), default=0)
    # Names that split as the numbers do settle it. Commas come late, as they may be decimal.
    for separator, (numbers, even) in scores.items():
        if numbers and 2 * even >= most_even and _header_agrees(samples[separator], separator):
            return separator
    best = max(SEPARATORS, key=lambda separator: scores[separator])
    if scores[SPACES][0] > _SPACES_MARGIN * scores[best][0]:
        return SPACES
    return best if scores[best][1] else ","


def _sample(source: TextSource) -> list[Record]:
    records = before_fault(itertools.islice(source.records(), 10 * _SCORED_RECORDS))
    return [record for record in take_sample(records) if not is_comment(record)]


def _header_agrees(sample: list[Record], separator: str) -> bool:
    """Whether a line of words splits into as many fields as the last line of numbers."""
    rows = [record for record in sample if len(record.cells) > 1 and count_amounts(record)]
    width = len(rows[-1].cells) if rows else 0
    # Where tabs and spaces both pad the columns, tabs leave some numbers undivided.
    if separator == "\t" and any(_PADDED_NUMBERS.fullmatch(t) for r in sample for t in r.texts):
        return False
    first = next((row.line for row in rows if len(row.cells) == width), 0)
    return any(
        record.line < first
        and width - record.quoted <= len(record.cells) <= width
        # Decimal commas between spaces also split into pieces that are no numbers, such as '5 2'.
        and not any(re.search(r"^\d+ |\d +\W?\d", text) for text in record.texts)
        for record in sample
        if len(record.cells) > 1 and not count_numbers(record)
    )


def _score(sample: list[Record], separator: str) -> tuple[float, float]:
    """The share of numbers in the lines of the usual width, then the share of such lines."""
    sample = sample[:: max(1, len(sample) // _SCORED_RECORDS)]
    # A quoted field that keeps some quotation marks was split in the wrong place.
    split = [r for r in sample if len(r.cells) > 1 and not (r.quoted and ' "' in str(r.cells[0]))]
    # The space before a unit divides nothing.
    if separator == SPACES:
        split = [record for record in split if not is_measure(" ".join(record.texts))]
    shares: Counter[int] = Counter()
    for record in split:
        shares[len(record.cells)] += 1000 * count_amounts(record) // record.filled
    if not split:
        return 0.0, 0.0
    width = max(shares, key=lambda count: shares[count])
    even = sum(len(record.cells) == width for record in split)
    return shares[width] / 1000 / len(sample), even / len(sample)
