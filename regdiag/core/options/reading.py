"""The options that override what the reader would detect."""

import codecs

from regdiag.core.options import declaration
from regdiag.core.options.declaration import Names, Option, Options, Parsed, checked, flag, one_name
from regdiag.core.options.values import CellRange
from regdiag.core.wording import quoted
from regdiag.errors import OptionError

SPACES = " "
SEPARATOR_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|", "space": SPACES}

DATE_ORDERS = ("dmy", "mdy")
# The options that say where a table lies in one file.
LAYOUT = ("sheet", "range", "sep", "encoding", "header_row", "first_row", "last_row", "transpose")


def _separator(text: str) -> str:
    return {**SEPARATOR_NAMES, r"\t": "\t"}.get(text, text)


def _encoding(name: str, option: str) -> str:
    try:
        "a".encode(codecs.lookup(name).name)
    except (LookupError, ValueError):
        message = f"{option} does not know {quoted(name)}. Try utf-8, utf-16, cp1250 or cp1252."
        raise OptionError(message) from None
    return name


class ReadOptions(Options):
    """Where a table lies in its file, and how its cells are written. None means to detect it."""

    section = "Reading (all detected unless given)"

    sheet: Parsed[str | int, str | None] = Parsed(
        "NAME", "The sheet of a workbook or the file in a zip, by name or number.", one_name
    )
    range: Option[str | None] = Parsed(
        "CELLS",
        "The cells of the table, with its header, such as B4:F30.",
        lambda text, option: str(CellRange.of(str(text), option)),
    )
    sep: Option[str | None] = checked(
        "CHAR",
        "The separator: a character, tab or space.",
        f"one character, or {', '.join(SEPARATOR_NAMES)}",
        lambda text: len(_separator(text)) == 1 and text not in '"\r\n',
    )
    decimal: Option[str | None] = checked(
        "CHAR", "The decimal mark: . or ,", "'.' or ','", lambda mark: mark in (".", ",")
    )
    thousands: Option[str | None] = checked(
        "CHAR",
        "The mark between thousands.",
        "a point, comma, space, apostrophe or underscore",
        lambda mark: mark in (".", ",", " ", "'", "_"),
    )
    encoding: Option[str | None] = Parsed(
        "NAME", "The encoding of the file's text, such as cp1250.", _encoding
    )
    header_row: Option[int | None] = Parsed("N", "The line that holds the column names.", kind=int)
    no_header: Option[bool] = flag("There are no names; call the columns V1, V2, ...")
    first_row: Option[int | None] = Parsed("N", "The line on which the data begin.", kind=int)
    last_row: Option[int | None] = Parsed("N", "The line on which they end.", kind=int)
    transpose: Option[bool] = flag(
        "Each variable is a row. The options for lines then count columns."
    )
    stack: Names = declaration.names(
        "COLS",
        "Join these columns, such as replicates, into one named 'value'. A factor "
        "named 'column' says where each stood.",
        commas=True,
    )
    date_order: Option[str | None] = declaration.choice(
        "NAME", "How to read 01/03/2024: dmy or mdy.", DATE_ORDERS
    )
    percent_as_fraction: Option[bool] = flag("Read 12% as 0.12 rather than 12.")
    na: Names = declaration.names("TEXT", "Count this text as missing too; repeatable.")
    keep_text: Names = declaration.names(
        "TEXT", "Keep this text, such as NA, as a value and not a gap; repeatable."
    )

    def validate(self) -> None:
        """Refuse one mark for two purposes, and lines that are out of order."""
        if self.thousands is not None and self.thousands == self.decimal:
            raise OptionError("--decimal and --thousands name the same mark. Change one.")
        if self.header_row is not None and self.no_header:
            raise OptionError("--header-row and --no-header contradict each other. Use one.")
        lines = [n for n in (self.header_row, self.first_row, self.last_row) if n is not None]
        if lines != sorted(lines) or min(lines, default=1) < 1:
            raise OptionError(
                "--header-row, --first-row and --last-row count the lines of the file from 1, "
                "and come in that order."
            )

    def for_cells(self) -> "ReadOptions":
        """These options without those for the layout of one file, so that they suit another."""
        return self.part(ReadOptions, **dict.fromkeys((*LAYOUT, "stack")))

    @property
    def separator(self) -> str | None:
        """The character that --sep stands for."""
        return self.sep and _separator(self.sep)
