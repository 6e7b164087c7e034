"""How far the predictors repeat each other."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from regdiag.core import sizes
from regdiag.core.arrays import ROUNDING_OF_SUMS, Floats, Ints
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.least_squares import OlsDiagnosis
from regdiag.diagnostics.limits import TIE
from regdiag.model.formula.terms import Term, Variable
from regdiag.model.ols.least_squares import Fit
from regdiag.model.ols.rank import stacked_factor, triangular_factor
from regdiag.model.ols.spectrum import centred_spectrum, uncentred_spectrum, varying_regressors
from regdiag.model.ols.sweep import Sweep, SweptRows
from regdiag.model.ols.wide import row_lengths

# The customary limits for the condition number and for a VIF.
STRONG = (1000.0, 10.0)
MODERATE = (100.0, 5.0)
MOST_DEPENDENCIES = 5  # each is a sentence, and later ones are ever weaker
# Partners are named until they leave at most this many times what all columns together leave.
_NEARLY_AS_GOOD = 1.5
# A column with a smaller share of its length that is new has only its last two digits left.
_NOTHING_NEW = 1e-14


@dataclass(frozen=True)
class VarianceInflation:
    """A term's variance inflation factor, VIF = 1/(1 - R²) on the other predictors."""

    term: Term
    df: int
    # Generalised (Fox and Monette) where df > 1; NaN for an aliased term.
    vif: float

    @property
    def per_df(self) -> float:
        """GVIF^(1/df), which is on the scale of an ordinary VIF."""
        return float(self.vif ** (1 / self.df)) if self.df else math.nan


@dataclass(frozen=True)
class Dependency:
    """A regressor that others nearly determine."""

    position: int
    partners: list[int]
    unexplained: float


