"""The top of a table: its names, the line on which its data begin, and what was skipped."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

from regdiag.core.notes import Note
from regdiag.core.options.reading import ReadOptions
from regdiag.core.wording import LONGEST_LIST, listing, plural, quoted
from regdiag.errors import RegdiagError
from regdiag.reading.data_table import Origin, guess
from regdiag.reading.dates import resembles_date
from regdiag.reading.header import (
    find_header,
    first_with_data,
    header_names,
    is_rule,
    is_units,
    other_splittings,
)
from regdiag.reading.likeness import Likeness
from regdiag.reading.naming import name_columns, numbers_the_spans
from regdiag.reading.numbers import resembles_number
from regdiag.reading.records import Record
from regdiag.reading.shape import Shape, cell_class, count_numbers, is_comment
from regdiag.reading.vocabulary import REMARKS, is_unit
from regdiag.reading.wanted import Wanted

_MOST_ATTRIBUTES = 15  # rows about each series, between the names and the data


@dataclass(frozen=True)
class Top:
    """A table's names, the line on which its data begin, and the notes on what was skipped."""

    # None without a header; a blank name is "".
    names: Sequence[str] | None
    header_line: int | None
    first_line: int
    width: int
    notes: Sequence[Note]
    # The first line of a header of several rows.
    upper_line: int | None = None
    # The lines from the title to the units, which come again where files were joined.
    preamble: Sequence[Record] = ()
    # How many more names the header has, of columns that hold no data.
    spare: int = 0


def find_top(
    sample: Sequence[Record],
    shape: Shape,
    options: ReadOptions,
    origin: Origin,
    wanted: Wanted,
    before: Sequence[Record],
) -> Top:
    """The header and the first line of data, among the first records.

    With --header-row, the sample starts there, and `before` has the records just above.
    """
    header = 0 if options.header_row else _header(sample, shape, options, origin, wanted)
    noun = origin.noun
    if header is None:
        return nameless_top(sample, first_with_data(sample, shape), shape, options, noun)
    line, body, below, notes = sample[header].line, sample[header + 1 :], list[Record](), []
    if options.first_row is None:
        numbered = bool(body) and numbers_the_spans(sample[header], body[0], shape)
        skipped = numbered + _count_descriptions(body[numbered:], shape, sample[header])
        skipped += _count_attributes(body[skipped:], shape)
        skipped += _has_column_numbers(body[skipped:], shape)
        below, body = [r for r in body[:skipped] if not is_rule(r)], body[skipped:]
    else:
        body = [record for record in body if record.line >= options.first_row]
    if not body:
        raise RegdiagError(
            f"{origin.name} has a header but no rows of data. Add the data below line {line}."
        )
    names = _names(sample[header], shape, wanted)
    if options.header_row is None and any(map(resembles_number, names)):
        message = f"{noun.title()} {line} holds numbers, but was read as names"
        notes.append(guess("numeric_header", message, "--no-header"))
    rows = [record.texts for record in body if len(record.cells) == shape.width]
    if rows and len(names) + 1 == shape.width:
        # In aligned text, a few rows may end in a remark.
        filled = sum(bool(row[-1]) for row in rows)
        if not filled or (shape.is_spaced and filled < len(rows)):
            names.append("")
        elif _has_row_names(body, shape):
            names.insert(0, "")
            message = "The header is one name short, so the first column is taken as row names."
            notes.append(Note("row_names", message))
    if not any(names[shape.width :]):
        del names[shape.width :]
    spare = _spare_names(names, [sample[header], *below], body, shape, wanted)
    del names[len(names) - len(spare) :]
    if (left := [quoted(name) for name in spare if name]) and not REMARKS.fullmatch(spare[0]):
        message = f"The rows end before {listing(left)} of the header."
        notes.append(Note("short_rows", f"{message} The other names were taken from the left."))
    chosen, used, remarks = name_columns(names, [*before, *sample[: header + 1]], below, wanted)
    if lines := [r.line for r in below if r not in used]:
        message = f"Skipped {origin.lines(lines, LONGEST_LIST)} as units or descriptions"
        notes.insert(0, guess("units", message, f"--first-row {lines[0]}"))
    titles = [r for r in sample[:header] if r not in used]
    notes = [*_title_notes(len(titles), noun, "--header-row"), *notes, *remarks]
    preamble = [
        r
        for r in sample[: header + 1 + len(below)]
        if shape.numeric
        and (not shape.count(r) or (r.line == line and "text" in map(cell_class, r.texts)))
    ]
    first = min(r.line for r in [*used, sample[header]])
    return Top(chosen, line, body[0].line, len(names), notes, first, preamble, len(spare))


def nameless_top(
    sample: Sequence[Record], start: int, shape: Shape, options: ReadOptions, noun: str
) -> Top:
    """The top of a table without a header, whose data begin at this position in the sample."""
    line, notes = sample[start].line, _title_notes(start, noun, "--first-row")
    if not options.no_header:
        what = f"{noun.title()} {line} holds data rather than names, so the columns are called"
        notes.append(guess("no_header", f"{what} V1, V2, ...", f"--header-row {line}"))
    notes = [] if options.first_row else notes
    return Top(None, None, options.first_row or line, shape.width, notes)


