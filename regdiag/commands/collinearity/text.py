"""The text of `collinearity`."""

from dataclasses import replace
from functools import partial

import numpy as np

from regdiag.commands.collinearity.commonality import coding_notes, resolving_notes
from regdiag.commands.collinearity.output import NEARLY_ONE, CollinearityOutput
from regdiag.core import numerals
from regdiag.core.options.request import Request
from regdiag.core.wording import listing
from regdiag.diagnostics.collinearity import STRONG, Collinearity
from regdiag.diagnostics.collinearity_rows import FACTOR
from regdiag.presentation.sections import grid_columns
from regdiag.presentation.sections.blocks import (
    INFLUENTIAL_MARK,
    Blocks,
    Fields,
    Grid,
    Paragraph,
    paragraphs,
)
from regdiag.presentation.sections.grid_columns import (
    TWO_DECIMALS,
    numbers,
    row_columns,
    selection,
    texts,
)
from regdiag.presentation.tables.table import Table

# The rule of Belsley, Kuh and Welsch (1980) for a harmful dependency.
_BELSLEY_INDEX, _BELSLEY_PROPORTION = 30, 0.5
# Above this, the F of the regression is more than nine times the mean of the squared t.
_STRONG_SCOTT = 0.8
# Without --top, so many keep the table on one screen.
_ROWS_SHOWN = 10
_THREE_DECIMALS = partial(numerals.fixed, decimals=3)


def headings(_: CollinearityOutput) -> dict[str, str]:
    """The heading of each part of the whole text, in order."""
    return {
        "collinearity": "Overall",
        "vif": "Variance inflation",
        "eigenvalues": "Eigenvalues of the correlation matrix",
        "condition_indices": "Belsley's condition indices and variance proportions",
        "correlations": "Correlations",
        "collinearity_influence": "The condition number without each row",
    }


def table_blocks(output: CollinearityOutput, name: str, request: Request) -> Blocks:
    """One table of collinearity as text, with the rule by which to read it."""
    table = output.table(name)
    match name:
        case "collinearity":
            yield _overall(table, output.found)
        case "vif":
            yield from _vif(table, output.found)
        case "dependencies":
            columns = table.columns
            partners = texts("Explained by", map(listing, columns["partners"]))
            yield Grid.of(
                texts("Term", columns["term"]),
                partners,
                numbers("R²", columns["r_squared"], numerals.share),
            )
        case "eigenvalues":
            yield Grid(grid_columns.eigenvalue_columns(table))
        case "condition_indices":
            yield from _belsley(table, request.top)
        case "correlations":
            yield from _correlations(table, request.top)
        case "collinearity_influence":
            yield from _rows(output, table, request.top_or(_ROWS_SHOWN))
        case "allocation":
            yield from _allocation(table)
            yield from paragraphs(coding_notes(output.model))
        case "component_influence":
            yield from _components(output, table, request.table_top(len(table)))


def _allocation(table: Table) -> Blocks:
    columns = table.columns
    yield Grid.of(
        texts("Terms", map(", ".join, columns["terms"])),
        numbers("Sum of squares", columns["sum_of_squares"], grid_columns.FIVE_DIGITS),
        numbers("Share", columns["share"], lambda share: f"{numerals.fixed(100 * share, 1)}%"),
        texts("Kind", columns["kind"]),
    )
    yield Paragraph(
        "A unique part is what only that term explains. A confounding one could be credited to "
        "any of its terms. The parts add up to the sum of squares of the regression."
    )
    yield from paragraphs(resolving_notes(table))


def _components(output: CollinearityOutput, table: Table, top: int) -> Blocks:
    angles = np.nan_to_num(table.columns["angle"], nan=np.inf)
    columns = table.largest(angles, top)
    ends = [numbers(key.title(), columns[key]) for key in ("largest", "smallest")]
    angle = numbers("Angle", columns["angle"], TWO_DECIMALS)
    yield Grid.of(*row_columns(columns), *ends, angle)
    largest, smallest = map(numerals.significant, output.found.spectrum.eigenvalues[[0, -1]])
    yield Paragraph(
        "The eigenvalues of the correlation matrix without each row; with all rows they are "
        f"{largest} and {smallest}. Angle: by how many degrees the first component turns."
    )
    yield from selection(len(columns["row"]), len(table), "rows")


