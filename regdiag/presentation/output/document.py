"""Put an output's sections in the order in which people read them."""

from dataclasses import replace
from itertools import chain

from regdiag.core.notes import Note
from regdiag.core.options.request import Request
from regdiag.presentation.output.base import Output
from regdiag.presentation.output.brief import brief
from regdiag.presentation.output.by_group import ByGroup
from regdiag.presentation.sections.blocks import Blocks, Heading, Paragraph, note_blocks, omission

# The section on the model says this already, beside the columns that were used.
_SAID_WITH_THE_MODEL = "passed_over"


def warnings(output: Output) -> list[Note]:
    """The notes that neither the findings nor a section says."""
    said = {_SAID_WITH_THE_MODEL, *(finding.code for finding in output.findings)}
    return [n for n in output.notes(output.default_tables) if not n.routine and n.code not in said]


def remarks(output: Output) -> list[Note]:
    """The findings and then the warnings: what even the shortest text must say."""
    notes = output.gathered(warnings) if isinstance(output, ByGroup) else warnings(output)
    return [*output.findings, *notes]


def compose(output: Output, request: Request) -> Blocks:
    """The blocks that a request asks for: the whole text, some tables, or the brief."""
    return chain(() if request.tables else first_line(output), _body(output, request))


def first_line(output: Output) -> Blocks:
    """What was taken for the response, if the user named none."""
    yield from [Paragraph(output.guess)] * bool(output.guess)


def _body(output: Output, request: Request) -> Blocks:
    if request.brief:
        return brief(output, request, remarks(output))
    if isinstance(output, ByGroup):
        return _by_group(output, request)
    return _some_tables(output, request) if request.tables else _whole(output, request)


def _by_group(output: ByGroup, request: Request) -> Blocks:
    are_many = not request.tables and 0 < request.top < len(output.groups)
    if not request.tables:
        yield from note_blocks(output.findings)
    if are_many:
        yield omission("Of so many groups, only the main table follows")
    for group, each in output.fitted.items():
        yield Heading(output.title(group))
        for block in _main_part(each, request) if are_many else _body(each, request):
            yield replace(block, level=block.level + 1) if isinstance(block, Heading) else block


def _opening(output: Output) -> Blocks:
    for title, notes in (("Findings", output.findings), ("Notes", warnings(output))):
        if notes:
            yield Heading(title)
            yield from note_blocks(notes)


def _main_part(output: Output, request: Request) -> Blocks:
    yield from _opening(output)
    yield from output.blocks(output.brief_table, request)


def _whole(output: Output, request: Request) -> Blocks:
    yield from _opening(output)
    for name, heading in ({"input": "The model"} | output.text().headings(output)).items():
        if heading:
            yield Heading(heading)
            yield from output.blocks(name, request)


def _some_tables(output: Output, request: Request) -> Blocks:
    for name in request.tables:
        if len(request.tables) > 1:
            yield Heading(name)
        yield from output.blocks(name, request)
