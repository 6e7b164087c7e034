"""From records to a table: find its borders, then type and name its columns."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, takewhile

from regdiag.errors import OptionError, RegdiagError
from regdiag.language.notes import Note, Notes
from regdiag.language.wording import listing, plural, quoted, unique_names
from regdiag.options.reading import ReadOptions
from regdiag.reading.cells import typed_column, with_compact_dates
from regdiag.reading.data_table import Column, DataTable, Origin
from regdiag.reading.flags import without_flags
from regdiag.reading.footer import Bottom, find_bottom
from regdiag.reading.limits import MAX_COLUMNS
from regdiag.reading.numbers import PERCENT, Evidence, choose_style, weigh
from regdiag.reading.records import Coded, RawColumn, Record, Source, take_sample
from regdiag.reading.shape import count_numbers, find_shape, is_comment
from regdiag.reading.subtotals import mark_subtotals
from regdiag.reading.top import Top, find_top
from regdiag.reading.totals import MOST_TOTALS, total_warnings


@dataclass(frozen=True, eq=False)
class Layout:
    source: Source
    origin: Origin
    top: Top
    bottom: Bottom

    def body(self) -> Iterator[Record]:
        first, last = self.top.first_line, self.bottom.last_line
        records = takewhile(lambda record: record.line <= last, self.source.records(first))
        return (record for record in records if record.line >= first)

    def line_of(self, index: int) -> int:
        return next(islice(self.body(), index, None)).line

    def raw_columns(self) -> list[RawColumn]:
        """Slow, but it knows its line numbers and so can say what is wrong."""
        width, rows = self.top.width, []
        for record in self.body():
            if len(record.cells) != width and (
                len(record.cells) < width or any(record.texts[width:])
            ):
                raise self._ragged(record)
            rows.append(record.cells[:width])
        return [Coded.of(cells) for cells in zip(*rows, strict=True)]

    def _ragged(self, record: Record) -> RegdiagError:
        texts, width = record.texts, self.top.width
        if len(texts) < width:
            names = self.top.names or [""] * width
            where = f"column {quoted(names[len(texts)] or f'V{len(texts) + 1}')} is missing"
        else:
            where = f"{quoted(next(filter(None, texts[width:])))} is in no column"
        return RegdiagError(
            f"{self.origin.line(record.line)} has {plural(len(texts), 'field')}, but "
            f"{'the first row' if self.top.names is None else 'the header'} has {width}, "
            f"so {where}: {quoted((self.origin.separator or ' ').join(texts))}. "
            "Mend that line, or check --sep, --header-row and --last-row."
        )

    def table(
        self, raw: Sequence[RawColumn], options: ReadOptions, known: Evidence | None = None
    ) -> DataTable:
        notes = [*self.top.notes, *self.bottom.notes]
        origin = replace(self.origin, header_row=self.top.header_line)
        table = mark_subtotals(assemble(raw, self.top.names, origin, options, known))
        apart = self.bottom.apart_from
        count = 0 if apart is None else sum(1 for _ in islice(self._from(apart), MOST_TOTALS + 1))
        return replace(
            table,
            notes=[*notes, *table.notes, *total_warnings(table, count, self.bottom.gaps == 1)],
            line_of=self.line_of,
        )

    def _from(self, line: int) -> Iterator[Record]:
        return replace(self, top=replace(self.top, first_line=line)).body()


def find_layout(source: Source, options: ReadOptions, origin: Origin) -> Layout:
    start = options.header_row or 1
    records = (record for record in source.records(start) if record.line >= start)
    sample = take_sample(takewhile(lambda r: r.line <= (options.last_row or r.line), records))
    if options.header_row is not None and (not sample or sample[0].line != start):
        raise RegdiagError(f"{origin.line(start)} holds no column names. Check --header-row.")
    if not sample:
        raise RegdiagError(f"{origin.name} is empty. Give a table with a header and rows of data.")
    check_width(max(len(record.cells) for record in sample), origin)
    # The first table is the one to read, however long those below it are.
    shape = find_shape(_first_table(sample))
    top = find_top(sample, shape, options, origin)
    if top.header_line is not None and (options.first_row or top.first_line) <= top.header_line:
        raise OptionError(
            f"--first-row must be below the header, which is on line {top.header_line}."
        )
    return Layout(source, origin, top, find_bottom(source, shape, top.first_line, options.last_row))


def _first_table(sample: Sequence[Record]) -> Sequence[Record]:
    """Up to the first empty row that follows three rows of several numbers and precedes names."""
    run = 0
    for position, record in enumerate(sample):
        count = count_numbers(record)
        if run >= 3 and not count and record.line > sample[position - 1].line + 1:
            return sample[:position]
        run = run + 1 if count > 1 and not is_comment(record) else 0
    return sample


def check_width(columns: int, origin: Origin) -> None:
    if columns > MAX_COLUMNS:
        raise RegdiagError(
            f"{origin.name} has {columns:,} columns, and the limit is {MAX_COLUMNS:,}. "
            "Keep only those of the model; each observation should be a row."
        )


def assemble(
    raw: Sequence[RawColumn],
    header: Sequence[str] | None,
    origin: Origin,
    options: ReadOptions,
    known: Evidence | None = None,
) -> DataTable:
    """Type and name the columns, and drop the empty, nameless ones that spreadsheets leave."""
    bared = [without_flags(c) if isinstance(c, Coded) else (c, []) for c in raw]
    raw = [column for column, _ in bared]
    evidence = known or weigh((c.distinct for c in raw if isinstance(c, Coded)), options)
    style = choose_style(evidence, options, origin)
    columns = [typed_column(column, style) for column in raw]
    if all(column.kind == "empty" for column in columns):
        raise RegdiagError(f"{origin.name} has no values. Give a table with rows of data.")
    given = header or [""] * len(columns)
    kept = [j for j, name in enumerate(given) if name or columns[j].kind != "empty"]
    wanted = [given[j] or f"V{position}" for position, j in enumerate(kept, start=1)]
    names = unique_names(wanted)
    named = [
        with_compact_dates(
            replace(columns[j], name=name, blank_header=header is not None and not given[j]),
            options.date_order,
        )
        for name, j in zip(names, kept, strict=True)
    ]
    notes = list(_mark_notes(named, options))
    flags = {name: bared[j][1] for name, j in zip(names, kept, strict=True)}
    if flagged := [f"{name} ({', '.join(found)})" for name, found in flags.items() if found]:
        message = f"Status letters after the numbers were dropped in {listing(flagged)}."
        notes.append(Note("flags", f"{message} Check what they mean at the source."))
    if renamed := [quoted(new) for old, new in zip(wanted, names, strict=True) if old != new]:
        notes.append(Note("renamed", f"Repeated column names became {listing(renamed)}."))
    return DataTable(replace(origin, decimal=style.decimal), named, notes, options=options)


def _mark_notes(columns: Sequence[Column], options: ReadOptions) -> Notes:
    def those(has: Callable[[Column], object]) -> str:
        return listing([column.name for column in columns if has(column)])

    if options.thousands is None:
        for mark in dict.fromkeys(filter(None, (column.thousands for column in columns))):
            names = listing([column.name for column in columns if column.thousands == mark])
            message = f"In {names}, '{mark}' was read as a mark between thousands"
            yield Note("thousands", f"{message} (--decimal and --thousands override this).")
    if not options.percent_as_fraction and (names := those(lambda column: column.sign == PERCENT)):
        yield Note("percent", f"In {names}, 12% was read as 12 (--percent-as-fraction reads 0.12).")
    if names := those(lambda column: column.sign not in ("", PERCENT)):
        yield Note("currency", f"In {names}, the currency sign was ignored.")
