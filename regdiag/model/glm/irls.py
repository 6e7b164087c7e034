"""The fit of a generalised linear model, by iteratively reweighted least squares (IRLS)."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from regdiag.core import sizes, storage
from regdiag.core.arrays import Floats, Ints, Mask, stretches
from regdiag.core.passes import total
from regdiag.errors import RegdiagError
from regdiag.model.design import Design, select
from regdiag.model.glm.families import Family
from regdiag.model.glm.separation import separated_rows
from regdiag.model.ols.least_squares import Fit

# A count far below its mean brings η down by only 1 a round.
_MOST_ROUNDS = 100
# A fit that has a maximum is seldom still moving by then, so separation is looked for.
_SUSPECT_ROUND = 9
# Fisher scoring starts more safely, but under a non-canonical link it can oscillate for ever.
_NEWTON_ROUND = 3
# A step that moves some η by more than this may overshoot, so it must lower the deviance.
_LARGE_STEP = 0.1
# Under a log link, a probability with η above this has been driven to 1.
_BOUNDARY = -1e-7
# A start that puts a mean this far above the largest count, in η, is worse than none.
_WILD_START = 5.0
# A larger one, in a misfit row with next to no weight, would drown the others in its rounding.
_LARGEST_WORKING_RESIDUAL = 1e12
# Of the linear predictor. A round on many rows is dear, and the next would gain six digits more.
_STILL, _STILL_OF_MANY = 1e-9, 2e-6
# The sample whose fit starts that of a long table.
_SAMPLE_ROWS = 30_000
# Added to a count for the start, as R's poisson does, so that a zero has a logarithm.
_START_SHIFT = 0.1
# Under separation η keeps moving by about 1 a round, where a sound fit soon moves less than this.
_STILL_MOVING = 0.01
# A constrained η must stay below this, so that no probability rounds to 1.
_HIGHEST_ETA = -1e-12
# A step may raise the deviance by this share and this amount, which are rounding.
_RISE_SHARE, _RISE = 1e-9, 1e-12


class NoConvergenceError(RegdiagError):
    """IRLS found no maximum inside the range of the mean. `row` is the one that still moves."""

    def __init__(self, design: Design, position: int) -> None:
        self.row = int(design.rows[position])
        super().__init__(f"The fit does not converge at row {self.row}.")


def family_of(design: Design) -> Family:
    """The design's kind of model, which must be a GLM."""
    assert isinstance(design.kind, Family)
    return design.kind


