"""The options that every command takes, checked as far as that is possible without the data."""

import codecs
import math
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from numbers import Integral
from typing import Any

from regdiag.errors import OptionError
from regdiag.language.wording import quoted

MAX_DEGREE = 30
SPACES = " "
SEPARATOR_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|", "space": SPACES}

BOX_COX, YEO_JOHNSON = FAMILIES = ("boxcox", "yeo-johnson")
DATE_ORDERS = ("dmy", "mdy")

ONE_RESPONSE = "Keep one: only 'regdiag influence' takes several."

RowRanges = tuple[range, ...]


def parse_rows(text: str, option: str, alternatives: str = "") -> RowRanges:
    """Read a list such as '1-4,21'."""
    ranges = []
    for piece in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,18})\s*(?:-\s*(\d{1,18})\s*)?", piece)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
        if not 1 <= first <= last:
            raise OptionError(
                f"{option} cannot use {quoted(piece)}. Give {alternatives}row numbers, "
                "counted from 1, such as 8,11,12 or 1-4,21."
            )
        ranges.append(range(first, last + 1))
    return tuple(ranges)


def as_ranges(rows: Iterable[int]) -> RowRanges:
    """Ascending row numbers, as runs."""
    ranges: list[range] = []
    for row in rows:
        start = ranges.pop().start if ranges and ranges[-1].stop == row else row
        ranges.append(range(start, row + 1))
    return tuple(ranges)


def either(choices: Sequence[str]) -> str:
    return " or ".join(filter(None, [", ".join(choices[:-1]), choices[-1]]))


def check_choice(option: str, value: str | None, choices: tuple[str, ...]) -> None:
    if value is not None and value not in choices:
        raise OptionError(f"{option} takes {either(choices)}.")


def check_whole(option: str, value: int | None, least: int, most: float = math.inf) -> None:
    if value is not None and not (isinstance(value, Integral) and least <= value <= most):
        limit = f" to {most}" if most < math.inf else ""
        raise OptionError(f"{option} takes a whole number from {least}{limit}.")


@dataclass(frozen=True)
class ReadOptions:
    """Overrides for what the reader would detect."""

    sheet: str | None = None
    sep: str | None = None
    decimal: str | None = None
    thousands: str | None = None
    encoding: str | None = None
    header_row: int | None = None
    no_header: bool = False
    first_row: int | None = None
    last_row: int | None = None
    date_order: str | None = None
    percent_as_fraction: bool = False
    na: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        separator = self.separator
        if separator is not None and (len(separator) != 1 or separator in '"\r\n'):
            raise OptionError(f"--sep takes one character, or {', '.join(SEPARATOR_NAMES)}.")
        if self.decimal not in (None, ".", ","):
            raise OptionError("--decimal takes '.' or ','.")
        if self.thousands not in (None, ".", ",", " ", "'", "_"):
            raise OptionError("--thousands takes a point, comma, space, apostrophe or underscore.")
        if self.thousands is not None and self.thousands == self.decimal:
            raise OptionError("--decimal and --thousands name the same mark. Change one.")
        if self.header_row is not None and self.no_header:
            raise OptionError("--header-row and --no-header contradict each other. Use one.")
        lines = [
            line for line in (self.header_row, self.first_row, self.last_row) if line is not None
        ]
        if lines != sorted(lines) or min(lines, default=1) < 1:
            raise OptionError(
                "--header-row, --first-row and --last-row count the lines of the file from 1, "
                "and come in that order."
            )
        check_choice("--date-order", self.date_order, DATE_ORDERS)
        if self.encoding is not None:
            try:
                "a".encode(codecs.lookup(self.encoding).name)
            except (LookupError, ValueError):
                raise OptionError(
                    f"--encoding does not know {quoted(self.encoding)}. "
                    "Try utf-8, utf-16, cp1250 or cp1252."
                ) from None

    def for_cells(self) -> "ReadOptions":
        """Without those that describe the layout of one file."""
        return replace(
            self,
            sheet=None,
            sep=None,
            encoding=None,
            header_row=None,
            first_row=None,
            last_row=None,
        )

    @property
    def separator(self) -> str | None:
        return (
            None if self.sep is None else {**SEPARATOR_NAMES, r"\t": "\t"}.get(self.sep, self.sep)
        )


@dataclass(frozen=True)
class ModelOptions:
    """Which model to fit, on which rows."""

    # Each may be a comma list. Only `influence` takes more than one.
    response: tuple[str, ...] = ()
    predictors: tuple[str, ...] = ()
    formula: str | None = None
    categorical: tuple[str, ...] = ()
    degree: int = 1
    no_intercept: bool = False
    weights: str | None = None
    power: float | None = None
    family: str | None = None
    exclude: RowRanges = ()
    id: str | None = None
    alpha: float = 0.05

    def __post_init__(self) -> None:
        if self.formula is not None and (self.response or self.predictors):
            raise OptionError("--formula names the columns itself. Leave out -y and -x.")
        if self.formula is not None and self.degree != 1:
            raise OptionError("--degree does not go with --formula. Write powers as I(x**2).")
        check_whole("--degree", self.degree, 1, MAX_DEGREE)
        if self.power is not None and not math.isfinite(self.power):
            raise OptionError("--power takes a finite number, such as 0.5, or 0 for ln y.")
        check_choice("--family", self.family, FAMILIES)
        if self.family is not None and self.power is None:
            raise OptionError(
                "--family says how to apply --power. Give a --power, or leave it out."
            )
        if not 0 < self.alpha < 1:
            raise OptionError("--alpha takes a level between 0 and 1, such as 0.05.")


# The model options that a command has no use for, with the reason.
NOT_TAKEN = {
    "gpcr": {"no_intercept": "it centres the predictors"},
    "ridge": {"no_intercept": "it centres the predictors"},
    "transform": {
        "power": "it estimates the power",
        "no_intercept": "the origin moves with the power",
    },
}


def split_options(command: str, values: Mapping[str, Any]) -> tuple[ReadOptions, ModelOptions]:
    """The options of the command line or the Python API, by name; None means the default."""
    given = {name: value for name, value in values.items() if value is not None}
    for name, reason in NOT_TAKEN.get(command, {}).items():
        if given.get(name, False) is not False:
            raise OptionError(f"{command} does not take --{name.replace('_', '-')}: {reason}.")
    for name in ("predictors", "categorical", "na"):
        given[name] = as_texts(given.get(name, ()))
    rows = as_texts(given.get("exclude", ()))
    given["exclude"] = tuple(part for text in rows for part in parse_rows(text, "--exclude"))
    response = given.get("response", ())
    names = response if isinstance(response, list | tuple) else [response]
    if not all(isinstance(name, Hashable) for name in names):
        raise OptionError("response takes a name, not values. Add them to the table as a column.")
    given["response"] = as_texts(names)
    if len(names) > 1 and command != "influence":
        raise OptionError(f"--response is given more than once. {ONE_RESPONSE}")
    for name in {"weights", "id", "sheet"} & given.keys():
        if not isinstance(given[name], Hashable):
            raise OptionError(
                f"{name} takes a name, not values. Add them to the table as a column."
            )
        given[name] = str(given[name])
    reading = {
        field.name: given.pop(field.name) for field in fields(ReadOptions) if field.name in given
    }
    return ReadOptions(**reading), ModelOptions(**given)


def as_texts(value: object) -> tuple[str, ...]:
    """One name or number, or several."""
    if isinstance(value, Iterable) and not isinstance(value, str):
        return tuple(map(str, value))
    return (str(value),)
