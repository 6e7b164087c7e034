"""A sheet or text file as a grid of cells, and its tables: below one another, or side by side."""

from bisect import bisect_left
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain, groupby, islice, pairwise

from regdiag.core.notes import Note
from regdiag.core.options.reading import ReadOptions
from regdiag.core.options.values import CellRange
from regdiag.errors import OptionError, RegdiagError
from regdiag.reading.choice import Candidate, Standing
from regdiag.reading.data_table import DataTable, Origin
from regdiag.reading.footer import is_results_heading, is_summary
from regdiag.reading.header import other_splittings
from regdiag.reading.layout import Layout, find_layout
from regdiag.reading.limits import MAX_COLUMNS
from regdiag.reading.missing_codes import declared_codes, without_codes
from regdiag.reading.records import Record, Source, before_fault, take_sample
from regdiag.reading.shape import cell_class, count_amounts, count_numbers, count_words, is_comment
from regdiag.reading.turning import column_of_names, turned, variable_rows
from regdiag.reading.wanted import Wanted

# Bounds on the search for further tables, which goes through records in Python.
_MOST_TABLES, _MOST_RECORDS = 50, 20_000
_SIDE_ROWS = 5  # with no more, a table beside one twice as long holds settings or workings


@dataclass(frozen=True, eq=False)
class Rows:
    """A source that is held in memory."""

    filled: Sequence[Record]

    @property
    def line_count(self) -> int:
        """The line of the last record."""
        return self.filled[-1].line if self.filled else 0

    def records(self, first: int = 1, last: int | None = None) -> Iterator[Record]:
        """The records on these lines."""
        ends = first, (self.line_count if last is None else last) + 1
        start, stop = (bisect_left(self.filled, n, key=lambda record: record.line) for n in ends)
        return (self.filled[i] for i in range(start, stop))

    def after_gaps(self) -> Iterator[int]:
        """The line after each run of empty rows."""
        return (below.line for above, below in pairwise(self.filled) if below.line > above.line + 1)


@dataclass(frozen=True, eq=False)
class Grid:
    """A rectangle of the cells of a sheet or a text file, and how to read a table there."""

    source: Source
    origin: Origin
    read: Callable[[Layout], DataTable]
    # How many columns lie to the left of its first.
    left: int = 0
    notes: Sequence[Note] = ()
    # The columns that the sheet does not show, from 0 at its left edge.
    hidden: Container[int] = ()
    # The source that it was cut from, if it was.
    whole: Source | None = None

    def cut(self, columns: range, first: int = 1, last: int | None = None) -> "Grid":
        """A rectangle of the grid.

        Columns count from 0 at the left edge of the sheet, and lines from 1.
        """
        start, stop = max(columns.start - self.left, 0), max(columns.stop - self.left, 0)
        parts = [Record(r.line, r.cells[start:stop]) for r in self.source.records(first, last)]
        width = max((len(part.cells) for part in parts), default=0)
        filled = [
            Record(line, [*cells, *[""] * (width - len(cells))])
            for line, cells, *_ in (part for part in parts if any(part.texts))
        ]
        return replace(
            self, source=Rows(filled), left=self.left + start, whole=self.whole or self.source
        )


def tables_in(grid: Grid, options: ReadOptions, wanted: Wanted) -> Iterator[Candidate]:
    """The tables that a grid may hold. The first is read unless the typed names are elsewhere."""
    upright = options
    if options.range is not None:
        cells = CellRange.of(options.range)
        grid = grid.cut(*cells)
        upright = options.part(ReadOptions, last_row=options.last_row or cells.last)
        if not grid.source.line_count:
            message = f"has nothing in {cells}. 'regdiag columns' lists its tables."
            yield Candidate.failed(RegdiagError(f"{grid.origin.name} {message}"), grid.origin)
            return
    if options.transpose:
        yield from _on_its_side(grid, options, wanted)
        return
    lacking = 1
    for table in _upright(grid, upright, wanted):
        lacking = min(lacking, wanted.count_among(table.names)[1])
        yield table
    if lacking and grid.source.line_count <= MAX_COLUMNS:
        yield from _on_its_side(grid, options, wanted)


