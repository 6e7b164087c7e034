"""The text of `select`."""

from regdiag.commands.select.output import DegreeOutput, SelectOutput, StepOutput, terms_phrase
from regdiag.core import numerals
from regdiag.core.options.request import Request
from regdiag.methods.selection.criteria import CRITERION_NAMES
from regdiag.presentation.sections import model_sections
from regdiag.presentation.sections.blocks import (
    Blocks,
    Grid,
    Paragraph,
    ShellCommand,
    omission,
)
from regdiag.presentation.sections.grid_columns import (
    FIVE_DIGITS,
    criteria_columns,
    numbers,
    statistic,
    texts,
)
from regdiag.presentation.tables.table import Table

# Without --top, so many keep the table on one screen.
_MODELS_SHOWN = 10


def headings(output: SelectOutput) -> dict[str, str]:
    """The heading of each part of the whole text, in order."""
    if isinstance(output, DegreeOutput):
        search = {"models": "The fit by degree"}
    elif isinstance(output, StepOutput):
        search = {"steps": "The steps", "models": "The fit after each step"}
    else:
        search = {"models": f"The models, by {CRITERION_NAMES[output.criterion]}"}
    return search | {"selected": "The chosen model"}


def table_blocks(output: SelectOutput, name: str, request: Request) -> Blocks:
    """The steps, the models by their criteria, or the chosen model, as text."""
    table = output.table(name)
    if name == "steps":
        yield _steps(table) if len(table) else Paragraph("No step was taken.")
    elif name == "selected":
        yield model_sections.equation(output.diagnosis)
        if request.tables:
            yield Grid(criteria_columns(table.columns), keys=0)
        yield Paragraph("To fit and diagnose it:")
        yield ShellCommand(output.fit_command)
    elif isinstance(output, DegreeOutput):
        degrees, optima = table.columns["degree"], table.columns["optimum"]
        columns = [
            numbers("Degree", degrees, str),
            texts("Optimum", optima),
            *criteria_columns(table.columns),
        ]
        by_level = numbers("MEP by level", table.columns["mep_by_level"], FIVE_DIGITS)
        yield Grid(columns + [by_level] * bool(output.search.by_level))
    elif isinstance(output, StepOutput):
        yield Grid.of(numbers("Step", range(len(table)), str), *criteria_columns(table.columns))
    else:
        yield from _subsets(output, table, request)


def _subsets(output: SelectOutput, table: Table, request: Request) -> Blocks:
    count = min(request.top_or(_MODELS_SHOWN) or len(table), len(table))
    terms = texts("Terms", [terms_phrase(each, len(each.terms)) for each in output.scores[:count]])
    criteria = criteria_columns(table.at(range(count)))
    yield Grid.of(numbers("Rank", range(1, count + 1), str), *criteria, details=terms)
    if count < len(table):
        yield omission(f"The best {count:,} of {len(table):,} listed")


def _steps(table: Table) -> Grid:
    columns = table.columns
    return Grid.of(
        numbers("Step", columns["step"], str),
        texts("Action", columns["action"]),
        texts("Term", columns["term"]),
        numbers("df", columns["df"], str),
        numbers("F", columns["f"], statistic),
        numbers("p", columns["p"], numerals.p_value),
    )
