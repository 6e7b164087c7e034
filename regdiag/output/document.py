"""Put a report's sections in the order in which people read them."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

from regdiag.output import collinearity_sections, fit_sections, model_sections, remedy_sections
from regdiag.output.blocks import Block, Bullets, Heading
from regdiag.output.formats import Request
from regdiag.results.collinearity_report import CollinearityReport
from regdiag.results.fit_report import FitReport
from regdiag.results.report import Report
from regdiag.results.select_report import DegreeReport
from regdiag.results.shrinkage_report import ShrinkageReport
from regdiag.results.transform_report import TransformReport

# The section on the model says this already, beside the columns that were used.
_SAID_WITH_THE_MODEL = "passed_over"


def _sections(
    report: Report,
) -> tuple[Mapping[str, str], Callable[[str, Request], Iterator[Block]]]:
    """The heading of each table that the whole report shows, and how to show any table."""
    match report:
        case CollinearityReport():
            return collinearity_sections.HEADINGS, partial(
                collinearity_sections.table_blocks, report
            )
        case ShrinkageReport():
            headings = remedy_sections.shrinkage_headings(report)
            return headings, partial(remedy_sections.shrinkage_blocks, report)
        case TransformReport():
            return remedy_sections.TRANSFORM_HEADINGS, partial(
                remedy_sections.transform_blocks, report
            )
        case DegreeReport():
            return remedy_sections.SELECT_HEADINGS, partial(remedy_sections.select_blocks, report)
    assert isinstance(report, FitReport)
    return {}, partial(fit_sections.table_blocks, report)


def whole_report(report: Report, request: Request) -> Iterator[Block]:
    if report.findings:
        yield Heading("Findings")
        yield Bullets([finding.message for finding in report.findings])
    notes = report.notes(report.default_tables)
    if warnings := [n.message for n in notes if not n.routine and n.code != _SAID_WITH_THE_MODEL]:
        yield Heading("Notes")
        yield Bullets(warnings)
    if isinstance(report, FitReport):
        yield from fit_sections.steps(report, request, notes)
        return
    yield Heading("The model")
    yield from model_sections.input_blocks(report.model)
    headings, show = _sections(report)
    for name, heading in headings.items():
        yield Heading(heading)
        yield from show(name, request)


def some_tables(report: Report, request: Request) -> Iterator[Block]:
    _, show = _sections(report)
    for name in request.tables:
        if len(request.tables) > 1:
            yield Heading(name)
        yield from (
            model_sections.input_blocks(report.model) if name == "input" else show(name, request)
        )
