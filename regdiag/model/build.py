"""Build the design from a table: choose the rows, and check the values that they hold."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from regdiag.core import storage
from regdiag.core.arrays import Floats, Ints, Mask, mask_of
from regdiag.core.options.modelling import ONE_RESPONSE, YEO_JOHNSON, ModelOptions
from regdiag.core.options.reading import DATE_ORDERS
from regdiag.core.options.standard_errors import USUAL_ERRORS, ErrorOptions
from regdiag.core.options.values import RowRanges
from regdiag.core.wording import listing, number_text, plural, quoted
from regdiag.errors import OptionError, RegdiagError
from regdiag.model.design import Design
from regdiag.model.formula.condition import FAILS, UNKNOWN, WHERE, Condition
from regdiag.model.formula.terms import Variable
from regdiag.model.glm.families import Family
from regdiag.model.levels import level_codes, references
from regdiag.model.outcomes import Outcomes
from regdiag.model.power import keeps_digits, transformed, transformed_name
from regdiag.model.roles import Roles, assign_roles
from regdiag.model.weights import Weighting, settled
from regdiag.reading.data_table import Column, DataTable
from regdiag.reading.dates import parse_date

# A word among numbers may end the table, if it has at least and at most so many rows around it.
_FEWEST_ABOVE, _MOST_BELOW = 3, 30


@dataclass(frozen=True, eq=False)
class Model:
    """A design, with the account of how it came from the table."""

    table: DataTable
    options: ModelOptions
    errors: ErrorOptions
    roles: Roles
    design: Design
    # Row numbers; a row that is left out is in exactly one of the three.
    excluded: Ints
    missing: Ints
    zero_weight: Ints
    # For each column that made rows incomplete, how many.
    missing_by_column: dict[str, int]
    # The same rows and terms, for each further response.
    other_designs: tuple[Design, ...]
    # Of two outcomes, the one whose chance is modelled.
    event: str | None = None
    # How many rows --where turned away. They are in none of the lists above.
    filtered: int = 0

    def used_values(self, name: str) -> Floats:
        """A column of the table, in the rows of the design."""
        return self.table.column(name, "-x").numbers[self.design.rows - 1]

    def range_of(self, name: str) -> tuple[float, float]:
        """The least and the largest value of a column, in the rows of the design."""
        design = self.design
        plain = [v for v in design.variables if v.name == name and not (v.is_factor or v.compute)]
        if plain:
            return design.ranges[plain[0]]
        return storage.extremes(design.y if name == design.response else self.used_values(name))

    def labels(self, rows: Ints) -> list[str | None]:
        """The label of each of these rows, by their numbers; None without labels."""
        label = self.roles.label
        return [None] * len(rows) if label is None else label.texts().at(rows - 1)


def rows_mask(ranges: RowRanges, table: DataTable, option: str) -> Mask:
    """For each row of the table, whether an option's ranges name it. Refuses rows beyond it."""
    mask = np.zeros(len(table), dtype=bool)
    for rows in ranges:
        if rows[-1] > len(table):
            raise RegdiagError(
                f"{option} names row {rows[-1]}, but {table.origin.name} has "
                f"{plural(len(table), 'data row')}. Count from 1, without the header."
            )
        mask[rows.start - 1 : rows.stop - 1] = True
    return mask


def excluded_rows(table: DataTable, options: ModelOptions) -> Mask:
    """For each row of the table, whether --exclude names it or it is a subtotal."""
    subtotals = mask_of(np.array(table.subtotals, np.intp) - 1, len(table))
    return rows_mask(options.exclude, table, "--exclude") | subtotals


def build_model(
    table: DataTable,
    options: ModelOptions,
    errors: ErrorOptions = USUAL_ERRORS,
    several: bool = False,
    set_aside: Sequence[str] = (),
) -> Model:
    """The model that the options ask of a table. `several` allows more than one response."""
    roles = assign_roles(table, options, errors.cluster, set_aside)
    if roles.other_responses and not several:
        raise OptionError(f"-y names several columns. {ONE_RESPONSE}")
    if roles.other_responses and roles.weights and roles.weights.follows_fit:
        raise OptionError("Several responses have no one fitted value. Weight by a column.")
    model = model_of(table, options, errors, roles)
    check_smooths(table, model.design)
    return model


