"""Every submodel of a fit, worked out from its triangular factor rather than from the rows."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from regdiag.core.arrays import Floats
from regdiag.methods.selection.criteria import Criteria, Score
from regdiag.model.formula.terms import INTERCEPT, Term, Variable, spanning_terms
from regdiag.model.ols.least_squares import Fit
from regdiag.model.ols.set_deletion import LEVERAGE_ONE


def prerequisites(terms: Sequence[Term]) -> dict[Term, set[Term]]:
    """The terms without which a term may not enter.

    A power or product needs its lower parts, or the choice would depend on the origin. One that
    the candidates already hold without all of those is taken as a predictor of its own, unless
    it has a factor, whose coding depends on them.
    """
    known = {term: term.powers for term in terms}
    products = {frozenset(powers.items()) for powers in known.values()}
    # A term's lower parts are among those that start with one of its variables.
    starting: defaultdict[Variable | None, list[Term]] = defaultdict(list)
    for term, powers in known.items():
        starting[next(iter(powers), None)].append(term)
    needs: dict[Term, set[Term]] = {}
    for position, (term, powers) in enumerate(known.items()):
        factors = [variable for variable in powers if variable.is_factor]
        margins = {frozenset((powers - Counter([variable])).items()) for variable in powers}
        needs[term] = set()
        if powers.total() > 1 and (factors or margins <= products):
            needs[term] = {
                t for variable in powers for t in starting[variable] if known[t] < powers
            }
        for factor in factors:
            spanning = spanning_terms(term, factor, islice(terms, position))
            first = next(spanning, None)
            if first and {INTERCEPT, *needs[term]}.isdisjoint(chain([first], spanning)):
                needs[term].add(first)
    for term in terms:
        while further := {t for need in needs[term] for t in needs[need]} - needs[term]:
            needs[term] |= further
    return needs


class ModelSpace:
    """The submodels of a fit. Columns and response are coordinates in the Q of that fit."""

    def __init__(self, fit: Fit, keep: Collection[Term]) -> None:
        self.fit, self.yardstick = fit, Criteria(fit)
        design = fit.design
        self.needs = prerequisites(design.terms)
        self.kept = {*keep, *(need for term in keep for need in self.needs[term])}
        self.kept |= {INTERCEPT} & {*design.terms}
        self.response = fit.effects if design.has_intercept else fit.response
        self.tolerance = fit.dependent_share if fit.aliased else 0.0
        self.columns = self._unit_columns()
        self.free = [t for t in design.terms if t not in self.kept and self.columns[t].size]
        # A term that is zero throughout cannot enter, and so cannot be waited for.
        free = set(self.free)
        self.needs = {term: needs & free for term, needs in self.needs.items()}
        self._places = {term: place for place, term in enumerate(design.terms)}

    def _unit_columns(self) -> dict[Term, Floats]:
        """Centred, where what they are centred with is in every model that holds them."""
        fit, regressors = self.fit, self.fit.design.regressors
        matrix = np.empty((fit.m, len(regressors)))
        for position, centred, mixed in fit.centred_coordinates():
            term = regressors[position].term
            safe = {regressors[j].term for j in mixed} - self.kept <= {term, *self.needs[term]}
            column = centred if safe else fit.coordinates[:, position]
            matrix[:, position] = column / (np.hypot.reduce(column) or 1.0)
        return {
            term: matrix[:, [j for j in own if matrix[:, j].any()]]
            for term, own in fit.design.positions.items()
        }

    def members(self, chosen: Collection[Term]) -> list[Term]:
        """The chosen terms and those that are always kept, in the model's order."""
        return sorted(self.kept.union(chosen), key=self._places.__getitem__)

    def matrix(self, terms: Iterable[Term]) -> Floats:
        """The columns of these terms, side by side."""
        return np.hstack([np.empty((self.fit.m, 0)), *(self.columns[term] for term in terms)])

    def directions(self, columns: Floats) -> Floats:
        """An orthonormal basis of the span of these columns."""
        if (
            columns.shape[1] == 1
            and (size := math.sqrt(np.vdot(columns, columns))) > self.tolerance
        ):
            return columns / size
        if not self.tolerance:
            return np.asarray(np.linalg.qr(columns).Q, float)
        left, sizes, _ = np.linalg.svd(columns, full_matrices=False)
        return np.asarray(left[:, sizes > self.tolerance], float)

    def basis(self, chosen: Collection[Term]) -> Floats:
        """An orthonormal basis of the submodel with the chosen terms."""
        return self.directions(self.matrix(self.members(chosen)))

    def unexplained(self, basis: Floats) -> Floats:
        """The part of the whole model's fitted values that lies outside this basis."""
        return self.response - basis @ (self.response @ basis)

    def scored(self, chosen: Collection[Term], m: int, unexplained: float) -> Score:
        """The score of a submodel of rank m, whose RSS exceeds the whole fit's by `unexplained`."""
        exact = self.fit.exact and unexplained <= self.fit.noise**2
        terms = tuple(term for term in self.members(chosen) if term.parts)
        return Score(terms, m, 0.0 if exact else self.fit.rss + unexplained)

    def score(self, chosen: Collection[Term]) -> Score:
        """The rank and the RSS of the submodel with the chosen terms."""
        basis = self.basis(chosen)
        left = self.unexplained(basis)
        return self.scored(chosen, basis.shape[1], float(left @ left))

    def with_press(self, scores: Sequence[Score]) -> list[Score]:
        """These scores with their PRESS, which needs the rows. One pass serves many models."""
        fit, press = self.fit, np.zeros(len(scores))
        # So that the bases of many large models are not all held at once.
        for part in np.array_split(np.arange(len(scores)), 1 + len(scores) * fit.m**2 // 10**7):
            bases = {i: self.basis({*scores[i].terms}) for i in part.tolist()}
            lefts = {i: self.unexplained(basis) for i, basis in bases.items()}
            for rows in fit.blocks():
                q, errors = fit.project(fit.design, rows)
                for i, basis in bases.items():
                    own = q @ basis
                    complement = 1 - np.einsum("ij,ij->i", own, own)
                    if complement.min() < LEVERAGE_ONE:
                        press[i] = math.nan
                    elif scores[i].rss:
                        predicted = (errors + q @ lefts[i]) / complement
                        press[i] += predicted @ predicted
        return [replace(s, press=value) for s, value in zip(scores, press.tolist(), strict=True)]