def _on_its_side(grid: Grid, options: ReadOptions, wanted: Wanted) -> Iterator[Candidate]:
    """The table whose variables are rows, if --transpose or the typed names call for it."""
    try:
        records = list(islice(grid.source.records(), MAX_COLUMNS + 1))
        if len(records) > MAX_COLUMNS:
            raise RegdiagError(
                f"{grid.origin.name} has over {MAX_COLUMNS:,} rows, the limit for variables. "
                "Leave out --transpose, or pick some with --range."
            )
        names = column_of_names(records, wanted)
        if names is None and not options.transpose:
            return
        rows = variable_rows(records, grid.origin)
    except RegdiagError as error:
        yield Candidate.failed(error, grid.origin)
        return
    columns, origin = turned(rows, grid.left), replace(grid.origin, transposed=True)
    if names is not None and not (options.header_row or options.no_header):
        line = grid.left + names + 1
        if line < min(options.first_row or line + 1, options.last_row or line + 1):
            options = options.part(ReadOptions, header_row=line)
    lines = range(rows[0].line, rows[-1].line + 1) if rows else range(0)
    side = Grid(Rows(columns), origin, grid.read, notes=grid.notes, whole=grid.whole or grid.source)
    table = _Search(side, options, wanted, lines).first
    if table.cells:
        across = range(table.lines.start - 1, table.lines.stop - 1)
        table = replace(table, cells=CellRange(across, lines.start, lines[-1]))
    if options.transpose or wanted.count_among(table.names)[0]:
        yield replace(table, listed=False)


def _upright(grid: Grid, options: ReadOptions, wanted: Wanted) -> Iterator[Candidate]:
    search = _Search(grid, options, wanted)
    if options.header_row or options.first_row or options.no_header:
        yield search.first
    elif options.range is None and (bands := search.bands()):
        for band in bands:
            yield from _Search(band, options, wanted).stacked()
        # For a model that takes its columns from both sides.
        yield replace(search.first, standing=Standing.OTHER, listed=False)
    else:
        yield from search.stacked()


class _Search:
    def __init__(
        self, grid: Grid, options: ReadOptions, wanted: Wanted, lines: range | None = None
    ) -> None:
        """`lines` are those that a table on its side takes up in the file."""
        self.grid, self.options, self.wanted, self.lines = grid, options, wanted, lines
        self.sample = take_sample(before_fault(grid.source.records()))

    @cached_property
    def first(self) -> Candidate:
        return replace(self._at(None), standing=_standing(self.sample))

    def _at(self, header: int | None) -> Candidate:
        grid = self.grid
        options = self.options.part(ReadOptions, header_row=header) if header else self.options
        try:
            layout = find_layout(grid.source, options, grid.origin, self.wanted, bool(header))
        except OptionError:
            raise
        except RegdiagError as error:
            return Candidate.failed(error, grid.origin)
        top, last = layout.top, layout.bottom.last_filled or layout.bottom.last_line
        columns = range(grid.left, grid.left + top.width)
        cells = CellRange(columns, top.upper_line or top.first_line, last)
        rows = last - top.first_line + 1
        few = [r for r in self.sample if top.first_line <= r.line <= last] if rows <= 10 else []
        return Candidate(
            grid.origin,
            partial(self._read, layout),
            top.names or (),
            cells,
            rows,
            header=top.header_line,
            is_summary=2 * sum(map(is_summary, few)) > rows,
        )

    def _read(self, layout: Layout) -> DataTable:
        grid, table = self.grid, self.grid.read(layout)
        columns = [
            replace(column, hidden=True) if grid.left + column.position in grid.hidden else column
            for column in table.columns
        ]
        message = (
            "The table lies on its side: each row was read as a variable. Row numbers count "
            f"its columns of data, so row 1 is column {layout.top.first_line}."
        )
        turn = [Note("transposed", message, routine=self.options.transpose)]
        notes = [*grid.notes, *turn * grid.origin.transposed, *table.notes]
        data = self.lines or range(layout.top.first_line, layout.bottom.last_line + 1)
        codes = declared_codes(grid.whole or grid.source, data)
        return without_codes(replace(table, columns=columns, notes=notes), codes)

    def stacked(self) -> list[Candidate]:
        """A preamble, a stub or a summary gives way to the first longer table."""
        first = self.first
        others = list(self._others(first))
        if first.cells and (first.is_summary or first.rows < 3 or not first.names):
            for position, table in enumerate(others):
                holds_first = table.lines.start < first.lines.start < table.lines.stop
                if table.rows > max(first.rows, 2) and not (table.is_summary or holds_first):
                    others[position] = replace(table, standing=first.standing)
                    return [replace(first, standing=Standing.OTHER), *others]
        return [first, *others]

    def _others(self, first: Candidate) -> Iterator[Candidate]:
        found, lacking = self.wanted.count_among(first.names)
        spans = [first.lines]
        records = self._around(first.lines, inside=lacking > 0)
        for above, record, below in zip([None, *records], records, records[1:], strict=False):
            if len(spans) > _MOST_TABLES:
                return
            above = above if above and above.line + 1 == record.line else None
            is_new = not any(record.line in span for span in spans)
            named = _count_named(record, self.wanted) if lacking else 0
            if (is_new and _opens(record, below)) or (named > found and _may_name(record, above)):
                other = self._at(record.line)
                count = self.wanted.count_among(other.names)[0]
                if other.rows > 1 and (is_new or count > found):
                    spans.append(other.lines)
                    found = max(found, count)
                    yield other

    def _around(self, lines: range, inside: bool) -> list[Record]:
        """The records above and below a table, and its first ones if they are in doubt."""
        last = self.options.last_row
        head = [
            r
            for r in self.sample
            if (inside or r.line < lines.start) and r.line <= (last or r.line)
        ]
        rest = self.grid.source.records(max(lines.stop, head[-1].line + 1 if head else 1), last)
        return list(islice(chain(head, before_fault(rest)), _MOST_RECORDS))

    def bands(self) -> list[Grid]:
        """Between empty columns, if they are no parts of one table."""
        grid, width = self.grid, max((len(r.cells) for r in self.sample), default=0)
        used = {j for r in self.sample for j, cell in enumerate(r.cells) if cell != ""}
        runs = [list(run) for has, run in groupby(range(width), used.__contains__) if has]
        if not 1 < len(runs) <= _MOST_TABLES:
            return []
        head, tables, nameless = replace(grid, source=Rows(self.sample)), {}, []
        for run in runs:
            columns = range(grid.left + run[0], grid.left + run[-1] + 1)
            part = _Search(head.cut(columns), self.options, self.wanted)
            table = part.first
            if table.names and table.standing > Standing.NO_NUMBERS and len(run) > 1:
                tables[columns] = table
            elif table.standing > Standing.NO_NUMBERS:
                nameless.append(columns)
        are_apart = any(_are_apart(*pair) for pair in pairwise(tables.values()))
        if not (are_apart or any(_is_spoilt(table, self.first) for table in tables.values())):
            return []
        longest = max(table.rows for table in tables.values())
        small = {c for c, t in tables.items() if t.rows <= min(_SIDE_ROWS, longest / 2)}
        ranked = sorted(tables, key=lambda columns: (-tables[columns].standing, columns in small))
        return [grid.cut(columns) for columns in [*ranked, *nameless]]


