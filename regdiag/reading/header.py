"""Tell the header from the titles, metadata, comments and units around it."""

import re
from collections.abc import Sequence

from regdiag.core.wording import quoted
from regdiag.errors import RegdiagError
from regdiag.reading.data_table import TRANSPOSE, Origin
from regdiag.reading.dates import resembles_date
from regdiag.reading.records import Record
from regdiag.reading.shape import Shape, cell_class, count_numbers, is_comment
from regdiag.reading.vocabulary import METADATA_KEY, is_unit
from regdiag.reading.wanted import Wanted

_REMARK = re.compile(r"[(\[]\S+ .*|(#|;|//|[-–—]+|<-+) ?\S.*")
# What starts a comment, and the line of names in a SPEC file.
_MARK = re.compile(r"^(#L |[#%!]+|//)")
_RULE = re.compile(r":?[-=_+]{3,}:?|:-+:?|-+:")
# A capital and then a word of two small letters, as in 'Made by Bob'; or a clause's end.
_PROSE = re.compile(r"[A-Z][a-z]+ (\S+ )*[a-z]{2} .*|.*[a-z]{2}[,;] .* .*|(\S+ )+[a-z]{3,}[.!?]")
# Too long for a name, and ended by a stop that is not that of a short form such as 'conc.'.
_SENTENCE = re.compile(r"[A-Z]\S* (\S+ +){6,}[A-Za-z][a-z]{4,}\.")
_MOST_HEADER_ROWS = 3  # names, descriptions and units; more lines of two texts are a list
_MOST_LINES_BETWEEN = 2  # of other remarks, between names in a comment and their data


def is_rule(record: Record) -> bool:
    """Whether a record is a ruled line, as under the header of a Markdown table."""
    return all(_RULE.fullmatch(text) for text in record.texts if text)


def header_names(record: Record, shape: Shape) -> list[str]:
    """The names in a header's record, without any comment mark or trailing remark."""
    names, is_spaced = record.names, shape.is_spaced
    surplus = len(names) - shape.width
    if is_comment(record) and names[0].startswith("#"):
        if names[0].lstrip("# "):
            names[0] = names[0].lstrip("# ")
        # A lone # may also be the name of the row numbers.
        elif surplus > 0 if is_spaced else surplus == 1 and not record.quoted:
            del names[0]
    elif is_spaced and surplus == 1 and names[0].endswith(":"):
        del names[0]
    if is_comment(record) and _REMARK.fullmatch(" ".join(names[shape.width :])):
        del names[shape.width :]
    if is_spaced and len(names) > shape.width:
        # 'Time (s)  Mass (g)': a unit in brackets belongs to the name before it.
        return re.split(r" (?![(\[])", " ".join(names))
    return names


def other_splittings(record: Record, wanted: Wanted) -> list[list[str]]:
    """The names in a line of text, if they are divided otherwise than the data below them.

    Wide spaces or punctuation may divide them, or any space that is not within a typed name.
    """
    line = _MARK.sub("", record.text.strip().strip('"')).strip()
    typed = sorted((name for name in wanted.each(()) if " " in name), key=len, reverse=True)
    word = "|".join([*(rf"{re.escape(name)}(?!\S)" for name in typed), r"\S+(?: [(\[]\S+)?"])
    splittings = [re.split(between, line) for between in (r" *\t\s*| {2,}", r" ?[,;] *")]
    return [*splittings, re.findall(word, line, re.IGNORECASE)] if line else []


def find_header(
    sample: Sequence[Record], shape: Shape, is_data: bool, origin: Origin
) -> int | None:
    """The position of the header, if there is one.

    `is_data` says that a first row with numbers is no header.
    """
    if not shape.numeric:
        return next((i for i, r in enumerate(sample) if len(r.cells) == shape.width), 0)
    block: list[int] = []
    for position, record in enumerate(sample):
        if not shape.count(record) or is_comment(record) or shape.is_words(record):
            block.append(position)
            continue
        full = shape.classes(record).count("number") == len(shape.numeric)
        main = position >= shape.main_start
        if (main and shape.fits(record)) or (full and shape.is_data(record)):
            header = _best_header(block, sample, shape)
            if header is not None:
                # Names such as 400 and 410 are not among the lines of text, but their units are.
                are_units = header > 0 and is_units(sample[header])
                return header - (are_units and _is_mixed_header(sample[header - 1], shape))
            if len(shape.numeric) > 1 or main:
                break
        if not main:
            block = []
    start = first_with_data(sample, shape)
    above = sample[start - 1]
    # A misfit will be reported as ragged, which is better than dropping the names unseen.
    is_misfit = above.filled > 1 and len(above.cells) != shape.width and not is_comment(above)
    is_misfit &= not _SENTENCE.fullmatch(above.text.strip())
    if above.line + 1 == sample[start].line and (is_misfit or _is_mixed_header(above, shape)):
        return start - 1
    return None if is_data or _is_data(sample[start], sample[start + 1 :], shape, origin) else start


