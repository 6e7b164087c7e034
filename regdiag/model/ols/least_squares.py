"""Least squares by QR, a block of rows at a time."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from regdiag.core import sizes, storage
from regdiag.core.arrays import ROUNDING, ROUNDING_OF_SUMS, Floats, Ints, Mask
from regdiag.model.design import Design, Selection, Values, select
from regdiag.model.formula.terms import Term
from regdiag.model.ols.basis import Basis, Centring, centre, check_range
from regdiag.model.ols.factorising import factorise, short_root
from regdiag.model.ols.rank import DEPENDENT_SHARE, reduce
from regdiag.model.ols.refinement import Refinement
from regdiag.model.ols.set_deletion import KEEPS_ALL_DIGITS, HatComplement
from regdiag.model.ols.sweep import Sweep
from regdiag.model.ols.wide import is_wide, row_lengths, sparse_times, upper_inverse

# A fit is exact if no more than this share of the response is left: the error of 15-digit text.
EXACT_SHARE = 5e-14
# A column takes part in a dependency if it supplies more than this share of the dependent one.
_PART_SHARE = 1e-7
# A fit is downdated only if it is this many times further from dependent or exact than it need be.
_MARGIN = 100.0
_SHORT_CELLS = 1 << 20  # a larger block of a wide model would only take memory


class Fit:
    """The weighted least-squares fit of a design, by QR.

    Vectors over the regressors hold NaN for an aliased one.
    """

    def __init__(
        self, design: Design, like: "Fit | None" = None, triangle: Floats | None = None
    ) -> None:
        """`like` is a fit with the same regressors, whose working columns will do. With it may
        come R of those columns and of its centred response, for this design's rows.
        """
        self.design = design
        self._basis: Basis = Basis(design) if like is None else like._basis
        basis = self._basis
        self._y_centring: Centring = (
            like._y_centring
            if like and triangle is not None
            else _centre_response(design, by_weights=not (like and design.kind.is_linear))
        )
        can_shift = basis.constant is not None
        self._y_shift = self._y_centring.nodes[0] if can_shift else 0.0
        if triangle is None:
            triangle = factorise(design, basis, self._y_shift, self._block_rows)
        self._triangle = triangle
        self._reduction = reduction = reduce(triangle, basis.relative_noise)
        self.effects = reduction.effects
        self._working = reduction.r_inverse @ reduction.effects

        column_noise = (reduction.column_norms * basis.relative_noise)[reduction.kept]
        y_share = EXACT_SHARE + (ROUNDING * self._y_centring.magnification if can_shift else 0.0)
        noise = y_share * np.linalg.norm(triangle[:, -1]) + np.abs(self._working) @ column_noise
        # A residual norm up to this is only rounding.
        self.noise = float(noise)
        self.exact = bool(reduction.residual_norm <= noise)
        self.rss = 0.0 if self.exact else reduction.residual_norm**2

        to_regressors, constant = self._eliminate_aliased()
        # X⁺ is sensitivity @ Q', so the covariance of b is s² sensitivity @ sensitivity.T.
        self.sensitivity: Floats = sparse_times(to_regressors, reduction.r_inverse)
        self.unit_errors: Floats = row_lengths(self.sensitivity)
        # All that a search needs: they lack only the last digits of `coefficients`.
        self.unrefined = self._tidied(to_regressors @ self._working + self._y_shift * constant)
        for vector in (self.sensitivity, self.unit_errors):
            vector[self.aliased] = np.nan

    @cached_property
    def coefficients(self) -> Floats:
        """The estimates b, iteratively refined in double-double where that can gain digits."""
        # Any other kind's weighted fits are steps of an iteration that has its own tolerance.
        if not (self.design.kind.is_linear and self.m):
            return self.unrefined
        refinement = Refinement(self.design, self._basis, self._reduction, self._y_shift)
        if not refinement.is_called_for(self.unrefined):
            return self.unrefined
        found = self._refined_apart() if self._leans_on_aliased else refinement.coefficients()
        return self.unrefined if found is None else self._tidied(found)

    @property
    def _leans_on_aliased(self) -> bool:
        """Whether an aliased regressor helps to centre a kept one, or the response."""
        basis, aliased = self._basis, self.aliased
        centres_y = basis.constant is not None and basis.constant[aliased].any()
        return bool(centres_y or basis.to_regressors[aliased][:, self._reduction.kept].any())

    def _refined_apart(self) -> Floats | None:
        """In a basis of the estimated regressors alone."""
        design, estimated = self.design, np.flatnonzero(~np.isnan(self.unrefined))
        basis = Basis(design, [design.regressors[j] for j in estimated])
        shift = 0.0 if basis.constant is None else self._y_shift
        reduction = reduce(factorise(design, basis, shift, self._block_rows), basis.relative_noise)
        if reduction.dependent:
            return None
        if (found := Refinement(design, basis, reduction, shift).coefficients()) is None:
            return None
        coefficients = self.unrefined.copy()
        coefficients[estimated] = found
        return coefficients

    def _tidied(self, coefficients: Floats) -> Floats:
        if self.exact:
            # Show 0 rather than 4e-16, where that leaves the fit exact.
            reach = self.design.largest_values * np.linalg.norm(self.design.root_weights)
            coefficients[np.abs(coefficients) * reach <= self.noise] = 0.0
        coefficients[self.aliased] = np.nan
        return coefficients

    def reweighted(self, design: Design) -> "Fit":
        """The fit of the same rows and terms under other weights, centred as this one is."""
        return Fit(design, self, factorise(design, self._basis, self._y_shift, self._block_rows))

    def without(self, removed: Mask, rest: Design) -> "Fit | None":
        """The fit of the `rest` of the rows, by downdating. None where only a real refit would
        keep its digits, or could tell its rank.
        """
        reduction, positions = self._reduction, np.flatnonzero(removed)
        if (
            self.aliased
            or len(positions) > self._block_rows
            or reduction.residual_norm <= _MARGIN * self.noise
            or reduction.condition * self.dependent_share * _MARGIN >= 1
            or (rest.levels, rest.learnt) != (self.design.levels, self.design.learnt)
        ):
            return None
        q, errors = self.project(self.design.restrict(positions))
        q = np.column_stack([q, errors / self._triangle[-1, -1]])
        left = HatComplement(q.T @ q, KEEPS_ALL_DIGITS)
        return Fit(rest, self, left.cholesky() @ self._triangle) if left.is_kept.all() else None

    @property
    def n(self) -> int:
        """The number of rows."""
        return self.design.n

    @property
    def m(self) -> int:
        """The rank: the number of parameters that were estimated."""
        return len(self._reduction.kept)

    @property
    def df(self) -> int:
        """The residual degrees of freedom, n - m."""
        return self.n - self.m

    @property
    def sigma(self) -> float:
        """The residual standard deviation, s = √(RSS/(n - m))."""
        return float(np.sqrt(self.rss / self.df))

    @cached_property
    def names(self) -> list[str]:
        """The names of the regressors, aliased or not."""
        return [regressor.name for regressor in self.design.regressors]

    @cached_property
    def aliased(self) -> list[int]:
        """The positions of the regressors that depend linearly on earlier ones."""
        return sorted(self._basis.order[j] for j in self._reduction.dependent)

    def estimated(self, term: Term) -> list[int]:
        """The term's regressors that are not aliased."""
        return [j for j in self.design.positions[term] if not math.isnan(self.unrefined[j])]

    @property
    def has_constant(self) -> bool:
        """Whether X spans a constant: by an intercept, or by a factor that keeps all its levels."""
        return self._basis.constant is not None

    @property
    def effects_follow_terms(self) -> bool:
        """Whether Q's columns come in the order of the regressors."""
        return self._basis.order == sorted(self._basis.order)

    @property
    def response(self) -> Floats:
        """Q'y. `effects` is the same for y less a constant, where the model can form one."""
        if self._basis.constant is None:
            return self.effects
        return self.effects + self._y_shift * (self.coordinates @ self._basis.constant)

    def centred_coordinates(self) -> Iterator[tuple[int, Floats, list[int]]]:
        """Each regressor's better conditioned column in Q, and the regressors mixed into it."""
        basis = self._basis
        for k, position in enumerate(basis.order):
            mixed = np.flatnonzero(basis.to_regressors[:, k]).tolist()
            yield position, self._reduction.coordinates[:, k], mixed

    @property
    def dependent_share(self) -> float:
        """How much of an aliased column may be left over, by rounding."""
        return 10 * (DEPENDENT_SHARE + float(self._basis.relative_noise.sum()))

    @cached_property
    def dependencies(self) -> dict[int, list[int]]:
        """For each aliased regressor, those it is a combination of."""
        found = {}
        for aliased, (null, gross) in self._null_vectors(_PART_SHARE).items():
            parts = np.flatnonzero(np.abs(null) > ROUNDING_OF_SUMS * gross).tolist()
            found[aliased] = [part for part in parts if part != aliased]
        return found

    @property
    def _block_rows(self) -> int:
        return max(sizes.QR_BLOCK, 4 * len(self._basis.order))

    def blocks(self, count: int | None = None) -> Iterator[slice]:
        """Slices that cover the fit's own rows, or `count` others, a block at a time."""
        return storage.chunks(self.n if count is None else count, self._block_rows)

    def short_blocks(self) -> Iterator[slice]:
        """Like `blocks`, for work that is done row by row, and so gains nothing from long ones."""
        return storage.chunks(self.n, min(self._block_rows, 1 + _SHORT_CELLS // max(self.m, 1)))

    @cached_property
    def coordinates(self) -> Floats:
        """Q'X for the user's own regressors, aliased or not."""
        order = self._basis.order
        triangle, working = self._basis.to_regressors[order], self._reduction.coordinates
        if is_wide(triangle):
            in_order = sparse_times(upper_inverse(triangle).T, working.T).T
        else:
            in_order = working @ np.linalg.inv(triangle)
        return in_order[:, np.argsort(order)]

    def predict(self, values: Values, count: int, effects: Floats | None = None) -> Floats:
        """The fitted values at `count` points.

        Other `effects` than the fit's own give the predictions of a biased estimator.
        """
        working = self._working if effects is None else self._reduction.r_inverse @ effects
        return self._times(values, count)(working) + self._y_shift

    def locate(self, values: Values, count: int) -> Floats:
        """Points as rows of Q, at weight 1. The squared length of one is its leverage."""
        return self._times(values, count)(self._reduction.r_inverse)

    def estimable(self, values: Values, count: int) -> Mask:
        """Whether each point has known levels and keeps the dependencies of the data."""
        columns, reduction = self._basis.evaluate(values, count), self._reduction
        keeps = np.ones(count, dtype=bool)
        for factor, levels in self.design.levels.items():
            keeps &= np.isin(values[factor], list(levels))
        for j, on_kept in reduction.dependent.items():
            earlier = columns[:, reduction.kept[: len(on_kept)]]
            # Working columns are of order 1 within the data.
            size = 1 + np.abs(earlier) @ np.abs(on_kept)
            keeps &= np.abs(columns[:, j] - earlier @ on_kept) <= 100 * self.dependent_share * size
        return keeps

    def project(self, design: Design, rows: slice = slice(None)) -> tuple[Floats, Floats]:
        """Rows of any design, as their rows of Q and their errors, both weighted."""
        errors = design.y[rows] - self._y_shift
        times = self._times(select(design.values, rows), len(errors))
        errors -= times(self._working)
        q = times(self._reduction.r_inverse)
        if design.weights is not None:
            q *= design.root_weights[rows, None]
            errors *= design.root_weights[rows]
        return q, errors

    def pulls(self, which: slice | Ints) -> Floats:
        """How far a weighted error of 1 in each of these rows moves each coefficient.

        It is measured in that coefficient's `unit_errors`.
        """
        design = self.design
        root = storage.take(design.root_weights, which)
        pulls = self._times(select(design.values, which), len(root))(self._unit_pulls)
        if design.weights is not None:
            pulls *= root[:, None]
        return pulls

    @cached_property
    def _unit_pulls(self) -> Floats:
        return self._reduction.r_inverse @ (self.sensitivity / self.unit_errors[:, None]).T

    def errors(self, design: Design) -> Floats:
        """The weighted errors of all rows of any design."""
        errors = storage.allocate(design.n)
        for rows in self.blocks(design.n):
            fitted = self._times(select(design.values, rows), rows.stop - rows.start)(self._working)
            errors[rows] = (design.y[rows] - self._y_shift - fitted) * design.root_weights[rows]
        return errors

    def working_columns(self) -> Floats:
        """X, unweighted, in its well-conditioned form."""
        return self._columns(self.design.values, self.n)

    def q_at(self, which: Selection) -> Floats:
        """Some rows of Q, where the weighted X is QR."""
        return self.project(self.design.restrict(which))[0]

    def q_blocks(self) -> Iterator[tuple[slice, Floats]]:
        """Q, a block of rows at a time."""
        return ((rows, self.project(self.design, rows)[0]) for rows in self.blocks())

    def scaled_root(self, scales: Floats) -> Floats:
        """A short matrix S with S'S = Q' diag(scales²) Q."""
        roots = np.abs(scales) * self.design.root_weights
        unit = float(roots.max()) or 1.0
        design = replace(self.design, weights=(roots / unit) ** 2)
        root = short_root(design, self._basis, self._y_shift, self._block_rows)
        return sparse_times(unit * root[:, self._reduction.kept], self._reduction.r_inverse)

    def q_sums(self, groups: Ints, scales: Floats) -> Floats:
        """For each group of rows, numbered from 0, the sum of its rows of Q times their scales."""
        design, sweep = self.design, self._sweep
        formed = np.arange(self.m) if sweep is None else sweep.others
        # The sums of X. One more column is for the rows that have no indicator.
        sums = np.zeros((groups.max() + 1, self.m + 1), order="F")
        for rows in self.blocks():
            values, own = select(design.values, rows), scales[rows] * design.root_weights[rows]
            for k, column in zip(formed, self._unswept(values, len(own)).T, strict=True):
                np.add.at(sums[:, k], groups[rows], column * own)
            if sweep:
                lines = np.append(sweep.indicators, self.m)[sweep.slots(values)]
                np.add.at(sums, (groups[rows], lines), own)
        inverse = self._reduction.r_inverse
        return sparse_times(sums[:, :-1], inverse) if sweep else sums[:, :-1] @ inverse

    def q_transposed_times(self, columns: Floats) -> Floats:
        """Q' times these weighted columns."""
        return np.asarray(sum(q.T @ columns[rows] for rows, q in self.q_blocks()))

    def residualize(self, columns: Floats) -> Floats:
        """(I - H)Z: what the model leaves of the weighted columns Z."""
        inside = self.q_transposed_times(columns)
        return np.vstack([columns[rows] - q @ inside for rows, q in self.q_blocks()])

    def _columns(self, values: Values, count: int) -> Floats:
        columns = self._basis.evaluate(values, count)
        return columns[:, self._reduction.kept] if self._reduction.dependent else columns

    @cached_property
    def _sweep(self) -> Sweep | None:
        """Among the kept columns."""
        return self._basis.sweep and self._basis.sweep.among(self._reduction.kept)

    def _unswept(self, values: Values, count: int) -> Floats:
        """The kept columns at these points, but for the indicators of any swept factor."""
        if self._sweep is None:
            return self._columns(values, count)
        kept = self._reduction.kept
        return self._basis.evaluate(values, count, [kept[k] for k in self._sweep.others])

    def _times(self, values: Values, count: int) -> Callable[[Floats], Floats]:
        """What multiplies the kept columns at these points by a vector or a matrix."""
        columns = self._unswept(values, count)
        if self._sweep is None:
            return lambda matrix: (matrix.T @ columns.T).T
        return partial(self._sweep.times, self._sweep.slots(values), columns)

    def _null_vectors(self, least_share: float) -> dict[int, tuple[Floats, Floats]]:
        """For each aliased regressor, v with Xv = 0, in which it has 1 and no other aliased one
        takes part. Beside v is the size of what was added up to give each element.
        """
        basis, reduction = self._basis, self._reduction
        kept, norms = basis.to_regressors[:, reduction.kept], reduction.column_norms
        found: dict[int, tuple[Floats, Floats]] = {}
        for j, on_kept in reduction.dependent.items():
            earlier, own = kept[:, : len(on_kept)], basis.to_regressors[:, j]
            shares = np.abs(on_kept) * norms[reduction.kept[: len(on_kept)]]
            factors = np.where(shares > least_share * norms[j], on_kept, 0.0)
            null, gross = own - earlier @ factors, np.abs(own) + np.abs(earlier) @ np.abs(factors)
            for other in sorted(filter(found.__contains__, np.flatnonzero(null).tolist())):
                factor, (other_null, other_gross) = null[other], found[other]
                null, gross = null - factor * other_null, gross + abs(factor) * other_gross
            aliased = basis.order[j]
            found[aliased] = null / null[aliased], gross / abs(null[aliased])
        return found

    def _eliminate_aliased(self) -> tuple[Floats, Floats]:
        """The way back to the user's terms, rewritten so that it uses no aliased regressor."""
        basis = self._basis
        kept = basis.to_regressors[:, self._reduction.kept]
        constant = np.zeros(len(kept)) if basis.constant is None else basis.constant
        way_back = np.column_stack([kept, constant])
        for aliased, (null, _) in self._null_vectors(0.0).items():
            if way_back[aliased].any():
                way_back -= np.outer(null, way_back[aliased])
        return way_back[:, :-1], way_back[:, -1]


def _centre_response(design: Design, by_weights: bool) -> Centring:
    ends = design.y.min(), design.y.max()
    centring = centre(design.y, design.weights if by_weights else None, ends)
    check_range(design.response, centring.size_exponent, centring.spread_exponent)
    if design.weights is not None:
        root = math.frexp(design.root_weights.max())[1]
        weighted = (root + centring.size_exponent, root + centring.spread_exponent)
        check_range(f"{design.response}, times the weights", root, *weighted)
    return centring
