"""Find where the data end: above footnotes, totals, workings or a second table."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise, takewhile

from regdiag.core.notes import Note
from regdiag.core.wording import listing, plural, quoted
from regdiag.reading.data_table import guess
from regdiag.reading.header import is_rule, is_units
from regdiag.reading.likeness import Likeness
from regdiag.reading.numbers import NumberStyle
from regdiag.reading.preamble import Top
from regdiag.reading.records import Record, Source, cell_text
from regdiag.reading.shape import Shape, cell_class, count_words, is_comment
from regdiag.reading.vocabulary import FAILURE, RESULTS, SOURCE, STATISTIC, TOTAL
from regdiag.reading.wanted import Wanted

_MARKED = re.compile(r"[#*_©†`\[(]|\d\)|[a-z]\)")
_SENTENCE = re.compile(r".*:( |$)|(\S+ ){4}")
_TAIL_LINES = 200  # longer than any footer, and a long file need not be read for it
_SHOWN_ROUNDING = 0.006  # what LINEST's figures may be off by, if shown to two decimals
# With more gaps than this, the rest are not looked at.
_MOST_GAPS = 50
# Groups of one table stand closer than so many rows, and a table has at least so many.
_FAR_ROWS, _FEWEST_ROWS = 4, 3
_JUDGED_BY = 60  # rows of data, which is enough to show the habits of their columns


@dataclass(frozen=True)
class Bottom:
    """Where a table's data end, with the notes on what was skipped below."""

    last_line: int
    notes: Sequence[Note]
    # The line after each empty stretch within the data, unless every row has one.
    gaps: Sequence[int] = ()
    # The last line without the empty ones at the end.
    last_filled: int | None = None


def find_bottom(
    source: Source, shape: Shape, top: Top, sample: Sequence[Record], wanted: Wanted, noun: str
) -> Bottom:
    """The end of the data, above whatever has not their shape. `noun` is what a line is called."""
    foot = _Foot(source, shape, top, sample, wanted)
    second, far = foot.second_table(noun), foot.far_block(noun)
    notes = [Note("second_table", message)] if (message := far or second) else []
    if footer := foot.footer():
        foot.end_above(footer[0].line)
    if words := [quoted(record.label) for record in footer if not is_rule(record)]:
        what = f"Skipped from {noun} {footer[0].line} on, as totals or footnotes"
        notes.insert(0, guess("footer", f"{what}: {listing(words, 3)}", "--last-row"))
    last_filled = max((record.line for record in foot.tail), default=None)
    return Bottom(foot.end, notes, foot.dividing_gaps, last_filled)