def _is_mixed_header(record: Record, shape: Shape) -> bool:
    texts = record.texts
    full = len(texts) == shape.width > 2 and all(texts) and not is_comment(record)
    return full and cell_class(texts[0]) == "text" and bool(count_numbers(record))


def first_with_data(sample: Sequence[Record], shape: Shape) -> int:
    """The position of the first record that is mostly numbers."""
    for position, record in enumerate(sample):
        classes = shape.classes(record)
        mostly = shape.fits(record) and 2 * classes.count("number") >= len(classes)
        only_numbers = "text" not in map(cell_class, record.texts)
        # Above the main run of rows, a count or a setting may stand.
        is_row = position >= shape.main_start or shape.is_data(record)
        if is_row and (only_numbers or (mostly and not is_comment(record))):
            return position
    return min(shape.main_start, len(sample) - 1)


def _names_over_data(record: Record, shape: Shape, adjoins: bool) -> list[str]:
    """A line's texts by column, or none if it has too few or too many, or is a sentence."""
    names, is_spaced = header_names(record, shape), shape.is_spaced
    is_doubtful = is_comment(record) or not adjoins
    # Split at its spaces, a sentence may have as many words as the table has columns.
    if is_spaced and is_doubtful and _is_prose(names):
        return []
    may_lack_one = not (is_spaced and is_comment(record) and 0 in shape.numeric)
    if len(names) + 1 == shape.width and len(names) > (not is_spaced) and may_lack_one:
        return max(
            ["", *names], [*names, ""], key=lambda n: sum(bool(n[j]) for j in _to_name(shape))
        )
    is_too_long = any(names[shape.width :]) and (is_spaced or is_doubtful)
    return [] if len(names) < shape.width or is_too_long else names


def _to_name(shape: Shape) -> Sequence[int]:
    """The columns that a header should name: those of numbers, but for a leading counter."""
    return [j for j in shape.numeric if j] or shape.numeric


def _best_header(block: Sequence[int], sample: Sequence[Record], shape: Shape) -> int | None:
    """Among the lines of text above the data, the one that names most of their columns."""
    wanted, spaced = _to_name(shape), shape.is_spaced
    worded = [i for i in block if any(map(str.isalnum, "".join(sample[i].texts)))]
    coverage, rows = {}, {}
    for between, position in enumerate(reversed(worded)):
        record = sample[position]
        adjoins = record.line + block[-1] - position + 1 == sample[block[-1] + 1].line
        names = _names_over_data(record, shape, adjoins)
        if not names or (spaced and is_comment(record) and between > _MOST_LINES_BETWEEN):
            continue
        named = sum(cell_class(names[j]) != "absent" for j in wanted)
        # Workings without names may stand beside a few columns that have them.
        leads = adjoins and not between and named and all(names[:2]) and not _is_metadata(record)
        if 2 * named >= len(wanted) or (leads and not is_comment(record)):
            coverage[position], rows[position] = named, names
    if not coverage:
        return None
    # A list of keys and values that runs on to the data has no names at its end.
    end = sample[worded[-1]]
    is_bare_key = end.texts[1:] == [""] and not is_comment(end) and not is_units(end)
    is_list = len(coverage) > _MOST_HEADER_ROWS and end.line - sample[min(coverage)].line < len(
        block
    )
    if shape.width == 2 and is_list and is_bare_key and _has_date(sample[max(coverage)]):
        return None
    last = max(coverage)
    units = {i for i in coverage if i > min(coverage) and is_units(sample[i])}
    # Names stand above their descriptions, but below a list of metadata or a title's words.
    from_below = spaced or len(coverage) - len(units) > 2
    may_follow = [
        i
        for i in block
        if i in coverage or i not in worded or is_comment(sample[i]) or is_units(sample[i])
    ]

    def rank(position: int) -> tuple[int, ...]:
        record, names = sample[position], list(filter(None, rows[position]))
        return (
            _is_metadata(record),
            position in units,
            is_comment(record),
            -coverage[position],
            any(rows[position][shape.width :]),
            # Between the names and the data there may be units, but hardly anything else.
            sample[last].line - record.line > sum(position < i <= last for i in may_follow),
            len(record.cells) < shape.width,
            from_below and len(set(names)) < len(names),
            -position if from_below or is_comment(record) else position,
        )

    return min(coverage, key=rank)