class GlmFit:
    """The maximum likelihood fit of a GLM, by IRLS with step halving.

    `working` is the last weighted least-squares fit. Under separation, the coefficients without a
    finite value are `unbounded`, and NaN in it.
    """

    working: Fit
    # Without the working weights, and so of the rank that the predictors have.
    _plain: Fit | None

    def __init__(self, design: Design, start: "GlmFit | None" = None) -> None:
        self.design, self.family = design, family_of(design)
        # The rows that are predicted without error, in the limit. They have no weight.
        self.separated: Mask = np.zeros(design.n, dtype=bool)
        self.eta = storage.allocate(design.n)
        self._y, self._weights = storage.allocate(design.n), storage.allocate(design.n)
        self._converge(self._begin(start or self._on_sample()))
        self.unbounded = self._without_limit()

    def offset(self, rows: slice) -> Floats | float:
        """The offset of some rows, or 0."""
        return 0.0 if self.design.offset is None else self.design.offset[rows]

    def linear_predictor(self, design: Design, rows: slice | Ints) -> Floats:
        """η for some rows of any design, with their offset."""
        eta = self.working.predict(select(design.values, rows), len(design.y[rows]))
        return eta if design.offset is None else eta + design.offset[rows]

    def _on_sample(self) -> "GlmFit | None":
        if self.design.n > sizes.IRLS_WARM_START:
            with suppress(RegdiagError):
                return GlmFit(self.design.restrict(stretches(self.design.n, _SAMPLE_ROWS, 1)))
        return None

    def _begin(self, start: "GlmFit | None") -> Fit:
        """Sets η. Returns a fit whose working columns will do, and which no weights have skewed."""
        design, link = self.design, self.family.link
        self._is_in_model = start is not None and self._begin_at(start)
        for rows in () if self._is_in_model else storage.chunks(design.n):
            if self.family.is_binomial:
                counts = 1.0 if design.trials is None else design.trials[rows]
                self.eta[rows] = link.function((counts * design.y[rows] + 0.5) / (counts + 1))
            else:
                self.eta[rows] = link.function(design.y[rows] + _START_SHIFT)
        is_long = design.n > sizes.IRLS_WARM_START
        if start and self._is_in_model and is_long and not start.working.aliased:
            self._plain = None
            return start.working
        self._plain = Fit(design)
        return self._plain

    def _begin_at(self, start: "GlmFit") -> bool:
        """Sets η from another fit's coefficients. False if those will not do."""
        design = self.design
        if (
            start.separated.any()
            or (start.design.terms, start.design.levels) != (design.terms, design.levels)
            or start.design.learnt != design.learnt
            or self.family.is_constrained
        ):
            return False
        for rows in start.working.blocks(design.n):
            self.eta[rows] = start.linear_predictor(design, rows)
        if self.family.is_binomial:
            return self.family.is_canonical or not self._is_at_an_end()
        return bool(self.eta.max() < math.log1p(design.y.max()) + _WILD_START)

    def _converge(self, like: Fit) -> None:
        """Fisher scoring, then Newton-Raphson where the two differ, both with step halving."""
        still = _STILL if self.design.n <= sizes.IRLS_WARM_START else _STILL_OF_MANY
        checked, was_halved, last = False, False, math.inf
        for done in range(_MOST_ROUNDS):
            # Only the expected information keeps a probability off the boundary.
            is_held = was_halved and self.family.is_constrained
            newton = done >= _NEWTON_ROUND and not (self.family.is_canonical or is_held)
            self.working = like = self._weighted_fit(like, newton)
            move, position, was_halved = self._step()
            # So small a move that no longer shrinks is only rounding.
            is_still, last = move < still or last <= move < _STILL_OF_MANY, move
            lost_rank = self._plain is not None and like.m < self._plain.m
            if is_still and (checked or not (lost_rank or self._is_at_an_end())):
                break
            if not checked and (is_still or (done >= _SUSPECT_ROUND and move > _STILL_MOVING)):
                checked, self.separated = True, self._find_separated()
                if self.separated.all():
                    self.working = self._weighted_fit(like)
                    return
                if self.separated.any():
                    self._begin(None)
        else:
            raise NoConvergenceError(self.design, position)
        if self.family.is_constrained:
            highest = int(np.where(self.separated, -np.inf, self.eta).argmax())
            if self.eta[highest] > _BOUNDARY:
                raise NoConvergenceError(self.design, highest)
        if newton:  # the standard errors and the measures are of the expected information
            self.working = self._weighted_fit(like)

    def _is_at_an_end(self) -> bool:
        low, high = self.family.link.limits
        return bool(self.eta.min() < max(low, -30) or self.eta.max() > high)

    def _weighted_fit(self, like: Fit, newton: bool = False) -> Fit:
        design = self.design
        for rows in storage.chunks(design.n):
            score, information = self.family.score(design.y[rows], self.eta[rows], newton)
            information = np.maximum(information, np.abs(score) / _LARGEST_WORKING_RESIDUAL)
            self._y[rows] = self.eta[rows] - self.offset(rows) + score / information
            self._weights[rows] = design.prior_weights(rows) * information
        if self.separated.any():
            self._y[self.separated], self._weights[self.separated] = 0.0, self.separated.all()
        return Fit(replace(design, y=self._y, weights=self._weights), like)

    def _step(self) -> tuple[float, int, bool]:
        """Moves η to the working fit, or part of the way.

        Returns the largest move of the whole step, its position, and whether it was halved.
        """
        moves, fit = storage.allocate(self.design.n), self.working
        for rows in fit.blocks():
            moves[rows] = self.linear_predictor(self.design, rows) - self.eta[rows]
        moves[self.separated] = 0.0
        position = max(int(moves.argmax()), int(moves.argmin()), key=lambda i: abs(moves[i]))
        size = abs(float(moves[position]))
        largest = size / max(1.0, abs(self.eta[position]) / 30)
        before = self._deviance_at() if size > _LARGE_STEP and self._is_in_model else math.inf
        for _ in range(60):
            is_possible = (
                not self.family.is_constrained
                or (self.eta + moves)[~self.separated].max() < _HIGHEST_ETA
            )
            if is_possible and (
                before == math.inf or self._deviance_at(moves) <= before * (1 + _RISE_SHARE) + _RISE
            ):
                break
            moves /= 2
        else:
            raise NoConvergenceError(self.design, position)
        was_halved = bool(abs(moves[position]) < size)
        self._is_in_model |= not was_halved
        self.eta += moves
        return largest, position, was_halved

    def _find_separated(self) -> Mask:
        y = self.design.y
        sides = np.asarray(
            (y == 1) * (self.family.is_binomial and not self.family.is_constrained), float
        ) - (y == 0)
        self._plain = self._plain or Fit(self.design)
        return separated_rows(self._plain.working_columns(), sides)

    def _without_limit(self) -> list[int]:
        """The coefficients that the rows of any weight leave free. They are struck out."""
        if not self.separated.any():
            return []
        fit, plain = self.working, self._plain
        assert plain is not None
        free = {
            j
            for a, parts in fit.dependencies.items()
            if a not in plain.aliased
            for j in (a, *parts)
        }
        lost = sorted(
            {*(range(len(fit.names)) if self.separated.all() else free)} - {*plain.aliased}
        )
        for vector in (fit.coefficients, fit.unit_errors, fit.sensitivity):
            vector[lost] = np.nan
        fit.aliased, fit.dependencies = plain.aliased, plain.dependencies
        return lost

    @property
    def m(self) -> int:
        """The rank of the model matrix, with any unbounded coefficients."""
        return self._plain.m if self._plain and self.separated.any() else self.working.m

    @property
    def df(self) -> int:
        """The residual degrees of freedom, n - m."""
        return self.design.n - self.m

    def means(self, rows: slice | Ints) -> Floats:
        """μ for some rows. That of a separated row is its response."""
        return np.where(
            self.separated[rows], self.design.y[rows], self.family.link.mean(self.eta[rows])
        )

    def deviances(self, rows: slice | Ints, moves: Floats | None = None) -> Floats:
        """Each row's share of the deviance, or what it would be after these moves of η."""
        eta = self.eta[rows] if moves is None else self.eta[rows] + moves[rows]
        each = self.family.unit_deviance(self.design.y[rows], eta)
        return np.where(self.separated[rows], 0.0, self.design.prior_weights(rows) * each.clip(0))

    def _deviance_at(self, moves: Floats | None = None) -> float:
        return total(self.design.n, lambda rows: self.deviances(rows, moves))

    @cached_property
    def deviance(self) -> float:
        """Twice the log-likelihood that the model loses against a saturated one."""
        return self._deviance_at()

    @cached_property
    def frequencies(self) -> Floats | None:
        """The weights, if they say how often each row was observed.

        Without a dispersion to estimate, whole weights on whole counts can mean nothing else.
        """
        weights = self.design.weights
        if weights is None or self.family.is_quasi or weights.max() == 1:
            return None
        return weights if (weights == np.rint(weights)).all() else None

    @cached_property
    def pearson_df(self) -> float:
        """The degrees of freedom of Pearson's statistic: of the observations that can scatter."""
        counts = 1.0 if self.frequencies is None else self.frequencies
        return float(np.sum(counts * ~self.separated)) - self.working.m

    @property
    def pearson_ratio(self) -> float:
        """Pearson's statistic for each degree of freedom, which estimates the dispersion."""
        return self.working.rss / self.pearson_df if self.pearson_df > 0 else math.nan

    @property
    def dispersion(self) -> float:
        """φ: 1, or in a quasi family Pearson's statistic for each degree of freedom."""
        return self.pearson_ratio if self.family.is_quasi else 1.0

    @cached_property
    def is_of_single_trials(self) -> bool:
        """Whether each row is one Bernoulli trial, which cannot be overdispersed."""
        design = self.design
        has_one = design.trials is None or design.trials.max() == 1
        return (
            self.family.is_binomial and has_one and bool(np.isin(design.y[:10_000], (0, 1)).all())
        )

    @cached_property
    def log_likelihood(self) -> float:
        """The log-likelihood with its constants, as R's logLik; NaN in a quasi family."""
        design, found = self.design, 0.0
        if self.family.is_quasi or self.is_of_single_trials:
            return math.nan if self.family.is_quasi else -self.deviance / 2
        for rows in storage.chunks(design.n):
            trials = np.ones(1) if design.trials is None else design.trials[rows]
            chances = self.family.distribution.logpmf(
                np.rint(design.y[rows] * trials), trials, self.means(rows)
            )
            found += float(design.root_weights[rows] ** 2 @ chances)
        return found