class _Foot:
    """The lines below a header, as far as they may still be data."""

    def __init__(
        self, source: Source, shape: Shape, top: Top, sample: Sequence[Record], wanted: Wanted
    ) -> None:
        self.source, self.shape, self.top, self.end = source, shape, top, source.line_count
        self.head = [record for record in sample if record.line >= top.first_line]
        self.gaps = list(islice((n for n in source.after_gaps() if n > top.first_line), _MOST_GAPS))
        self.tail = self._above(self.end + 1)
        self.repeats = {record.bare for record in top.preamble}
        names = top.names or ()
        named = takewhile(lambda j: j == 0 or names[j] or not any(names[:j]), range(len(names)))
        self.typed = [j for j, name in enumerate(names) if name and wanted.count_among([name])[0]]
        # Beyond the first column without a name there may be workings.
        self.own = sorted({*named, *self.typed}) or range(shape.width)

    def end_above(self, line: int) -> None:
        self.end, self.gaps = line - 1, [gap for gap in self.gaps if gap < line]
        self.head, self.tail = [r for r in self.head if r.line < line], self._above(line)

    @property
    def is_spaced(self) -> bool:
        """Whether most rows have an empty one after them, which then divides nothing."""
        first = self.head[:_MOST_GAPS]
        gaps = sum(below.line > above.line + 1 for above, below in pairwise(first))
        return gaps > max(2, len(first) * 2 // 3)

    @property
    def dividing_gaps(self) -> list[int]:
        """The line after each gap that has records on both sides, and is no mere spacing."""
        last = self.tail[-1].line if self.tail and not self.is_spaced else 0
        return [line for line in self.gaps if line <= last]

    def _above(self, line: int) -> list[Record]:
        first = max(self.top.first_line, line - 1 - _TAIL_LINES)
        return list(self.source.records(first, line - 1))

    def _below(self, line: int, count: int) -> list[Record]:
        return list(islice(self.source.records(line, self.end), count))

    def _like(self, above: Sequence[Record]) -> Likeness:
        rows = self._filled([r for r in above[-2 * _JUDGED_BY :] if self.shape.count(r)])
        return Likeness(rows[-_JUDGED_BY:], self.shape)

    def second_table(self, noun: str) -> str:
        """End above any names below the data, or a block of another width, and say so."""
        second = None
        for line in self.gaps:
            if second := self._table_after(line):
                self.end_above(second if SOURCE.match(self._below(line, 1)[0].label) else line)
                break
        linest = self.tail[-5].line if len(self.tail) > 7 and _is_linest(self.tail[-5:]) else None
        if adjoining := self._adjoining(self.head) or self._adjoining(self.tail) or linest:
            self.end_above(adjoining)
        second = adjoining or second
        message = f"What looks like a second table starts at {noun} {second}, and was not read"
        return f"{message} (--header-row {second} reads it instead)." if second else ""

    def _table_after(self, gap: int) -> int | None:
        records, shape = self._below(gap, _TAIL_LINES), self.shape
        if not records or (shape.count(records[0]) and is_summary(records[0])):
            return None
        is_joined = records[0].bare in self.repeats
        remarks = takewhile(lambda r: is_comment(r) and not shape.is_data(r), records)
        # Of many comments, the last ones hold the names. Some of the others hold numbers.
        skipped = 0 if is_joined else max(len(list(remarks)) - 1, 0)
        records = records[skipped : skipped + 4]
        words = list(takewhile(lambda record: not shape.count(record), records))
        rows = records[len(words) :]
        # A long table may repeat its header on each page.
        if is_joined and rows and self._like(self._above(gap)).goes_on_to(rows[0], 1):
            return None
        if not words:
            return gap if len(rows) > 1 and not any(map(shape.fits, rows)) else None
        if not rows or _is_footnote(rows[0], shape, False):
            return None
        names = [r for r in words if count_words(r) > 1 and not shape.is_failed_data(r)]
        names = [r for r in names if shape.is_words(r) or not shape.fits(r)]
        fitting = [r for r in names if len(r.cells) == len(rows[0].cells)]
        return next((r.line for r in (*fitting, *names)), None)

    def _adjoining(self, records: Sequence[Record]) -> int | None:
        """The line of a block that follows without a gap. A row of failed values is none."""
        j = self.shape.numeric[0]
        for position, record in enumerate(records[2:-1], start=2):
            first = cell_text(record.cells[j]) if j < len(record.cells) else ""
            if self.shape.class_of(first) == "number" or record.bare in self.repeats:
                continue
            below = records[position + 1 : position + 3]
            if any(map(self.shape.count, below)) and (
                is_results_heading(record) or self._are_names(record, records[:position], below)
            ):
                return record.line
        return None

    def _are_names(self, record: Record, above: Sequence[Record], below: Sequence[Record]) -> bool:
        """Between like rows, words may be failed values, by their sense or as the data run on."""
        shape, texts = self.shape, record.texts
        words = [t for j, t in enumerate(texts) if j in shape.numeric and cell_class(t) == "text"]
        if shape.count(record) or len(set(words)) < max(len(words), 2) or is_comment(record):
            return False
        names = self.top.names or ()
        if any(name and name in (t, *t.split()) for t, name in zip(texts, names, strict=False)):
            return True
        if shape.is_failed_data(record) or is_units(record) or any(map(_has_slip, words)):
            return False
        # 'site F' below 'site E' labels a row of data, whatever its other cells hold.
        stems = {_stem(other.texts[0]) for other in above[-2:]}
        if 0 not in shape.numeric and texts[0] and _stem(texts[0]) in stems:
            return False
        like = self._like(above)
        if like.holes(record) or not all(map(like.admits, below)):
            return True
        is_short_break = record.filled == 2 and like.runs_on_to(below[0])
        return not (is_short_break or any(map(FAILURE.search, words)))

    def _is_void(self, record: Record) -> bool:
        """Whether the model's columns are blank, and the table's others have no data either."""
        texts = record.texts + [""] * self.shape.width
        if any(texts[j] for j in self.typed or self.own):
            return False
        # Workings have a word where the data have numbers, and nothing in the first column.
        words = (cell_class(texts[j]) == "text" for j in self.own if j in self.shape.numeric)
        return not any(texts[j] for j in self.own) or (not texts[0] and any(words))

    def _filled(self, records: Sequence[Record]) -> list[Record]:
        return [record for record in records if not self._is_void(record)]

    def _resumptions(self) -> Iterator[Record]:
        """The first record after each long stretch without data."""
        pairs = (*pairwise(self.head), *pairwise(self.tail))
        for line in sorted({*self.gaps, *(b.line for a, b in pairs if self._is_void(a))}):
            start = max(line - _FAR_ROWS, self.top.first_line)
            filled = self._filled(self._below(start, _FAR_ROWS + 1))
            if filled and filled[0].line == line:
                yield filled[0]

    def far_block(self, noun: str) -> str:
        """End above any numbers far below that do not carry the table on, and say so."""
        for first in () if self.is_spaced else islice(self._resumptions(), _MOST_GAPS):
            above = self._filled(self._above(first.line))
            above = above or self._filled([r for r in self.head if r.line < first.line])
            # Rows that lack a column of the model, such as unknown samples, can do it no harm.
            below = filter(self.shape.is_data, self._below(first.line, _JUDGED_BY))
            could_enter = (all(any(r.texts[j : j + 1]) for j in self.typed) for r in below)
            if len(above) < _FEWEST_ROWS or not any(could_enter):
                continue
            like, last, end = self._like(above), above[-1].line, self.tail[-1].line
            if not (like.goes_on_to(first, first.line - last) or like.is_next_group(first)):
                self.end_above(last + 1)
                return (
                    f"The table ends at {noun} {last}. After a gap of "
                    f"{plural(first.line - last - 1, 'row')}, numbers without names start at "
                    f"{noun} {first.line}, and were not read (--last-row {end} joins them)."
                )
        return ""

    def footer(self) -> list[Record]:
        """The records at the end that are no longer data."""
        # Numbered notes and workings hold numbers, so they cannot be told from below.
        gaps, headings = self.dividing_gaps, [r.line for r in self.tail[1:] if r.filled == 1]
        for line in sorted({*gaps, *headings[-_MOST_GAPS:]}):
            if self._starts_remarks(line, line in gaps):
                remarks = self._below(line, _TAIL_LINES)
                self.end_above(line)
                return self._last_rows() + remarks
        return self._last_rows()

    def _starts_remarks(self, line: int, apart: bool) -> bool:
        """Words after a gap, or a ruled line or a heading, and no more data below them."""
        shape, records = self.shape, self._below(line, _TAIL_LINES)
        if not records or cell_class(records[0].label) != "text":
            return False
        is_named = SOURCE.match(records[0].label)
        if apart and not is_named and (like := self._like(self._above(line))).aliens(records[0]):
            return not (shape.is_data(records[0]) or any(map(like.is_whole_row, records)))
        # Without a gap, a row with a slip in it must still be reported.
        slips = (shape.is_failed_data(r) or (shape.fits(r) and shape.count(r) > 1) for r in records)
        goes_on = any(map(shape.is_data, records)) or (not apart and any(slips))
        return not goes_on and _is_footnote(records[0], shape, apart)

    def _last_rows(self) -> list[Record]:
        records, shape, gaps = self.tail, self.shape, self.dividing_gaps
        start = len(records)
        for position in range(len(records) - 1, 0, -1):
            record = records[position]
            apart = bool(gaps) and record.line >= gaps[-1]
            # A label that other rows have too is a level of a factor.
            recurs = any(other.label == record.label for other in records[:position])
            if _has_label(record, STATISTIC) and not recurs:
                if apart or shape.classes(record)[:1] == ["text"]:
                    start = position
            elif (
                (_has_label(record, TOTAL) and not recurs)
                or _is_footnote(record, shape, apart)
                or self._is_unlike(record, records[:position])
            ):
                start = position
            else:
                break
        return records[start:]

    def _is_unlike(self, record: Record, above: Sequence[Record]) -> bool:
        """Units or a result under the data. One departure from their shape may be a slip."""
        if len(above) < _FEWEST_ROWS or not count_words(record):
            return False
        # The words may label the row above them, which is then no data either.
        like, last = self._like(above), above[-1]
        is_odd = like.is_whole_row(last) and not self._like(above[:-1]).admits(last)
        if not like.habits or (is_odd and not is_units(record)):
            return False
        if not self.shape.count(record):
            lacks_label = like.habits[0].is_always_filled and not record.texts[0]
            return like.aliens(record) > 1 or lacks_label
        is_labelled = cell_class(record.label) == "text"
        return is_labelled and like.aliens(record) > 0 and like.holes(record) > 0


def is_results_heading(record: Record) -> bool:
    """Whether a record is a lone heading such as 'Regression statistics'."""
    return record.filled == 1 and RESULTS.fullmatch(record.label) is not None


def is_summary(record: Record) -> bool:
    """Whether a record's first text labels it as a total or a statistic."""
    return _has_label(record, TOTAL) or _has_label(record, STATISTIC)


def _has_label(record: Record, labels: re.Pattern[str]) -> bool:
    words = (text for text in record.texts if cell_class(text) == "text")
    return labels.fullmatch(next(words, "").strip("*_")) is not None


def _stem(label: str) -> str:
    return re.sub(r"\d+|\b\w\b", "", label)


def _has_slip(text: str) -> bool:
    """More a number than a name: '4.l' or 'l2.5'."""
    return 2 * sum(c.isdigit() or c in ".," for c in text) > len(text)


def _is_linest(records: Sequence[Record]) -> bool:
    """Excel's five rows, known by how their R², s, degrees of freedom and sums of squares agree."""
    style = NumberStyle()
    rows = [[style.read(text.replace(",", ".")).value for text in r.texts if text] for r in records]
    if len(rows) != 5 or any(len(row) < 2 for row in rows):
        return False
    (r_squared, s), (_, df), (explained, left) = (row[:2] for row in rows[2:])
    if not (df >= 1 and df % 1 == 0 and explained > 0 and left > 0 and 0 < r_squared <= 1):
        return False
    agrees = abs(r_squared - explained / (explained + left)) < _SHOWN_ROUNDING
    return agrees and abs(s - (left / df) ** 0.5) < _SHOWN_ROUNDING + 0.01 * s


def _is_footnote(record: Record, shape: Shape, apart: bool) -> bool:
    label = record.label
    if is_rule(record) or (is_comment(record) and not shape.is_data(record)):
        return True
    if shape.class_of(label) != "text":
        return False
    # Without its colon and beside numbers, 'Source' is the name of a sample.
    if SOURCE.match(label) and (":" in label or not shape.is_data(record)):
        return True
    marked, filled = _MARKED.match(label) is not None, record.filled
    if shape.count(record):
        # A ragged row of data must be reported, so only a mark or a gap makes this a footnote.
        return (marked or (apart and ":" in label)) and not shape.is_data(record)
    if filled == 1 and not shape.fits(record):
        return marked or not label[0].isdigit()
    if apart or not shape.fits(record):
        return filled == 1 or shape.is_words(record)
    is_phrase = filled == 1 and 0 in shape.numeric and " " in record.texts[0]
    return bool(marked or is_phrase or _SENTENCE.match(label)) and not shape.is_failed_data(record)
