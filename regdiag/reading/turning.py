"""A table on its side, in which each variable is a row, turned upright."""

from collections import Counter
from collections.abc import Sequence
from itertools import dropwhile, zip_longest

from regdiag.core.names import folded
from regdiag.core.options.reading import SPACES
from regdiag.core.wording import plural, quoted
from regdiag.errors import RegdiagError
from regdiag.reading.data_table import Origin
from regdiag.reading.records import Record, cell_text, most_common
from regdiag.reading.shape import cell_class, count_numbers, is_comment
from regdiag.reading.wanted import Wanted

# The names may stand behind a country, a code and the like.
_LEADING_COLUMNS = 6


def column_of_names(records: Sequence[Record], wanted: Wanted) -> int | None:
    """The first of the leading columns that holds most typed names, each of them only once."""
    counts = []
    for j in range(_LEADING_COLUMNS):
        texts = (" ".join(cell_text(r.cells[j]).split()) for r in records if j < len(r.cells))
        tally = Counter(map(folded, texts))
        names = [text for text, count in tally.items() if count == 1 and cell_class(text) == "text"]
        counts.append(wanted.count_among(names)[0])
    return counts.index(max(counts)) if any(counts) else None


def variable_rows(records: Sequence[Record], origin: Origin) -> list[Record]:
    """The rows that reach across the table, without the titles and footnotes around them."""
    rows = [record for record in records if record.filled > 1 and not is_comment(record)]
    widest = max((row.filled for row in rows), default=0)
    rows = list(dropwhile(lambda row: row.filled <= 2 and 2 * row.filled < widest, rows))
    if origin.separator != SPACES or not any(map(count_numbers, rows)):
        return rows
    # Between spaces, a blank cell or a name of two words would shift all that follows.
    width = most_common(len(row.cells) for row in rows if count_numbers(row))
    for row in (row for row in rows if len(row.cells) != width):
        if 2 * count_numbers(row) > len(row.cells):
            raise RegdiagError(
                f"{origin.line(row.line)} ({quoted(row.texts[0])}) has "
                f"{plural(len(row.cells), 'field')}, but the other rows have {width}. "
                "Put names with spaces in quotation marks, and write NA in blank cells."
            )
    return [row for row in rows if len(row.cells) == width]


def turned(rows: Sequence[Record], left: int) -> list[Record]:
    """A record for each column, numbered from 1 at the sheet's edge, which is `left` further."""
    columns = zip_longest(*(row.cells for row in rows), fillvalue="")
    records = (Record(line, list(cells)) for line, cells in enumerate(columns, start=left + 1))
    return [record for record in records if any(record.texts)]
