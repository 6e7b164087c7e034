"""Weights from a column, from arithmetic on columns, or from the fitted values."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from regdiag.core.arrays import Floats
from regdiag.core.names import matches
from regdiag.core.wording import quoted
from regdiag.errors import OptionError, RegdiagError
from regdiag.model.design import Design
from regdiag.model.formula.expression import Compute, Expression
from regdiag.model.ols.least_squares import Fit
from regdiag.reading.data_table import DataTable

FITTED = "fitted"
# Such a column is in the table for the weights alone.
_OF_PRECISION = re.compile(
    r"(?i)(.*[ ._(-])?(s|sd|se|sem|rsd|cv|std|stdev|stddev|sigma|var|variance|err|error|u|unc"
    r"|uncertainty|n|reps?|replicates|w|wts?)([ ._)-].*)?"
)
# The weights have settled when none moves by this share. They mostly do in a few rounds; those that
# have not after the undamped ones oscillate, and then take smaller steps.
_STABLE, _MOST_ROUNDS, _UNDAMPED_ROUNDS = 1e-9, 300, 20


@dataclass(frozen=True, eq=False)
class Weighting:
    """The rule of --weights: a column, or arithmetic on columns and on the fitted values."""

    # As it was typed.
    name: str
    sources: tuple[str, ...]
    # None for a column as it is.
    compute: Compute | None = None
    follows_fit: bool = False

    @staticmethod
    def of(text: str, table: DataTable) -> "Weighting":
        """Read the option. A column's name comes first, for the whole text and for 'fitted'."""
        if matches(text, table.names) or not re.search(r"[-+*/^(`]|^fitted$", text):
            name = table.column(text, "--weights").name
            return Weighting(name, (name,))

        def resolve(name: str) -> str:
            is_fitted = name == FITTED and not matches(name, table.names)
            return name if is_fitted else table.column(name, "--weights").name

        try:
            expression = Expression(text, resolve)
            compute = expression.compile()
        except OptionError:
            raise RegdiagError(
                f"{table.origin.name} (--weights): {quoted(text)} is no column, and no arithmetic "
                "such as 1/x, 1/sd^2 or 1/fitted^2. Put `backticks` round a name with signs."
            ) from None
        sources = tuple(name for name in expression.columns if name in table.names)
        return Weighting(text, sources, compute, len(sources) < len(expression.columns))

    def keeps_to_itself(self, name: str) -> bool:
        """Whether that column stays out of the default model: sd of 1/sd^2, but not x of 1/x."""
        return name in self.sources and (
            self.compute is None or bool(_OF_PRECISION.fullmatch(name))
        )

    def values(self, columns: Mapping[str, Floats], fitted: Floats | None = None) -> Floats:
        """The weight of each row, from these columns and any fitted values."""
        if self.compute is None:
            return columns[self.name]
        return self.compute(columns if fitted is None else {FITTED: fitted, **columns})


def are_usable(weights: Floats) -> bool:
    """Whether every weight is positive and finite."""
    return bool(0 < weights.min() <= weights.max() < np.inf)


def _linear_fit(design: Design) -> Floats:
    return design.y - Fit(design).errors(design) / design.root_weights


def _refitter(design: Design, table: DataTable) -> Callable[[Design], Floats]:
    """The function from a design of this kind to its fitted values."""
    if design.kind.has_linear_predictor:
        return _linear_fit
    from regdiag.model.nonlinear.estimation import refitter

    return refitter(table.origin.name)


def settled(design: Design, weighting: Weighting, table: DataTable) -> Design:
    """The design with the weights that its own fitted values give, by iterative reweighting."""
    if not weighting.follows_fit:
        return design
    sources = {n: table.column(n, "--weights").numbers[design.rows - 1] for n in weighting.sources}

    fitted_values = _refitter(design, table)

    def fitted_with(weights: Floats | None) -> Floats:
        return fitted_values(replace(design, weights=weights))

    # An unweighted line often passes near zero at the low end, which the readings do not.
    fitted = design.y
    if not are_usable(weighting.values(sources, fitted)):
        fitted = fitted_with(None)
    for done in range(_MOST_ROUNDS):
        if not are_usable(weights := weighting.values(sources, fitted)):
            worst = int(np.argmin((weights > 0) & np.isfinite(weights)))
            raise RegdiagError(
                f"{table.place(int(design.rows[worst]) - 1)}: the fitted value {fitted[worst]:.4g} "
                f"gives no positive weight {weighting.name}. Weight by a column, or use --se hc3."
            )
        again = fitted_with(weights)
        if np.abs(weighting.values(sources, again) / weights - 1).max() < _STABLE:
            return replace(design, weights=weights)
        fitted = again if done < _UNDAMPED_ROUNDS else fitted + (again - fitted) / 3
    raise RegdiagError(
        f"{table.origin.name}: the weights {weighting.name} do not settle, as happens where fitted "
        "values come near 0. Weight by a column, or use --se hc3."
    )
