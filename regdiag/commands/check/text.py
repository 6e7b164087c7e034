"""The text of `check`."""

import math

from regdiag.commands.check.output import CheckOutput
from regdiag.core import numerals
from regdiag.core.options.request import Request
from regdiag.core.wording import capitalised
from regdiag.presentation.sections.blocks import Blocks, Fields, Grid, Paragraph
from regdiag.presentation.sections.grid_columns import TWO_DECIMALS, numbers, texts
from regdiag.presentation.tables.table import Table


def headings(_: CheckOutput) -> dict[str, str]:
    """The heading of each part of the whole text, in order."""
    return {"tests": "Tests of the assumptions", "residuals": "The residuals"}


def table_blocks(output: CheckOutput, name: str, _: Request) -> Blocks:
    """The tests by assumption, or the shape of the residuals, as text."""
    table = output.table(name)
    if name == "tests":
        yield _tests(output, table)
        yield Paragraph(
            f"A test fails at p < {output.diagnosis.alpha:g}. Passing is no proof that the "
            "assumption holds."
        )
        return
    record = table.record
    yield Fields(
        [
            ("Skewness", f"{TWO_DECIMALS(record['skewness'])} (0 if normal)"),
            ("Kurtosis", f"{TWO_DECIMALS(record['kurtosis'])} (3 if normal)"),
            (
                "Autocorrelation",
                f"{TWO_DECIMALS(record['autocorrelation'])} with the row before, in "
                + output.order_phrase
                + " (--order-by gives another)" * (output.order_by is None),
            ),
        ]
    )


def _tests(output: CheckOutput, table: Table) -> Grid:
    columns, groups = table.columns, list(table.columns["assumption"])
    degrees = [
        ", ".join(f"{df:.0f}" for df in pair if not math.isnan(df))
        for pair in zip(columns["df"], columns["df_denominator"], strict=True)
    ]
    words = {"passed": "passed", "not_run": "not run", "failed": "failed, by too little to matter"}
    results = ["FAILED" if r.matters else words[r.status] for r in output.battery.results]
    return Grid.of(
        texts("Test", columns["test"]),
        numbers("Statistic", columns["statistic"]),
        numbers("df", degrees, str),
        numbers("p", columns["p"], numerals.p_value),
        texts("Result", results),
        sections=[(groups.index(group), capitalised(group)) for group in dict.fromkeys(groups)],
        details=texts("Variant", map(output.description, output.battery.results)),
    )
