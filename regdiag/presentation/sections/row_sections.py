"""The blocks that show rows: the survey, the measures and the verdict."""

from collections.abc import Mapping, Sequence

import numpy as np

from regdiag.core import numerals
from regdiag.core.arrays import ROUNDING_OF_SUMS, Floats, Ints
from regdiag.core.wording import plural
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.rowset import RowSet
from regdiag.diagnostics.survey import GROUPS, SurveyLine
from regdiag.diagnostics.verdict import FLAGS, LINES_FOR_SUSPICION, Judged, Verdict
from regdiag.model.build import Model
from regdiag.presentation.sections import blocks, grid_columns, model_sections
from regdiag.presentation.sections.blocks import (
    INFLUENTIAL_MARK,
    SUSPICIOUS_MARK,
    Blocks,
    Grid,
    GridColumn,
    Paragraph,
    RowList,
)
from regdiag.presentation.sections.grid_columns import (
    as_given,
    row_columns,
    row_fields,
    selection,
    texts,
)
from regdiag.presentation.tables import row_tables
from regdiag.presentation.tables.table import Cells
from regdiag.presentation.views import view_of

_BRIEF_MEASURES = ("y", "residual", "jackknife", "hat", "cook", "dffits", "p_bonferroni")
_IN_RESPONSE_UNITS = {"y", "fitted", "residual"}
_SHORT_HEADERS = {"p_bonferroni": "p_bonf."}
_VERDICT = {
    "outliers": "Outliers (O)",
    "confirmed": "Confirmed",
    "high_leverage": "High leverage (E)",
    "influential": "Influential (IP)",
    "suspicious": "Suspicious (SP)",
}
# Longer lists give way to their count, unless --top asks for more.
_LIST_CHARACTERS = 50
MARKS = f"{SUSPICIOUS_MARK} suspicious by this measure; {INFLUENTIAL_MARK} beyond its limit."
# So many evenly spaced rows give the typical size of a residual well enough for its digits.
_SAMPLED_FOR_DIGITS = 10_000


def _survey_cell(rows: RowSet | None, top: int) -> RowList:
    if not (rows and top):
        return grid_columns.row_list(rows, top)
    longest = max(_LIST_CHARACTERS, 2 * top)
    if len(rows) <= top and len(str(whole := grid_columns.row_list(rows, top))) <= longest:
        return whole
    return RowList(before=f"({plural(len(rows), 'row')})")


def survey_grid(lines: Sequence[SurveyLine], top: int, rules_below: bool) -> Grid:
    """The rows that each diagnostic flags, with its rule in a column or below."""
    rules = texts("Rule" if rules_below else "Rule for IP", [line.rule for line in lines])
    columns = [texts("Diagnostic", [line.title for line in lines])]
    columns += [] if rules_below else [rules]
    for flag, name in FLAGS.items():
        cells = [_survey_cell(getattr(line, name), top) for line in lines]
        columns.append(grid_columns.row_lists(flag, cells))
    groups = [line.group for line in lines]
    sections = [
        (groups.index(group), f"{group}. {GROUPS[group]}") for group in dict.fromkeys(groups)
    ]
    return Grid(columns, sections=sections, details=rules if rules_below else None)


def survey_blocks(diagnosis: Diagnosis, top: int) -> Blocks:
    """The survey in two grids, group A and the rest, with the legend of the flags."""
    lines = diagnosis.survey.values()
    yield survey_grid([line for line in lines if line.group == "A"], top, rules_below=True)
    yield survey_grid([line for line in lines if line.group != "A"], top, rules_below=False)
    yield Paragraph(
        "SP suspicious (stands out from the other rows); IP influential; O outlier; E high "
        f"leverage; {numerals.UNDEFINED} this diagnostic cannot tell. t is the jackknife residual, "
        + view_of(diagnosis.design).legend
    )


def verdict_fields(verdict: Verdict, top: int) -> blocks.Fields:
    """The rows of each flag, `top` of them at most."""
    lists = {label: getattr(verdict, name) for name, label in _VERDICT.items()}
    return row_fields(lists, top)


def verdict_blocks(diagnosis: Diagnosis, top: int) -> Blocks:
    """The rows of each flag, and the rules that define the flags."""
    limits = diagnosis.limits
    yield verdict_fields(diagnosis.verdict, top)
    yield Paragraph(
        f"O: {limits['outlier'].text}. Confirmed: O with Bonferroni p < {diagnosis.alpha:g}. "
        f"E: {limits['hat'].text}. IP: O, E or {limits['dffits'].text}. SP: IP, or SP in at least "
        f"{LINES_FOR_SUSPICION} lines of the survey."
    )


def flagged_blocks(model: Model, diagnosis: Diagnosis, top: int) -> Blocks:
    """The main measures of the `top` most extreme rows that have a flag."""
    which = row_tables.most_extreme(diagnosis, top, flagged_only=True)
    if not len(which):
        yield Paragraph("No row is flagged.")
        return
    table = row_tables.observations_table(model, diagnosis, False, which, _BRIEF_MEASURES)
    columns = {name: cells for name, cells in table.columns.items() if name != "weighted_residual"}
    yield _observations_grid(diagnosis, columns, _SHORT_HEADERS)
    yield Paragraph(MARKS)
    yield from selection(len(which), len(diagnosis.verdict.suspicious), "flagged rows")


def observation_blocks(model: Model, diagnosis: Diagnosis, top: int, keep_columns: bool) -> Blocks:
    """Every measure of the `top` most extreme rows, or of all for 0."""
    which = row_tables.most_extreme(diagnosis, top, flagged_only=False)
    table = row_tables.observations_table(model, diagnosis, keep_columns, which)
    yield Paragraph(f"{MARKS} {numerals.UNDEFINED} undefined.")
    yield from selection(len(which), diagnosis.fit.n, "rows")
    absent = {key for key in row_tables.MEASURES if not view_of(diagnosis.design).has_measure(key)}
    columns = {name: cells for name, cells in table.columns.items() if name not in absent}
    yield _observations_grid(diagnosis, columns, {})


