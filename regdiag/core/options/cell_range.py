"""A rectangle of cells, written as in a spreadsheet: B4:F30."""

import re
from typing import NamedTuple

from regdiag.core.wording import quoted
from regdiag.errors import OptionError

_RANGE = re.compile(r"([A-Z]{1,4})([1-9]\d{0,11})?:([A-Z]{1,4})([1-9]\d{0,11})?", re.ASCII)


class CellRange(NamedTuple):
    # Columns count from 0 and lines from 1. Without a last line it runs to the table's end.
    columns: range
    first: int
    last: int | None

    @staticmethod
    def of(text: str, option: str = "--range") -> "CellRange":
        if match := _RANGE.fullmatch(text.replace("$", "").strip().upper()):
            first, last = int(match[2] or 1), int(match[4]) if match[4] else None
            columns = range(_position(match[1]), _position(match[3]) + 1)
            if columns and first <= (last or first):
                return CellRange(columns, first, last)
        raise OptionError(
            f"{option} takes the top left and bottom right cells, such as B4:F30, not "
            f"{quoted(text)}."
        )

    def __str__(self) -> str:
        return (
            f"{_letters(self.columns[0])}{self.first}:{_letters(self.columns[-1])}{self.last or ''}"
        )


def _position(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(letters[::-1])) - 1


def _letters(position: int) -> str:
    return (_letters(position // 26 - 1) if position >= 26 else "") + chr(65 + position % 26)
