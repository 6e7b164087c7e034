"""Open the pickles of release 1fc68a2, which name the internal classes of that time.

`pickle.load` looks each name up in `sys.modules`. Where one is gone, it finds a stand-in that only
keeps the attributes, and `migrated` reads those. The names in this file are history: they must not
follow the code when that moves.
"""

import sys
from collections import namedtuple
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from io import BytesIO
from pathlib import PurePath
from types import ModuleType
from typing import Any

_COMMANDS = (
    "advise calibrate check collinearity columns compare fit fragility gpcr groups influence "
    "predict report ridge robust select transform validate"
)
# By module, below `regdiag`.
_NAMES = {
    **{f"commands.{name}": f"{name.title()}Command" for name in _COMMANDS.split()},
    "commands.inputs": "Inputs",
    "language.notes": "Note",
    "options.reading": "ReadOptions",
    "reading.bulk": "Body _SecondReading _parsed",
    "reading.cells": "_spelt",
    "reading.content": "Content",
    "reading.data_table": "Column DataTable Origin Seen Spelling Texts",
    "reading.dialect": "TextSource",
    "reading.footer": "Bottom",
    "reading.grid": "Rows",
    "reading.layout": "Layout",
    "reading.lines": "Lines",
    "reading.numbers": "NumberStyle",
    "reading.records": "Merged Percentage Record",
    "reading.top": "Top",
}
_TUPLES = {
    "Body": "lines preamble repeated",
    "Record": "line cells quoted",
    "Seen": "origin cells names chosen",
}


class _StandIn:
    """With the methods that a pickle calls, or refers to."""

    @staticmethod
    def of(pieces: list[bytes]) -> BytesIO:
        return BytesIO(b"".join(pieces))

    def line_of(self) -> None: ...

    def cells(self) -> None: ...


def _stand_in(name: str) -> type:
    if name in _TUPLES:
        return namedtuple(name, _TUPLES[name])
    return {"Merged": str, "Percentage": float}.get(name) or type(name, (_StandIn,), {})


def _is_gone(module: str) -> bool:
    with suppress(ImportError):
        return module not in sys.modules and find_spec(module) is None
    return True


def expect_old_pickles() -> None:
    """Provide the two names with which each begins. The others wait until one is opened."""
    for module in filter(_is_gone, ("regdiag.api.result", "regdiag.api.recipe")):
        sys.modules[module] = ModuleType(module)
        vars(sys.modules[module])["__getattr__"] = _first_name


@cache
def _first_name(name: str) -> Any:
    if name == "Result":
        return sys.modules["regdiag"].Result
    if name != "Recipe":
        raise AttributeError(name)
    for path, names in _NAMES.items():
        if _is_gone(module := f"regdiag.{path}"):
            sys.modules[module] = ModuleType(module)
        for each in names.split() if module in sys.modules else ():
            vars(sys.modules[module]).setdefault(each, _stand_in(each))
    return _stand_in(name)


def migrated(state: dict[str, Any]) -> dict[str, Any]:
    """The state of such a Result in format 1, but that its tables stay DataFrames."""
    call, inputs = state["_recipe"].call, vars(state["_recipe"].inputs)
    return {
        "format": 1,
        "recipe": {
            "command": type(call).__name__.removesuffix("Command").lower(),
            "options": {k: str(v) if isinstance(v, PurePath) else v for k, v in vars(call).items()},
            "tables": [
                None if inputs[k] is None else _table(inputs[k]) for k in ("first", "_second")
            ],
            "files": list(map(tuple, inputs["files"])),
        },
        "frames": state["_frames"] | {name: state[name] for name in ("findings", "notes")},
    }


def _only(record: object, names: str) -> dict[str, Any]:
    return {name: vars(record)[name] for name in names.split()}


def _table(table: Any) -> dict[str, Any]:
    # Only the reader of a column's spelling knew the column's position in the file.
    spelt = {
        column.name: column.spelling.read.args[0].args[0]
        for column in table.columns
        if column.spelling and column.spelling.numbers is column.numbers
    }
    columns = [
        _only(c, "name kind numbers blank_header sign thousands na_may_be_level is_index flagged")
        | {"written": c.written and _only(c.written, "codes distinct")}
        | {"position": spelt.get(c.name, -1)}
        for c in table.columns
    ]
    fields = _only(table, "sha256 subtotals is_second") | {
        "origin": vars(table.origin),
        "columns": columns,
        "notes": [_only(note, "code message routine command") for note in table.notes],
        "options": vars(table.options),
        "seen": [seen._asdict() | {"origin": vars(seen.origin)} for seen in table.seen],
    }
    place = table.line_of and _place(table.line_of.__self__)
    return {"table": fields, "place": place, "spelt": list(spelt.values())}


def _place(layout: Any) -> dict[str, Any]:
    source = layout.source
    place = {"first": layout.top.first_line, "skipped": sorted(layout.repeated)}
    if "filled" in vars(source):
        return place | {"lines": [record[0] for record in source.filled]}
    content = vars(source.text)["_content"]
    return place | {
        "text": content.getvalue() if isinstance(content, BytesIO) else content.read(),
        "separator": source.origin.separator or ",",
        "last": layout.bottom.last_line,
        "width": layout.top.width,
        "preamble": [record[0] for record in layout.top.preamble],
    }
