"""The borders of one table among the records of a grid."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

from regdiag.core.notes import Note, Notes
from regdiag.core.options.reading import SPACES, ReadOptions
from regdiag.core.wording import agree, capitalised, listing, plural, quoted
from regdiag.errors import OptionError, RegdiagError
from regdiag.reading.assembly import assemble, check_width
from regdiag.reading.data_table import DataTable, Origin
from regdiag.reading.dialect import swallows_rows
from regdiag.reading.dimensions import below_dimensions
from regdiag.reading.footer import Bottom, find_bottom
from regdiag.reading.likeness import Likeness
from regdiag.reading.numbers import Evidence
from regdiag.reading.preamble import Top, find_top
from regdiag.reading.records import Coded, RawColumn, Record, Source, take_sample
from regdiag.reading.shape import Shape, count_numbers, find_shape, is_comment
from regdiag.reading.totals import MOST_TOTALS, mark_commented, mark_subtotals, total_warnings
from regdiag.reading.wanted import Wanted

_USUAL_SHORT_ROWS = 3  # so many show a program that omits blank fields, rather than a slip


@dataclass(frozen=True, eq=False)
class Layout:
    """Where one table begins and ends in its source."""

    source: Source
    origin: Origin
    top: Top
    bottom: Bottom
    # The lines that repeat the preamble, as far as the body has been read.
    repeated: set[int] = field(default_factory=set)
    # Likewise, the comments among the data that have not the fields of a row.
    comments: set[int] = field(default_factory=set)
    # The rows that end before the last column, once the body has been read in Python.
    short: list[Record] = field(default_factory=list)

    def body(self, first: int | None = None) -> Iterator[Record]:
        """The records of data from this line on, without any header that comes again."""
        preamble = {record.bare for record in self.top.preamble}
        starts = {texts[0] for texts in preamble}
        for record in self.source.records(first or self.top.first_line, self.bottom.last_line):
            start = Record(0, record.cells[:1]).bare[0]
            if start in starts and record.bare in preamble:
                self.repeated.add(record.line)
            elif len(record.cells) != self.top.width and f"{start} ".startswith(("# ", "##")):
                self.comments.add(record.line)
            else:
                yield record

    def line_of(self, index: int) -> int:
        """The line of the data row with this index."""
        return next(islice(self.body(), index, None)).line

    def raw_columns(self) -> list[RawColumn]:
        """The cells by column, read in Python: slow, but able to say which line is ragged."""
        width, rows = self.top.width, []
        self.short.clear()
        for record in self.body():
            cells = record.cells[:width]
            if len(cells) < width:
                self.short.append(record)
                cells = [*cells, *[""] * (width - len(cells))]
            elif len(record.cells) > width:
                beyond = "".join(record.texts[width + self.top.spare :])
                if beyond and not is_comment(Record(0, [beyond])):
                    raise self._ragged(record)
            rows.append(cells)
        if self.short:
            self._check_short_rows()
        return [Coded.of(cells) for cells in zip(*rows, strict=True)]

    def _with_faults(self, table: DataTable) -> DataTable:
        """The columns that some row does not reach are of no use to a model."""
        firsts = {len(record.cells): record for record in reversed(self.short)}
        faults = {count: str(self._ragged(record)) for count, record in firsts.items()}
        columns = [
            replace(c, fault=faults.get(max((n for n in faults if n <= c.position), default=0), ""))
            for c in table.columns
        ]
        lines = [record.line for record in self.short]
        subject = f"{capitalised(self.origin.lines(lines))} {agree(len(lines), 'ends', 'end')}"
        names = listing([column.name for column in columns if column.fault])
        note = Note("short_rows", f"{subject} early, so the model cannot use {names}.")
        return replace(table, columns=columns, notes=[*table.notes, *[note] * bool(names)])

    def _check_short_rows(self) -> None:
        """A row may end early, but none of its cells may have slipped into another column."""
        width = self.top.width
        full = take_sample(record for record in self.body() if len(record.cells) >= width)
        like = Likeness(full, Shape(width, (), 0))
        # Between spaces, a blank cell leaves no trace.
        is_usual = self.origin.separator != SPACES and len(self.short) >= _USUAL_SHORT_ROWS
        for record in self.short:
            if not full or like.may_be_shifted(record, is_usual):
                raise self._ragged(record)

    def _ragged(self, record: Record) -> RegdiagError:
        texts, width = record.texts, self.top.width
        if record.line == self.top.first_line:
            remedy = "check --sep, --header-row, --first-row and --no-header"
        else:
            remedy = (
                f"give --last-row {record.line - 1} if the table ends above it, or --header-row if "
                "it starts further down"
            )
        if len(texts) < width:
            names = self.top.names or [""] * width
            where = f"column {quoted(names[len(texts)] or f'V{len(texts) + 1}')} is missing"
        else:
            where = f"{quoted(next(filter(None, texts[width:])))} is in no column"
        return RegdiagError(
            f"{self.origin.line(record.line)} has {plural(len(texts), 'field')}, but "
            f"{'the first row' if self.top.names is None else 'the header'} has {width}, "
            f"so {where}: {quoted((self.origin.separator or ' ').join(texts))}. "
            f"Mend that line, or {remedy}."
        )

    def table(
        self, raw: Sequence[RawColumn], options: ReadOptions, known: Evidence | None = None
    ) -> DataTable:
        """The typed table of these columns, with all the notes on its layout."""
        notes = [*self.top.notes, *self.bottom.notes]
        if self.repeated:
            message = "The header comes again where files were joined, and was skipped"
            notes.append(Note("repeated_header", f"{message}: {self.origin.lines(self.repeated)}."))
        if self.comments:
            lines = self.origin.lines(self.comments)
            notes.append(Note("comments", f"Skipped {lines} among the data, for the #."))
        origin = replace(self.origin, header_row=self.top.header_line)
        table = mark_commented(
            mark_subtotals(assemble(raw, self.top.names, origin, options, known))
        )
        table = self._with_faults(table) if self.short else table
        notes += self._quoted_rows(table)
        gaps = self.bottom.gaps
        count = sum(1 for _ in islice(self.body(gaps[-1]), MOST_TOTALS + 1)) if gaps else 0
        return replace(
            table,
            notes=[*notes, *table.notes, *total_warnings(table, count, gaps)],
            line_of=self.line_of,
        )

    def _quoted_rows(self, table: DataTable) -> Notes:
        separator = self.origin.separator
        for column in (column for column in table.columns if column.written and separator):
            texts = column.texts()
            for code, text in enumerate(texts.distinct):
                if "\n" in text and swallows_rows(text, str(separator), self.top.width):
                    yield Note(
                        "quoted_rows",
                        f"In row {int((texts.codes == code).argmax()) + 1}, the quoted cell of "
                        f"{column.name} holds lines that look like rows. They were read as its "
                        "text; if they are data, remove the quotation marks.",
                    )
                    return


def find_layout(
    source: Source, options: ReadOptions, origin: Origin, wanted: Wanted, found: bool = False
) -> Layout:
    """The borders of the first table in a source.

    `found` says that the header's line was found by a search, and not given by the user.
    """
    start = options.header_row or 1
    sample = take_sample(source.records(start, options.last_row))
    if options.header_row is not None and (not sample or sample[0].line != start):
        raise RegdiagError(f"{origin.line(start)} holds no column names. Check --header-row.")
    if not sample:
        raise RegdiagError(f"{origin.name} is empty. Give a table with a header and rows of data.")
    check_width(max(len(record.cells) for record in sample), origin)
    # The first table is the one to read, however long those below it are.
    shape = find_shape(_first_table(sample, *((1, 1) if found else (3, 2))), origin.separator)
    before = list(source.records(max(start - 2, 1), start - 1)) if found else []
    top = find_top(sample, shape, options, origin, wanted, before)
    if top.names is None and options.first_row is None:
        top = below_dimensions(top, source, sample, shape, options, origin.noun)
    if top.header_line is not None and (options.first_row or top.first_line) <= top.header_line:
        raise OptionError(
            f"--first-row must be below the header, which is on line {top.header_line}."
        )
    if options.last_row is not None or not shape.numeric:
        bottom = Bottom(min(options.last_row or source.line_count, source.line_count), [])
    else:
        shape = replace(shape, width=max(shape.width, top.width + top.spare))
        bottom = find_bottom(source, shape, top, sample, wanted, origin.noun)
    return Layout(source, origin, top, bottom)


def _first_table(sample: Sequence[Record], rows: int, numbers: int) -> Sequence[Record]:
    """Up to the first gap that follows so many rows of so many numbers, and precedes names."""
    run = 0
    for position, record in enumerate(sample):
        count = count_numbers(record)
        if run >= rows and not count and record.line > sample[position - 1].line + 1:
            return sample[:position]
        run = run + 1 if count >= numbers and not is_comment(record) else 0
    return sample
