"""The model of a command that takes one numeric column against another."""

import numpy as np

from regdiag.core.wording import listing, quoted
from regdiag.errors import RegdiagError
from regdiag.model.build import Model, check_numeric


def check_pair(model: Model, meanings: str) -> None:
    """`meanings` says what -y and -x stand for."""
    table = model.table
    names = [quoted(name) for name in model.roles.predictors]
    if len(names) > 1:
        raise RegdiagError(
            f"{table.origin.name}: one predictor is needed, not {listing(names)}. Name {meanings}."
        )
    variable = model.design.variables[0]
    if variable.is_factor:
        used = np.zeros(len(table), dtype=bool)
        used[model.design.rows - 1] = True
        check_numeric(table, table.column(variable.name, "-x"), used)
        raise RegdiagError(
            f"{table.origin.name}: {names[0]} holds text, not amounts. Name {meanings}, or count "
            "the text as missing with --na."
        )
    if not np.ptp(model.design.values[variable]):
        raise RegdiagError(
            f"{table.origin.name}: {names[0]} has one value in the rows used, so there is no line. "
            f"Add other levels, or name {meanings}."
        )