class Collinearity:
    """The VIFs, condition numbers and near dependencies of a model's predictors.

    Correlations are about the mean, so `centred` has an intercept even if the model has none.
    """

    def __init__(self, diagnosis: Diagnosis, centred: Fit) -> None:
        self.diagnosis, self.centred = diagnosis, centred
        self.spectrum = centred_spectrum(centred)
        # The inverse of the correlation matrix is inverse_root @ inverse_root.T.
        positions, lengths = self.spectrum.positions, self.spectrum.lengths
        self._inverse_root = centred.sensitivity[positions, 1:] * lengths[:, None]

    @cached_property
    def _columns(self) -> dict[Term, list[int]]:
        regressors = self.centred.design.regressors
        columns: dict[Term, list[int]] = {t: [] for t in self.centred.design.terms if t.parts}
        for column, position in enumerate(self.spectrum.positions.tolist()):
            columns[regressors[position].term].append(column)
        return columns

    @cached_property
    def inflation(self) -> list[VarianceInflation]:
        """Each term's VIF, of its columns as the model has them."""
        return self._inflation(self.spectrum.matrix, self._inverse_root)

    @cached_property
    def _about_means(self) -> Floats | None:
        return _centred_matrix(self.centred, self.spectrum.positions)

    @cached_property
    def centred_inflation(self) -> list[VarianceInflation]:
        """Each term's VIF, with powers and products about the means. This is what is judged."""
        matrix = self._about_means
        if matrix is None:
            return self.inflation
        return self._inflation(matrix, np.asarray(np.linalg.inv(matrix), float))

    def _inflation(self, matrix: Floats, inverse: Floats) -> list[VarianceInflation]:
        def vif(columns: list[int]) -> float:
            # A set of columns and all the others inflate each other alike.
            if len(columns) >= max(sizes.SWEPT_LEVELS, len(inverse) / 2):
                columns = sorted({*range(len(inverse))} - {*columns})
            blocks = (matrix[:, columns], inverse[columns].T)
            diagonals = [np.abs(np.diag(triangular_factor(block))) for block in blocks]
            with np.errstate(over="ignore"):
                return max(float(np.exp(2 * np.log(diagonals).sum())), 1.0)

        columns = self._columns.items()
        return [
            VarianceInflation(term, len(own), vif(own) if own else math.nan)
            for term, own in columns
        ]

    @property
    def involved(self) -> list[Term]:
        """The terms that are inflated, or failing that the worst."""
        inflated = [entry.term for entry in self.centred_inflation if entry.per_df > MODERATE[1]]
        return inflated or [self.worst.term]

    @cached_property
    def between_terms(self) -> float:
        """The condition number K without the coding's share: origins, and a factor's columns."""
        matrix = self.spectrum.matrix if self._about_means is None else self._about_means
        blocks = [matrix[:, own] for own in self._columns.values() if own]
        if len(blocks) == len(self.spectrum.positions) and self._about_means is None:
            return self.spectrum.condition_number
        singular = np.linalg.svd(_orthonormalised(blocks), compute_uv=False)
        return float((singular[0] / max(singular[-1], 1e-100)) ** 2)

    @property
    def worst(self) -> VarianceInflation:
        """The term with the largest centred VIF per degree of freedom."""
        return max((e for e in self.centred_inflation if e.df), key=lambda entry: entry.per_df)

    @property
    def is_recentred(self) -> bool:
        """Whether any power or product was formed anew about the means."""
        return self._about_means is not None

    @property
    def is_one_curve(self) -> bool:
        """Whether the only term is a smooth one, so that nothing could repeat it."""
        return [term.has_curve for term in self._columns] == [True]

    @property
    def is_singular(self) -> bool:
        """Whether a column of the model itself, other than a constant, depends on others."""
        surplus = len(varying_regressors(self.centred)) > len(self.spectrum.positions)
        return surplus and bool(self.diagnosis.fit.aliased)

    @property
    def level(self) -> str:
        """Weak, moderate or strong, by K and the worst VIF. Aliased columns do not count."""
        for name, (condition, vif) in (("strong", STRONG), ("moderate", MODERATE)):
            if self.between_terms > condition or self.worst.per_df > vif:
                return name
        return "weak"

    @property
    def scott(self) -> float:
        """Scott's criterion (F - t̄)/(F + t̄), where t̄ is the mean squared t of the slopes."""
        tests, regressors = self.diagnosis.tests, self.diagnosis.design.regressors
        t = tests.t[[bool(regressor.term.parts) for regressor in regressors]]
        t, f = t[~np.isnan(t)], self.diagnosis.summary.f
        mean_square = float(np.mean(t**2)) if len(t) else math.nan
        return (f - mean_square) / (f + mean_square) if f + mean_square > 0 else math.nan

    def belsley(self) -> tuple[Floats, Floats]:
        """Belsley's condition indices, and his variance-decomposition proportions.

        Those have a row for each index, and a column for each regressor.
        """
        fit = self.diagnosis.fit
        spectrum = uncentred_spectrum(fit)
        parts = (spectrum.right / spectrum.singular).T ** 2
        proportions = np.full((fit.m, len(fit.names)), np.nan)
        proportions[:, spectrum.positions] = parts / parts.sum(axis=0)
        return spectrum.singular[0] / spectrum.singular, proportions

    def correlations(self) -> tuple[Floats, Floats]:
        """The plain correlations, and the partial ones given the other predictors.

        The response is the last column of each.
        """
        fit, matrix = self.centred, self.spectrum.matrix
        effects = fit.effects[1:]
        with_response = matrix.T @ effects / math.sqrt(effects @ effects + fit.rss)
        directions = self._inverse_root / row_lengths(self._inverse_root)[:, None]
        gain = directions @ effects
        with np.errstate(invalid="ignore"):
            gain[fit.coefficients[self.spectrum.positions] == 0] = 0.0
            partial_response = gain / np.sqrt(gain**2 + fit.rss)
        plain = np.column_stack([matrix.T @ matrix, with_response])
        partial = np.column_stack([-directions @ directions.T, partial_response])
        return plain.clip(-1, 1), partial.clip(-1, 1)

    @cached_property
    def dependencies(self) -> list[Dependency]:
        """The near dependencies among the regressors, the strongest first."""
        return list(self._dependencies())

    def _dependencies(self) -> Iterator[Dependency]:
        """Explain the most inflated column by the others, set it aside, and look again."""
        positions, matrix = self.spectrum.positions, self.spectrum.matrix
        inflated = {entry.term for entry in self.inflation if entry.per_df > MODERATE[1]}
        regressors = self.centred.design.regressors
        eligible = np.array([regressors[position].term in inflated for position in positions])
        root, left = self._inverse_root, np.ones(len(positions), dtype=bool)
        rivals = np.ones((len(positions),) * 2, dtype=bool)
        # The columns of a curve overlap by construction, so only other terms may explain them.
        for own in (own for term, own in self._columns.items() if term.has_curve):
            rivals[np.ix_(own, own)] = False
        for _ in range(MOST_DEPENDENCIES):
            vifs = np.where(left & eligible, np.sum(root**2, axis=1), 0.0)
            for column in np.flatnonzero(left & eligible & ~rivals.diagonal()).tolist():
                stack = np.column_stack([matrix[:, left & rivals[column]], matrix[:, column]])
                vifs[column] = max(abs(triangular_factor(stack)[-1, -1]), 1e-100) ** -2
            # Of equals, the later column is the one explained.
            column = int(np.flatnonzero(vifs >= vifs.max() * (1 - TIE))[-1])
            if vifs[column] <= MODERATE[1]:
                return
            left[column] = False
            others = np.flatnonzero(left & rivals[column])
            chosen, unexplained = _partners(matrix[:, column], matrix[:, others], 1 / vifs[column])
            yield Dependency(
                int(positions[column]), positions[others[chosen]].tolist(), unexplained
            )
            root = root - np.outer(root @ root[column], root[column] / np.sum(root[column] ** 2))


