"""The text of the tables on the rows of a fit."""

from regdiag.commands._survey.output import SurveyOutput
from regdiag.core.options.request import Request
from regdiag.presentation.sections import row_sections
from regdiag.presentation.sections.blocks import Blocks, Heading, Paragraph, paragraphs
from regdiag.presentation.sections.grid_columns import row_fields


def table_blocks(output: SurveyOutput, name: str, request: Request) -> Blocks:
    """One table on the rows, or one of the fit's usual tables, as text."""
    model, diagnosis = output.model, output.diagnosis
    top = request.table_top(diagnosis.fit.n)
    match name:
        case "survey":
            yield from row_sections.survey_blocks(diagnosis, request.top)
        case "masking":
            yield from _masking(output, request)
        case "observations":
            yield from row_sections.observation_blocks(model, diagnosis, top, output.keep_columns)
        case "dfbetas":
            yield from row_sections.dfbetas_blocks(diagnosis, top)
        case _:
            yield from row_sections.usual_blocks(diagnosis, name, request.top)


def conclusion(output: SurveyOutput, request: Request) -> Blocks:
    """The verdict on the rows, and what a robust fit adds to it."""
    yield Heading("Verdict", level=2)
    yield from table_blocks(output, "verdict", request)
    yield from _masking(output, request)


def _masking(output: SurveyOutput, request: Request) -> Blocks:
    if output.masking is None:
        reasons = paragraphs(output.notes_coded("masking_unchecked"))
        yield from reasons or [Paragraph("There is no scatter to judge masking by.")]
    elif output.inquiry.blames_model:
        yield Paragraph("The first cause lies in the model, so masking is not judged.")
    elif not output.masking.hidden:
        yield Paragraph("A robust fit finds no further rows that hide each other.")
    else:
        yield Paragraph("Against a robust fit, this verdict misses some rows and may blame others:")
        lists = output.table("masking").record.items()
        yield row_fields({name.title(): rows for name, rows in lists}, request.top)
