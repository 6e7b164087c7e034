"""An output as a piece of HTML, for the cell of a notebook."""

from regdiag.core.options.request import Request
from regdiag.presentation.html.templates import template
from regdiag.presentation.output import document
from regdiag.presentation.output.base import Output
from regdiag.presentation.output.brief import short_table
from regdiag.presentation.sections.blocks import Paragraph, note_blocks


def fragment(output: Output, request: Request) -> str:
    """The findings, the warnings and the main table. No text of the data acts as markup."""
    blocks = [
        Paragraph(f"Some lines are left out; result.{output.main_table} has them all.")
        if isinstance(block, Paragraph) and block.tells_omission
        else block
        for block in short_table(output, request, request.top)
    ]
    said = [*document.first_line(output), *note_blocks(document.remarks(output))]
    return template("notebook.html").render(blocks=[*said, *blocks])