def _partners(target: Floats, candidates: Floats, least: float) -> tuple[list[int], float]:
    """Few columns that explain the target nearly as well as all of them, and what they leave."""
    enough = max(min(_NEARLY_AS_GOOD * least, 1 / MODERATE[1]), ROUNDING_OF_SUMS)
    chosen: list[int] = []
    rest, residual = candidates.copy(), target.copy()
    while residual @ residual > enough and len(chosen) < rest.shape[1]:
        lengths = np.maximum(np.linalg.norm(rest, axis=0), 1e-150)
        gains = np.abs(residual @ rest) / lengths
        gains[chosen] = -1.0
        chosen.append(int(gains.argmax()))
        direction = rest[:, chosen[-1]] / lengths[chosen[-1]]
        residual -= direction * (direction @ residual)
        rest -= np.outer(direction, direction @ rest)

    def leaves(columns: list[int]) -> float:
        stack = np.column_stack([candidates[:, columns], target])
        return float(triangular_factor(stack)[-1, -1] ** 2)

    # An early choice may have been a mere proxy for later ones.
    for column in chosen[: min(len(chosen) - 1, 10)]:
        fewer = [other for other in chosen if other != column]
        if leaves(fewer) <= enough:
            chosen = fewer
    return sorted(chosen), leaves(chosen)


def _orthonormalised(blocks: list[Floats]) -> Floats:
    """A matrix with the extreme singular values of these blocks, each made orthonormal.

    Of a very wide block, only the few directions in which the others have a part are needed.
    """
    *others, widest = sorted(blocks, key=lambda block: block.shape[1])
    width, rest = widest.shape[1], sum(block.shape[1] for block in others)
    if width < max(sizes.SWEPT_LEVELS, rest):
        return np.hstack([np.linalg.qr(block).Q for block in blocks])
    if not rest:
        return np.ones((1, 1))
    triangle = triangular_factor(np.hstack([widest, *(np.linalg.qr(block).Q for block in others)]))
    inside, outside = triangular_factor(triangle[:width, width:]), triangle[width:, width:]
    return np.block([[np.eye(rest), inside], [np.zeros_like(outside), outside]])


