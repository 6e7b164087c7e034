"""Text in aligned columns, where only its position can show that a cell is blank."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from regdiag.reading.notation import is_measure
from regdiag.reading.shape import cell_class

# The characters from which and up to which a field reaches.
Span = tuple[int, int]
_WORD, _PHRASE = re.compile(r"\S+"), re.compile(r"\S+(?: \S+)*")
_FEWEST_ROWS = 3


def _is_row(line: str) -> bool:
    return not line.lstrip().startswith("#") and "number" in map(cell_class, line.split())


def _edges(field: re.Match[str]) -> set[tuple[str, int]]:
    """A column may line up at its left, at its right, or at the decimal mark."""
    point = field.start() + len(re.split("[.,]", field[0])[0])
    return {("left", field.start()), ("right", field.end()), ("point", point)}


@dataclass(frozen=True)
class Alignment:
    """The characters that each column takes up in the rows of data."""

    columns: Sequence[Span]
    # Whether a single space may stand within a cell, as in New York.
    has_phrases: bool

    def cells(self, line: str) -> list[str] | None:
        """The cells of a line with more or fewer words than columns, if they fall into these."""
        if line.lstrip().startswith("#") or '"' in line or "\t" in line:
            return None
        phrases = _PHRASE.findall(line)
        placed = self._placed(line)
        if _is_row(line) and placed:
            return [field[0] if field else "" for field in placed]
        # Names may have spaces within them, but two numbers in one cell are a fault.
        are_joined = any(" " in p and cell_class(p.split()[0]) == "number" for p in phrases)
        return phrases if len(phrases) == len(self.columns) and not are_joined else None

    def _placed(self, line: str) -> list[re.Match[str] | None] | None:
        placed: list[re.Match[str] | None] = [None] * len(self.columns)
        for field in (_PHRASE if self.has_phrases else _WORD).finditer(line):
            under = [
                j for j, (a, b) in enumerate(self.columns) if a < field.end() and field.start() < b
            ]
            if len(under) != 1 or placed[under[0]]:
                return None
            placed[under[0]] = field
        return placed


def find_alignment(lines: Sequence[str]) -> Alignment | None:
    """The columns of the longest run of rows, if it is padded and every column keeps an edge."""
    runs = [list(run) for is_row, run in groupby(filter(str.strip, lines), _is_row) if is_row]
    rows = max(runs, key=len, default=[])
    if len(rows) < _FEWEST_ROWS or any("\t" in row or '"' in row for row in rows):
        return None
    # Rows that are joined by a fixed run of spaces line up only by chance.
    gaps = {len(gap) for line in lines if line[:1] != "#" for gap in re.findall(r" +(?=\S)", line)}
    if len(gaps) < 2 or not any("  " in row for row in rows):
        return None
    header = [line for line in lines[: lines.index(rows[0])] if line][-1:]
    for pattern in (_PHRASE, _WORD) if _has_phrases(rows, header) else (_WORD,):
        columns = _columns(rows, pattern)
        # A column that drifts sideways would pass for several, which no line fills.
        if columns and len(columns) in (len(pattern.findall(line)) for line in (*header, *rows)):
            return Alignment(columns, pattern is _PHRASE)
    return None


def _has_phrases(rows: Sequence[str], header: Sequence[str]) -> bool:
    """Whether single spaces stand in labels or before units, as uneven counts of words show."""
    phrases = [phrase for row in rows for phrase in _PHRASE.findall(row) if " " in phrase]
    are_measures = all(map(is_measure, phrases))
    counts = {len(line.split()) for line in (*rows, *(header if are_measures else ()))}
    are_labels = all(cell_class(phrase.split()[0]) == "text" for phrase in phrases)
    return bool(phrases) and len(counts) > 1 and (are_measures or are_labels)


def _columns(rows: Sequence[str], pattern: re.Pattern[str]) -> list[Span] | None:
    fields = sorted((f for row in rows for f in pattern.finditer(row)), key=lambda f: f.start())
    columns: list[Span] = []
    shared: set[tuple[str, int]] = set()
    for field in fields:
        if columns and field.start() < columns[-1][1]:
            columns[-1] = columns[-1][0], max(columns[-1][1], field.end())
            if not (shared := shared & _edges(field)):
                return None
        else:
            columns.append(field.span())
            shared = _edges(field)
    return columns
