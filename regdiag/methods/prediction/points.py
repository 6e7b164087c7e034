"""The points to predict at, from --at or from a table, checked against the model's columns."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from regdiag.core import storage
from regdiag.core.arrays import Floats, Ints, Mask
from regdiag.core.names import find_name, matches
from regdiag.core.wording import listing, number_text, plain_number, quoted
from regdiag.errors import OptionError, RegdiagError
from regdiag.model.build import Model
from regdiag.model.design import Values
from regdiag.model.formula.terms import Variable
from regdiag.model.response_scale import ResponseScale
from regdiag.reading.data_table import Column, DataTable, Origin, Texts
from regdiag.reading.dates import parse_date, parse_time
from regdiag.reading.numbers import PERCENT
from regdiag.reading.records import cell_from_value, cell_text
from regdiag.reading.value_labels import with_labels_of

AT = "--at"
_KINDS = {"number": "a number such as 1.5", "date": "a date such as 2024-05-31", "time": "h:mm:ss"}
_KINDS["text"] = "one of its codes or labels"


@dataclass(frozen=True, eq=False)
class Points:
    """New points, as their table and as values of the model's variables."""

    table: DataTable
    # The table's columns, under the model's names for them.
    columns: dict[str, Column]
    # The rows without a gap. `values` and `sources` hold only those.
    complete: Mask
    values: Values

    @property
    def sources(self) -> dict[str, Floats]:
        """The numbers of each column, in the complete rows."""
        return {name: _of_rows(own.numbers, self.complete) for name, own in self.columns.items()}

    @property
    def count(self) -> int:
        """The number of complete rows."""
        return int(self.complete.sum())


def _of_rows(values: Floats, complete: Mask) -> Floats:
    return values if complete.all() else storage.take(values, complete)


def typed_points(model: Model, points: Sequence[str | Mapping[str, object]]) -> DataTable:
    """The table that --at spells out."""
    records = [_record(model, point) for point in points]
    names = list(dict.fromkeys(name for record in records for name in record))
    for record in records:
        if absent := [quoted(name) for name in names if name not in record]:
            raise RegdiagError(
                f"{AT}: one point has no {listing(absent)}. Give each the same names."
            )
    columns = []
    for name in names:
        like, texts = model.table.column(name, AT), [record[name] for record in records]
        numbers = np.array([_typed_number(model, like, text) for text in texts])
        columns.append(Column(name, like.kind, numbers, Texts(np.arange(len(texts)), texts)))
    return with_labels_of(model.table, DataTable(Origin(AT), columns))


def _record(model: Model, point: str | Mapping[str, object]) -> dict[str, str]:
    roles, record = model.roles, {}
    known = list(dict.fromkeys([*roles.predictors, *roles.numeric_beside_terms]))
    for typed, value in _pairs(point, known) if isinstance(point, str) else point.items():
        name = find_name(str(typed), known, "predictor", AT)
        if name in record:
            raise OptionError(f"{AT} gives {quoted(name)} twice. Repeat {AT} for another point.")
        record[name] = cell_text(cell_from_value(value))
    return record


def _pairs(text: str, known: Sequence[str]) -> list[tuple[str, str]]:
    """Split 'a=1,b=2', where names and values may hold commas themselves."""
    names = "|".join(map(re.escape, sorted(known, key=len, reverse=True)))
    _, *rest = parts = re.split(rf"(?i)(?:^|,)\s*({names}|[^,=]+?)\s*=", text)
    if parts[0] or not rest:
        raise OptionError(f"{AT} cannot use {quoted(text)}. Write it like '{known[0]}=1.5'.")
    return list(zip(rest[::2], rest[1::2], strict=True))


def _typed_number(model: Model, like: Column, text: str) -> float:
    options = model.table.options
    if like.kind == "date":
        return parse_date(text, options.date_order)
    if like.kind == "time":
        return parse_time(text)
    if like.sign == PERCENT and text.endswith("%"):
        return plain_number(text[:-1]) / (100 if options.percent_as_fraction else 1)
    return plain_number(text)


