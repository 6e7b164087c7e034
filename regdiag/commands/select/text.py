"""The text of `select`."""

from collections.abc import Iterator

from regdiag.commands.select.output import DegreeReport, SelectReport, StepReport, terms_phrase
from regdiag.language import numerals
from regdiag.options.request import Request
from regdiag.selection.scores import CRITERION_NAMES
from regdiag.tables.table import Table
from regdiag.text import model_sections
from regdiag.text.blocks import Block, Grid, GridColumn, Paragraph, ShellCommand
from regdiag.text.grid_columns import STATISTICS, numbers, statistic, texts

_MODELS_SHOWN = 10


def headings(report: SelectReport) -> dict[str, str]:
    if isinstance(report, DegreeReport):
        search = {"models": "The fit by degree"}
    elif isinstance(report, StepReport):
        search = {"steps": "The steps", "models": "The fit after each step"}
    else:
        search = {"models": f"The models, by {CRITERION_NAMES[report.criterion]}"}
    return search | {"selected": "The chosen model"}


def table_blocks(report: SelectReport, name: str, request: Request) -> Iterator[Block]:
    table = report.table(name)
    if name == "steps":
        yield _steps(table) if len(table) else Paragraph("No step was taken.")
    elif name == "selected":
        yield model_sections.equation(report.diagnosis)
        if request.tables:
            yield Grid(_criteria(table), keys=0)
        yield Paragraph("To fit and diagnose it:")
        yield ShellCommand(report.fit_command)
    elif isinstance(report, DegreeReport):
        degrees, optima = table.columns["degree"], table.columns["optimum"]
        yield Grid([numbers("Degree", degrees, str), texts("Optimum", optima), *_criteria(table)])
    elif isinstance(report, StepReport):
        yield Grid([numbers("Step", range(len(table)), str), *_criteria(table)])
    else:
        yield from _subsets(report, table, request)


def _criteria(table: Table, count: int | None = None) -> list[GridColumn]:
    return [
        numbers(header, table.columns[key][:count], show)
        for key, (header, show) in STATISTICS.items()
    ]


def _subsets(report: SelectReport, table: Table, request: Request) -> Iterator[Block]:
    count = min(
        _MODELS_SHOWN if request.given_top is None else request.top or len(table), len(table)
    )
    terms = texts(
        "Terms", [terms_phrase(score, len(score.terms)) for score in report.scores[:count]]
    )
    yield Grid([numbers("Rank", range(1, count + 1), str), *_criteria(table, count)], details=terms)
    if count < len(table):
        yield Paragraph(f"The best {count:,} of {len(table):,} listed (--top 0 shows all).")


def _steps(table: Table) -> Grid:
    columns = table.columns
    return Grid(
        [
            numbers("Step", columns["step"], str),
            texts("Action", columns["action"]),
            texts("Term", columns["term"]),
            numbers("df", columns["df"], str),
            numbers("F", columns["f"], statistic),
            numbers("p", columns["p"], numerals.p_value),
        ]
    )
