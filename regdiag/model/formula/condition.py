"""The condition of --where. Its arithmetic is that of formulas, so nothing is run as Python."""

import ast
import itertools
import json
import math
import re
from collections.abc import Callable, Iterable
from functools import partial, reduce
from typing import TypeAlias

import numpy as np

from regdiag.core.arrays import Floats
from regdiag.core.names import find_name
from regdiag.core.notes import Note
from regdiag.core.wording import listing, plain_number, quoted
from regdiag.errors import OptionError, RegdiagError
from regdiag.model.formula.expression import COMPARISONS, Compute, Expression
from regdiag.reading.data_table import Column, DataTable, as_code
from regdiag.reading.dates import parse_date, parse_time

WHERE = "--where"
# In this order, 'and' is the least of its parts, 'or' the largest, and 'not' the mirror image.
FAILS, UNKNOWN, HOLDS = 0.0, 0.5, 1.0

_Test: TypeAlias = Callable[[DataTable], Floats]
_TOKEN = re.compile(
    r"""(?P<text>"(?:[^"\\]|\\.)*"|'[^']*')|`(?P<quoted>[^`]*)`"""
    r"|(?<![\w.])(?P<word>[^\W\d][\w.]*+)(?P<call>\s*\()?|(?P<sign>&&?|\|\|?|<>|[<>=!]=?|\^)"
)
_SIGNS = {"&": "and", "&&": "and", "|": "or", "||": "or", "!": "not"}
_SIGNS |= {"=": "==", "<>": "!=", "^": "**"}
_KEYWORDS = ("and", "or", "not", "in")


def equality(name: str, level: str) -> str:
    """The condition that keeps one level of a column."""
    operand = name if name.isidentifier() and name.lower() not in _KEYWORDS else f"`{name}`"
    return f"{operand} == {_in_quotes(level)}"


