"""What a column looks like by itself: a row counter, a remark, a constant, groups or labels."""

import re
from collections.abc import Collection

import numpy as np

from regdiag.core import storage
from regdiag.reading.data_table import Column, DataTable
from regdiag.reading.numbers import resembles_number

_COUNTER_HEADER = re.compile(
    r"(?i:#|№|i|id|idx|index|no|nr|num|number|obs|observation|obsno|row|rownames|case|record"
    r"|exp|experiment|trial|point|item|(std|run)[ _]?order"
    r"|sample|specimen|subject|patient|run|serial|unnamed: \d+|\.\.\.1"
    r"|(row|obs|observation|case|record|sample|specimen|subject|patient|run|serial|sr?|sl|test|exp)"
    r"[ ._-]*(id|no|nr|num|number|#)|.+[ ._-]id|id[ ._-].+)\.?|.*[a-z]I[Dd]"
)
_CODE_HEADER = re.compile(
    r"(?i)(.*[ ._-])?(batch|lot|block|group|grp|site|lab|plot|plate|operator|machine|treatment|trt"
    r"|type|class|category|code|region|school|animal|rep|replicate|arm|variety|cluster|centre|center)"
    r"([ ._-]?(no|nr|number|code))?"
)
_MOST_SETTINGS = 2  # no model can be fitted to so few values
_MOST_GROUPS = 30  # more words are names of subjects, rather than treatments to compare


def looks_like_identifier(name: str) -> bool:
    """Whether a header suggests a row counter or codes of groups, rather than an amount."""
    return bool(_COUNTER_HEADER.fullmatch(name) or _CODE_HEADER.fullmatch(name))


def is_row_counter(column: Column) -> bool:
    """Known by its header and unique whole values together: values alone prove nothing."""
    if not (column.blank_header or _COUNTER_HEADER.fullmatch(column.name)):
        return False
    numbers = column.numbers[~np.isnan(column.numbers)]
    if column.name == "NO" and (np.diff(numbers) != 1).any():  # nitric oxide
        return False
    return bool((numbers == np.rint(numbers)).all()) and column.is_unique()


def is_remark(column: Column) -> bool:
    """A few cells beside the table, such as a slope that someone worked out."""
    return column.blank_header and 2 * int(column.missing.sum()) > len(column.numbers)


def is_setting(column: Column) -> bool:
    """A name with a value or two at the top of its column, as a gain beside the table has."""
    numbers = column.numbers
    if len(numbers) <= 2 * _MOST_SETTINGS or column.kind != "number":
        return False
    return bool(np.isnan(numbers[_MOST_SETTINGS]) and column.missing[_MOST_SETTINGS:].all())


def is_constant(column: Column) -> bool:
    """Whether every cell that is not empty holds the same number."""
    low, high = storage.extremes(column.numbers)
    return low == high and not column.stray.any()


def holds_groups(column: Column) -> bool:
    """A few words that repeat. Numbers that could not be read are no groups."""
    levels = column.texts().distinct
    if not 1 < len(levels) <= min(_MOST_GROUPS, np.count_nonzero(~column.missing) / 2):
        return False
    return bool(column.levels) or 2 * sum(map(resembles_number, levels)) < len(levels)


def default_label(table: DataTable, used: Collection[str]) -> Column | None:
    """A leading column of unique text, behind a row counter at most."""
    for column in table.columns[:2]:
        if (
            column.kind not in ("number", "empty")
            and column.name not in used
            and not column.is_index
            and column.is_unique()
        ):
            return column
        if not is_row_counter(column):
            break
    return None


def describe(column: Column) -> str:
    """What a column holds, in a few words for a message."""
    if column.is_index:
        return "the index"
    if is_remark(column):
        return "no name, and mostly empty"
    if is_setting(column):
        return "empty below its first rows"
    if column.kind == "number":
        return "row counter or identifier" if is_row_counter(column) else "numbers"
    if column.kind == "text" and column.ordered and column.levels:
        return "labelled codes"
    if column.kind == "text" and (count := int(np.isfinite(column.numbers).sum())):
        return f"text, though {count:,} of its cells hold numbers"
    return {"text": "text", "date": "dates", "time": "times", "empty": "empty"}[column.kind]
