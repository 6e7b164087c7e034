"""The text of `columns`."""

import math

from regdiag.commands.columns.output import ColumnsOutput
from regdiag.core.options.request import Request
from regdiag.core.wording import listing
from regdiag.presentation.sections import model_sections
from regdiag.presentation.sections.blocks import Blocks, Fields, Grid
from regdiag.presentation.sections.grid_columns import numbers, texts


def headings(_: ColumnsOutput) -> dict[str, str]:
    """The heading of each part of the whole text, in order."""
    return {"input": "The file", "columns": "Columns", "found": "Tables in the file"}


def table_blocks(output: ColumnsOutput, name: str, _: Request) -> Blocks:
    """How the file was read, its columns, or the tables found in it, as text."""
    if name == "input":
        if output.model is not None:
            yield from model_sections.input_blocks(output.model)
        else:
            read = model_sections.how_read(output.data.origin)
            yield Fields([("Read", read), ("Rows", f"{len(output.data):,} read")])
        return
    columns = output.table(name).columns
    if name == "found":
        places = {"File": columns["member"], "Sheet": columns["sheet"], "Range": columns["range"]}
        grid = [texts(title, cells) for title, cells in places.items() if any(cells)]
        grid.append(texts("Names", [listing(names, 4) for names in columns["names"]]))
        yield Grid.of(
            *grid, texts("Read", ["yes" if chosen else "" for chosen in columns["chosen"]])
        )
        return
    pairs = zip(columns["role"], columns["reason"], strict=True)
    grid = [texts("Name", columns["name"]), texts("Type", columns["type"])]
    grid.append(texts("Role", [f"{role}: {reason}" if reason else role for role, reason in pairs]))
    grid.append(numbers("Missing", columns["missing"], str))
    if any(columns["unreadable"]):
        grid.append(numbers("Unreadable", columns["unreadable"], str))
    yield Grid.of(*grid, *(numbers(key.title(), columns[key], _bound) for key in ("min", "max")))


def _bound(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.10g}"
