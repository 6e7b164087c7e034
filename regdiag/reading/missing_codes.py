"""Numbers that stand for no value, such as -999: those that a file declares, and the usual ones."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from regdiag.core import storage
from regdiag.core.arrays import Floats
from regdiag.core.notes import Note
from regdiag.core.passes import filled
from regdiag.core.wording import listing, number_text, plain_number
from regdiag.reading.data_table import Column, DataTable, Spelling, guess
from regdiag.reading.records import Source, before_fault
from regdiag.reading.vocabulary import NO_VALUE

_NUMBER = re.compile(r"(?<![\w.,/^+-])[-+]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?(?![\w%/]|[.,-]\d)")
_EQUATED = re.compile(r"""['"]? ?(=|means|denotes|indicates|marks) ?(an? )?""")
_NINES = re.compile(r"-?(99+(\.9+)?|9\.99+)")
# The second codes of surveys, and the fill values of loggers, meters and netCDF, of either sign.
_OTHER_CODES = frozenset({-888, -998, -6999, -7777, -7999, -8888, -9998, -32767, -32768})
_HUGE_CODES = frozenset({1e20, 1e30, 1e35, 1e36, 9.96921e36, 9.9e37, 9.91e37, 1e38})
_REMARK_LINES = 500  # above and below the data
_LONGEST_REMARK = 1000  # characters, which bounds the pairs of words and numbers in a line
_REACH = 45  # characters between the words and the code: 'missing months are denoted by -99'
# An undeclared code lies further from the other values than so many times their range.
_FAR = 2


def is_usual_code(value: float) -> bool:
    """Whether a number is of the kind that stands for no value, as -999, 9999 and 1e30 are."""
    return (
        bool(_NINES.fullmatch(number_text(value)))
        or value in _OTHER_CODES
        or abs(value) in _HUGE_CODES
    )


def declared_codes(source: Source, data: range) -> list[float]:
    """The numbers that the remarks above and below the lines of data give for missing values."""
    above, below = source.records(1, data.start - 1), before_fault(source.records(data.stop))
    codes: list[float] = []
    for record in (*islice(above, _REMARK_LINES), *islice(below, _REMARK_LINES)):
        text = " ".join(filter(None, record.texts))[:_LONGEST_REMARK].replace("\N{MINUS SIGN}", "-")
        for words in NO_VALUE.finditer(text):
            for match in _NUMBER.finditer(text):
                between = text[match.end() : words.start()] or text[words.end() : match.start()]
                value = plain_number(match[0].replace(",", "."))
                # 'Missing values: 12' is a count, and '12 = missing' a code.
                is_equated = match.end() < words.start() and _EQUATED.fullmatch(between)
                is_near = len(between) <= _REACH or (value < 0 and is_usual_code(value))
                if is_near and (value < 0 or is_usual_code(value) or is_equated):
                    codes.append(value)
    return list(dict.fromkeys(codes))


def without_codes(table: DataTable, codes: Sequence[float]) -> DataTable:
    """The table with the declared codes as missing values, and notes that say where."""
    kept = {plain_number(text) for text in table.options.keep_text}
    columns, notes = list(table.columns), list(table.notes)
    codes = [code for code in codes if code not in kept]
    for code in codes:
        holders = [j for j, c in enumerate(columns) if c.kind == "number" and code in c.numbers]
        meant = [j for j in holders if _is_meant(code, columns[j].numbers, codes)]
        text = number_text(code)
        opening = f"The file says that {text} stands for no value"
        if names := listing([columns[j].name for j in meant]):
            message = f"{opening}, so it counts as missing in {names}"
            notes.append(guess("declared_missing", message, f"--keep-text {text}"))
        if names := listing([columns[j].name for j in holders if j not in meant]):
            message = f"{opening}, but in {names} it lies among the other values, and was kept."
            remedy = f"If it is a code there, add --na {text}."
            notes.append(Note("declared_missing", f"{message} {remedy}"))
        for j in meant:
            columns[j] = _blanked(columns[j], code)
    return replace(table, columns=columns, notes=notes)


def _is_meant(code: float, numbers: Floats, codes: Sequence[float]) -> bool:
    """A file may declare -1 for its counts and 99 for its ages, and have both as temperatures."""
    others = numbers[~np.isin(numbers, codes) & ~np.isnan(numbers)]
    if not len(others) or (is_usual_code(code) and not -99 < code < 9999):
        return True
    if code < 0:
        return bool(others.min() >= 0 or (is_usual_code(code) and others.min() > code))
    # A counter may well end at 99.
    return bool(
        code < others.min()
        or others.max() + 1 < code
        or (len(others) + 1 < len(numbers) and others.max() < code)
    )


def _blanked(column: Column, code: float) -> Column:
    given = column.numbers
    numbers = filled(len(given), lambda part: np.where(given[part] == code, np.nan, given[part]))
    written = column.written and column.written.without(given == code)
    spelling = column.spelling and Spelling(numbers, lambda: column.texts().without(given == code))
    return replace(column, numbers=numbers, written=written, spelling=spelling)


def suspect_codes(values: Floats) -> list[float]:
    """The usual codes that lie far from all other values, or are the only negative ones."""
    codes: list[float] = []
    while ends := {end for end in storage.extremes(values) if is_usual_code(end)}:
        codes += sorted(ends)
        values = values[~np.isin(values, codes)]
    if not codes or len(np.unique(values[~np.isnan(values)])) < 2:
        return []
    low, high = storage.extremes(values)
    return [
        c for c in codes if max(low - c, c - high) > _FAR * (high - low) or (c <= -99 and low >= 0)
    ]
