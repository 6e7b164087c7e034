"""The text of `fit` and `influence`."""

from collections.abc import Iterator, Sequence

from regdiag.findings.rows import removal_phrase
from regdiag.language.notes import Note
from regdiag.options.request import Request
from regdiag.surveying.output import FitOutput
from regdiag.text import model_sections, row_sections
from regdiag.text.blocks import Block, Fields, Heading, Paragraph
from regdiag.text.grid_columns import row_list


def body(output: FitOutput, request: Request, notes: Sequence[Note]) -> Iterator[Block]:
    routine = {note.code: Paragraph(note.message) for note in notes if note.routine}
    return (_four_steps if output.command == "fit" else _influence)(output, request, routine)


def _four_steps(
    output: FitOutput, request: Request, routine: dict[str, Paragraph]
) -> Iterator[Block]:
    def section(*names: str) -> Iterator[Block]:
        yield from (routine[name] for name in names if name in routine)

    yield Heading("1. The model")
    yield from table_blocks(output, "input", request)
    yield Heading("2. Least squares")
    yield model_sections.equation(output.diagnosis)
    for name in ("coefficients", "anova", "summary"):
        yield from table_blocks(output, name, request)
    yield from section("uncentred", "robust_errors")
    yield Heading("3. Rows that may distort the fit")
    yield from table_blocks(output, "survey", request)
    yield Heading("Flagged rows", level=2)
    yield from row_sections.flagged_blocks(output.model, output.diagnosis, request.top)
    yield from _verdict(output, request)
    yield Heading("4. The refit")
    yield from table_blocks(output, "removed", request)
    refit = output.refit.diagnosis if output.refit else None
    if refit is None:
        return
    yield model_sections.equation(refit)
    yield from table_blocks(output, "changes", request)
    yield from model_sections.summary_blocks({"Original": output.diagnosis, "Refit": refit})
    yield from section("refit_uncentred")
    yield Heading("Verdict on the refit (nothing more is removed)", level=2)
    yield from table_blocks(output, "refit_verdict", request)


def _influence(
    output: FitOutput, request: Request, routine: dict[str, Paragraph]
) -> Iterator[Block]:
    yield Heading("The model")
    yield from table_blocks(output, "input", request)
    yield model_sections.equation(output.diagnosis)
    yield Heading("Measures for each row")
    yield from table_blocks(output, "observations", request)
    yield routine["recursive_start"]
    yield Heading("DFBETAS")
    yield from table_blocks(output, "dfbetas", request)
    yield Heading("Survey")
    yield from table_blocks(output, "survey", request)
    yield from _verdict(output, request)


def _verdict(output: FitOutput, request: Request) -> Iterator[Block]:
    yield Heading("Verdict", level=2)
    yield from table_blocks(output, "verdict", request)
    yield from table_blocks(output, "masking", request)


def _masking(output: FitOutput, request: Request) -> Iterator[Block]:
    if output.masking is None:
        reasons = [note.message for note in output.notes(()) if note.code == "masking_unchecked"]
        yield Paragraph(reasons[0] if reasons else "There is no scatter to judge masking by.")
    elif output.masking.uneven:
        yield Paragraph(
            "A robust fit rejects further rows, but uneven scatter explains them better."
        )
    elif not output.masking.hidden:
        yield Paragraph("A robust fit finds no further rows that hide each other.")
    else:
        yield Paragraph("Against a robust fit, this verdict misses some rows and may blame others:")
        lists = output.table("masking").record.items()
        yield Fields(
            [(name.title(), row_list(rows, request.top)) for name, rows in lists], names_rows=True
        )


def table_blocks(output: FitOutput, name: str, request: Request) -> Iterator[Block]:
    model, diagnosis, refit = output.model, output.diagnosis, output.refit
    if refit is not None and (name in ("removed", "changes") or name.startswith("refit_")):
        if refit.diagnosis is None:
            reasons = [n for n in output.notes(()) if n.code in ("no_refit", "nothing_removed")]
            yield Paragraph(reasons[0].message)
            return
        if name == "removed":
            caution = (
                " This is a comparison, not a cleaning: leaving out large residuals always makes "
                "a fit look better, so drop a row only for a reason found outside this table."
            )
            yield Paragraph(f"Without {removal_phrase(refit)}.{caution * bool(refit.rows)}")
        elif name == "changes":
            yield from model_sections.change_blocks(diagnosis, refit.diagnosis, output.table(name))
        diagnosis, name = refit.diagnosis, name.removeprefix("refit_")
    top = request.table_top(diagnosis.fit.n)
    match name:
        case "input":
            yield from model_sections.input_blocks(model)
        case "coefficients":
            yield from model_sections.coefficient_blocks(diagnosis)
        case "anova":
            yield from model_sections.anova_blocks(diagnosis)
        case "summary":
            yield from model_sections.summary_blocks({"Value": diagnosis})
        case "survey":
            yield from row_sections.survey_blocks(diagnosis, request.top)
        case "verdict":
            yield from row_sections.verdict_blocks(diagnosis, request.top)
        case "masking":
            yield from _masking(output, request)
        case "observations":
            yield from row_sections.observation_blocks(model, diagnosis, top, output.keep_columns)
        case "dfbetas":
            yield from row_sections.dfbetas_blocks(diagnosis, top)
        case "influence_functions":
            yield from row_sections.influence_function_blocks(diagnosis, top)
