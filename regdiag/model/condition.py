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

from regdiag.errors import OptionError, RegdiagError
from regdiag.language.names import find_name, matches
from regdiag.language.wording import plain_number, quoted
from regdiag.model.expression import COMPARISONS, Compute, Expression
from regdiag.reading.clocks import parse_date, parse_time
from regdiag.reading.data_table import Column, DataTable
from regdiag.system.arrays import Floats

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
    return f"{operand} == {json.dumps(level, ensure_ascii=False)}"


class Condition:
    def __init__(self, text: str, table: DataTable) -> None:
        self.text, self._table = text, table
        self._names: list[str] = []
        self._texts: list[str] = []
        # The columns whose numbers it uses, and each text that its column does not hold.
        self.numeric: list[str] = []
        self.unmatched: list[tuple[str, str]] = []
        try:
            tree = ast.parse(_TOKEN.sub(self._set_aside, text).strip(), mode="eval").body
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
                    value = str(other.value) if isinstance(other, ast.Constant) else None
                    if (name := self._aside(one, "v")) and (value or self._aside(other, "t")):
                        yield name, value or str(self._aside(other, "t"))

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
        source = ast.unparse(ast.Compare(left, [sign], [right]))
        if re.search(r"\bt\d", source):
            raise ValueError
        expression = Expression(source, lambda key: self._names[int(key[1:])])
        for column in (self._table.column(name, WHERE) for name in expression.columns):
            # Unquoted, 2024-10-11 would be a subtraction.
            is_clock = column.kind in ("date", "time") and len(expression.columns) == 1
            if column.kind == "text" or is_clock:
                example = equality(column.name, column.texts().distinct[0])
                raise RegdiagError(
                    f"{self._table.origin.name} ({WHERE}): {quoted(column.name)} holds "
                    f"{column.kind}s. Compare it with a value in quotes, as in '{example}'."
                )
        self.numeric += expression.columns
        return partial(_by_arithmetic, expression.compile(), expression.columns)

    def _with_text(self, name: str, compare: np.ufunc, text: str, flipped: bool) -> _Test:
        column = self._table.column(name, WHERE)
        if compare in (np.equal, np.not_equal):
            found = matches(text, column.texts().distinct)
            if found or math.isnan(self._value(column, text)):
                self.unmatched += [(name, text)] * (not found)
                return partial(_by_text, name, found, compare is np.equal)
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
        return plain_number(text) if column.kind == "number" else math.nan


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