def _has_date(record: Record) -> bool:
    return any(map(resembles_date, record.texts))


def _is_prose(words: Sequence[str]) -> bool:
    are_split = any(word == "=" or word.count("(") != word.count(")") for word in words)
    return are_split or _PROSE.fullmatch(" ".join(words)) is not None


def _is_metadata(record: Record) -> bool:
    """A key with its value, or a row that only numbers the columns, as C1, C2 does."""
    texts = list(filter(None, record.texts))
    counts = len(texts) > 1 and all(re.fullmatch(rf"C{j}(-\w)?", t) for j, t in enumerate(texts, 1))
    return counts or METADATA_KEY.fullmatch(texts[0]) is not None


def is_units(record: Record) -> bool:
    """Whether at least half of a record's texts are units of measurement."""
    texts = [text for text in record.texts if text]
    return 2 * sum(map(is_unit, texts)) >= len(texts)


def _are_years(texts: Sequence[str]) -> bool:
    """Three or more, rising, among the names of label columns."""
    years = [int(text) for text in texts if re.fullmatch(r"(19|20)\d\d", text)]
    others = sum(cell_class(text) == "number" for text in texts) - len(years)
    return (
        len(years) >= 3 and others <= (len(years) + 1 == len(texts)) and years == sorted(set(years))
    )


def _numbers_the_columns(texts: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """As pandas does from 0, and a plate from 1. Data may start 1, 2, 3 too, but not 0, 1, 2."""
    given = list(filter(None, texts))
    if len(texts) < 3 or given not in ([str(j + k) for j in range(len(given))] for k in (0, 1)):
        return False
    whole = [[text.isdecimal() for text in column] for column in zip(*below, strict=False)]
    if given[0] == "0":
        return not all(map(all, whole))
    return len(below) > 2 and all(2 * sum(column) < len(column) for column in whole[not texts[0] :])


def _is_data(first: Record, body: Sequence[Record], shape: Shape, origin: Origin) -> bool:
    """For a first row with numbers, which may also be names such as 2019."""
    texts = first.texts
    below, classes = [record.texts for record in body], shape.classes(first)
    if "text" in classes:
        # A name does not come again in every row below it, as a label may.
        has_label = len(below) > 2 and any(
            cell_class(text) == "text" and all(row[j : j + 1] == [text] for row in below)
            for j, text in enumerate(texts)
        )
        is_mostly_numbers = 2 * classes.count("number") > len(classes)
        return shape.is_failed_data(first) or (has_label and is_mostly_numbers)
    is_set_off = body and (is_rule(body[0]) or (first.quoted and not any(r.quoted for r in body)))
    are_years = _are_years(texts) and not any(map(_are_years, below))
    if is_set_off or are_years or _numbers_the_columns(texts, below):
        return False
    unsure = not texts[0] and all(row[0] for row in below) and 0 not in shape.numeric
    for j, word in enumerate(texts):
        column = [row[j] for row in below if j < len(row)]
        if cell_class(word) == "text" and not resembles_date(word):
            # 'S1' above 'S2' is a label like the others; 'name' above 'S2' may be a header.
            unsure |= re.sub(r"\d+", "0", word) not in (re.sub(r"\d+", "0", t) for t in column)
    numbers = [text for text in texts if cell_class(text) == "number"]
    if unsure and below and numbers:
        is_wide = len(texts) > len(below) + 1 and not origin.transposed
        raise RegdiagError(
            f"{origin.line(first.line)} could be names or data: it holds numbers such as "
            f"{quoted(numbers[0])}. Give --header-row {first.line} or --no-header."
            f"{TRANSPOSE * is_wide}"
        )
    return True
