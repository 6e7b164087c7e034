"""Put a report's sections in the order in which people read them."""

from collections.abc import Iterator
from importlib import import_module
from types import ModuleType

from regdiag.language.notes import Note
from regdiag.options.request import Request
from regdiag.output.base import Output, Report
from regdiag.text import model_sections
from regdiag.text.blocks import Block, Bullets, Heading

# The section on the model says this already, beside the columns that were used.
_SAID_WITH_THE_MODEL = "passed_over"


def _sections(report: Output) -> ModuleType:
    """It has `table_blocks`, and either the `headings` of the tables shown or its own `body`."""
    own = {"fit": "surveying.text", "shrinkage": "shrinking.text"}
    own["multivariate"] = "commands.influence.multivariate_text"
    own["joint"] = "commands.groups.text"
    return import_module("regdiag." + own.get(report.family, f"commands.{report.family}.text"))


def warnings(report: Output) -> list[Note]:
    """The notes that neither the findings nor a section says."""
    said = {_SAID_WITH_THE_MODEL, *(finding.code for finding in report.findings)}
    return [n for n in report.notes(report.default_tables) if not n.routine and n.code not in said]


def headings(report: Output) -> dict[str, str]:
    found: dict[str, str] = _sections(report).headings(report)
    return found


def whole_report(report: Output, request: Request) -> Iterator[Block]:
    for title, notes in (("Findings", report.findings), ("Notes", warnings(report))):
        if notes:
            yield Heading(title)
            yield Bullets([note.message for note in notes])
    if body := getattr(_sections(report), "body", None):
        yield from body(report, request, report.notes(report.default_tables))
        return
    first = "The model" if isinstance(report, Report) else "The file"
    for name, heading in {"input": first, **headings(report)}.items():
        yield Heading(heading)
        yield from table_blocks(report, name, request)


def some_tables(report: Output, request: Request) -> Iterator[Block]:
    for name in request.tables:
        if len(request.tables) > 1:
            yield Heading(name)
        yield from table_blocks(report, name, request)


def table_blocks(report: Output, name: str, request: Request) -> Iterator[Block]:
    if name == "input" and isinstance(report, Report):
        return model_sections.input_blocks(report.model)
    blocks: Iterator[Block] = _sections(report).table_blocks(report, name, request)
    return blocks
