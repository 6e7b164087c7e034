"""The tables and findings of `gpcr` and `ridge`."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import asdict
from functools import cached_property, partial
from typing import ClassVar

import numpy as np

from regdiag.core import numerals
from regdiag.core.arrays import Floats, Mask
from regdiag.core.notes import LEAST_SQUARES, Note, Notes, Sentences
from regdiag.core.wording import listed
from regdiag.errors import RegdiagError
from regdiag.methods.shrinkage.canonical_form import Shrunk
from regdiag.model.build import Model
from regdiag.presentation.output.base import Builders, ModelOutput
from regdiag.presentation.tables.model_tables import coefficients_table, summary_table
from regdiag.presentation.tables.table import Cells, Table, without_clashes

PATH_STATISTICS = ("r_squared", "r_squared_pred", "mep", "aic")
# The first bit of shrinkage nearly always lowers MEP a little.
_NEGLIGIBLE_GAIN = 1e-3
NONE_SIGNIFICANT = "No P makes every slope significant."
_OPENINGS = {
    "mep": "The error of prediction MEP is lowest at {}",
    "significant": "With every slope significant, MEP is lowest at {}",
    "none significant": "MEP is lowest at {}",
    "given": "The fit is at {}",
    "default": "The fit is at the default {} (--optimize-P searches for the best)",
}
# A rounded parameter gives the same fit if no component's weight moves by this much.
_SAME_WEIGHT = 2e-3


class ShrinkageOutput(ModelOutput):
    """A shrinkage estimate at one value of its parameter, beside least squares."""

    title: ClassVar[str]
    parameter: ClassVar[str]
    # The file and the title of the graph of the coefficients.
    path_graph: ClassVar[tuple[str, str]]

    value: float
    # How the value was found: a key of _OPENINGS.
    choice: str
    estimator: Callable[[float], Shrunk]
    grid: Floats

    @cached_property
    def value_text(self) -> str:
        """The parameter's value, with the digits that it takes to get this fit again."""
        for digits in range(6 if self.choice == "given" else 3, 18):
            text = f"{self.value:.{digits}g}"
            again = self.estimator(float(text))
            same_tests = again.tests.significant == self.chosen.tests.significant
            if same_tests and np.abs(again.weights - self.chosen.weights).max() < _SAME_WEIGHT:
                break
        return text

    @property
    def setting(self) -> str:
        """The parameter with its value, as in 'P = 0.01'."""
        return f"{self.parameter} = {self.value_text}"

    @cached_property
    def chosen(self) -> Shrunk:
        """The fit at the chosen value of the parameter."""
        return self.estimator(self.value)

    @cached_property
    def path(self) -> dict[float, Shrunk]:
        """The regularisation path: the fit at each value of the grid, and the chosen one."""
        values = np.union1d(self.grid, self.value).tolist()
        path = {value: self.estimator(value) for value in values}
        self.chosen.components.prepare(1 - fit.weights for fit in path.values())
        return path

    @property
    def _is_biased(self) -> bool:
        return bool((self.chosen.weights < 1).any())

    def _findings(self) -> Notes:
        yield Note("choice", NONE_SIGNIFICANT * (self.choice == "none significant"), self._choice())
        if self._is_biased:
            yield Note("comparison", *self._comparison())
        if absent := [self.chosen.tests.term[j] for j in self.chosen.absent]:
            yield Note(
                "absent",
                f"{listed(absent, 'has', 'have')} no part in what is kept.",
            )
        if self.chosen.summary.sigma > 0:
            yield Note("terms", self._slopes())

    def _choice(self) -> str:
        if self.choice == "mep" and not self._is_biased:
            return f"Least squares is already best: no {self.parameter} predicts better."
        opening = _OPENINGS[self.choice].format(self.setting)
        effect = self._effect() if self._is_biased else "which fits as least squares does"
        return f"{opening}, {effect}."

    @abstractmethod
    def _effect(self) -> str:
        """What the chosen value does, as a clause."""

    def off_the_graph(self, meps: Floats) -> Mask:
        """Which points of the path the graph of the criteria leaves out."""
        return np.zeros(len(meps), dtype=bool)

    def _comparison(self) -> Sentences:
        old, new = self.diagnosis.summary, self.chosen.summary
        before, after = (numerals.share(summary.r_squared) for summary in (old, new))
        message = f"Against least squares, R² goes from {before} to {after}"
        if math.isnan(old.mep) or math.isnan(new.mep):
            return (f"{message}.",)
        before, after = (numerals.significant(summary.mep, 5) for summary in (old, new))
        message += f", and MEP from {before} to {after}"
        if self.choice == "mep" and new.mep > (1 - _NEGLIGIBLE_GAIN) * old.mep:
            return f"{message}.", "So least squares is already best, for any practical purpose."
        return (f"{message}, so it predicts worse." if new.mep > old.mep else f"{message}.",)

    def _slopes(self) -> str:
        weak, level = self.chosen.insignificant, f"{100 * self.chosen.tests.alpha:g}% level"
        if not weak:
            other = "other " if len(self.chosen.absent) else ""
            return f"Every {other}slope is significant at the {level}."
        return f"At the {level}, {listed(weak, 'is', 'are')} not significant."

    def _notes(self) -> Notes:
        for note in self._fit_notes("aliased", "exact_fit", "leverage_one"):
            yield note.within(LEAST_SQUARES)
        if len(self.chosen.components.spectrum.positions) > len(self.chosen.weights):
            yield Note(
                "singular",
                f"{self.title} keeps columns that depend exactly on others, and shares their "
                "effect among them. Their tests are of that share, which the data cannot confirm.",
            )
        if len(self.chosen.absent):
            yield Note(
                "absent",
                "A slope with no part in the kept components is 0, and has no test.",
                routine=True,
            )
        yield from self._own_notes()
        if self._is_biased:
            searched = self.choice not in ("given", "default")
            search = f" and the search for {self.parameter}" * searched
            yield Note(
                "biased",
                f"These estimates are biased. Their t-tests and intervals ignore that bias"
                f"{search}, so they overstate the evidence for a single slope.",
            )

    def _own_notes(self) -> Iterable[Note]:
        return ()

    def _builders(self) -> Builders:
        return {
            "coefficients": partial(coefficients_table, self.chosen),
            "summary": self._summary,
            "path": self._path,
            "ols_coefficients": partial(coefficients_table, self.diagnosis),
            "ols_summary": partial(summary_table, self.diagnosis),
        }

    def _summary(self, **own: int) -> Table:
        record = asdict(self.chosen.summary) | {self.parameter: self.value} | own
        return Table.of_record(**record | {"effective_slopes": float(self.chosen.weights.sum())})

    def _path(self) -> Table:
        fits = list(self.path.values())
        columns: dict[str, Cells] = {self.parameter: np.array(list(self.path))}
        columns |= {
            key: np.array([getattr(f.summary, key) for f in fits]) for key in PATH_STATISTICS
        }
        columns["significant_slopes"] = [fit.tests.significant[1:].count(True) for fit in fits]
        names = without_clashes(self.chosen.tests.term, columns, "term_")
        estimates = np.array([fit.coefficients for fit in fits]).T
        return Table(columns | dict(zip(names, estimates, strict=True)))


def no_mep(model: Model, option: str) -> RegdiagError:
    """The error for a search that has no MEP to minimise. `option` sets the value instead."""
    return RegdiagError(
        f"{model.table.origin.name}: a row of leverage 1 leaves MEP undefined, so there is nothing "
        f"to minimise. 'regdiag fit' names the row; leave it out, or give {option}."
    )