def read_points(model: Model, table: DataTable, unknown: str | None = None) -> Points:
    """Check a table of new points against the model, and evaluate its variables there.

    `unknown` is a predictor that the table need not hold. What depends on it is left out.
    """
    roles = model.roles
    needed = [*roles.variables, *([roles.offset] if roles.offset else [])]
    wanted = [n for n in dict.fromkeys(n for v in needed for n in v.sources) if n != unknown]
    if absent := [quoted(name) for name in wanted if not matches(name, table.names)]:
        raise RegdiagError(
            f"{table.origin.name} has no {listing(absent)}, which the model needs; it has "
            f"{listing([quoted(name) for name in table.names])}. Give every predictor."
        )
    for name in roles.weights.sources if roles.weights else ():
        wanted += [name] * bool(matches(name, table.names) and name not in roles.response.sources)
    columns = {name: table.column(name, "--new") for name in wanted}
    variables = [v for v in needed if unknown not in v.sources]
    levels_only = {v.name for v in variables if v.is_factor}
    levels_only -= {name for v in roles.variables if not v.is_factor for name in v.sources}
    for name in (name for name in columns if name not in levels_only):
        _check_cells(table, columns[name], model.table.column(name, AT))
    complete = ~np.any([np.zeros(len(table), bool), *(c.missing for c in columns.values())], axis=0)
    if not complete.any():
        raise RegdiagError(f"{table.origin.name} has a gap in every row. Fill in the predictors.")
    values = {v: _values(model, table, columns, v, complete) for v in variables}
    if roles.weights and roles.weights.compute is None and roles.weights.name in columns:
        weightless = complete & (columns[roles.weights.name].numbers <= 0)
        if weightless.any():
            place = table.place(int(np.argmax(weightless)), roles.weights.name)
            raise RegdiagError(f"{place}: a new reading needs a positive weight. Correct it.")
    return Points(table, columns, complete, values)


def new_weights(model: Model, sources: Mapping[str, Floats], fitted: Floats) -> Floats | None:
    """The weights of new readings, by the rule of --weights; None if the points lack its columns.

    The fitted value stands for a reading not yet made. NaN is where the rule gives no weight.
    """
    weighting, scale = model.roles.weights, ResponseScale(model)
    if weighting is None or not model.design.kind.has_normal_errors:
        return None
    if scale.name in weighting.sources and (not scale.is_transformed or scale.is_invertible):
        sources = {**sources, scale.name: scale.back(fitted) if scale.is_transformed else fitted}
    if not sources.keys() >= {*weighting.sources}:
        return None
    weights = weighting.values(sources, fitted)
    return np.where((weights > 0) & np.isfinite(weights), weights, np.nan)


def _check_cells(table: DataTable, column: Column, like: Column) -> None:
    bad = column.stray if column.kind in (like.kind, "text") else ~column.missing
    if bad.any():
        first = int(np.argmax(bad))
        text = column.texts().at(np.array([first]))[0] or ""
        listed = "," in text and table.origin.name == AT
        more = f", and repeat {AT} for another point" * listed
        raise RegdiagError(
            f"{table.place(first, column.name)}: the model cannot use {quoted(text)}. "
            f"Write {_KINDS[like.kind]}{more}."
        )


def _values(
    model: Model, table: DataTable, columns: dict[str, Column], variable: Variable, complete: Mask
) -> Floats:
    if variable.is_factor:
        return _level_codes(
            model, table, columns[variable.name], variable, np.flatnonzero(complete)
        )
    sources = {name: _of_rows(columns[name].numbers, complete) for name in variable.sources}
    values = variable.values(sources)
    if not np.isfinite(values).all():
        first = int(np.flatnonzero(complete)[np.argmin(np.isfinite(values))])
        raise RegdiagError(
            f"{table.place(first)}: {variable.name} has no finite value there. Change the point."
        )
    return values


def _level_codes(
    model: Model, table: DataTable, column: Column, factor: Variable, indices: Ints
) -> Floats:
    known = {name: code for code, name in model.design.levels[factor].items()}
    texts = column.texts()
    distinct, firsts, which = np.unique(texts.codes[indices], True, True)
    codes = []
    for text, first in zip((texts.distinct[i] for i in distinct), indices[firsts], strict=True):
        number = float(column.numbers[first])
        code = known.get(text, None if math.isnan(number) else known.get(number_text(number)))
        if code is None:
            raise RegdiagError(
                f"{table.place(int(first), column.name)}: the fit has no row of level "
                f"{quoted(text)}. Choose from {listing([quoted(name) for name in known], 20)}."
            )
        codes.append(code)
    return np.array(codes, dtype=float)[which]
