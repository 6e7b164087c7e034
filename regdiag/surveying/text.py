"""The text of `fit` and `influence`."""

from collections.abc import Iterator, Sequence

from regdiag.findings.rows import removal_phrase
from regdiag.language.notes import Note
from regdiag.options.request import Request
from regdiag.surveying.output import FitReport
from regdiag.text import model_sections, row_sections
from regdiag.text.blocks import Block, Fields, Heading, Paragraph
from regdiag.text.grid_columns import row_list


def body(report: FitReport, request: Request, notes: Sequence[Note]) -> Iterator[Block]:
    routine = {note.code: Paragraph(note.message) for note in notes if note.routine}
    return (_four_steps if report.command == "fit" else _influence)(report, request, routine)


def _four_steps(
    report: FitReport, request: Request, routine: dict[str, Paragraph]
) -> Iterator[Block]:
    def section(*names: str) -> Iterator[Block]:
        yield from (routine[name] for name in names if name in routine)

    yield Heading("1. The model")
    yield from table_blocks(report, "input", request)
    yield Heading("2. Least squares")
    yield model_sections.equation(report.diagnosis)
    for name in ("coefficients", "anova", "summary"):
        yield from table_blocks(report, name, request)
    yield from section("uncentred", "robust_errors")
    yield Heading("3. Rows that may distort the fit")
    yield from table_blocks(report, "survey", request)
    yield Heading("Flagged rows", level=2)
    yield from row_sections.flagged_blocks(report.model, report.diagnosis, request.top)
    yield from _verdict(report, request)
    yield Heading("4. The refit")
    yield from table_blocks(report, "removed", request)
    refit = report.refit.diagnosis if report.refit else None
    if refit is None:
        return
    yield model_sections.equation(refit)
    yield from table_blocks(report, "changes", request)
    yield from model_sections.summary_blocks({"Original": report.diagnosis, "Refit": refit})
    yield from section("refit_uncentred")
    yield Heading("Verdict on the refit (nothing more is removed)", level=2)
    yield from table_blocks(report, "refit_verdict", request)


def _influence(
    report: FitReport, request: Request, routine: dict[str, Paragraph]
) -> Iterator[Block]:
    yield Heading("The model")
    yield from table_blocks(report, "input", request)
    yield model_sections.equation(report.diagnosis)
    yield Heading("Measures for each row")
    yield from table_blocks(report, "observations", request)
    yield routine["recursive_start"]
    yield Heading("DFBETAS")
    yield from table_blocks(report, "dfbetas", request)
    yield Heading("Survey")
    yield from table_blocks(report, "survey", request)
    yield from _verdict(report, request)


def _verdict(report: FitReport, request: Request) -> Iterator[Block]:
    yield Heading("Verdict", level=2)
    yield from table_blocks(report, "verdict", request)
    yield from table_blocks(report, "masking", request)


def _masking(report: FitReport, request: Request) -> Iterator[Block]:
    if report.masking is None:
        reasons = [note.message for note in report.notes(()) if note.code == "masking_unchecked"]
        yield Paragraph(reasons[0] if reasons else "There is no scatter to judge masking by.")
    elif report.masking.uneven:
        yield Paragraph(
            "A robust fit rejects further rows, but uneven scatter explains them better."
        )
    elif not report.masking.hidden:
        yield Paragraph("A robust fit finds no further rows that hide each other.")
    else:
        yield Paragraph("Against a robust fit, this verdict misses some rows and may blame others:")
        lists = report.table("masking").record.items()
        yield Fields(
            [(name.title(), row_list(rows, request.top)) for name, rows in lists], names_rows=True
        )


def table_blocks(report: FitReport, name: str, request: Request) -> Iterator[Block]:
    model, diagnosis, refit = report.model, report.diagnosis, report.refit
    if refit is not None and (name in ("removed", "changes") or name.startswith("refit_")):
        if refit.diagnosis is None:
            reasons = [n for n in report.notes(()) if n.code in ("no_refit", "nothing_removed")]
            yield Paragraph(reasons[0].message)
            return
        if name == "removed":
            caution = (
                " This is a comparison, not a cleaning: leaving out large residuals always makes "
                "a fit look better, so drop a row only for a reason found outside this table."
            )
            yield Paragraph(f"Without {removal_phrase(refit)}.{caution * bool(refit.rows)}")
        elif name == "changes":
            yield from model_sections.change_blocks(diagnosis, refit.diagnosis, report.table(name))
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
            yield from _masking(report, request)
        case "observations":
            yield from row_sections.observation_blocks(model, diagnosis, top, report.keep_columns)
        case "dfbetas":
            yield from row_sections.dfbetas_blocks(diagnosis, top)
        case "influence_functions":
            yield from row_sections.influence_function_blocks(diagnosis, top)
