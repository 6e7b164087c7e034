"""The text of `influence` with one response."""

from regdiag.commands._survey import text as survey_text
from regdiag.commands.influence.output import InfluenceOutput
from regdiag.core.options.request import Request
from regdiag.presentation.findings import caveats
from regdiag.presentation.sections import row_sections
from regdiag.presentation.sections.blocks import Blocks, Paragraph


def headings(_: InfluenceOutput) -> dict[str, str]:
    """The heading of each part of the whole text, in order."""
    return {"observations": "Measures for each row", "dfbetas": "DFBETAS", "survey": "Survey"}


def table_blocks(output: InfluenceOutput, name: str, request: Request) -> Blocks:
    """One table of the rows as text. In the whole text, the verdict follows the survey."""
    diagnosis, whole = output.diagnosis, not request.tables
    yield from survey_text.table_blocks(output, name, request)
    if name == "flagged":
        yield from row_sections.flagged_blocks(output.model, diagnosis, request.top)
    elif name == "influence_functions":
        yield from row_sections.influence_function_blocks(
            diagnosis, request.table_top(diagnosis.fit.n)
        )
    elif name == "observations" and whole and output.view.has_measure("recursive"):
        yield Paragraph(caveats.recursive_note(diagnosis).message)
    elif name == "survey" and whole:
        yield from survey_text.conclusion(output, request)