def _observations_grid(
    diagnosis: Diagnosis, cells: Mapping[str, Cells], headers: Mapping[str, str]
) -> Grid:
    own = (*row_tables.MEASURES, *view_of(diagnosis.design).further_residuals)
    shown = {
        key: measure_cells(diagnosis, key, np.asarray(cells[key])) for key in own if key in cells
    }
    return measures_grid(diagnosis, cells, shown, headers)


def measures_grid(
    judged: Judged,
    cells: Mapping[str, Cells],
    shown: Mapping[str, list[str]],
    headers: Mapping[str, str],
) -> Grid:
    """A table of observations. Measures are `shown` as text and marked; the rest is the input's."""
    columns = [*row_columns(cells), texts("flags", map(" ".join, map(strongest, cells["flags"])))]
    for name, values in cells.items():
        if name in shown:
            signs = _marks(judged.survey.get(name), np.asarray(cells["row"]))
            columns.append(GridColumn(headers.get(name, name), shown[name], marks=signs))
        elif name not in ("row", "label", "flags"):
            columns.append(as_given(name, values))
    return Grid(columns)


def strongest(flags: Sequence[str]) -> Sequence[str]:
    """A row's flags, less those that others imply: O and E imply IP, and IP implies SP."""
    return flags[2:] or flags[-1:]


def measure_cells(diagnosis: Diagnosis, name: str, values: Floats) -> list[str]:
    """The values of a measure as text, with the digits that suit its scale."""
    if name == "p_bonferroni":
        return [numerals.p_value(p) for p in values.tolist()]
    if not diagnosis.design.kind.has_normal_errors and name in ("y", "fitted"):
        return [f"{value:.6g}" if name == "y" else numerals.significant(value) for value in values]
    if name in _IN_RESPONSE_UNITS:
        spaced = diagnosis.measures.at(slice(0, None, 1 + diagnosis.fit.n // _SAMPLED_FOR_DIGITS))
        size = numerals.typical_size(spaced["y" if diagnosis.fit.exact else "residual"])
        return numerals.column(values, size, digits=5 if diagnosis.fit.exact else 3)
    if name in ("andrews_pregibon", "covratio"):
        return numerals.column(values, min(numerals.typical_size(values - 1), 1.0), 2, 3)
    if name in ("se_fitted", "predicted", "recursive", "sigma_deleted", "weighted_residual"):
        return numerals.column(values, numerals.typical_size(values), digits=3)
    return dimensionless(values)


def dimensionless(values: Floats) -> list[str]:
    """Values without a unit as text, with at least three decimals."""
    return numerals.column(values, min(numerals.typical_size(values), 1.0), 2, least_decimals=3)


def _marks(line: SurveyLine | None, rows: Ints) -> list[str] | None:
    """Each row's mark by one diagnostic: suspicious, beyond its limit, or none."""
    if line is None:
        return None
    signs = np.full(len(rows), "")
    for found, mark in ((line.suspicious, SUSPICIOUS_MARK), (line.influential, INFLUENTIAL_MARK)):
        if found is not None:
            signs[found.holds(rows)] = mark
    return list(signs.tolist())


def dfbetas_blocks(diagnosis: Diagnosis, top: int) -> Blocks:
    """DFBETAS of the most extreme rows as text, with the large ones marked."""
    which = row_tables.most_extreme(diagnosis, top, flagged_only=False)
    (_, rows), *terms = row_tables.dfbetas_table(diagnosis, which).columns.items()
    limit, largest = diagnosis.limits["dfbetas"], diagnosis.measures.at(which)["largest_dfbetas"]
    flagged = np.array(_marks(diagnosis.survey["dfbetas"], np.asarray(rows))) != ""
    columns = [grid_columns.row_numbers(rows)]
    for name, cells in terms:
        values = np.asarray(cells)
        signs = np.where(
            flagged & (np.abs(values) >= largest * (1 - ROUNDING_OF_SUMS)), SUSPICIOUS_MARK, ""
        )
        signs[limit.crossed_by(np.abs(values))] = INFLUENTIAL_MARK
        columns.append(GridColumn(name, dimensionless(values), marks=signs.tolist()))
    yield Paragraph(
        "How far each row moves each coefficient, in standard errors. "
        f"{SUSPICIOUS_MARK} suspicious; {INFLUENTIAL_MARK} {limit.text}."
    )
    yield from selection(len(which), diagnosis.fit.n, "rows")
    yield Grid(columns)


def influence_function_blocks(diagnosis: Diagnosis, top: int) -> Blocks:
    """The influence functions of the most extreme rows, as text."""
    which = row_tables.most_extreme(diagnosis, top, flagged_only=False)
    cells = dict(row_tables.influence_functions_table(diagnosis, which).columns)
    columns = [grid_columns.row_numbers(cells.pop("row")), texts("term", cells.pop("term"))]
    columns += [grid_columns.numbers(name, values) for name, values in cells.items()]
    yield from selection(len(which), diagnosis.fit.n, "rows")
    yield Grid(columns, keys=2)


def usual_blocks(diagnosis: Diagnosis, name: str, top: int) -> Blocks:
    """The table `coefficients`, `summary` or `verdict` of a fit; nothing for another name."""
    match name:
        case "coefficients":
            yield from model_sections.coefficient_blocks(diagnosis)
        case "summary":
            yield from model_sections.summary_blocks({"Value": diagnosis})
        case "verdict":
            yield from verdict_blocks(diagnosis, top)