def assess(diagnosis: Diagnosis) -> Collinearity | None:
    """The collinearity of a fit's predictors; None if none varies, or the model has no terms."""
    if not diagnosis.design.kind.has_linear_predictor:
        return None
    if diagnosis.unbounded:  # separation leaves no weights
        diagnosis = OlsDiagnosis.unchecked(diagnosis.design, diagnosis.alpha)
    design = diagnosis.fit.design
    centred = diagnosis.fit if design.has_intercept else Fit(design.with_intercept())
    return Collinearity(diagnosis, centred) if centred.m > 1 else None


def has_margins(term: Term, terms: tuple[Term, ...]) -> bool:
    """Whether all its lower parts are there. Without them, centring it would change the model."""
    present, powers = [other.powers for other in terms], term.powers
    lower = itertools.product(*(range(power + 1) for power in powers.values()))
    return all(+Counter(dict(zip(powers, each, strict=True))) in present for each in lower)


def _centred_matrix(fit: Fit, positions: Ints) -> Floats | None:
    """A root of those regressors' correlation matrix, with powers and products about the means.

    x and x² are correlated because of where zero lies, which says nothing about the data. None if
    centring changes nothing.
    """
    design = fit.design
    higher = [term for term in design.terms if term.powers.total() > 1]
    if not (centred := [term for term in higher if has_margins(term, design.terms)]):
        return None
    regressors, means = [design.regressors[j] for j in positions], {}

    def factor(variable: Variable, key: int, rows: slice, is_centred: bool) -> Floats:
        """`key` is a level, a smooth term's column, or a power."""
        level = key if variable.is_coded else None

        def values(part: slice) -> Floats:
            x = design.values[variable][part]
            if variable.smooth:
                return design.learnt[variable].columns(x)[:, key]
            return x if level is None else np.asarray(x == level, float)

        if (variable, level) not in means:
            means[variable, level] = np.average(values(slice(None)), weights=design.weights)
        low, high = (0, 1) if variable.smooth else design.ranges[variable]
        x = (values(rows) - means[variable, level] * is_centred) / (high - low or 1.0)
        return np.asarray(x ** (1 if variable.is_coded else key))

    # Column 0 is the intercept. That centres a factor's own columns, which may so be swept.
    lone = {k: r.ordered_monomial for k, r in enumerate(regressors, 1) if len(r.monomial) == 1}
    indicators = {k: item for k, (item,) in lone.items() if item[0].is_factor}
    sweep = Sweep.of(indicators, len(regressors) + 1)
    formed = regressors if sweep is None else [regressors[k - 1] for k in sweep.others[1:]]

    def block(rows: slice) -> Floats:
        columns = np.ones((rows.stop - rows.start, len(formed) + 1), order="F")
        for column, regressor in zip(columns.T[1:], formed, strict=True):
            is_centred = regressor.term in centred or regressor.term not in higher
            for variable, key in regressor.ordered_monomial:
                column *= factor(variable, key, rows, is_centred)
        return columns

    root = design.root_weights
    if sweep is None:
        weighted = (block(rows) * root[rows, None] for rows in fit.blocks())
        triangle = stacked_factor(weighted, len(formed) + 1, sizes.QR_BLOCK)
    else:
        slots = sweep.slots(design.values)
        swept = sweep.root(
            lambda: (SweptRows(slots[rows], block(rows), root[rows] ** 2) for rows in fit.blocks())
        )
        triangle = triangular_factor(swept)
    matrix = triangle[1:, 1:]
    is_new = np.abs(np.diag(matrix)) > _NOTHING_NEW * np.linalg.norm(matrix, axis=0)
    return np.asarray(matrix / np.linalg.norm(matrix, axis=0)) if is_new.all() else None
