"""Put a report's sections in the order in which people read them."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

from regdiag.output import (
    collinearity_sections,
    fit_sections,
    model_sections,
    reading_sections,
    remedy_sections,
)
from regdiag.output.blocks import Block, Bullets, Heading
from regdiag.output.formats import Request
from regdiag.results.collinearity_report import CollinearityReport
from regdiag.results.columns_report import ColumnsReport
from regdiag.results.fit_report import FitReport
from regdiag.results.report import Output, Report
from regdiag.results.select_report import DegreeReport
from regdiag.results.shrinkage_report import ShrinkageReport
from regdiag.results.transform_report import TransformReport

# The section on the model says this already, beside the columns that were used.
_SAID_WITH_THE_MODEL = "passed_over"


def _sections(
    report: Output,
) -> tuple[Mapping[str, str], Callable[[str, Request], Iterator[Block]]]:
    """The heading of each table that the whole report shows, and how to show any table."""
    match report:
        case ColumnsReport():
            return reading_sections.HEADINGS, partial(reading_sections.table_blocks, report)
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


def whole_report(report: Output, request: Request) -> Iterator[Block]:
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
    first = "The model" if isinstance(report, Report) else "The file"
    for name, heading in {"input": first, **_sections(report)[0]}.items():
        yield Heading(heading)
        yield from _table(report, name, request)


def some_tables(report: Output, request: Request) -> Iterator[Block]:
    for name in request.tables:
        if len(request.tables) > 1:
            yield Heading(name)
        yield from _table(report, name, request)


def _table(report: Output, name: str, request: Request) -> Iterator[Block]:
    if name == "input" and isinstance(report, Report):
        return model_sections.input_blocks(report.model)
    return _sections(report)[1](name, request)
