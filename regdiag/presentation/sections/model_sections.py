"""The blocks that show a model: its input, equation, coefficients and statistics."""

import math
from collections.abc import Callable, Mapping, Sequence

from regdiag.core import numerals
from regdiag.core.arrays import Ints
from regdiag.core.options.reading import SEPARATOR_NAMES
from regdiag.core.options.standard_errors import CLASSICAL
from regdiag.core.wording import by_reason, listed, listing, plural, quoted, row_listing
from regdiag.diagnostics.changes import relearnt_coefficients
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.model.build import Model
from regdiag.model.ols.inference import Estimate
from regdiag.presentation.findings.smooths import learnt_phrase
from regdiag.presentation.sections import blocks
from regdiag.presentation.sections.blocks import (
    Blocks,
    Equation,
    Fields,
    Grid,
    GridColumn,
    Paragraph,
)
from regdiag.presentation.sections.grid_columns import (
    FIVE_DIGITS,
    beside_errors,
    numbers,
    p_values,
    statistic,
    texts,
    with_interval,
)
from regdiag.presentation.tables import model_tables
from regdiag.presentation.tables.table import Table
from regdiag.presentation.views import view_of
from regdiag.reading.data_table import Origin

# More names of columns would bury the rest of the section.
_MOST_NAMES = 40


def how_read(origin: Origin) -> str:
    """The table's name, with the encoding, separator, decimal mark and header found."""
    separators = {mark: name for name, mark in SEPARATOR_NAMES.items()}
    reading = [origin.encoding]
    if origin.separator is not None:
        reading.append(f"{separators.get(origin.separator, quoted(origin.separator))}-separated")
    if origin.decimal is not None:
        reading.append("decimal comma" if origin.decimal == "," else "decimal point")
        header = "names in column" if origin.transposed else "header on line"
        reading.append(f"{header} {origin.header_row}" if origin.header_row else "no header")
    how = ", ".join(filter(None, reading))
    return f"{origin.name} ({how})" if how else origin.name


def input_blocks(model: Model, **unfitted: Ints) -> Blocks:
    """What was read, which rows are used or are `unfitted` for a reason, and each column's role."""
    roles, design, view = model.roles, model.design, view_of(model.design)
    left_out = {"missing": model.missing, "excluded": model.excluded, "weight 0": model.zero_weight}
    left_out |= unfitted
    rows = [f"{design.n:,} used of {len(model.table):,} read"]
    rows += [
        f"{why}: {row_listing(found.tolist())}" for why, found in left_out.items() if len(found)
    ]
    response = listing([each.response for each in (design, *model.other_designs)], _MOST_NAMES)
    if not model.options.names_response:
        response += " (by default; -y chooses another)"
    predictors = [
        f"{v.name} (factor, {plural(len(design.levels[v]), 'level')}, "
        f"the first is {next(iter(design.levels[v].values()))})"
        if v.is_factor
        else f"{v.label} ({learnt_phrase(design, v)})"
        if v.smooth
        else v.name
        for v in design.variables
    ]
    fields = {
        "Read": how_read(model.table.origin),
        "Rows": "; ".join(rows),
        "Where": model.options.where or "",
        "Response": response,
        "Predictors": listing(predictors, _MOST_NAMES) or "none",
        **view.described,
        "Intercept": "" if design.has_intercept else "none",
        "Weights": roles.weights.name if roles.weights else "",
        "Family": view.family_name and f"{view.family_name}, with the {view.link_name} link",
        "Event": "" if model.event is None else f"{design.response} = {model.event}",
        "Trials": roles.trials.name if roles.trials else "",
        "Offset": roles.offset.name if roles.offset else "",
        "Clusters": roles.cluster.name if roles.cluster else "",
        "Passed over": by_reason(roles.passed_over, _MOST_NAMES) or "none",
    }
    yield Fields([(label, text) for label, text in fields.items() if text])


def equation(model: Estimate) -> Equation:
    """The fitted model, written out."""
    return Equation(view_of(model.design).equation(model))


def _error_header(model: Estimate, classical: str) -> str:
    return classical if model.tests.se == CLASSICAL else f"{model.tests.se.upper()} s.e."


def coefficient_blocks(model: Estimate) -> Blocks:
    """The coefficients with their tests and intervals, and any odds or rate ratios."""
    table, alpha = model_tables.coefficients_table(model), model.tests.alpha
    columns, level, view = table.columns, numerals.confidence(alpha), view_of(model.design)
    estimates, *ends = with_interval("Estimate", level, columns)
    yield Grid.of(
        texts("Term", columns["term"]),
        estimates,
        numbers(_error_header(model, "Std. error"), columns["std_error"]),
        numbers("t" if view.estimates_dispersion else "z", columns["t"], statistic),
        p_values(columns),
        *ends,
    )
    if model.summary.sigma:
        yield Paragraph(f"{blocks.SIGNIFICANT_MARK} significant: p < {alpha:g}.")
    yield from view.coefficient_blocks(table, level)
    slopes = slice(int(model.design.has_intercept), None)
    if view.ratio and columns["term"][slopes]:
        headers = (f"{view.ratio.title()} ratio", f"{level} low", f"{level} high")
        keys = zip(headers, ("ratio", "ratio_low", "ratio_high"), strict=True)
        ratios = [numbers(header, columns[key][slopes]) for header, key in keys]
        yield Grid.of(texts("Term", columns["term"][slopes]), *ratios)


