"""Choose among the tables of a file, and say what was chosen."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

from regdiag.core.notes import Note
from regdiag.core.options.values import CellRange
from regdiag.core.wording import listing, quoted
from regdiag.errors import RegdiagError
from regdiag.reading.data_table import DataTable, Origin, Seen, guess
from regdiag.reading.wanted import Wanted


class Standing(IntEnum):
    """How much the first table of a sheet or file looks like data.

    Any other table is read only for its names.
    """

    OTHER = 0
    NO_NUMBERS = 1
    SOME_NUMBERS = 2
    USABLE = 3


@dataclass(frozen=True, eq=False)
class Candidate:
    """A table that a file may hold, as far as that is known without reading all of it."""

    origin: Origin
    read: Callable[[], DataTable]
    names: Sequence[str] = ()
    cells: CellRange | None = None
    rows: int = 0
    standing: Standing = Standing.OTHER
    header: int | None = None
    # Whether its rows are means, standard deviations and the like.
    is_summary: bool = False
    listed: bool = True
    # The file's other parts, and whether looking at them would take long.
    siblings: Sequence[str] = ()
    costly: bool = False

    @staticmethod
    def failed(
        error: RegdiagError, origin: Origin, standing: Standing = Standing.OTHER
    ) -> "Candidate":
        """A table that cannot be read. Its fault is reported only if there is nothing better."""

        def read() -> DataTable:
            raise error

        return Candidate(origin, read, standing=standing, listed=False)

    @staticmethod
    def of(table: DataTable) -> "Candidate":
        """The only table of a file, which is already read."""
        return Candidate(
            table.origin, lambda: table, table.names, None, len(table), Standing.USABLE
        )

    @property
    def lines(self) -> range:
        """The lines from its header to its last row, if it lies in a grid."""
        return range(self.cells.first, (self.cells.last or 0) + 1) if self.cells else range(0)

    def overlaps(self, other: "Candidate") -> bool:
        """Whether the two share any cell."""
        if not (self.cells and other.cells and self.origin.name == other.origin.name):
            return self is other
        pairs = (self.lines, other.lines), (self.cells.columns, other.cells.columns)
        return all(a.start < b.stop and b.start < a.stop for a, b in pairs)

    @property
    def place(self) -> str:
        """Its file, sheet and cells, for a note."""
        parts = [quoted(part) for part in (self.origin.member, self.origin.sheet) if part]
        return " ".join([*parts, *([str(self.cells)] if self.cells else [])])


def _score(table: Candidate, wanted: Wanted) -> tuple[int, ...]:
    """Typed names count most, then being upright. The first wins, but of poor ones the longest."""
    found = wanted.count_among(table.names)[0]
    length = 0 if table.standing in (Standing.USABLE, Standing.OTHER) else table.rows
    is_data = 0 < found < table.rows and not table.is_summary
    return found, is_data, not table.origin.transposed, table.standing, length


def choose(candidates: Iterable[Candidate], wanted: Wanted) -> DataTable:
    """Read the candidate that best suits the wanted names, and note which others there were."""
    seen: list[Candidate] = []
    for table in candidates:
        seen.append(table)
        found, lacking = wanted.count_among(table.names)
        # With names, another table may suit as well, which the user should know.
        settled = not lacking and table.standing == Standing.USABLE and table.rows > found
        settled &= not table.origin.transposed or not wanted.names
        if settled and not wanted.every_table and (table.costly or (table.siblings and not found)):
            break
    best = max(seen, key=lambda table: _score(table, wanted))
    listed = [t for t in seen if t is best or (t.listed and not t.overlaps(best))]
    data = best.read()
    return replace(
        data,
        notes=_notes(best, listed, data, wanted),
        seen=[Seen(t.origin, t.cells and str(t.cells), t.names, t is best) for t in listed],
    )


def _notes(
    best: Candidate, tables: Sequence[Candidate], data: DataTable, wanted: Wanted
) -> list[Note]:
    """The table's own, led by a line on what else was seen. A rival takes over that line."""
    origin, others = best.origin, [table for table in tables if table is not best]
    notes, near = list(data.notes), [t for t in others if t.origin.name == origin.name]
    if near and not any(note.code == "second_table" for note in notes):
        rest = listing([_described(table) for table in near], 3)
        message = f"Read the table in {best.cells}, not {rest}. --range picks another."
        notes.insert(0, Note("table", message))
    if best.siblings:
        noun, name = ("file", origin.member) if origin.member else ("sheet", origin.sheet)
        rest = listing([quoted(sibling) for sibling in best.siblings])
        notes.insert(0, guess("sheet", f"Read {noun} {quoted(name or '')}, not {rest}", "--sheet"))
    merit = _score(best, wanted)[:3]
    equals = [table for table in others if _score(table, wanted)[:3] == merit and merit[0]]
    if not equals or wanted.count_among(best.names)[1]:
        return notes
    beside = all(table in near for table in equals)
    message = (
        f"The named columns are in {best.place}, which was read, and also in "
        f"{listing([table.place for table in equals], 5)}. "
        f"{'--range' if beside else '--sheet'} picks another"
    )
    layouts = {(t.cells and t.cells.columns, *t.names) for t in (best, *equals)}
    if beside and best.cells and len(layouts) == 1:
        message += f", and --range {best.cells._replace(last=equals[-1].lines[-1])} joins them"
    codes = ("table", "second_table") if beside else ("sheet",)
    code = next((note.code for note in notes if note.code in codes), "table")
    return [Note(code, f"{message}."), *(note for note in notes if note.code != code)]


def _described(table: Candidate) -> str:
    names = listing([name for name in table.names if name], 3)
    return f"{table.cells} ({names})" if names else str(table.cells)
