"""The parts of an output for people to read, before they become terminal text or Markdown."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

from regdiag.core.notes import Note

SUSPICIOUS_MARK = "*"
INFLUENTIAL_MARK = "!"
SIGNIFICANT_MARK = "*"


@dataclass(frozen=True)
class Heading:
    """The title of a section, or from level 2 of a part of one."""

    text: str
    level: int = 1


@dataclass(frozen=True)
class Paragraph:
    """Prose, which is wrapped to the width of the page."""

    text: str
    # Whether it says that lines are left out, which even --brief must tell.
    tells_omission: bool = False


@dataclass(frozen=True)
class Bullets:
    """A list of sentences, each behind its own bullet."""

    items: Sequence[str]
    # The note of each item, if they are notes, so that a page can link their pointers.
    notes: Sequence[Note] = ()

    @staticmethod
    def of(notes: Sequence[Note]) -> "Bullets":
        """A bullet for each note."""
        return Bullets([note.message for note in notes], notes)


@dataclass(frozen=True)
class Equation:
    """A fitted equation, in pieces that are joined by spaces."""

    # A line may break between pieces only.
    pieces: Sequence[str]


@dataclass(frozen=True)
class ShellCommand:
    """A command that the reader can paste as it stands."""

    # Each is quoted already, and may be an option with its value.
    words: Sequence[str]


@dataclass(frozen=True)
class RowList:
    """Row numbers, which a page links to its graphs, between any words."""

    rows: Sequence[int] = ()
    before: str = ""
    after: str = ""

    def __str__(self) -> str:
        return f"{self.before}{', '.join(map(str, self.rows))}{self.after}"


@dataclass(frozen=True)
class Fields:
    """Labels, each with a text beside it."""

    items: Sequence[tuple[str, str]]
    # What each text was made from, if they are lists of rows.
    row_lists: Sequence[RowList] = ()


@dataclass(frozen=True)
class GridColumn:
    """A header, and cells that are already set as text."""

    header: str
    cells: Sequence[str]
    # Numbers are set to the right and never broken; text is set to the left and may wrap.
    numeric: bool = True
    # A mark, or "", after each cell.
    marks: Sequence[str] | None = None
    # Whether each cell is one row's number.
    names_rows: bool = False
    # What each cell was made from, if they are lists of rows.
    row_lists: Sequence[RowList] = ()

    def at(self, lines: Sequence[int]) -> "GridColumn":
        """The column with only these lines."""
        marks = self.marks and [self.marks[line] for line in lines]
        lists = self.row_lists and [self.row_lists[line] for line in lines]
        cells = [self.cells[line] for line in lines]
        return replace(self, cells=cells, marks=marks, row_lists=lists)


@dataclass(frozen=True)
class Grid:
    """Columns side by side, which a narrow terminal splits into several parts."""

    columns: Sequence[GridColumn]
    # How many leading columns are repeated when a wide table is split.
    keys: int = 1
    # Titles that stand on a line of their own, by the position of the row below them.
    sections: Sequence[tuple[int, str]] = ()
    # A column too wordy for a terminal, where each cell goes below its row instead.
    details: GridColumn | None = None

    @staticmethod
    def of(*columns: GridColumn | Literal[False], **settings: Any) -> "Grid":
        """A grid of these columns. False stands for one that does not apply."""
        return Grid([column for column in columns if column], **settings)

    @property
    def height(self) -> int:
        """The number of its lines."""
        return len(self.columns[0].cells)

    def at(self, lines: Sequence[int]) -> "Grid":
        """The grid with only these lines, and without the titles of any sections."""
        # Under sections, details only explain, and can go.
        details = self.details.at(lines) if self.details and not self.sections else None
        return Grid([column.at(lines) for column in self.columns], self.keys, details=details)


Block: TypeAlias = Heading | Paragraph | Bullets | Equation | ShellCommand | Fields | Grid
Blocks: TypeAlias = Iterator[Block]


def omission(words: str) -> Paragraph:
    """The word that only some lines are shown, with the way to see them all."""
    return Paragraph(f"{words} (--top 0 shows all).", tells_omission=True)


def paragraphs(notes: Iterable[Note]) -> list[Block]:
    """Each note as a paragraph, to stand below the table that it explains."""
    return [Paragraph(note.message) for note in notes]


def note_blocks(notes: Sequence[Note]) -> Blocks:
    """The notes as bullets, with each line to paste straight after its own."""
    start = 0
    for stop, note in enumerate(notes, start=1):
        if note.command or stop == len(notes):
            yield Bullets.of(notes[start:stop])
            yield from [ShellCommand(note.command)] * bool(note.command)
            start = stop
