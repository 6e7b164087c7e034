"""From the standards to a curve: the weights that they may get, and the fit under each."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from regdiag.core.arrays import Ints, Mask
from regdiag.core.wording import number_text, plural, quoted
from regdiag.errors import RegdiagError
from regdiag.methods.calibration.curve import (
    BY_AMOUNT,
    BY_SIGNAL,
    NONE,
    REPLICATES,
    StandardCurve,
    VarianceFunction,
    amounts,
)
from regdiag.methods.calibration.polynomial import Polynomial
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
    """The rows with an amount and a signal, unweighted, and the polynomials that can be fitted."""

    model: Model
    degree: int
    _curves: dict[str, StandardCurve] = field(default_factory=dict, init=False)

    @property
    def choices(self) -> Sequence[str]:
        """The weights among which `auto` chooses, the steepest last."""
        return (NONE, *BY_AMOUNT) if amounts(self.model.design).min() >= 0 else ()

    @cached_property
    def compared(self) -> Design:
        """The standards that all of those weights can fit: those above 0."""
        return self._positive

    @cached_property
    def _positive(self) -> Design:
        design = self.model.design
        is_positive = amounts(design) > 0
        return design if is_positive.all() else design.restrict(is_positive)

    def can_fit(self, design: Design) -> bool:
        """Whether these rows fix the curve, with one to spare."""
        if design.n <= self.degree + design.has_intercept or not np.ptp(design.y):
            return False
        x = amounts(design)
        low, high = x.min(), x.max()
        return bool(low < high if self.degree == 1 else ((x > low) & (x < high)).any())

    def fitted(
        self, design: Design, scatter: VarianceFunction, like: Fit | None = None
    ) -> StandardCurve:
        """The curve of some rows, unchecked. `like` is a fit of them under other weights."""
        return Polynomial(design, scatter, self.degree, like)

    @cached_property
    def candidates(self) -> dict[str, StandardCurve]:
        """A curve for each weighting that `auto` may choose; empty if one cannot be fitted.

        They are all of the same standards, so that their likelihoods compare.
        """
        design = self.compared
        if not (self.choices and self.can_fit(design)):
            return {}
        found: dict[str, StandardCurve] = {}
        # Centred for the steepest weights, the columns suit the others too.
        for name in reversed(self.choices):
            like = next((curve.fit for curve in found.values()), None)
            # A law may have no best fit under some weights.
            with suppress(RegdiagError):
                found[name] = self.fitted(design, VarianceFunction(name, design), like)
        return dict(reversed(found.items()))

    @cached_property
    def likeliest(self) -> str:
        """The name of the candidate weights of maximum likelihood; "none" if that is undefined."""
        heights = {name: curve.log_likelihood for name, curve in self.candidates.items()}
        if not heights or np.isnan(list(heights.values())).any():
            return NONE
        return max(heights, key=lambda name: heights[name])

    @cached_property
    def shares(self) -> dict[str, float]:
        """The chance of each candidate, by its restricted likelihood; empty if undefined."""
        heights = np.array([each.restricted_log_likelihood for each in self.candidates.values()])
        if not len(heights) or math.isnan(heights.sum()):
            return {}
        odds = np.exp(heights - heights.max())
        return dict(zip(self.candidates, (odds / odds.sum()).tolist(), strict=True))

    def far_likelier_than(self, weights: str) -> str | None:
        """The likeliest weights, if the likelihood ratio clearly rejects these; else None."""
        if weights not in self.candidates or self.likeliest not in self.candidates:
            return None
        own, best = (self.candidates[name].log_likelihood for name in (weights, self.likeliest))
        return self.likeliest if best - own > _FAR_LIKELIER else None

    def of(self, design: Design) -> "Standards":
        """Other standards, for the same kind of curve."""
        return replace(self, model=replace(self.model, design=design))

    def without(self, rows: Ints) -> "Standards":
        """The standards less the rows of these numbers."""
        design = self.model.design
        return self.of(design.restrict(~np.isin(design.rows, rows)))

    @cached_property
    def means(self) -> "Standards":
        """One standard for each level: the mean of its readings, under its first row."""
        design = self.model.design
        levels = Replicates.of(design)
        if len(levels) == design.n:
            return self
        firsts = np.sort(np.unique(levels.which, return_index=True)[1])
        means = levels.sums(design.y) / levels.counts
        return self.of(replace(design.restrict(firsts), y=means[levels.which[firsts]]))

    def curve(self, weights: str) -> StandardCurve:
        """Fit with the weights of this name, or say why the standards do not allow that."""
        if weights in self._curves:
            return self._curves[weights]
        design = self.model.design
        if weights in BY_AMOUNT:
            self._refuse(amounts(design) < 0, design.variables[0].name, weights, "of 0 or more")
            design = self._positive
        elif weights in BY_SIGNAL:
            self._refuse(design.y <= 0, design.response, weights, "above 0")
        elif weights == REPLICATES:
            self._check_replicates()
        if not self.can_fit(design):
            self.explain_shortage(design)
        curve = self.candidates.get(weights) if design is self.compared else None
        curve = curve or self.fitted(design, VarianceFunction(weights, design))
        if not curve.is_determined:
            raise RegdiagError(
                f"{self.model.table.origin.name}: the levels of {quoted(design.variables[0].name)} "
                "lie too close together to fix this curve. Add others further apart, or give a "
                "lower --degree."
            )
        return self._curves.setdefault(weights, curve)

    def attempt(self, weights: str) -> StandardCurve | None:
        """The curve with these weights, or None if the standards do not allow that."""
        try:
            return self.curve(weights) if self.can_fit(self.model.design) else None
        except RegdiagError:
            return None

    def explain_shortage(self, design: Design) -> None:
        """Raise the error that says why these rows do not fix the curve."""
        fit_design(design, self.model)
        check_degree(replace(self.model, design=design), self.degree, "--degree, or more levels")

    def model_of(self, curve: StandardCurve) -> Model:
        """The model as this curve fitted it. Blanks that it left out count as excluded."""
        model, name = self.model, curve.scatter.name
        return replace(
            model,
            design=curve.design,
            roles=replace(model.roles, weights=None if name == NONE else Weighting(name, ())),
            excluded=np.union1d(model.excluded, self.blanks_left_out(curve)),
        )

    def blanks_left_out(self, curve: StandardCurve) -> Ints:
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
