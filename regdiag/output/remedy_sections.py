"""The text of `gpcr`, `ridge`, `transform` and `select`."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from regdiag import figures
from regdiag.model.inference import Estimate
from regdiag.output import model_sections
from regdiag.output.blocks import Block, Fields, Grid, GridColumn, Paragraph
from regdiag.output.collinearity_sections import eigenvalue_columns
from regdiag.output.columns import FIVE_DIGITS, TWO_DECIMALS, numbers, texts
from regdiag.output.formats import Request
from regdiag.results.select_report import DegreeReport
from regdiag.results.shrinkage_report import PATH_STATISTICS, ShrinkageReport
from regdiag.results.table import Table
from regdiag.results.transform_report import TransformReport

_PATH_LINES = 12
_CHOSEN = "<"
_STATISTICS: dict[str, tuple[str, Callable[[float], str]]] = {
    "r_squared": ("R²", figures.share),
    "adj_r_squared": ("Adj. R²", figures.share),
    "r_squared_pred": ("Pred. R²", figures.share),
    "mse": ("MSE", figures.significant),
    "cp": ("Cp", TWO_DECIMALS),
    "mep": ("MEP", FIVE_DIGITS),
    "aic": ("AIC", TWO_DECIMALS),
    "bic": ("BIC", TWO_DECIMALS),
}


def shrinkage_headings(report: ShrinkageReport) -> dict[str, str]:
    return {
        "coefficients": f"{report.title} at {report.setting}",
        "ols_coefficients": "Beside ordinary least squares",
        **({"components": "Components"} if report.command == "gpcr" else {}),
        "path": f"The fit against {report.parameter}",
    }


def shrinkage_blocks(report: ShrinkageReport, name: str, request: Request) -> Iterator[Block]:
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
            weights = numbers("Weight", table.columns["weight"], partial(figures.fixed, decimals=4))
            yield Grid(
                [
                    *eigenvalue_columns(table),
                    weights,
                    numbers("Whole up to P", table.columns["breakpoint"]),
                ]
            )
        case "path":
            yield from _shrinkage_path(report, request)


def _lines(total: int, chosen: int, request: Request) -> list[int]:
    """Evenly spaced lines of a path, and the chosen one."""
    count = _PATH_LINES if request.given_top is None else request.top or total
    return sorted(
        {chosen, *np.linspace(0, total - 1, min(count, total)).round().astype(int).tolist()}
    )


def _first_column(header: str, cells: list[str], chosen: int) -> GridColumn:
    return GridColumn(
        header, cells, marks=[_CHOSEN if i == chosen else "" for i in range(len(cells))]
    )


def _caption(meaning: str, shown: int, total: int) -> Paragraph:
    excerpt = f" These are {shown} of {total} points (--top 0 shows all)." if shown < total else ""
    return Paragraph(f"{_CHOSEN} {meaning}.{excerpt}")


def _shrinkage_path(report: ShrinkageReport, request: Request) -> Iterator[Block]:
    table, best = report.table("path"), list(report.path).index(report.value)
    lines = _lines(len(table), best, request)

    def shown(key: str) -> list[float]:
        return [table.columns[key][i] for i in lines]

    values = [f"{value:.3g}" for value in shown(report.parameter)]
    columns = [_first_column(report.parameter, values, lines.index(best))]
    for key in PATH_STATISTICS:
        header, show = _STATISTICS[key]
        columns.append(numbers(header, shown(key), show))
    yield Grid([*columns, numbers("Significant slopes", shown("significant_slopes"), str)])
    yield _caption("chosen", len(lines), len(table))


TRANSFORM_HEADINGS = {"transform": "The power", "path": "Profile of the log-likelihood"}


def transform_blocks(report: TransformReport, name: str, request: Request) -> Iterator[Block]:
    table = report.table(name)
    if name == "path":
        powers, heights = (np.asarray(cells) for cells in table.columns.values())
        best = int(np.searchsorted(powers, report.profile.power))
        lines = _lines(len(table), best, request)
        first = _first_column(
            "Power", [figures.fixed(powers[i], 3) for i in lines], lines.index(best)
        )
        yield Grid([first, numbers("Log-likelihood", heights[lines], TWO_DECIMALS)])
        yield _caption("most likely", len(lines), len(table))
        return
    record = table.record
    yield Fields(
        [
            ("Family", report.family_name),
            ("Estimate", figures.fixed(record["power"], 4)),
            (f"{100 * (1 - report.diagnosis.alpha):g}% interval", " to ".join(report.limits(4))),
            ("Suggested", report.option or "1 (no transformation)"),
        ]
    )
    columns = [
        numbers(header, [record[f"skewness_{when}"], record[f"kurtosis_{when}"]], TWO_DECIMALS)
        for header, when in (("Before", "before"), ("Suggested", "after"))
    ]
    yield Grid(
        [texts("Residuals", ["Skewness", "Kurtosis"]), *columns, numbers("Normal", [0, 3], str)]
    )


SELECT_HEADINGS = {"models": "The fit by degree"}


def select_blocks(report: DegreeReport, name: str, _: Request) -> Iterator[Block]:
    yield _models(report.table(name))


def _models(table: Table) -> Grid:
    columns = table.columns
    statistics = [
        numbers(header, columns[key], show) for key, (header, show) in _STATISTICS.items()
    ]
    return Grid(
        [
            numbers("Degree", columns["degree"], str),
            texts("Optimum", columns["optimum"]),
            *statistics,
        ]
    )