def check_smooths(table: DataTable, design: Design) -> None:
    """Refuse a smooth term that has as many columns as its argument has distinct values."""
    for variable, count in design.overreaching.items():
        most = replace(design.smooths[variable], df=count - 1).call(variable.name)
        raise RegdiagError(
            f"{table.origin.name}: {variable.label} needs {design.smooths[variable].df + 1} "
            f"distinct values of {quoted(variable.name)}, and the rows used have {count}. "
            + (f"Write {most} at most." if count > 1 else "Leave that term out.")
        )


def model_of(
    table: DataTable,
    options: ModelOptions,
    errors: ErrorOptions,
    roles: Roles,
    near: Mapping[str, float] | None = None,
) -> Model:
    """The model with these roles: its complete rows, checked values, and weights.

    `near` are the estimates of a similar model, for a fit that needs a start.
    """
    columns = {column.name: column for column in table.columns}
    excluded, weighting = excluded_rows(table, options), roles.weights
    filtered, missing, missing_by_column = _selection(table, roles.condition, excluded)
    excluded &= ~filtered
    considered = ~excluded & ~filtered
    variables = [roles.response, *roles.other_responses, *roles.variables]
    numeric = [name for v in variables if not v.is_factor for name in v.sources]
    numeric += roles.numeric_beside_terms
    used = [name for variable in variables for name in variable.sources] + roles.beside_terms
    for name in (*used, *(roles.condition.columns if roles.condition else ())):
        if name in columns and columns[name].fault:
            raise RegdiagError(columns[name].fault)
    for name in dict.fromkeys(numeric):
        check_numeric(table, columns[name], considered)
    for name in dict.fromkeys(used):
        if (gaps := columns[name].missing).any() and (gaps := gaps & considered).any():
            missing |= gaps
            missing_by_column[name] = int(gaps.sum())
    keep = considered & ~missing
    zero_weight, weights = np.zeros_like(keep), None
    if weighting and not weighting.follows_fit:
        weights = weighting.values({name: columns[name].numbers for name in weighting.sources})
        _check_weights(table, weighting, weights, keep if weighting.compute else considered)
        zero_weight = keep & (weights == 0)
        keep &= ~zero_weight
    if roles.trials or roles.offset:
        zero_weight |= keep & _is_unexposed(roles, columns)
        keep &= ~zero_weight
    rows = _row_numbers(keep)
    if len(rows) < 2:
        raise RegdiagError(too_few_rows(table, len(rows), "any model", missing_by_column))
    which = slice(None) if len(rows) == len(table) else keep
    sources = {name: storage.take(columns[name].numbers, which) for name in dict.fromkeys(numeric)}
    values, level_names, bases = {}, {}, references(options.reference, variables)
    for variable in variables:
        if variable.is_factor:
            coding = level_codes(columns[variable.name], which, bases.get(variable.name))
            values[variable], level_names[variable] = coding
        else:
            values[variable] = variable.values(sources)
            if variable.compute is not None:
                _check_finite(table, variable, values[variable], rows)
    weights = None if weights is None else storage.take(weights, which)
    clusters = None if roles.cluster is None else level_codes(roles.cluster, which)[0]
    _check_errors(table, errors, len(rows), clusters)
    predictors = {variable: values[variable] for variable in roles.variables}
    responses = [roles.response, *roles.other_responses]
    design, *others = (
        Design(name, roles.terms, rows, y, weights, predictors, level_names, clusters).relearnt()
        for name, y in (_transform(table, v, values[v], rows, options) for v in responses)
    )
    event = None
    if roles.curve:
        from regdiag.model.nonlinear.reading import check_rows

        design = replace(design, kind=roles.curve, near=near or {})
        check_rows(roles.curve, design, table)
    if options.is_glm:
        design, event = _with_family(table, options, roles, design, sources)
    return Model(
        table,
        options,
        errors,
        roles,
        settled(design, weighting, table) if weighting else design,
        excluded=np.flatnonzero(excluded) + 1,
        missing=np.flatnonzero(missing) + 1,
        zero_weight=np.flatnonzero(zero_weight) + 1,
        missing_by_column=missing_by_column,
        other_designs=tuple(others),
        event=event,
        filtered=int(np.count_nonzero(filtered)),
    )


def _is_unexposed(roles: Roles, columns: Mapping[str, Column]) -> Mask:
    """Rows with no count out of no trials or no exposure, which tell nothing."""
    is_empty = columns[roles.response.sources[0]].numbers == 0
    if roles.trials:
        return np.asarray(is_empty & (columns[roles.trials.name].numbers == 0))
    assert roles.offset is not None
    offset = roles.offset.values({name: columns[name].numbers for name in roles.offset.sources})
    return np.asarray(is_empty & (offset == -np.inf))


