"""The text of `columns`."""

from collections.abc import Iterator

from regdiag.commands.columns.output import ColumnsReport
from regdiag.options.request import Request
from regdiag.text import model_sections
from regdiag.text.blocks import Block, Fields, Grid
from regdiag.text.grid_columns import numbers, texts


def headings(_: ColumnsReport) -> dict[str, str]:
    return {"columns": "Columns"}


def table_blocks(report: ColumnsReport, name: str, _: Request) -> Iterator[Block]:
    if name == "input":
        if report.model is not None:
            yield from model_sections.input_blocks(report.model)
        else:
            read = model_sections.how_read(report.data.origin)
            yield Fields([("Read", read), ("Rows", f"{len(report.data):,} read")])
        return
    columns = report.table(name).columns
    pairs = zip(columns["role"], columns["reason"], strict=True)
    grid = [texts("Name", columns["name"]), texts("Type", columns["type"])]
    grid.append(texts("Role", [f"{role}: {reason}" if reason else role for role, reason in pairs]))
    grid.append(numbers("Missing", columns["missing"], str))
    if any(columns["unreadable"]):
        grid.append(numbers("Unreadable", columns["unreadable"], str))
    yield Grid([*grid, *(numbers(key.title(), columns[key], _bound) for key in ("min", "max"))])


def _bound(value: float) -> str:
    return f"{value:.10g}".replace("nan", "")
