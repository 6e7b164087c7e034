"""What the page says, in order. The blocks and graphs are those of the other commands."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain

from regdiag.commands._survey.graphs import data_graphs, term_graphs
from regdiag.commands.check.graphs import error_graphs
from regdiag.commands.check.output import CheckOutput
from regdiag.commands.collinearity.graphs import condition_graph
from regdiag.commands.fragility.graphs import graphs as fragility_graphs
from regdiag.commands.groups.graphs import graphs as groups_graphs
from regdiag.commands.report import linking, provenance
from regdiag.commands.report.output import PageOutput
from regdiag.commands.robust.graphs import graphs as robust_graphs
from regdiag.core.notes import Note
from regdiag.core.options.request import Request
from regdiag.core.wording import listing
from regdiag.presentation.html import markup
from regdiag.presentation.html.render import Gallery, Section, render_page
from regdiag.presentation.output import document
from regdiag.presentation.output.base import ModelOutput
from regdiag.presentation.output.paged import opening_blocks
from regdiag.presentation.plots.canvas import Graphs
from regdiag.presentation.plots.kind_graphs import graphs_of
from regdiag.presentation.plots.predictor_graphs import PANELS_PER_PAGE
from regdiag.presentation.plots.subject import Subject
from regdiag.presentation.sections.blocks import Block, Heading, Paragraph, note_blocks, paragraphs

# Beyond these the table of measures, and then the panels by predictor, are cut for size.
_WHOLE_TABLE_ROWS, _MANY_ROWS = 50, 200


def _part(
    output: ModelOutput | str, request: Request, said: set[Note], *graphs: Callable[[], Graphs]
) -> Iterator[Block | Gallery]:
    """Another command's findings, graphs and tables. `said` holds the notes so far."""
    if isinstance(output, str):
        return
    warnings = [note for note in document.warnings(output) if note not in said]
    said.update(warnings)
    yield from note_blocks([*output.findings, *warnings])
    yield from map(Gallery, graphs)
    for name, heading in output.text().headings(output).items():
        yield Heading(heading, level=2)
        yield from output.blocks(name, request)


def _omitted(output: PageOutput) -> Iterator[Block]:
    """The analyses that do not apply, with each reason said once."""
    analyses = {
        "the tests of the assumptions": output.check,
        "collinearity": output.collinearity,
        "masking": output.robust,
        "pairs of rows": output.groups,
        "fragility": output.fragility,
    }
    for reason in dict.fromkeys(each for each in analyses.values() if isinstance(each, str)):
        names = [name for name, each in analyses.items() if each == reason]
        yield Paragraph(f"There is no section on {listing(names, last=' or ')}: {reason}.")


def _four_steps(fit: PageOutput, request: Request, subject: Subject) -> Iterator[Section]:
    steps = [
        Section(f"step-{number}", title, [*fit.blocks(name, request)])
        for number, (name, title) in enumerate(fit.text().headings(fit).items(), start=1)
    ]
    model, least_squares, rows, _ = (step.blocks for step in steps)
    model.append(Gallery(lambda: data_graphs(fit, subject)))
    least_squares.append(Gallery(lambda: term_graphs(subject)))
    if not fit.model.design.kind.is_linear:
        least_squares.append(Gallery(graphs_of(subject).residual_graphs))
    least_squares += paragraphs(fit.graph_notes())
    rows += [Heading("Graphs", level=2), Gallery(graphs_of(subject).row_graphs)]
    rows.append(Heading("Every measure, row by row", level=2))
    whole = request.given_top is not None or subject.fit.n <= _WHOLE_TABLE_ROWS
    rows += fit.blocks(
        "observations", request if whole else replace(request, given_top=request.top)
    )
    return iter(steps)


def _sections(output: PageOutput, request: Request, subject: Subject) -> list[Section]:
    said = set(output.notes(()))
    # With every predictor, a page of many rows would be too large to send.
    if subject.fit.n > _MANY_ROWS:
        subject.most_panels = PANELS_PER_PAGE

    def part(found: ModelOutput | str, draw: Callable[..., Graphs]) -> Iterable[Block | Gallery]:
        return _part(found, request, said, lambda: draw(found, subject))

    def assumptions(check: CheckOutput, subject: Subject) -> Graphs:
        return chain(graphs_of(subject).residual_graphs(), error_graphs(check, subject))

    masking = [*part(output.robust, robust_graphs)]
    if pairs := [*part(output.groups, groups_graphs)]:
        masking += [Heading("Pairs of rows", level=2), *pairs]
    fragility = [*part(output.fragility, fragility_graphs)]
    if output.diagnosis.sandwich and not isinstance(output.fragility, str):
        fragility.insert(0, Paragraph("This section goes by classical standard errors."))
    parts: dict[str, list[Block | Gallery]] = {
        "Assumptions": [*part(output.check, assumptions)],
        "Collinearity": [*part(output.collinearity, condition_graph)],
        "Masking": masking,
        "Fragility": fragility,
        "Omitted": [*_omitted(output)],
    }
    return [
        Section("findings", "Findings", [*opening_blocks(output, output.opening)]),
        *_four_steps(output, request, subject),
        *(Section(title.lower(), title, blocks) for title, blocks in parts.items() if blocks),
        Section("methods", "Methods and reproduction", [*provenance.blocks(output)]),
    ]


def page(output: PageOutput, request: Request) -> str:
    """The report as HTML, with its rows linked between tables and graphs."""
    subject = Subject(output.model, output.diagnosis)
    parts = _sections(output, request, subject)
    named = markup.rows_named(block for part in parts for block in part.blocks)
    linked = subject.linked = linking.linked_positions(output, named)
    data = linking.row_data(output, linked)
    title = "Regression diagnostics"
    return render_page(title, output.model, parts, linked, data, output.drawing_notes)