def _selection(
    table: DataTable, condition: Condition | None, excluded: Mask
) -> tuple[Mask, Mask, dict[str, int]]:
    """The rows that fail the condition, those for which it is unknown, and the gaps behind that."""
    if condition is None:
        return np.zeros_like(excluded), np.zeros_like(excluded), {}
    outcome = condition.outcome(table)
    filtered, unknown = outcome == FAILS, (outcome == UNKNOWN) & ~excluded
    if filtered.all():
        hints = [
            f" {quoted(name)} holds {listing([quoted(t) for t in texts])}."
            for name, _ in condition.unmatched[:1]
            for texts in [table.column(name, WHERE).texts().distinct]
        ]
        raise RegdiagError(
            f"{table.origin.name}: no row meets {WHERE} {quoted(condition.text)}.{''.join(hints)} "
            "Change the condition."
        )
    if not unknown.any():
        return filtered, unknown, {}
    for name in condition.numeric:
        check_numeric(table, table.column(name, WHERE), unknown)
    gaps = {n: int(np.sum(table.column(n, WHERE).missing & unknown)) for n in condition.columns}
    counts = {name: count for name, count in gaps.items() if count}
    return filtered, unknown, counts or {WHERE: int(unknown.sum())}


def _with_family(
    table: DataTable,
    options: ModelOptions,
    roles: Roles,
    design: Design,
    sources: Mapping[str, Floats],
) -> tuple[Design, str | None]:
    if roles.other_responses or (roles.weights and roles.weights.follows_fit):
        raise OptionError(f"--family {options.family} takes one response, and no fitted weights.")
    family = Family.named(str(options.family), options.link)
    outcomes, trials, offset = Outcomes(table, roles, family, design.rows), None, None
    if roles.trials:
        outcomes.check_trials(trials := sources[roles.trials.name])
    if roles.offset:
        _check_finite(table, roles.offset, offset := roles.offset.values(sources), design.rows)
    y, event = outcomes.response(design.y, design.level_names.get(roles.response), trials)
    return replace(design, y=y, kind=family, trials=trials, offset=offset), event


def _row_numbers(keep: Mask) -> Ints:
    rows, filled = storage.allocate(int(np.count_nonzero(keep)), np.intp), 0
    for part in storage.chunks(len(keep)):
        found = np.flatnonzero(keep[part]) + (part.start + 1)
        rows[filled : filled + len(found)] = found
        filled += len(found)
    return rows


def too_few_rows(table: DataTable, count: int, what: str, missing: dict[str, int]) -> str:
    """The message for too few usable rows, with the columns that have the most gaps."""
    message = (
        f"{table.origin.name} has too few rows: {count:,} of {len(table):,} usable, for {what}."
    )
    if missing:
        worst = sorted(missing, key=lambda name: -missing[name])
        gaps = [f"{quoted(name)} ({plural(missing[name], 'row')})" for name in worst]
        message += f" Values are missing in {listing(gaps, 3)}."
    return f"{message} Add rows, or choose other columns with -y and -x.{table.on_its_side}"


