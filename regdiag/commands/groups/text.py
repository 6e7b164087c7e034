"""The text of `groups`."""

from regdiag.commands.groups.output import GroupsOutput
from regdiag.core import numerals
from regdiag.core.options.request import Request
from regdiag.presentation.sections.blocks import (
    INFLUENTIAL_MARK,
    Blocks,
    Grid,
    GridColumn,
    Paragraph,
    paragraphs,
)
from regdiag.presentation.sections.grid_columns import numbers, row_lists

_SETS_SHOWN = 10


def headings(output: GroupsOutput) -> dict[str, str]:
    return {"groups": f"The strongest sets of {output.size}"}


def table_blocks(output: GroupsOutput, _: str, request: Request) -> Blocks:
    yield from _groups(output, request)
    yield from paragraphs(output.notes_coded("exhaustive"))


def _groups(output: GroupsOutput, request: Request) -> Blocks:
    table = output.table("groups").cut(_SETS_SHOWN if request.given_top is None else request.top)
    if not len(table):
        yield Paragraph("There is none.")
        return
    columns = table.columns
    marks = [INFLUENTIAL_MARK * bool(hidden) for hidden in columns["hidden"]]
    yield Grid(
        [
            row_lists("Rows", [", ".join(map(str, rows)) for rows in columns["rows"]]),
            GridColumn("Joint D", list(map(numerals.significant, columns["cook"])), marks=marks),
            numbers("Largest D alone", columns["largest_single"]),
        ]
    )
    if any(marks):
        yield Paragraph(f"{INFLUENTIAL_MARK} strong, though no member is.")