def anova_blocks(diagnosis: Diagnosis, table: Table) -> Blocks:
    """The analysis of variance or deviance as text, with sequential and partial tests."""
    # The lines of the terms go under the regression, and any others under the residual.
    view, further = view_of(diagnosis.design), range(3, len(table))
    terms = [line for line in further if table.columns["term"][line]]
    order = [0, *terms, 1, *(line for line in further if line not in terms), 2]
    columns = table.at(order)

    def column(header: str, key: str, show: Callable[[float], str]) -> GridColumn:
        return numbers(header, columns[key], lambda value: "" if math.isnan(value) else show(value))

    total = "Total" if diagnosis.design.has_intercept else "Total (uncentred)"
    grid = [texts("Source", [*columns["source"][:-1], total]), column("df", "df", str)]
    grid += [column(header, key, FIVE_DIGITS) for header, key in view.sizes]
    by_f = view.estimates_dispersion
    grid += [column("F", "f", statistic)] * by_f + [column("p", "p", numerals.p_value)]
    several, size = len(terms) > 1, "F" if by_f else "deviance"
    for kind in ("partial",) * several + ("robust",) * ("robust_f" in columns):
        title = "Partial" if kind == "partial" else diagnosis.se.upper()
        grid += [column(f"{title} {size}", f"{kind}_{size.lower()}", statistic)]
        grid += [column(f"{title} p", f"{kind}_p", numerals.p_value)]
    yield Grid(grid)
    if several:
        yield Paragraph(
            f"A term's {size} is given the terms above it. Its partial {size} is given all others, "
            "except interactions that hold it."
            + " A term inside an interaction has no robust test."
            * any(map(math.isnan, columns.get("robust_f", [])[1:-2]))
        )


def summary_blocks(fits: Mapping[str, Estimate]) -> Blocks:
    """One column of statistics for each fit, under its title."""
    summaries = [model.summary for model in fits.values()]
    through_origin = [not model.design.has_intercept for model in fits.values()]
    own = view_of(next(iter(fits.values())).design).statistics(any(through_origin))
    lines = [("Rows n", "n", str), ("Parameters m", "m", str), *own]
    columns = [texts("Statistic", [label for label, _, _ in lines])]
    for title, summary, uncentred in zip(fits, summaries, through_origin, strict=True):
        cells = {key: show(getattr(summary, key)) for _, key, show in lines}
        if not uncentred and "r_squared" in cells:
            cells["r_squared"] = ""
        columns.append(GridColumn(title, list(cells.values())))
    yield Grid(columns)


def _in_order(cells: Sequence[str], positions: Sequence[int | None], absent: str) -> list[str]:
    return [absent if position is None else cells[position] for position in positions]


def side_by_side(terms: Sequence[str], fits: Mapping[str, Estimate]) -> list[GridColumn]:
    """For these terms, the estimate, standard error and p of each titled fit."""
    columns = [texts("Term", terms)]
    for title, model in fits.items():
        own = model_tables.wald_columns(model)
        position = {name: j for j, name in enumerate(own["term"])}
        positions = [position.get(term) for term in terms]
        for column in (
            beside_errors(title, own["estimate"], own["std_error"]),
            numbers(_error_header(model, "s.e."), own["std_error"]),
            p_values(own),
        ):
            cells = _in_order(column.cells, positions, numerals.UNDEFINED)
            marks = None if column.marks is None else _in_order(column.marks, positions, "")
            columns.append(GridColumn(column.header, cells, marks=marks))
    return columns


def change_blocks(original: Diagnosis, refit: Diagnosis, changes: Table) -> Blocks:
    """The coefficients before and after a refit, and those whose conclusion changes."""
    columns = side_by_side(list(changes.columns["term"]), {"Original": original, "Refit": refit})
    columns.append(numbers("Shift", changes.columns["shift"], statistic))
    yield Grid(columns)
    yield Paragraph(
        f"{blocks.SIGNIFICANT_MARK} significant. Shift: the change, in original standard errors."
    )
    significant = dict(zip(refit.fit.names, refit.tests.significant, strict=True))
    relearnt, remarks = relearnt_coefficients(original.design, refit.design), []
    if names := [name for name in refit.fit.names if name in relearnt]:
        mean = listed(names, "means", "mean")
        remarks.append(f"Smooth terms learn anew in the refit, so {mean} something else there.")
    for row in changes.rows():
        change = dict(zip(changes.columns, row, strict=True))
        if change["status"] == "redefined" and change["term"] in relearnt:
            continue
        words = [_STATUS[change["status"]], ("changes sign" if change["sign_changed"] else "")]
        if change["significance_changed"]:
            words.append(
                "becomes significant" if significant[change["term"]] else "is no longer significant"
            )
        elif change["sign_changed"] and significant[change["term"]] is False:
            words[1] += " (insignificant either way)"
        if any(words):
            remarks.append(f"{change['term']} {' and '.join(filter(None, words))}.")
    if remarks:
        yield blocks.Bullets(remarks)


_STATUS = {
    "compared": "",
    "dropped": "is not in the refit",
    "aliased": "is aliased in the refit",
    "redefined": "means something else in the refit, and is not compared",
}
