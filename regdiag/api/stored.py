"""A call and the tables that it read, as the plain data that a pickled Result holds.

Plain data are Python's own types and numpy's arrays. A record is a dict of its fields, so their
names are part of the format: a new field needs a default, and any other change needs a new FORMAT
and a step in `old_pickles.py`.
"""

import copy
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import cached_property, partial
from inspect import isclass
from itertools import islice
from typing import Any, TypeAlias, get_args, get_origin, get_type_hints

from regdiag.commands import COMMANDS
from regdiag.commands.base import Command
from regdiag.commands.inputs import Inputs
from regdiag.core.notes import Note
from regdiag.core.options.declaration import Options
from regdiag.presentation.output.base import Output
from regdiag.reading.bulk import Body, read_in_bulk
from regdiag.reading.cells import typed_column
from regdiag.reading.content import Content, Lines
from regdiag.reading.data_table import DATAFRAME, Column, DataTable, Origin, Spelling, Texts
from regdiag.reading.dialect import TextSource
from regdiag.reading.frame import is_frame
from regdiag.reading.layout import Layout
from regdiag.reading.numbers import NumberStyle
from regdiag.reading.records import RawColumn

FORMAT = 1

Stored: TypeAlias = dict[str, Any]


def command_named(name: str) -> type[Command]:
    """The command that a stored call names."""
    return next(command for command in COMMANDS if command.name == name)


@dataclass(frozen=True, eq=False)
class Recipe:
    """A call with the tables that it has read, from which its output can be made again."""

    call: Command
    inputs: Inputs

    @staticmethod
    def of(call: Command, inputs: Inputs) -> "Recipe":
        """It shares nothing with the caller, whose frames `inputs` has already read."""
        own = copy.copy(call)
        for name, value in vars(call).items():
            vars(own)[name] = DATAFRAME if is_frame(value) else copy.deepcopy(value)
        return Recipe(own, inputs)

    def output(self) -> Output:
        """Run the call again. Every command is repeatable."""
        return self.call.answer(self.inputs)

    def stored(self) -> Stored:
        """The recipe as plain data. Its options are the keywords of the public function."""
        tables = self.inputs.first, self.inputs.second
        return {
            "command": self.call.name,
            "options": _plain(vars(self.call)),
            "tables": [None if t is None else _stored_table(t) for t in tables],
            "files": list(map(tuple, self.inputs.files)),
        }

    @staticmethod
    def restored(stored: Stored) -> "Recipe":
        """The reverse of `stored`."""
        inputs, (first, second) = Inputs(), stored["tables"]
        inputs.first, inputs.second = _restored_table(first), second and _restored_table(second)
        inputs.files = list(map(os.stat_result, stored["files"]))
        return Recipe(command_named(stored["command"])(**stored["options"]), inputs)


def _plain(value: Any) -> Any:
    if isinstance(value, Options):
        return _plain(vars(value))
    if isinstance(value, Note):
        return {name: getattr(value, name) for name in ("code", "message", "routine", "command")}
    if is_dataclass(value):
        return {field.name: _plain(getattr(value, field.name)) for field in fields(value)}
    if hasattr(value, "_asdict"):
        return _plain(value._asdict())
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        items = [each if type(each) is str else _plain(each) for each in value]
        return items if isinstance(value, list) else tuple(items)
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _typed(hint: Any, value: Any) -> Any:
    """The reverse of `_plain`, by the annotations of the records' fields."""
    if get_origin(hint) is Sequence and value and isinstance(value[0], dict):
        return [_typed(get_args(hint)[0], each) for each in value]
    if not isinstance(value, dict):
        return value
    record = next(filter(isclass, (hint, *get_args(hint))))
    if record is Note:
        code, message, routine = value["code"], value["message"], value["routine"]
        return Note(code, message, routine=routine, command=value["command"])
    hints = {} if issubclass(record, Options) else get_type_hints(record)
    return record(**{name: _typed(hints.get(name), each) for name, each in value.items()})


def _stored_table(table: DataTable) -> Stored:
    columns = [replace(column, spelling=None) for column in table.columns]
    layout = getattr(table.line_of, "__self__", None)
    return {
        "table": _plain(replace(table, columns=columns, line_of=None)),
        "place": layout and _stored_place(layout),
        "spelt": [c.position for c in table.columns if _is_spelt(c)],
    }


def _is_spelt(column: Column) -> bool:
    return column.spelling is not None and column.spelling.numbers is column.numbers


def _stored_place(layout: Layout) -> Stored:
    source = layout.source
    place = {"first": layout.top.first_line, "skipped": sorted(layout.repeated | layout.comments)}
    if not isinstance(source, TextSource):
        return place | {"lines": [record.line for record in source.records()]}
    return place | {
        "text": source.text.read(1, source.line_count),
        "separator": source.separator,
        "last": layout.bottom.last_line,
        "width": layout.top.width,
        "preamble": [record.line for record in layout.top.preamble],
    }


def _restored_table(stored: Stored) -> DataTable:
    table: DataTable = _typed(DataTable, stored["table"])
    if stored["place"] is None:
        return table
    style = NumberStyle(table.origin.decimal or ".", table.options)
    place = _Place(table.origin, style, stored["spelt"], **stored["place"])
    columns = [
        replace(c, spelling=Spelling(c.numbers, partial(place.spelling, c.position)))
        if c.position in place.spelt
        else c
        for c in table.columns
    ]
    return replace(table, columns=columns, line_of=place.line_of)


@dataclass(frozen=True, eq=False)
class _Place:
    """Where a table stood in its file. Few runs need that, and it is slow to work out."""

    origin: Origin
    style: NumberStyle
    # The positions of the columns whose numbers may be wanted as the file writes them.
    spelt: Sequence[int]
    first: int
    # The lines that repeat the header.
    skipped: Sequence[int]
    # A sheet has the lines that are not empty, and a text file all the rest.
    lines: Sequence[int] = ()
    text: bytes = b""
    separator: str = ","
    last: int = 0
    width: int = 0
    preamble: Sequence[int] = ()

    @cached_property
    def _source(self) -> TextSource:
        lines = Lines(Content.of([self.text]), self.origin)
        return TextSource(lines, self.origin).split_at(self.separator)

    def line_of(self, index: int) -> int:
        filled = self.lines or (record.line for record in self._source.records(self.first))
        rows = (line for line in filled if line >= self.first and line not in self.skipped)
        return next(islice(rows, index, None))

    @cached_property
    def _columns(self) -> list[RawColumn]:
        body = Body(range(self.line_of(0), self.last + 1), self.preamble, set())
        numeric = [position in self.spelt for position in range(self.width)]
        columns = read_in_bulk(self._source, body, self.style, numeric)
        assert columns, "it was read in this way before"
        return columns

    def spelling(self, position: int) -> Texts:
        return typed_column(self._columns[position], self.style).texts()
