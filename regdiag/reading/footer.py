"""Find where the data end: above footnotes, labelled totals or a second table."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, takewhile

from regdiag.core.notes import Note
from regdiag.core.wording import listing, quoted
from regdiag.reading.header import is_rule, is_units
from regdiag.reading.numbers import NumberStyle
from regdiag.reading.preamble import Top
from regdiag.reading.records import Record, Source, cell_text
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
_RESULTS = re.compile(
    r"(linest|logest|rgp|droitereg|(linear )?regression|fit|trend(line)?|results?|statistics"
    r"|summary|anova|calculations?|auswertung|ergebnisse)"
    r"( (output|results?|statistics|analysis))?:?",
    re.IGNORECASE,
)
_FAILURE = re.compile(
    r"^n\W?[a-z]\W?$|\b(no|not|none|nil|lost|missing|failed|broken?|spil[lt]\w*|invalid|void"
    r"|pending|tbd|over\w*|under\w*|below|above|trace|see|sample|off|bad|ditto|same)\b",
    re.IGNORECASE,
)
_TAIL_LINES = 200  # longer than any footer, and a long file need not be read for it
_SHOWN_ROUNDING = 0.006  # what LINEST's figures may be off by, if shown to two decimals
# With more gaps than this, they are spacing rather than borders between tables.
_MOST_GAPS = 50


@dataclass(frozen=True)
class Bottom:
    """Where a table's data end, with the notes on what was skipped below."""

    last_line: int
    notes: Sequence[Note]
    # How many empty stretches there are within the data, and the line after the last.
    gaps: int = 0
    apart_from: int | None = None
    # The last line without the empty ones at the end.
    last_filled: int | None = None


def find_bottom(
    source: Source, shape: Shape, top: Top, sample: Sequence[Record], last_row: int | None
) -> Bottom:
    """The end of the data: at `last_row`, or above any totals, footnotes or second table."""
    first_line = top.first_line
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
    records = _tail(source, first_line, end)
    head = [record for record in sample if first_line <= record.line <= end]
    linest = records[-5].line if len(records) > 7 and _is_linest(records[-5:]) else None
    if adjoining := _adjoining(head, shape, top) or _adjoining(records, shape, top) or linest:
        second, end = adjoining, adjoining - 1
        records = _tail(source, first_line, end)
    if second:
        message = f"What looks like a second table starts at line {second}, and was not read"
        notes.append(Note("second_table", f"{message} (--header-row {second} reads it instead)."))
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
    apart_from = inside[-1] if 0 < len(inside) < _MOST_GAPS else None
    return Bottom(end, notes, len(inside), apart_from, max(kept, default=None))


def _tail(source: Source, first: int, last: int) -> list[Record]:
    tail = takewhile(lambda r: r.line <= last, source.records(max(first, last - _TAIL_LINES)))
    return [record for record in tail if record.line >= first]


def is_results_heading(record: Record) -> bool:
    """Whether a record is a lone heading such as 'Regression statistics'."""
    return sum(map(bool, record.texts)) == 1 and _RESULTS.fullmatch(_label(record)) is not None


def _adjoining(records: Sequence[Record], shape: Shape, top: Top) -> int | None:
    """The line of a block that follows without a gap. A row of failed values is none."""
    repeats, j = {record.bare for record in top.preamble}, shape.numeric[0]
    for position, record in enumerate(records[2:-1], start=2):
        first = cell_text(record.cells[j]) if j < len(record.cells) else ""
        if cell_class(first) == "number" or record.bare in repeats:
            continue
        below = records[position + 1 : position + 3]
        if any(map(count_numbers, below)) and (
            is_results_heading(record)
            or _are_names(record, records[position - 2 : position], shape)
        ):
            return record.line
    return None


def _are_names(record: Record, above: Sequence[Record], shape: Shape) -> bool:
    texts = record.texts
    words = [texts[j] for j in shape.numeric if j < len(texts) and cell_class(texts[j]) == "text"]
    if count_numbers(record) or len(set(words)) < max(len(words), 2) or is_comment(record):
        return False
    if shape.is_failed_data(record) or any(map(_FAILURE.search, words)) or is_units(record):
        return False
    # 'site F' below 'site E' labels a row of data, whatever its other cells hold.
    stems = {re.sub(r"\d+|\b\w\b", "", other.texts[0]) for other in above}
    is_labelled = (
        0 not in shape.numeric and texts[0] and re.sub(r"\d+|\b\w\b", "", texts[0]) in stems
    )
    return not is_labelled and not any(map(_has_slip, words))


def _has_slip(text: str) -> bool:
    """More a number than a name: '4.l' or 'l2.5'."""
    return 2 * sum(c.isdigit() or c in ".," for c in text) > len(text)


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
    if not records or (count_numbers(records[0]) and is_summary(records[0])):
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
    """Whether a text is a word for a total or a mean."""
    return _TOTAL.fullmatch(text.strip("*_")) is not None


def is_statistic_label(text: str) -> bool:
    """Whether a text is, starts with or ends in the name of a statistic, such as SD."""
    return any(_STATISTIC.fullmatch(part) for part in (text, *text.split()[:1], *text.split()[-1:]))


def is_summary(record: Record) -> bool:
    """Whether a record's first text labels it as a total or a statistic."""
    return _is_total(record, _TOTAL) or _is_total(record, _STATISTIC)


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
