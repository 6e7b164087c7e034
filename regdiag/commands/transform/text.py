"""The text of `transform`."""

import numpy as np

from regdiag.commands.transform.output import TransformOutput
from regdiag.core import numerals
from regdiag.core.options.request import Request
from regdiag.presentation.sections.blocks import Blocks, Fields, Grid
from regdiag.presentation.sections.grid_columns import (
    TWO_DECIMALS,
    chosen_column,
    numbers,
    path_blocks,
    texts,
)


def headings(_: TransformOutput) -> dict[str, str]:
    """The heading of each part of the whole text, in order."""
    return {"transform": "The power", "path": "Profile of the log-likelihood"}


def table_blocks(output: TransformOutput, name: str, request: Request) -> Blocks:
    """The power with its effect on the residuals' shape, or its profile, as text."""
    table = output.table(name)
    if name == "path":
        powers, heights = table.columns.values()
        best = int(np.searchsorted(powers, output.profile.power))
        first = chosen_column("Power", [numerals.fixed(power, 3) for power in powers], best)
        grid = Grid.of(first, numbers("Log-likelihood", heights, TWO_DECIMALS))
        yield from path_blocks(grid, best, "most likely", request)
        return
    record = table.record
    yield Fields(
        [
            ("Family", output.family_name),
            ("Estimate", numerals.fixed(record["power"], 4)),
            (f"{output.confidence} interval", " to ".join(output.limits(4))),
            ("Suggested", output.option or "1 (no transformation)"),
        ]
    )
    columns = [
        numbers(header, [record[f"skewness_{when}"], record[f"kurtosis_{when}"]], TWO_DECIMALS)
        for header, when in (("Before", "before"), ("Suggested", "after"))
    ]
    yield Grid.of(
        texts("Residuals", ["Skewness", "Kurtosis"]), *columns, numbers("Normal", [0, 3], str)
    )
