"""An output as a piece of HTML, for the cell of a notebook."""

from regdiag.core.options.request import Request
from regdiag.presentation.html.markup import template
from regdiag.presentation.output import document
from regdiag.presentation.output.base import Output
from regdiag.presentation.output.brief import short_table
from regdiag.presentation.sections.blocks import Paragraph, note_blocks


def fragment(output: Output, request: Request) -> str:
    """The findings, the warnings and the main table. No text of the data acts as markup."""
    table = list(short_table(output, request, request.top))
    # The command line's way to see every line is no help here.
    blocks = [b for b in table if not (isinstance(b, Paragraph) and b.tells_omission)]
    if len(blocks) < len(table):
        blocks.append(
            Paragraph(f"Some lines are left out; result.{output.main_table} has them all.")
        )
    said = [*document.first_line(output), *note_blocks(document.remarks(output))]
    return template("notebook.html").render(blocks=[*said, *blocks])
