"""Put a report's sections in the order in which people read them."""

from collections.abc import Iterator
from importlib import import_module
from types import ModuleType

from regdiag.output import model_sections
from regdiag.output.blocks import Block, Bullets, Heading
from regdiag.output.formats import Request
from regdiag.results.report import Output, Report

# The section on the model says this already, beside the columns that were used.
_SAID_WITH_THE_MODEL = "passed_over"


def _sections(report: Output) -> ModuleType:
    """It has `table_blocks`, and either the `headings` of the tables shown or its own `body`."""
    return import_module(f"regdiag.output.{report.family}_sections")


def whole_report(report: Output, request: Request) -> Iterator[Block]:
    if report.findings:
        yield Heading("Findings")
        yield Bullets([finding.message for finding in report.findings])
    notes = report.notes(report.default_tables)
    said = {_SAID_WITH_THE_MODEL, *(finding.code for finding in report.findings)}
    if warnings := [n.message for n in notes if not n.routine and n.code not in said]:
        yield Heading("Notes")
        yield Bullets(warnings)
    sections = _sections(report)
    if hasattr(sections, "body"):
        yield from sections.body(report, request, notes)
        return
    first = "The model" if isinstance(report, Report) else "The file"
    for name, heading in {"input": first, **sections.headings(report)}.items():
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
    blocks: Iterator[Block] = _sections(report).table_blocks(report, name, request)
    return blocks
