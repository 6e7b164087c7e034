"""The text of `fragility`."""

from regdiag.commands.fragility.output import FragilityOutput
from regdiag.core import numerals
from regdiag.core.options.request import Request
from regdiag.presentation.sections.blocks import Blocks, Grid, Paragraph, RowList, paragraphs
from regdiag.presentation.sections.grid_columns import numbers, row_lists, texts

# Without --top, so many keep the table on one screen.
_ROWS_SHOWN = 10


def headings(_: FragilityOutput) -> dict[str, str]:
    """The heading of each part of the whole text, in order."""
    return {"fragility": "The fewest rows that change a coefficient"}


def table_blocks(output: FragilityOutput, _: str, request: Request) -> Blocks:
    """Each coefficient's sets as text. A size that may not be the least has '<='."""
    columns = output.table("fragility").columns
    most = request.top_or(_ROWS_SHOWN)
    sizes = [
        numerals.UNDEFINED if size is None else f"{size:,}" if minimal else f"<= {size:,}"
        for size, minimal in zip(columns["size"], columns["minimal"], strict=True)
    ]
    sets = [
        RowList(rows[:most], after=f" and {len(rows) - most:,} more")
        if 0 < most < len(rows)
        else RowList(rows)
        for rows in (each or [] for each in columns["rows"])
    ]
    yield Grid.of(
        texts("Term", columns["term"]),
        texts("Change", columns["change"]),
        numbers("Size", sizes, str),
        numbers("Estimate after", columns["estimate_after"]),
        numbers("p after", columns["p_after"], numerals.p_value),
        row_lists("Rows", sets),
        keys=2,
    )
    if None in columns["size"]:
        yield Paragraph(
            f"{numerals.UNDEFINED} none was found within {output.search.most:,} of "
            f"{output.diagnosis.fit.n:,} rows (--max-rows)."
        )
    yield from paragraphs(output.notes_coded("greedy"))
