"""The text of `groups` and `fragility`."""

from collections.abc import Iterator, Sequence

from regdiag.commands.fragility.output import FragilityOutput
from regdiag.commands.groups.output import GroupsOutput
from regdiag.language import numerals
from regdiag.language.wording import listing
from regdiag.options.request import Request
from regdiag.text.blocks import INFLUENTIAL_MARK, Block, Grid, GridColumn, Paragraph
from regdiag.text.grid_columns import numbers, row_lists, texts

_SETS_SHOWN = _ROWS_SHOWN = 10


def headings(output: GroupsOutput | FragilityOutput) -> dict[str, str]:
    if isinstance(output, GroupsOutput):
        return {"groups": f"The strongest sets of {output.size}"}
    return {"fragility": "The fewest rows that change a coefficient"}


def table_blocks(
    output: GroupsOutput | FragilityOutput, _: str, request: Request
) -> Iterator[Block]:
    if isinstance(output, GroupsOutput):
        yield from _groups(output, request)
    else:
        yield from _fragility(output, request)
    yield from (
        Paragraph(n.message) for n in output.notes(()) if n.code in ("exhaustive", "greedy")
    )


def _members(rows: Sequence[int] | None, most: int) -> str:
    return "" if rows is None else listing(rows, most or len(rows), last=", ")


def _groups(output: GroupsOutput, request: Request) -> Iterator[Block]:
    table = output.table("groups").cut(_SETS_SHOWN if request.given_top is None else request.top)
    if not len(table):
        yield Paragraph("There is none.")
        return
    columns = table.columns
    marks = [INFLUENTIAL_MARK * bool(hidden) for hidden in columns["hidden"]]
    yield Grid(
        [
            row_lists("Rows", [_members(rows, 0) for rows in columns["rows"]]),
            GridColumn("Joint D", list(map(numerals.significant, columns["cook"])), marks=marks),
            numbers("Largest D alone", columns["largest_single"]),
        ]
    )
    if any(marks):
        yield Paragraph(f"{INFLUENTIAL_MARK} strong, though no member is.")


def _fragility(output: FragilityOutput, request: Request) -> Iterator[Block]:
    columns = output.table("fragility").columns
    most = _ROWS_SHOWN if request.given_top is None else request.top
    sizes = [
        numerals.UNDEFINED if size is None else f"{size:,}" if minimal else f"<= {size:,}"
        for size, minimal in zip(columns["size"], columns["minimal"], strict=True)
    ]
    yield Grid(
        [
            texts("Term", columns["term"]),
            texts("Change", columns["change"]),
            GridColumn("Size", sizes),
            numbers("Estimate after", columns["estimate_after"]),
            numbers("p after", columns["p_after"], numerals.p_value),
            row_lists("Rows", [_members(rows, most) for rows in columns["rows"]]),
        ],
        keys=2,
    )
    if None in columns["size"]:
        yield Paragraph(
            f"{numerals.UNDEFINED} none was found within {output.search.most:,} of "
            f"{output.diagnosis.fit.n:,} rows (--max-rows)."
        )
