"""The fit of a family: least squares on a working response, with weights, until nothing moves."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from regdiag.errors import RegdiagError
from regdiag.glm.separation import separated_rows
from regdiag.model.design import Design, select
from regdiag.model.families import Family
from regdiag.model.least_squares import Fit
from regdiag.system import storage
from regdiag.system.arrays import Floats, Ints, Mask, stretches

_MOST_ROUNDS, _SUSPECT_ROUND = 100, 9
# Of the linear predictor. A round on many rows is dear, and the next would gain six digits more.
_STILL, _STILL_OF_MANY = 1e-9, 2e-6
_MANY_ROWS, _SAMPLE_ROWS = 100_000, 30_000


class NoConvergenceError(RegdiagError):
    def __init__(self, design: Design, position: int) -> None:
        self.row = int(design.rows[position])
        super().__init__(f"The fit does not converge at row {self.row}.")


def family_of(design: Design) -> Family:
    assert design.family is not None
    return design.family


class GlmFit:
    """`working` is the last weighted fit. A coefficient without a finite value is NaN in it."""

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
        self.undefined = self._without_limit()

    def offset(self, rows: slice) -> Floats | float:
        return 0.0 if self.design.offset is None else self.design.offset[rows]

    def _on_sample(self) -> "GlmFit | None":
        if self.design.n > _MANY_ROWS:
            with suppress(RegdiagError):
                return GlmFit(self.design.restrict(stretches(self.design.n, _SAMPLE_ROWS, 1)))
        return None

    def _begin(self, start: "GlmFit | None") -> Fit:
        """Returns a fit whose working columns will do, and which no round's weights have skewed."""
        design, link = self.design, self.family.link
        if start and (
            start.separated.any()
            or (start.design.terms, start.design.levels) != (design.terms, design.levels)
            or not self._is_unbounded
        ):
            start = None
        for rows in storage.chunks(design.n, 8192):
            if start:
                values = select(design.values, rows)
                self.eta[rows] = start.working.predict(values, len(design.y[rows])) + self.offset(
                    rows
                )
            elif self.family.law.top == 1:
                counts = 1.0 if design.trials is None else design.trials[rows]
                self.eta[rows] = link.of_mean((counts * design.y[rows] + 0.5) / (counts + 1))
            else:
                self.eta[rows] = link.of_mean(design.y[rows] + 0.1)
        self._is_in_model = start is not None
        if start and design.n > _MANY_ROWS and not start.working.aliased:
            self._plain = None
            return start.working
        self._plain = Fit(design)
        return self._plain

    @property
    def _is_unbounded(self) -> bool:
        """Whether any linear predictor gives a possible mean, as a log does not for a share."""
        return self.family.link.name != "log" or self.family.law.top > 1

    def _converge(self, like: Fit) -> None:
        still = _STILL if self.design.n <= _MANY_ROWS else _STILL_OF_MANY
        last, checked = math.inf, False
        for done in range(_MOST_ROUNDS):
            self.working = like = self._weighted_fit(like)
            move, position = self._step(careful=done > 2 and last > 0.1)
            lost_rank = self._plain is not None and like.m < self._plain.m
            if move < still and (checked or not (lost_rank or self._is_at_an_end())):
                return
            if not checked and (move < still or (done >= _SUSPECT_ROUND and move > 0.01)):
                checked, self.separated = True, self._find_separated()
                if self.separated.all():
                    self.working = self._weighted_fit(like)
                    return
                if self.separated.any():
                    self._begin(None)
            last = move
        raise NoConvergenceError(self.design, position)

    def _is_at_an_end(self) -> bool:
        low, high = self.family.link.limits
        return bool(self.eta.min() < max(low, -30) or self.eta.max() > high)

    def _weighted_fit(self, like: Fit) -> Fit:
        design, link = self.design, self.family.link
        for rows in storage.chunks(design.n):
            eta = self.eta[rows].clip(*link.limits)
            mean, slope = link.inverse(eta), link.slope(eta)
            self._y[rows] = self.eta[rows] - self.offset(rows) + (design.y[rows] - mean) / slope
            self._weights[rows] = (
                design.prior_weights(rows) * slope * (slope / self.family.law.variance(mean))
            )
        if self.separated.any():
            self._y[self.separated], self._weights[self.separated] = 0.0, self.separated.all()
        working = replace(design, y=self._y, weights=self._weights)
        return Fit(working, like)

    def _step(self, careful: bool) -> tuple[float, int]:
        """To the working fit, or part of the way. Returns the largest move, and its position."""
        moves, fit = storage.allocate(self.design.n), self.working
        for rows in fit.blocks():
            values = select(self.design.values, rows)
            moves[rows] = fit.predict(values, len(moves[rows])) + self.offset(rows) - self.eta[rows]
        moves[self.separated] = 0.0
        position = max(int(moves.argmax()), int(moves.argmin()), key=lambda i: abs(moves[i]))
        largest = abs(float(moves[position])) / max(1.0, abs(self.eta[position]) / 30)
        before = self._deviance_at(self.eta) if careful and self._is_in_model else math.inf
        for _ in range(40):
            is_possible = self._is_unbounded or (self.eta + moves)[~self.separated].max() < -1e-12
            if is_possible and (
                before == math.inf or self._deviance_at(self.eta + moves) <= before * (1 + 1e-9)
            ):
                break
            moves /= 2
        else:
            raise NoConvergenceError(self.design, position)
        self._is_in_model |= abs(moves[position]) >= largest
        self.eta += moves
        return largest, position

    def _find_separated(self) -> Mask:
        y = self.design.y
        sides = np.asarray((y == self.family.law.top) * self._is_unbounded, float) - (y == 0)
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
        return self._plain.m if self._plain and self.separated.any() else self.working.m

    @property
    def df(self) -> int:
        return self.design.n - self.m

    def means(self, rows: slice | Ints) -> Floats:
        return np.where(
            self.separated[rows], self.design.y[rows], self.family.link.mean(self.eta[rows])
        )

    def deviances(self, rows: slice | Ints) -> Floats:
        each = self.family.law.deviance(self.design.y[rows], self.means(rows))
        return np.maximum(self.design.prior_weights(rows) * each, 0.0)

    def _deviance_at(self, eta: Floats) -> float:
        design, total = self.design, 0.0
        for rows in storage.chunks(design.n):
            each = self.family.law.deviance(design.y[rows], self.family.link.mean(eta[rows]))
            total += float(np.sum(design.prior_weights(rows) * each, where=~self.separated[rows]))
        return max(total, 0.0)

    @cached_property
    def deviance(self) -> float:
        return self._deviance_at(self.eta)

    @property
    def pearson_ratio(self) -> float:
        """Pearson's statistic for each degree of freedom, of the rows that can scatter."""
        df = self.design.n - int(self.separated.sum()) - self.working.m
        return self.working.rss / df if df > 0 else math.nan

    @property
    def dispersion(self) -> float:
        return self.pearson_ratio if self.family.is_quasi else 1.0

    @cached_property
    def is_of_single_trials(self) -> bool:
        """Then the scatter follows from the mean, and cannot be too large."""
        design = self.design
        has_one = design.trials is None or design.trials.max() == 1
        return (
            self.family.law.top == 1 and has_one and bool(np.isin(design.y[:10_000], (0, 1)).all())
        )

    @cached_property
    def log_likelihood(self) -> float:
        design, total = self.design, 0.0
        if self.family.is_quasi or self.is_of_single_trials:
            return math.nan if self.family.is_quasi else -self.deviance / 2
        for rows in storage.chunks(design.n):
            trials = np.ones(1) if design.trials is None else design.trials[rows]
            chances = self.family.law.log_chance(
                np.rint(design.y[rows] * trials), trials, self.means(rows)
            )
            total += float(design.root_weights[rows] ** 2 @ chances)
        return total