def _overall(table: Table, found: Collinearity) -> Fields:
    record = table.record
    show = {key: numerals.significant(value) for key, value in record.items() if key != "level"}
    condition, vif = show["condition_number"], numerals.significant(found.worst.per_df)
    if found.is_recentred:
        condition += f", and {numerals.significant(found.between_terms)} after centring"
        vif += " after centring"
    return Fields(
        [
            ("Level", record["level"]),
            ("Condition number K", f"{condition} (strong above {STRONG[0]:g})"),
            ("Largest VIF", f"{vif} (strong above {STRONG[1]:g}, per df)"),
            ("Determinant", f"{show['determinant']} (1 without any correlation)"),
            (
                "Scott's criterion",
                f"{_THREE_DECIMALS(record['scott'])} (strong above {_STRONG_SCOTT})",
            ),
        ]
    )


def _vif(table: Table, found: Collinearity) -> Blocks:
    columns = table.columns
    judged = [entry.per_df for entry in found.centred_inflation]
    marks = [(INFLUENTIAL_MARK if vif > STRONG[1] else "") for vif in judged]
    grid = [texts("Term", columns["term"]), numbers("df", columns["df"], str)]
    has_factor = max(columns["df"]) > 1
    if has_factor:
        grid.append(numbers("Generalised VIF", columns["vif"]))
    plain = numbers("VIF per df" if has_factor else "VIF", columns["vif_per_df"])
    grid += [plain, numbers("Centred", judged)] if found.is_recentred else [plain]
    grid[-1] = replace(grid[-1], marks=marks)
    yield Grid.of(*grid, numbers("Tolerance", columns["tolerance"]))
    yield Paragraph(
        "How many times the other terms enlarge this one's variance. "
        f"{INFLUENTIAL_MARK} above {STRONG[1]:g}."
        + " Centred: with powers and products formed about the means." * found.is_recentred
        + (f" {numerals.UNDEFINED} aliased." if 0 in columns["df"] else "")
    )


def _belsley(table: Table, top: int) -> Blocks:
    last = slice(-top if top else None, None)
    (_, dimensions), (_, indices), *terms = (
        (n, np.asarray(c)[last]) for n, c in table.columns.items()
    )
    columns = [numbers("Dimension", dimensions, str), numbers("Index", indices)]
    for name, shares in terms:
        flags = (indices > _BELSLEY_INDEX) & (shares > _BELSLEY_PROPORTION)
        columns.append(numbers(name, shares, TWO_DECIMALS, flags))
    yield Grid(columns, keys=2)
    yield Paragraph(
        "These use the columns uncentred, with the intercept, and are not on the scale of K. "
        f"{INFLUENTIAL_MARK} an index above {_BELSLEY_INDEX} holds more than half of this "
        "coefficient's variance; two or more in a line form a dependency."
    )
    yield from selection(len(indices), len(table), "dimensions")


def _correlations(table: Table, top: int) -> Blocks:
    order = np.argsort(-np.abs(table.columns["correlation"]), kind="stable")[: top or None]
    first, second, plain, part = table.at(order).values()
    columns = [texts("Of", first), texts("With", second)]
    yield Grid.of(
        *columns,
        numbers("Plain", plain, _correlation),
        numbers("Partial", part, _correlation),
        keys=2,
    )
    yield Paragraph("Partial: with the other predictors held fixed.")
    yield from selection(len(order), len(table), "pairs")


def _correlation(value: float) -> str:
    text = numerals.share(abs(value), 3) if abs(value) < NEARLY_ONE else _THREE_DECIMALS(abs(value))
    return ("-" if value < 0 and text.strip("0.") else "") + text


def _rows(output: CollinearityOutput, table: Table, top: int) -> Blocks:
    order = np.searchsorted(output.by_effect.rows, output.by_effect.ranked(top))
    columns = table.at(order)
    yield Grid.of(
        *row_columns(columns),
        numbers("K without it", columns["condition_number"]),
        numbers("Ratio", columns["ratio"]),
        texts("Effect", columns["effect"]),
    )
    yield Paragraph(
        f"A row hides collinearity if K is at least {FACTOR:g} times as large without it, and "
        f"creates it if K is {FACTOR:g} times as small."
    )
    yield from selection(len(order), len(table), "rows")
