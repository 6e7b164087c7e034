"""The response of a family: outcomes, successes out of trials, or counts."""

from collections.abc import Sequence

import numpy as np

from regdiag.core.arrays import Floats, Ints, Mask
from regdiag.core.wording import listing, number_text, quoted
from regdiag.errors import RegdiagError
from regdiag.model.glm.families import Family
from regdiag.model.roles import Roles
from regdiag.reading.data_table import DataTable


class Outcomes:
    """Checks the response of a GLM against its family, and names the cell that does not fit."""

    def __init__(self, table: DataTable, roles: Roles, family: Family, rows: Ints) -> None:
        self._table, self._roles, self._family, self._rows = table, roles, family, rows

    def response(
        self, y: Floats, levels: Sequence[str] | None, trials: Floats | None
    ) -> tuple[Floats, str | None]:
        """The response as counts or shares of successes, and the value that is the event."""
        if levels is not None:
            return self._of_words(y, levels)
        is_binomial = self._family.is_binomial
        if is_binomial and trials is None:
            low, high = float(y.min()), float(y.max())
            is_coded = low.is_integer() and high.is_integer()
            if low < high and is_coded and ((y == low) | (y == high)).all():
                return np.asarray(y == high, float), number_text(high)
            self._refuse(
                y,
                (y > 1) | (y < 0),
                "is neither 0 nor 1",
                "For successes out of several, name the --trials",
            )
        self._refuse(y, y < 0, "is negative, and so no count", "Correct it")
        if not self._family.is_quasi:
            remedy = (
                "Give the successes, with --trials"
                if is_binomial
                else "For a rate, give the count, with --offset"
            )
            self._refuse(
                y,
                y != np.rint(y),
                "is not a whole number",
                f"{remedy}; or use --family {self._family.quasi_name}",
            )
        if trials is None:
            return y, None
        self._refuse(y, y > trials, "is more than the row's trials", "Correct one of them")
        return y / trials, None

    def check_trials(self, trials: Floats) -> None:
        """Refuse trials that are negative, or fractional outside a quasi family."""
        bad = (trials < 0) | ((trials != np.rint(trials)) & (not self._family.is_quasi))
        name = self._roles.trials.name if self._roles.trials else ""
        self._refuse(trials, bad, "is no number of trials", "Correct it", name)

    def _of_words(self, codes: Floats, levels: Sequence[str]) -> tuple[Floats, str]:
        present, firsts, counts = np.unique(codes, return_index=True, return_counts=True)
        names = [levels[int(code)] for code in present]
        if len(names) != 2:
            row = int(self._rows[firsts[counts.argmin()]])
            raise RegdiagError(
                f"{self._table.place(row - 1, self._roles.response.name)}: --family "
                f"{self._family.name} needs two outcomes, and this column has "
                f"{listing([quoted(name) for name in names])}. Correct it, or use --na."
            )
        return np.asarray(codes == present[1], float), names[1]

    def _refuse(self, values: Floats, bad: Mask, fault: str, remedy: str, column: str = "") -> None:
        if bad.any():
            row = int(self._rows[first := int(bad.argmax())])
            raise RegdiagError(
                f"{self._table.place(row - 1, column or self._roles.response.name)}: "
                f"{number_text(values[first])} {fault}. {remedy}, or leave the row out with "
                f"--exclude {row}."
            )
