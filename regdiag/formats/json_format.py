"""An output as one JSON object, with a line for each record."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from regdiag.language.notes import Note
from regdiag.tables.table import Table

SCHEMA_VERSION = 1

# ASCII only, so that no text from the data can act on a terminal or depend on its encoding.
_encode = json.JSONEncoder(allow_nan=False).encode


def render(
    command: str, remarks: Mapping[str, Sequence[Note]], tables: Iterable[tuple[str, Table]]
) -> Iterator[str]:
    yield f'{{\n  "schema_version": {SCHEMA_VERSION},\n  "command": {_encode(command)}'
    for name, notes in remarks.items():
        yield f',\n  "{name}": '
        yield from _list({"code": note.code, "message": note.message} for note in notes)
    for name, table in tables:
        yield f',\n  "{name}": '
        records = (dict(zip(table.columns, row, strict=True)) for row in table.rows())
        if table.absent or table.single:
            yield _encode(next(records, None))
        else:
            yield from _list(records)
    yield "\n}\n"


def _list(records: Iterable[dict[str, Any]]) -> Iterator[str]:
    opening = "["
    for record in records:
        yield f"{opening}\n    {_encode(record)}"
        opening = ","
    yield "[]" if opening == "[" else "\n  ]"