def _header(
    sample: Sequence[Record], shape: Shape, options: ReadOptions, origin: Origin, wanted: Wanted
) -> int | None:
    """The position of the header. Whoever types V1 and the like takes a doubtful one for none."""
    if options.no_header:
        return None
    found, lacking = wanted.count_among(f"V{j + 1}" for j in range(shape.width))
    is_numbered = found > 0 and not lacking
    is_data = options.first_row is not None or (is_numbered and bool(sample[0].texts[0]))
    if (header := find_header(sample, shape, is_data, origin)) is None:
        return None
    record, names = sample[header], header_names(sample[header], shape)
    # One word above two columns is a title, unless the first of them holds row names.
    if shape.is_spaced and (len(record.cells), shape.width) == (1, 2):
        return header if _has_row_names(sample[header + 1 :], shape) else None
    is_doubtful = is_comment(record) or shape.is_spaced or len(names) != shape.width
    # A blank name is typed in the same way.
    has_blanks = "" in names[: shape.width] or len(names) + 1 == shape.width
    is_typed = not is_numbered or has_blanks or wanted.count_among(names)[0]
    return header if is_typed or not is_doubtful else None


def _names(record: Record, shape: Shape, wanted: Wanted) -> list[str]:
    """A header is split as its data are, unless another way fits them and suits the typed names."""
    names = header_names(record, shape)
    others = [n for n in other_splittings(record, wanted) if len(n) == shape.width > 1]
    is_misfit = len(names) == 1 or (shape.is_spaced and len(names) > shape.width)
    ways = [*others, names] if is_misfit else [names, *others]
    return max(ways, key=lambda way: wanted.count_among(way)[0])


def _spare_names(
    names: Sequence[str],
    header: Sequence[Record],
    body: Sequence[Record],
    shape: Shape,
    wanted: Wanted,
) -> Sequence[str]:
    """The last names, if they head settings or remarks, or the model can do without them."""
    spare, more = names[shape.width :], [t for r in body for t in r.texts[shape.width :] if t]
    if len(spare) == 1 and REMARKS.fullmatch(spare[0]) and not wanted.count_among(spare)[0]:
        return spare
    # Between spaces, a name of two words is the likelier reason.
    if more or shape.is_spaced or wanted.count_among(spare)[0]:
        return ()
    if any(cell_class(t) == "number" for r in header[1:] for t in r.texts[shape.width :]):
        return spare
    # So is a name that a comma has split, as in 'Mass, g' or 'Mass (g,dry)'.
    pieces = (name for name in names[1:] if is_unit(name) or name.count(")") != name.count("("))
    is_uneven = 0 < header[0].text.count(f"{shape.separator} ") < len(header[0].cells) - 1
    return spare if wanted.names and not (is_uneven or any(pieces)) else ()


def _title_notes(count: int, noun: str, option: str) -> list[Note]:
    return [guess("title", f"Skipped {plural(count, noun)} above the table", option)] * (count > 0)


def _count_descriptions(body: Sequence[Record], shape: Shape, header: Record) -> int:
    """How many of the first rows below the header are units, descriptions or ruled lines."""
    for count, record in enumerate(body):
        texts, fits = record.texts, shape.fits(record)
        if is_rule(record) or {*texts} <= {"", "-"} or (is_comment(record) and not fits):
            continue
        # Beyond the columns of data, the units may have settings beside them.
        has_settings = {*shape.classes(record)} == {"text"} and not any(texts[len(header.cells) :])
        if count_numbers(record) and not fits and not has_settings:
            return count
        if not shape.is_words(record) or (shape.is_failed_data(record) and not is_units(record)):
            return count
        later = [other.texts for other in body[count + 1 :] if shape.count(other)]
        words = [(j, text) for j, text in enumerate(texts) if cell_class(text) == "text"]
        if not later or any(row[j : j + 1] == [text] for j, text in words for row in later):
            return count
    return 0


def _count_attributes(body: Sequence[Record], shape: Shape) -> int:
    """How many first rows have a key where the data have a date, as in 'Series ID,A23,A24'.

    Some may hold numbers, but not the last.
    """
    dated = [resembles_date(record.texts[0]) for record in body[: 2 * _MOST_ATTRIBUTES]]
    count = dated.index(True) if any(dated) else 0
    if 2 * count >= len(dated) or not all(dated[count:]):
        return 0
    keyed = takewhile(lambda record: cell_class(record.texts[0]) == "text", body[:count])
    return max((i + 1 for i, record in enumerate(keyed) if not shape.count(record)), default=0)


def _has_column_numbers(body: Sequence[Record], shape: Shape) -> bool:
    """Whether the first row is (1), (2) or, far below the values, 1, 2, 3, as in yearbooks."""
    if len(body) < 3 or len(shape.numeric) < 2 or not shape.fits(body[0]):
        return False
    given = [text for text in body[0].texts if any(map(str.isdigit, text))]
    numbers = [str(k) for k in range(1, len(given) + 1)]
    if len(given) > 1 and given == [f"({k})" for k in numbers]:
        return True
    if given != numbers:
        return False
    habits = Likeness(body[1:], shape).habits
    # Two numbers prove it only beside a letter or a blank, where the data have longer labels.
    is_unlabelled = len(body[0].texts[0]) < 2 and all(len(text) > 1 for text in habits[0].texts)
    fewest = 2 if is_unlabelled and 0 not in shape.numeric else 3
    far = [min(habit.values) > 3 * len(given) for habit in habits if habit.values]
    return len(given) >= fewest and all(far[:1]) and 2 * sum(far) > len(far)


def _has_row_names(body: Sequence[Record], shape: Shape) -> bool:
    """R writes no name above its row names. Unquoted numbers could be a shifted row as well."""
    names = [record.texts[0] for record in body]
    if len(set(names)) < len(names):
        return False
    if all(record.quoted for record in body) or not all(map(resembles_number, names)):
        return True
    counted = [name.lstrip("0") for name in names] == [str(i) for i in range(1, len(names) + 1)]
    # '1,2,5' may hold a decimal comma, and '1  1 056' a space between thousands.
    grouped = all(
        any(re.match(r"\d{3}(\D|$)", text) for text in record.texts[2:]) for record in body
    )
    return counted and shape.separator != "," and not grouped
