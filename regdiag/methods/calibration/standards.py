"""From a table to a curve: which rows are standards, and which weights they get."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from regdiag.core.arrays import Ints, Mask
from regdiag.core.wording import number_text, plural, quoted
from regdiag.errors import RegdiagError
from regdiag.methods.calibration.curve import (
    BY_AMOUNT,
    BY_SIGNAL,
    CANDIDATES,
    NONE,
    REPLICATES,
    Curve,
    VarianceFunction,
    amounts,
)
from regdiag.model.build import Model
from regdiag.model.design import Design
from regdiag.model.ols.checks import check_degree, fit_design
from regdiag.model.ols.least_squares import Fit
from regdiag.model.replicates import Replicates
from regdiag.model.weights import Weighting

# Weights are called wrong where others have this much more log-likelihood: odds of 20 to 1.
_FAR_LIKELIER = 3.0


@dataclass(frozen=True, eq=False)
class Standards:
    """The rows with an amount and a signal, unweighted, and the curves that can be fitted."""

    model: Model
    degree: int

    @cached_property
    def _positive(self) -> Design:
        design = self.model.design
        is_positive = amounts(design) > 0
        return design if is_positive.all() else design.restrict(is_positive)

    @cached_property
    def candidates(self) -> dict[str, Curve]:
        """A curve for each weighting that `auto` may choose; empty if one cannot be fitted.

        They are all of the standards above 0, so that their likelihoods compare.
        """
        design = self._positive
        if amounts(self.model.design).min() < 0 or not is_estimable(design, self.degree):
            return {}
        # Centred for the steepest weights, the columns suit the others too.
        *others, steepest = CANDIDATES
        last = self._fitted(design, steepest)
        return {name: self._fitted(design, name, last.fit) for name in others} | {steepest: last}

    @cached_property
    def likeliest(self) -> str:
        """The name of the candidate weights of maximum likelihood; "none" if that is undefined."""
        heights = {name: curve.log_likelihood for name, curve in self.candidates.items()}
        if not heights or np.isnan(list(heights.values())).any():
            return NONE
        return max(heights, key=lambda name: heights[name])

    def far_likelier_than(self, weights: str) -> str | None:
        """The likeliest weights, if the likelihood ratio clearly rejects these; else None."""
        if weights not in self.candidates:
            return None
        own, best = (self.candidates[name].log_likelihood for name in (weights, self.likeliest))
        return self.likeliest if best - own > _FAR_LIKELIER else None

    def without(self, rows: Ints) -> "Standards":
        """The standards less the rows of these numbers."""
        design = self.model.design
        return Standards(
            replace(self.model, design=design.restrict(~np.isin(design.rows, rows))), self.degree
        )

    def curve(self, weights: str) -> Curve:
        """Fit with the weights of this name, or say why the standards do not allow that."""
        model, design = self.model, self.model.design
        if weights in BY_AMOUNT:
            self._refuse(amounts(design) < 0, design.variables[0].name, weights, "of 0 or more")
            design = self._positive
        elif weights in BY_SIGNAL:
            self._refuse(design.y <= 0, design.response, weights, "above 0")
        elif weights == REPLICATES:
            self._check_replicates()
        if not is_estimable(design, self.degree):
            fit_design(design, model)
            check_degree(replace(model, design=design), self.degree, "--degree, or more levels")
        if weights in self.candidates and design is self._positive:
            return self.candidates[weights]
        return self._fitted(design, weights)

    def _fitted(self, design: Design, weights: str, like: Fit | None = None) -> Curve:
        return Curve(design, VarianceFunction(weights, design), self.degree, like)

    def model_of(self, curve: Curve) -> Model:
        """The model as this curve fitted it. Blanks that it left out count as excluded."""
        model, name = self.model, curve.scatter.name
        return replace(
            model,
            design=curve.design,
            roles=replace(model.roles, weights=None if name == NONE else Weighting(name, ())),
            excluded=np.union1d(model.excluded, self.blanks_left_out(curve)),
        )

    def blanks_left_out(self, curve: Curve) -> Ints:
        """The numbers of the rows of amount 0, if the curve's weights have no value there."""
        design = self.model.design
        return np.asarray(design.rows[(amounts(design) == 0) & (curve.scatter.name in BY_AMOUNT)])

    def _refuse(self, bad: Mask, column: str, weights: str, needed: str) -> None:
        if bad.any():
            row = int(self.model.design.rows[bad.argmax()])
            raise RegdiagError(
                f"{self.model.table.place(row - 1, column)}: the weights {weights} need values "
                f"{needed}. Choose other --weights, or leave the row out with --exclude {row}."
            )

    def _check_replicates(self) -> None:
        design = self.model.design
        replicates = Replicates.of(design)
        if len(bad := np.flatnonzero(replicates.sd(design.y) == 0)):
            count = int(replicates.counts[bad[0]])
            raise RegdiagError(
                f"{self.model.table.origin.name}: at {quoted(design.variables[0].name)} = "
                f"{number_text(replicates.levels[bad[0]])}, {plural(count, 'reading')} cannot give "
                "a standard deviation above 0. --weights replicates needs one at every level; "
                "choose other weights."
            )


def is_estimable(design: Design, degree: int) -> bool:
    """Whether these rows fix a curve of this degree, with one to spare."""
    if design.n < degree + 2 or not np.ptp(design.y):
        return False
    x = amounts(design)
    low, high = x.min(), x.max()
    return bool(low < high if degree == 1 else ((x > low) & (x < high)).any())