def check_numeric(table: DataTable, column: Column, considered: Mask) -> None:
    """Refuse a cell that is no number among the considered rows, with its place and remedy."""
    if column.written is None or not len(stray := np.flatnonzero(column.stray & considered)):
        return
    first = int(stray[0])
    texts = [text or "" for text in column.texts().at(stray[:10])]
    others = f" ({plural(len(stray) - 1, 'more cell')} of the column too)" if len(stray) > 1 else ""
    filled = [other for other in table.columns if not other.missing[first]]
    text, fault = texts[0], "is not a finite number"
    unit = re.sub(r"^[-+−]?[\d.,]+ ?", "", text)
    if column.kind == "date" and _has_another_order(text, table.options.date_order):
        fault, remedy = "has no sure order of day and month", "Give --date-order dmy or mdy"
    elif column.unit and unit != text:
        fault = f"is not in {quoted(column.unit)}, the unit of most of its column"
        remedy = f"Write the whole column in one unit, or {table.way_out(first)}"
    elif column.kind != "date" and re.fullmatch(r"[-+−]?\d+([.,'_\s]\d+)+", text):
        remedy = "Correct it, or name the file's marks with --decimal and --thousands"
    elif column.kind == "number" and _share_a_mark(texts):
        remedy = "Keep only the numbers in that column, without units or signs"
    else:
        fault = "is no date" if column.kind == "date" else fault
        # A text that is cut or escaped in the message cannot be pasted from it.
        can_paste = text.isprintable() and "'" not in text and text in quoted(text)
        as_missing = f"count it as missing with --na {quoted(text)}, " * can_paste
        remedy = f"Correct it, {as_missing}or {table.way_out(first)}"
    if not table.is_second and (line := table.line(first)):
        if len(filled) > 1 and all(np.isnan(c.numbers[first]) for c in filled):
            remedy += f". If the column names are on that line, give --header-row {line}"
        if first >= max(_FEWEST_ABOVE, len(table) - _MOST_BELOW) and text[:1].isalpha():
            remedy += f". If the table ends above it, give --last-row {line - 1}"
    raise RegdiagError(
        f"{table.place(first, column.name)}: {quoted(text)} {fault}{others}. {remedy}."
    )


def _has_another_order(text: str, given: str | None) -> bool:
    """Whether --date-order would make a date of a text that is none so far."""
    return any(not np.isnan(parse_date(text, order)) for order in DATE_ORDERS if order != given)


def _share_a_mark(texts: Sequence[str]) -> bool:
    return len(set(texts)) > 1 and len({re.sub(r"[\d.,]", "", text) for text in texts}) == 1


def _check_weights(
    table: DataTable, weighting: Weighting, weights: Floats, considered: Mask
) -> None:
    if weighting.compute is not None:
        rows = np.flatnonzero(considered)
        _check_finite(table, Variable(weighting.name, weighting.sources), weights[rows], rows + 1)
    if len(negative := np.flatnonzero((weights < 0) & considered)):
        first = int(negative[0])
        raise RegdiagError(
            f"{table.place(first, weighting.name)}: the weight {number_text(weights[first])} "
            "is negative. Use a positive weight, such as 1/variance, or 0 to leave the row out."
        )


def _check_errors(table: DataTable, errors: ErrorOptions, n: int, clusters: Floats | None) -> None:
    if errors.lags is not None and errors.lags >= n:
        raise RegdiagError(f"{table.origin.name} has {n:,} usable rows. Give fewer --lags.")
    if clusters is not None and not np.ptp(clusters):
        raise RegdiagError(
            f"{table.origin.name}: {quoted(str(errors.cluster))} has one value in the rows used, "
            "and --cluster needs several. Name another column."
        )


def _check_finite(table: DataTable, variable: Variable, values: Floats, rows: Ints) -> None:
    undefined = rows[~np.isfinite(values)] - 1
    if len(undefined):
        first = int(undefined[0])
        inputs = [
            f"{name} = {number_text(table.column(name, '--formula').numbers[first])}"
            for name in variable.sources
        ]
        raise RegdiagError(
            f"{table.place(first)}: {variable.name} has no finite value for {listing(inputs)}. "
            f"Change the model, or {table.way_out(first)}."
        )


def check_positive(table: DataTable, name: str, y: Floats, rows: Ints, who: str) -> None:
    """Refuse a response that is not positive, for a power that `who` needs."""
    if (y <= 0).any():
        position = int(np.argmax(y <= 0))
        first = int(rows[position]) - 1
        raise RegdiagError(
            f"{table.place(first, name)}: {who} needs positive values, but this one is "
            f"{number_text(y[position])}. Use --family {YEO_JOHNSON}, which takes any value, "
            f"or {table.way_out(first)}."
        )


def _transform(
    table: DataTable, response: Variable, y: Floats, rows: Ints, options: ModelOptions
) -> tuple[str, Floats]:
    power, family = options.power, options.family
    if power in (None, 1):
        return response.name, y
    if family != YEO_JOHNSON:
        check_positive(table, response.name, y, rows, f"--power {power:g}")
    name, result = transformed_name(response.name, power, family), transformed(y, power, family)
    _check_finite(table, Variable(name, response.sources), result, rows)
    if not keeps_digits(y, result):
        raise RegdiagError(
            f"{table.origin.name}: the values of {name} differ only in their last digits. "
            f"Express {quoted(response.name)} in a unit that brings it nearer to 1, "
            "or choose another --power."
        )
    return name, result