def _are_apart(left: Candidate, right: Candidate) -> bool:
    ends_differ = abs(left.lines.stop - right.lines.stop) >= 3
    return left.header != right.header or left.names == right.names or ends_differ


def _is_spoilt(table: Candidate, whole: Candidate) -> bool:
    """Whether what stands beside a table hides its header, or puts numbers into it."""
    mine, all_names = (sum(cell_class(n) == "number" for n in t.names) for t in (table, whole))
    return (
        table.standing == Standing.USABLE and not mine and (whole.header is None or all_names > 0)
    )


def _count_named(record: Record, wanted: Wanted) -> int:
    """How many of the typed names a line holds, however it may be split."""
    names = [name.lstrip("# ") for name in record.names]
    is_words = 2 * count_numbers(record) < len(names)
    ways = [names, *(other_splittings(record, wanted) if is_words else ())]
    return max(wanted.count_among(way)[0] for way in ways)


def _opens(record: Record, below: Record) -> bool:
    """Names above numbers."""
    fits = len(below.cells) - len(record.cells) in (-1, 0, 1) and below.line == record.line + 1
    return fits and count_words(record) > 1 and count_numbers(record) == 0 < count_numbers(below)


def _may_name(record: Record, above: Record | None) -> bool:
    """Years or channels may be names, but not in the midst of other numbers."""
    count = count_numbers(record)
    if not count or above is None or is_comment(record):
        return True
    return count_numbers(above) < count / 2 and above.filled < record.filled


def _standing(sample: Sequence[Record]) -> Standing:
    counts = [count_amounts(record) for record in sample]
    several, some = sum(count > 1 for count in counts), sum(count > 0 for count in counts)
    if not some:
        return Standing.NO_NUMBERS
    # A list of contents has numbers too: 1, 2, 3, ...
    numbers = [text for r in sample[:50] for text in r.texts if cell_class(text) == "number"]
    listed = numbers == [str(i) for i in range(1, len(numbers) + 1)]
    long_enough = some >= max(6, 0.8 * len(counts)) and not listed
    is_output = is_results_heading(sample[0]) and "output" in "".join(sample[0].texts).lower()
    usable = (several >= 3 or long_enough) and not is_output
    return Standing.USABLE if usable else Standing.SOME_NUMBERS
