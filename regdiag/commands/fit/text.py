"""The text of `fit`."""

from regdiag.commands._survey import text as survey_text
from regdiag.commands.fit.output import FitOutput
from regdiag.core.options.request import Request
from regdiag.presentation.findings.causes import cause_notes
from regdiag.presentation.findings.refit import removal_phrase
from regdiag.presentation.sections import model_sections, row_sections
from regdiag.presentation.sections.blocks import (
    Block,
    Blocks,
    Heading,
    Paragraph,
    note_blocks,
    paragraphs,
)
from regdiag.presentation.views.view import OWN_TABLES


def headings(output: FitOutput) -> dict[str, str]:
    """The heading of each part of the whole text, in order."""
    return {
        "input": "1. The model",
        "step 2": f"2. {output.view.heading}",
        "step 3": "3. Rows that may distort the fit",
        "step 4": "4. The refit",
    }


def table_blocks(output: FitOutput, name: str, request: Request) -> Blocks:
    """One of the steps of `fit`, or one of its tables."""
    diagnosis = output.diagnosis
    if name == "step 2":
        yield model_sections.equation(diagnosis)
        for table in ("coefficients", *output.view.own_tables, "anova", "summary"):
            yield from table_blocks(output, table, request)
        yield from _routine(output, "uncentred", "robust_errors", "tangent_plane")
        if output.correction:
            yield Heading("Corrected for error in the predictors", level=2)
            yield from output.correction.blocks()
    elif name == "measurement_error":
        absent = [Paragraph("State the error of a predictor with --x-error.")]
        yield from output.correction.blocks() if output.correction else absent
    elif name in output.view.own_tables:
        yield from output.view.own_blocks(name, output.table(name), output.confidence)
    elif name in OWN_TABLES:
        yield Paragraph(f"This model has no table {name}.")
    elif name == "anova":
        yield from model_sections.anova_blocks(diagnosis, output.table(name))
        yield from _routine(output, "deviance_by_term", "deviance_untested")
    elif name == "causes":
        causes = cause_notes(output.advice, output.inquiry, in_full=True)
        yield from note_blocks(causes) if causes else [Paragraph("No cause was found.")]
    elif name == "step 3":
        yield from survey_text.table_blocks(output, "survey", request)
        yield Heading("Flagged rows", level=2)
        yield from row_sections.flagged_blocks(output.model, diagnosis, request.top)
        yield from survey_text.conclusion(output, request)
    elif name in ("step 4", "removed", "changes") or name.startswith("refit_"):
        yield from _refit_blocks(output, name, request)
    else:
        yield from survey_text.table_blocks(output, name, request)


def _routine(output: FitOutput, *codes: str) -> list[Block]:
    return paragraphs(note for code in codes for note in output.notes_coded(code) if note.routine)


def _refit_blocks(output: FitOutput, name: str, request: Request) -> Blocks:
    refit, after = output.refit, output.refit.diagnosis
    if after is None:
        yield from paragraphs(output.notes_coded("no_refit", "nothing_removed"))
    elif name == "step 4":
        yield from _refit_blocks(output, "removed", request)
        yield model_sections.equation(after)
        yield from _refit_blocks(output, "changes", request)
        yield from model_sections.summary_blocks({"Original": output.diagnosis, "Refit": after})
        yield from _routine(output, "refit_uncentred")
        yield Heading("Verdict on the refit (nothing more is removed)", level=2)
        yield from _refit_blocks(output, "refit_verdict", request)
    elif name == "removed":
        caution = (
            " This is a comparison, not a cleaning: leaving out large residuals always makes "
            "a fit look better, so drop a row only for a reason found outside this table."
        )
        yield Paragraph(f"Without {removal_phrase(refit)}.{caution * bool(refit.rows)}")
    elif name == "changes":
        yield from model_sections.change_blocks(output.diagnosis, after, output.table(name))
    else:
        yield from row_sections.usual_blocks(after, name.removeprefix("refit_"), request.top)
