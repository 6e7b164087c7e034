"""The text of `gpcr`: that of any biased fit, and its components."""

from functools import partial

from regdiag.commands._shrinkage import text as shrinkage_text
from regdiag.commands.gpcr.output import GpcrOutput
from regdiag.core import numerals
from regdiag.core.options.request import Request
from regdiag.presentation.sections.blocks import Blocks, Grid
from regdiag.presentation.sections.grid_columns import eigenvalue_columns, numbers


def headings(output: GpcrOutput) -> dict[str, str]:
    *first, path = shrinkage_text.headings(output).items()
    return dict([*first, ("components", "Components"), path])


def table_blocks(output: GpcrOutput, name: str, request: Request) -> Blocks:
    yield from shrinkage_text.table_blocks(output, name, request)
    if name == "components":
        table = output.table(name)
        weights = numbers("Weight", table.columns["weight"], partial(numerals.fixed, decimals=4))
        breakpoints = numbers("Whole up to P", table.columns["breakpoint"])
        yield Grid.of(*eigenvalue_columns(table), weights, breakpoints)
