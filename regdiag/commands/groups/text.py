"""The text of `groups`."""

from regdiag.commands.groups.output import GroupsOutput
from regdiag.core.options.request import Request
from regdiag.presentation.sections.blocks import Blocks, Grid, Paragraph, RowList, paragraphs
from regdiag.presentation.sections.grid_columns import legend, numbers, row_lists

# Without --top, so many keep the table on one screen.
_SETS_SHOWN = 10


def headings(output: GroupsOutput) -> dict[str, str]:
    """The heading of each part of the whole text, in order."""
    return {"groups": f"The strongest sets of {output.size}"}


def table_blocks(output: GroupsOutput, _: str, request: Request) -> Blocks:
    """The strongest sets as text, each beside the largest distance of one of its rows."""
    table = output.table("groups").cut(request.top_or(_SETS_SHOWN))
    columns = table.columns
    if len(table):
        yield Grid.of(
            row_lists("Rows", [RowList(rows) for rows in columns["rows"]]),
            numbers("Joint D", columns["cook"], flags=columns["hidden"]),
            numbers("Largest D alone", columns["largest_single"]),
        )
    else:
        yield Paragraph("There is none.")
    yield from legend(columns["hidden"], "strong, though no member is")
    yield from paragraphs(output.notes_coded("exhaustive"))
