"""Find where the data end: above footnotes, labelled totals or a second table."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, takewhile

from regdiag.language.notes import Note
from regdiag.language.wording import listing, quoted
from regdiag.reading.header import is_rule
from regdiag.reading.records import Record, Source
from regdiag.reading.shape import Shape, cell_class, count_numbers, is_comment

_QUALIFIER = r"\.?:?( \(.*\))?:?"
TOTAL_WORDS = (
    r"((grand |sub-?)?totals?|sum|mean( value)?|average|avg|overall|Σ"
    r"|summe|gesamt|insgesamt|mittelwert|durchschnitt|somme|moyenne|totale|totaal|suma|razem"
    r"|zwischensumme|ergebnis|sous-total|celkem|součet|průměr|összesen|átlag)"
)
_TOTAL = re.compile(TOTAL_WORDS + _QUALIFIER, re.IGNORECASE)
# SD is also South Dakota, and Max a name, so these count only below a total or after a gap.
_STATISTIC = re.compile(
    r"(min(imum)?|max(imum)?|median|count|n|s\.?d|std?\.? ?dev(iation)?|std|standard deviation"
    rf"|variance|%? ?(r?sd|cv) ?%?|sem?|slope|intercept|r2|r²){_QUALIFIER}",
    re.IGNORECASE,
)
_NOTE = re.compile(r"((foot)?notes?|sources?|quellen?|symbol legend|forrás)( ?:|$)", re.IGNORECASE)
_MARKED = re.compile(r"[#*_©†`\[(]|\d\)|[a-z]\)")
_SENTENCE = re.compile(r".*: |(\S+ ){4}")
_TAIL_LINES = 200
# With more gaps than this, they are spacing rather than borders between tables.
_MOST_GAPS = 50


@dataclass(frozen=True)
class Bottom:
    last_line: int
    notes: Sequence[Note]
    # How many empty stretches there are within the data, and the line after the last.
    gaps: int = 0
    apart_from: int | None = None


def find_bottom(source: Source, shape: Shape, first_line: int, last_row: int | None) -> Bottom:
    if last_row is not None or not shape.numeric:
        return Bottom(min(last_row or source.line_count, source.line_count), [])
    gaps = list(islice((line for line in source.after_gaps() if line > first_line), _MOST_GAPS))
    end, notes = source.line_count, []
    # Numbered notes under a heading hold numbers, so they cannot be told from below.
    if heading := next((line for line in gaps if _starts_notes(source, line, shape)), None):
        end, gaps = heading - 1, [line for line in gaps if line < heading]
        message = f"Skipped from line {heading} on, as footnotes (--last-row overrides this)."
        notes.append(Note("footer", message))
    if second := next((line for line in gaps if _starts_table(source, line, shape)), None):
        end = second - 1
        message = f"What looks like a second table starts at line {second}, and was not read"
        notes.append(Note("second_table", f"{message} (--header-row {second} reads it instead)."))
    tail = takewhile(lambda r: r.line <= end, source.records(max(first_line, end - _TAIL_LINES)))
    records = [record for record in tail if record.line >= first_line]
    footer = records[_footer_start(records, shape, gaps) :]
    if footer:
        end = footer[0].line - 1
    if words := [quoted(_label(record)) for record in footer if not is_rule(record)]:
        message = (
            f"Skipped from line {footer[0].line} on, as totals or footnotes: {listing(words, 3)}"
        )
        notes.insert(0, Note("footer", f"{message} (--last-row overrides this)."))
    kept = [record.line for record in records if record.line <= end]
    inside = [line for line in gaps if kept and line <= kept[-1]]
    return Bottom(end, notes, len(inside), inside[-1] if 0 < len(inside) < _MOST_GAPS else None)


def _label(record: Record) -> str:
    return next(filter(None, record.texts))


def _starts_notes(source: Source, line: int, shape: Shape) -> bool:
    """A heading of notes, unless the data go on below it."""
    records = list(islice(source.records(line), 4))
    if not records or not _is_note(records[0], shape):
        return False
    return not any(shape.is_data(record) and not _is_note(record, shape) for record in records)


def _is_note(record: Record, shape: Shape) -> bool:
    """Without its colon and beside numbers, 'Source' is the name of a sample."""
    label = _label(record)
    return _NOTE.match(label) is not None and (":" in label or not shape.is_data(record))


def _starts_table(source: Source, line: int, shape: Shape) -> bool:
    """After a gap: names above numbers, or a block of numbers of another width."""
    records = list(islice(source.records(line), 4))
    if not records or _is_total(records[0], _TOTAL) or _is_total(records[0], _STATISTIC):
        return False
    words = list(takewhile(lambda record: not count_numbers(record), records))
    rows = records[len(words) :]
    if not words:
        return len(rows) > 1 and not any(shape.fits(record) for record in rows)
    names = [record for record in words if sum(cell_class(t) == "text" for t in record.texts) > 1]
    named = any(
        (shape.is_words(r) or not shape.fits(r)) and not shape.is_failed_data(r) for r in names
    )
    return (
        named
        and bool(rows)
        and count_numbers(rows[0]) > 0
        and not _is_footnote(rows[0], shape, False)
    )


def _is_total(record: Record, labels: re.Pattern[str]) -> bool:
    words = (text for text in record.texts if cell_class(text) == "text")
    return labels.fullmatch(next(words, "").strip("*_")) is not None


def is_summary_label(text: str) -> bool:
    return _TOTAL.fullmatch(text.strip("*_")) is not None


def _is_footnote(record: Record, shape: Shape, apart: bool) -> bool:
    label = _label(record)
    if is_rule(record) or (is_comment(record) and not shape.is_data(record)):
        return True
    if cell_class(label) != "text":
        return False
    if _is_note(record, shape):
        return True
    marked, filled = _MARKED.match(label) is not None, sum(map(bool, record.texts))
    if count_numbers(record):
        # A ragged row of data must be reported, so only a mark or a gap makes this a footnote.
        return (marked or (apart and ":" in label)) and not shape.is_data(record)
    if filled == 1 and not shape.fits(record):
        return marked or not label[0].isdigit()
    if apart or not shape.fits(record):
        return filled == 1 or shape.is_words(record)
    if filled == 1 and 0 in shape.numeric and record.texts[0]:
        return (marked or " " in label) and not shape.is_failed_data(record)
    return (marked or bool(_SENTENCE.match(label))) and not shape.is_failed_data(record)


def _footer_start(records: Sequence[Record], shape: Shape, gaps: Sequence[int]) -> int:
    """The position of the first record that is no longer data."""
    start = position = len(records)
    last_gap = max((line for line in gaps if records and line <= records[-1].line), default=None)
    spaced = len(gaps) > len(records) // 2 > 1
    while position > 1:
        position -= 1
        record = records[position]
        apart = last_gap is not None and record.line >= last_gap and not spaced
        # A label that other rows have too is a level of a factor.
        recurs = any(_label(other) == _label(record) for other in records[:position])
        if _is_total(record, _STATISTIC) and not recurs:
            if apart or shape.classes(record)[:1] == ["text"]:
                start = position
        elif (_is_total(record, _TOTAL) and not recurs) or _is_footnote(record, shape, apart):
            start = position
        else:
            break
    return start
