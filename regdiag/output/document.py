"""Put an output's sections in the order in which people read them."""

from collections.abc import Iterator
from importlib import import_module
from types import ModuleType

from regdiag.language.notes import Note
from regdiag.options.request import Request
from regdiag.output.base import ModelOutput, Output
from regdiag.text import model_sections
from regdiag.text.blocks import Block, Bullets, Heading

# The section on the model says this already, beside the columns that were used.
_SAID_WITH_THE_MODEL = "passed_over"


def _sections(output: Output) -> ModuleType:
    """It has `table_blocks`, and either the `headings` of the tables shown or its own `body`."""
    own = {"fit": "surveying.text", "shrinkage": "shrinking.text"}
    own["multivariate"] = "commands.influence.multivariate_text"
    own["joint"] = "commands.groups.text"
    return import_module("regdiag." + own.get(output.family, f"commands.{output.family}.text"))


def warnings(output: Output) -> list[Note]:
    """The notes that neither the findings nor a section says."""
    said = {_SAID_WITH_THE_MODEL, *(finding.code for finding in output.findings)}
    return [n for n in output.notes(output.default_tables) if not n.routine and n.code not in said]


def headings(output: Output) -> dict[str, str]:
    found: dict[str, str] = _sections(output).headings(output)
    return found


def whole_output(output: Output, request: Request) -> Iterator[Block]:
    for title, notes in (("Findings", output.findings), ("Notes", warnings(output))):
        if notes:
            yield Heading(title)
            yield Bullets([note.message for note in notes])
    if body := getattr(_sections(output), "body", None):
        yield from body(output, request, output.notes(output.default_tables))
        return
    first = "The model" if isinstance(output, ModelOutput) else "The file"
    for name, heading in {"input": first, **headings(output)}.items():
        yield Heading(heading)
        yield from table_blocks(output, name, request)


def some_tables(output: Output, request: Request) -> Iterator[Block]:
    for name in request.tables:
        if len(request.tables) > 1:
            yield Heading(name)
        yield from table_blocks(output, name, request)


def table_blocks(output: Output, name: str, request: Request) -> Iterator[Block]:
    if name == "input" and isinstance(output, ModelOutput):
        return model_sections.input_blocks(output.model)
    blocks: Iterator[Block] = _sections(output).table_blocks(output, name, request)
    return blocks
