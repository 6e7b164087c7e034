"""A second table behind the first, so that both get the same terms, levels and checks."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from regdiag.core.wording import plain_number, quoted
from regdiag.errors import RegdiagError
from regdiag.model.build import Model, model_of
from regdiag.model.roles import label_among
from regdiag.reading.data_table import Column, DataTable, Texts, part_of


@dataclass(frozen=True, eq=False)
class _Joined(DataTable):
    first: DataTable = field(kw_only=True)
    second: DataTable = field(kw_only=True)

    def way_out(self, index: int) -> str:
        return self.second.way_out(index - len(self.first))

    def place(self, index: int, column: str | None = None) -> str:
        if index < len(self.first):
            return self.first.place(index, column)
        return self.second.place(index - len(self.first), column)


def _joined(old: Column, new: Column, is_factor: bool) -> Column:
    numbers = np.concatenate([old.numbers, new.numbers])
    if not (is_factor or old.written or new.written):
        return replace(old, numbers=numbers, spelling=None)
    first, second = old.texts(), new.texts()
    codes = {text: code for code, text in enumerate(first.distinct)}
    # A level that is a number may be written 1.0 in one file and 1 in the other.
    by_value = {plain_number(text): code for text, code in codes.items() if is_factor}

    def code_of(text: str) -> int:
        if text not in codes and not math.isnan(value := plain_number(text)) and value in by_value:
            return by_value[value]
        return codes.setdefault(text, len(codes))

    recoded = np.array([*map(code_of, second.distinct), -1])
    written = Texts(np.concatenate([first.codes, recoded[second.codes]]), list(codes))
    return replace(old, numbers=numbers, written=written, spelling=None)


def needed_columns(model: Model) -> list[str]:
    """The columns that a table of new rows must have. Those of the weights are optional."""
    roles = model.roles
    beside = replace(roles, weights=None).numeric_beside_terms
    return list(dict.fromkeys([*roles.response.sources, *roles.predictors, *beside]))


def with_new_rows(model: Model, new: DataTable) -> Model:
    """The unweighted model of the fitted rows followed by the new ones."""
    old, columns = part_of(model.table, model.design.rows - 1), []
    factors = {v.name for v in (model.roles.response, *model.roles.variables) if v.is_factor}
    for name in needed_columns(model):
        own, other = old.column(name, "-x"), new.column(name, "--new")
        if own.kind != other.kind and {own.kind, other.kind} <= {"number", "date", "time"}:
            raise RegdiagError(
                f"{new.origin.name}: {quoted(other.name)} holds {other.kind}s, but the model has "
                f"{own.kind}s there. Write them alike."
            )
        columns.append(_joined(own, other, name in factors))
    table = _Joined(model.table.origin, columns, first=old, second=new)
    trials = model.roles.trials and table.column(model.roles.trials.name, "--trials")
    roles = replace(model.roles, weights=None, condition=None, trials=trials, label=None)
    return model_of(table, replace(model.options, exclude=()), model.errors, roles)


def new_labels(model: Model, new: DataTable) -> Column | None:
    """The column that names the new rows, if there is one."""
    return label_among(new, model.roles, needed_columns(model))
