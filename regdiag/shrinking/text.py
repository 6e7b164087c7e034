"""The text of `gpcr` and `ridge`."""

from collections.abc import Iterator
from functools import partial

from regdiag.commands.collinearity.text import eigenvalue_columns
from regdiag.language import numerals
from regdiag.model.inference import Estimate
from regdiag.options.request import Request
from regdiag.shrinking.output import PATH_STATISTICS, ShrinkageReport
from regdiag.text import model_sections
from regdiag.text.blocks import Block, Grid
from regdiag.text.grid_columns import STATISTICS, numbers
from regdiag.text.paths import chosen_column, path_caption, path_lines


def headings(report: ShrinkageReport) -> dict[str, str]:
    return {
        "coefficients": f"{report.title} at {report.setting}",
        "ols_coefficients": "Beside ordinary least squares",
        **({"components": "Components"} if report.command == "gpcr" else {}),
        "path": f"The fit against {report.parameter}",
    }


def table_blocks(report: ShrinkageReport, name: str, request: Request) -> Iterator[Block]:
    both: dict[str, Estimate] = {"OLS": report.diagnosis, report.title: report.chosen}
    match name:
        case "coefficients":
            if not request.tables:
                yield model_sections.equation(report.chosen)
            yield from model_sections.coefficient_blocks(report.chosen)
        case "ols_coefficients" if not request.tables:
            yield Grid(model_sections.side_by_side(report.chosen.tests.term, both))
            yield from model_sections.summary_blocks(both)
        case "ols_coefficients":
            yield from model_sections.coefficient_blocks(report.diagnosis)
        case "summary":
            yield from model_sections.summary_blocks({report.setting: report.chosen})
        case "ols_summary":
            yield from model_sections.summary_blocks({"OLS": report.diagnosis})
        case "components":
            table = report.table(name)
            weights = numbers(
                "Weight", table.columns["weight"], partial(numerals.fixed, decimals=4)
            )
            yield Grid(
                [
                    *eigenvalue_columns(table),
                    weights,
                    numbers("Whole up to P", table.columns["breakpoint"]),
                ]
            )
        case "path":
            yield from _shrinkage_path(report, request)


def _shrinkage_path(report: ShrinkageReport, request: Request) -> Iterator[Block]:
    table, best = report.table("path"), list(report.path).index(report.value)
    lines = path_lines(len(table), best, request)

    def shown(key: str) -> list[float]:
        return [table.columns[key][i] for i in lines]

    values = [f"{value:.3g}" for value in shown(report.parameter)]
    columns = [chosen_column(report.parameter, values, lines.index(best))]
    for key in PATH_STATISTICS:
        header, show = STATISTICS[key]
        columns.append(numbers(header, shown(key), show))
    yield Grid([*columns, numbers("Significant slopes", shown("significant_slopes"), str)])
    yield path_caption("chosen", len(lines), len(table))