def _in_quotes(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


class Condition:
    """A --where test, compiled for a table. In its three-valued logic, a gap is unknown."""

    # On each number that it asks for, and that the file writes in several ways.
    notes: tuple[Note, ...] = ()

    def __init__(self, text: str, table: DataTable) -> None:
        self.text, self._table = text, table
        self._names: list[str] = []
        self._texts: list[str] = []
        # The columns whose numbers it uses, and each text that its column does not hold.
        self.numeric: list[str] = []
        self.unmatched: list[tuple[str, str]] = []
        try:
            self._code = _TOKEN.sub(self._set_aside, text).strip()
            tree = ast.parse(self._code, mode="eval").body
            self.outcome = self._compile(tree)
        except (SyntaxError, ValueError, RecursionError, MemoryError, OptionError):
            raise OptionError(
                f"{WHERE} cannot use {quoted(text)}. Write it like 'conc > 0 and analyte == \"Cd\"'"
                ", with and, or, not, in, and `backticks` round a name with spaces or signs."
            ) from None
        self.columns = list(dict.fromkeys(self._names))
        # Each column that is held at one value, with that value as it was typed.
        self.fixed = dict(self._fixed(tree))

    def _set_aside(self, match: re.Match[str]) -> str:
        word, call = match["word"], match["call"] or ""
        if sign := match["sign"]:
            return f" {_SIGNS.get(sign, sign)} "
        if text := match["text"]:
            self._texts.append(_unquoted(text))
            return f" t{len(self._texts) - 1} "
        if word and word.lower() in _KEYWORDS:
            return f" {word.lower()} {call}"
        if call:
            return match[0]
        place = f"{self._table.origin.name} ({WHERE})"
        try:
            self._names.append(
                find_name(word or match["quoted"], self._table.names, "column", place)
            )
        except RegdiagError as error:
            raise RegdiagError(f'{error} A text needs quotes, as in == "Cd".') from None
        return f" v{len(self._names) - 1} "

    def _aside(self, node: ast.expr, letter: str) -> str | None:
        """The column's name (v) or the text (t) that a node stands for."""
        if isinstance(node, ast.Name) and node.id[0] == letter:
            return (self._names if letter == "v" else self._texts)[int(node.id[1:])]
        return None

    def _fixed(self, node: ast.expr) -> Iterable[tuple[str, str]]:
        match node:
            case ast.BoolOp(ast.And(), parts):
                yield from (pair for part in parts for pair in self._fixed(part))
            case ast.Compare(left, [ast.Eq()], [right]):
                for one, other in ((left, right), (right, left)):
                    if (name := self._aside(one, "v")) and (value := self._level(name, other)):
                        yield name, value

    def _level(self, name: str, node: ast.expr) -> str | None:
        """The text that the column has where it equals this constant."""
        if (numeral := self._numeral(node)) is None:
            return self._aside(node, "t")
        column = self._table.column(name, WHERE)
        names = (level.name for level in column.levels if level.code == as_code(numeral))
        return next(names, numeral)

    def _numeral(self, node: ast.expr) -> str | None:
        """A number as it was typed."""
        typed = ast.get_source_segment(self._code, node) or ""
        return None if math.isnan(plain_number(typed)) else typed

    def _compile(self, node: ast.expr) -> _Test:
        match node:
            case ast.BoolOp(operator, parts):
                join = np.minimum if isinstance(operator, ast.And) else np.maximum
                return partial(_joined, join, list(map(self._compile, parts)))
            case ast.UnaryOp(ast.Not(), inner):
                return partial(_negated, self._compile(inner))
            case ast.Compare(left, [ast.NotIn()], options):
                return partial(_negated, self._compile(ast.Compare(left, [ast.In()], options)))
            case ast.Compare(left, [ast.In()], [options]):
                each = options.elts if isinstance(options, ast.Tuple | ast.List) else [options]
                if tests := [self._comparison(left, ast.Eq(), option) for option in each]:
                    return partial(_joined, np.maximum, tests)
            case ast.Compare(left, signs, others):
                pairs = zip(itertools.pairwise([left, *others]), signs, strict=True)
                tests = [self._comparison(a, sign, b) for (a, b), sign in pairs]
                return partial(_joined, np.minimum, tests)
        raise ValueError

    def _comparison(self, left: ast.expr, sign: ast.cmpop, right: ast.expr) -> _Test:
        if type(sign) not in COMPARISONS:
            raise ValueError
        for one, other, flipped in ((left, right, False), (right, left, True)):
            name, text = self._aside(one, "v"), self._aside(other, "t")
            if name is not None and text is not None:
                return self._with_text(name, COMPARISONS[type(sign)], text, flipped)
            numeral = self._numeral(other) if isinstance(sign, ast.Eq | ast.NotEq) else None
            if name is not None and numeral and (found := self._spelt_as(name, numeral)):
                return partial(_by_text, name, found, isinstance(sign, ast.Eq))
        source = ast.unparse(ast.Compare(left, [sign], [right]))
        if re.search(r"\bt\d", source):
            raise ValueError
        expression = Expression(source, lambda key: self._names[int(key[1:])])
        for column in (self._table.column(name, WHERE) for name in expression.columns):
            # Unquoted, 2024-10-11 would be a subtraction.
            is_clock = column.kind in ("date", "time") and len(expression.columns) == 1
            if (column.kind == "text" and not column.is_labelled_scale) or is_clock:
                example = equality(column.name, column.texts().distinct[0])
                raise RegdiagError(
                    f"{self._table.origin.name} ({WHERE}): {quoted(column.name)} holds "
                    f"{column.kind}s. Compare it with a value in quotes, as in '{example}'."
                )
        self.numeric += expression.columns
        return partial(_by_arithmetic, expression.compile(), expression.columns)

    def _spelt_as(self, name: str, numeral: str) -> list[str]:
        """The one spelling that a needless zero asks for, as in 1.10, where the file has several.

        Any other numeral stands for its number. A note says which of the two was taken.
        """
        column = self._table.column(name, WHERE)
        if column.kind != "number" or column.flagged or not (texts := column.own_texts()):
            return []
        codes = np.unique(texts.codes[column.numbers == plain_number(numeral)]).tolist()
        if len(spellings := [texts.distinct[code] for code in codes]) < 2:
            return []
        is_code = re.fullmatch(r"-?\d+\.\d+0", numeral)
        found = [text for text in spellings if is_code and text.replace(",", ".") == numeral]
        message = (
            f"In {name}, {listing([quoted(text) for text in spellings])} are the same number, and "
            f"{WHERE} takes {numeral} for {quoted(found[0]) if found else 'each of them'}. "
            "Put in quotes the ones that you mean."
        )
        self.notes += (Note("where_same_number", message),)
        return found

    def _texts_named(self, column: Column, text: str) -> list[str]:
        """Several only where they share a value label: Co and CO are not one level."""
        found = column.texts_named(text)
        if len(found) > 1 and len({v.label for v in column.levels if v.name in found}) != 1:
            raise RegdiagError(
                f"{self._table.origin.name} ({WHERE}): {quoted(text)} fits "
                f"{listing([quoted(each) for each in found])} in {quoted(column.name)}. Type one "
                f"of them exactly, or list them, as in 'in ({', '.join(map(_in_quotes, found))})'."
            )
        return found

    def _with_text(self, name: str, compare: np.ufunc, text: str, flipped: bool) -> _Test:
        column = self._table.column(name, WHERE)
        if compare in (np.equal, np.not_equal):
            found = self._texts_named(column, text) or self._spelt_as(name, text)
            if found or math.isnan(self._value(column, text)):
                self.unmatched += [(name, text)] * (not found)
                return partial(_by_text, name, found, compare is np.equal)
        elif column.ordered and len(found := self._texts_named(column, text)) == 1:
            levels = list(column.texts().distinct)
            steps = np.arange(len(levels)) - levels.index(found[0])
            holds = compare(0, steps) if flipped else compare(steps, 0)
            return partial(_by_text, name, list(itertools.compress(levels, holds)), True)
        if math.isnan(value := self._value(column, text)):
            raise RegdiagError(
                f"{self._table.origin.name} ({WHERE}): {quoted(name)} cannot be put in order with "
                f'{quoted(text)}. Use ==, != or in for text, and write dates like "2024-05-31".'
            )
        self.numeric.append(name)
        return partial(_by_value, name, compare, value, flipped)

    def _value(self, column: Column, text: str) -> float:
        if column.kind == "date":
            return parse_date(text, self._table.options.date_order)
        if column.kind == "time":
            return parse_time(text)
        is_numeric = column.kind == "number" or column.is_labelled_scale
        return plain_number(text) if is_numeric else math.nan


def _unquoted(token: str) -> str:
    try:
        return str(json.loads(token, strict=False))
    except ValueError:
        return token[1:-1]


def _joined(join: np.ufunc, tests: list[_Test], table: DataTable) -> Floats:
    return reduce(join, (test(table) for test in tests))


def _negated(test: _Test, table: DataTable) -> Floats:
    return HOLDS - test(table)


def _by_arithmetic(compute: Compute, names: Iterable[str], table: DataTable) -> Floats:
    return np.nan_to_num(compute({n: table.column(n, WHERE).numbers for n in names}), nan=UNKNOWN)


def _by_text(name: str, found: list[str], equal: bool, table: DataTable) -> Floats:
    texts = table.column(name, WHERE).texts()
    # The code of a missing cell is -1.
    outcomes = [float((text in found) == equal) for text in texts.distinct]
    return np.array([*outcomes, UNKNOWN])[texts.codes]


def _by_value(name: str, compare: np.ufunc, value: float, flip: bool, table: DataTable) -> Floats:
    numbers = table.column(name, WHERE).numbers
    holds = compare(value, numbers) if flip else compare(numbers, value)
    return np.where(np.isnan(numbers), UNKNOWN, holds)
