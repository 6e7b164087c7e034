"""An output as one JSON object, with a line for each record."""

import json
from collections.abc import Iterable, Iterator
from itertools import chain

from regdiag.core.options.request import Request
from regdiag.presentation.output.base import Output
from regdiag.presentation.output.by_group import GROUP, ByGroup
from regdiag.presentation.tables.table import Table

SCHEMA_VERSION = 1

# ASCII only, so that no text from the data can act on a terminal or depend on its encoding.
_encode = json.JSONEncoder(allow_nan=False).encode


def render(output: Output, request: Request) -> Iterator[str]:
    """The requested tables and notes as one JSON object, in pieces."""
    # A table that must be refused is refused here, before half an object is out.
    output.notes(request.tables)
    yield f'{{\n  "schema_version": {SCHEMA_VERSION},\n  "command": {_encode(output.command.name)}'
    if isinstance(output, ByGroup):
        yield from _groups(output, request)
    else:
        yield from _members(_contents(output, request), "\n  ")
    yield "\n}\n"


def _contents(output: Output, request: Request) -> Iterator[tuple[str, Table]]:
    return chain(output.requested_remarks(request), output.requested_tables(request))


def _groups(output: ByGroup, request: Request) -> Iterator[str]:
    notes = {"findings": output.findings} if not request.tables else {}
    notes["notes"] = output.notes(())
    yield from _members(((name, Table.of_notes(some)) for name, some in notes.items()), "\n  ")
    opening = ',\n  "by": ['
    for group, each in output.groups.items():
        yield f'{opening}\n    {{\n      "{GROUP}": {_encode(group)}'
        if len(output.columns) > 1:
            yield f',\n      "levels": {_encode(output.levels[group])}'
        if isinstance(each, str):
            yield f',\n      "error": {_encode(each)}'
        else:
            yield from _members(_contents(each, request), "\n      ")
        yield "\n    }"
        opening = ","
    yield "\n  ]"


def _members(tables: Iterable[tuple[str, Table]], line: str) -> Iterator[str]:
    for name, table in tables:
        yield f',{line}"{name}": '
        records = (dict(zip(table.columns, row, strict=True)) for row in table.rows())
        if table.absent or table.single:
            yield _encode(next(records, None))
            continue
        opening = "["
        for record in records:
            yield f"{opening}{line}  {_encode(record)}"
            opening = ","
        yield "[]" if opening == "[" else f"{line}]"
