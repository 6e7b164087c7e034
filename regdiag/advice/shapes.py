"""The shapes that a predictor can take in a model, each with a penalty for being less plain."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from regdiag.advice.candidate_model import CandidateModel
from regdiag.core.arrays import Floats
from regdiag.model.column_traits import looks_like_identifier
from regdiag.model.formula.smooths import NaturalSpline
from regdiag.model.formula.terms import Part, Term, Variable
from regdiag.model.settings import holds_codes
from regdiag.model.writing import derived, is_writable, operand_text, rounded, smoothed

LINE, LOG, SQUARE, OTHER = "line", "log", "square", "other"
# In units of -2 log-likelihood, on top of AIC's 2 for each parameter. What a scientist would sooner
# write down costs less. The user's own shape costs nothing.
_LINE, _LOG, _SQUARE, _RECIPROCAL, _ROOT, _FACTOR, _SPLINE = 3.0, 3.0, 6.0, 7.0, 8.0, 9.0, 10.0
# Where a zero bars the logarithm, a root or a shifted logarithm stands in for it.
_BESIDE_A_ZERO = 6.0
# Over a narrower range than this, a logarithm or a root is a straight line.
LEAST_RATIO = 1.3
# A spline has so many columns, and each needs so many rows.
_SPLINE_DF, _ROWS_PER_DF = range(3, 7), 4
# Up to so many replicated settings may each have a mean of their own.
FEW_SETTINGS = 5
# Up to so many settings that span this ratio are a dilution series. A law is expected there, so
# a square or a spline costs this much more.
_MOST_DILUTIONS, _DILUTION_RATIO, _ON_DOSES = 24, 100, 12.0


@dataclass(frozen=True)
class Shape:
    """How a predictor enters a model: as a variable, with its powers up to a degree."""

    # Shapes are equal if a formula writes them alike.
    text: str
    degree: int
    variable: Variable = field(compare=False)
    kind: str = field(compare=False)
    penalty: float = field(compare=False)
    # Columns that gain about as much as the shape does, for a score test.
    proxy: Floats = field(compare=False, repr=False)

    @property
    def added(self) -> int:
        """How many more columns it has than a line."""
        return self.proxy.shape[1] if self.degree > 1 or self.variable.is_coded else 0

    @property
    def can_turn(self) -> bool:
        """Whether it is a curve that may rise and then fall, or the reverse."""
        return self.degree > 1 or self.variable.is_curve


class Predictor:
    """A numeric column of the user's model, with the shapes that it could take."""

    def __init__(self, candidate: CandidateModel, given: Variable, now: Variable) -> None:
        self._candidate, self._given, self._now = candidate, given, now
        self.name = given.sources[0]
        plain = (v.plain for v in (now, given) if v.plain.compute is None and not v.is_factor)
        self.column = next(plain, Variable(self.name, given.sources))
        self.values = candidate.column(self.name)
        self.distinct = np.unique(self.values)

    @cached_property
    def shapes(self) -> list[Shape]:
        """The user's own shape, and then the others that the data can carry."""
        degree = _degree(self._candidate.whole.roles.terms, self._given)
        proxy = self._waves(max(degree, self._given.smooth.df if self._given.smooth else 1))
        own = Shape(operand_text(self._given), degree, self._given, OTHER, 0.0, proxy)
        others = list(self._others())
        own = next((replace(s, variable=self._given, penalty=0.0) for s in others if s == own), own)
        return [own, *(shape for shape in others if shape != own)]

    @cached_property
    def present(self) -> Shape:
        """The shape that it has in the candidate."""
        key = operand_text(self._now), _degree(self._candidate.roles.terms, self._now)
        found = next((s for s in self.shapes if (s.text, s.degree) == key), None)
        unlisted = Shape(*key, self._now, OTHER, _SPLINE, self._waves(1))
        return replace(found or unlisted, variable=self._now)

    @cached_property
    def is_dilution_series(self) -> bool:
        """Whether its values are a few settings that were chosen for a logarithmic axis."""
        doses = self.distinct[self.distinct > 0]
        return 1 < len(doses) <= _MOST_DILUTIONS and bool(doses[-1] >= _DILUTION_RATIO * doses[0])

    def of_kind(self, kind: str) -> Shape | None:
        """Its line, logarithm or square, if it can have that."""
        return next((shape for shape in self.shapes if shape.kind == kind), None)

    def _waves(self, df: int) -> Floats:
        """The slowest cosines in its ranks, which stand in for a spline's columns."""
        ranks = np.searchsorted(self.distinct, self.values) + 0.5
        return np.asarray(np.cos(np.pi * np.outer(ranks / len(self.distinct), range(2, df + 1))))

    def _others(self) -> Iterator[Shape]:
        column, x, count = self.column, self.values, len(self.distinct)
        text, has_constant = operand_text(column), self._candidate.fit.has_constant
        centred = ((x - x.mean() * has_constant) / np.ptp(x))[:, None]
        on_doses = _ON_DOSES * self.is_dilution_series
        yield Shape(text, 1, column, LINE, _LINE, centred)
        yield Shape(text, 2, column, SQUARE, _SQUARE + on_doses, centred**2)
        # A curve through the origin has no other shape.
        if not has_constant:
            return
        base, (low, high) = column, self._candidate.whole.range_of(self.name)
        formulas = {}
        if high >= LEAST_RATIO * low > 0:
            formulas = {"log({})": _LOG, "I(1/{})": _RECIPROCAL, "sqrt({})": _ROOT}
        elif low == 0 and count > 3:
            shifted = f"log({{}} + {rounded(float(self.distinct[1]), 1)})"
            formulas = {"sqrt({})": _BESIDE_A_ZERO, shifted: _BESIDE_A_ZERO + 1}
        for formula, penalty in formulas.items():
            variable = derived(formula.format(text), column)
            assert variable is not None
            z, kind = variable.values({self.name: x}), LOG if formula == "log({})" else OTHER
            yield Shape(variable.formula, 1, variable, kind, penalty, z[:, None])
            if formula.startswith("log") and _lopsidedness(z) < _lopsidedness(x) / 2:
                base = variable
        if 3 < count <= min(FEW_SETTINGS, len(x) / 2) or (count > 3 and holds_codes(x)):
            factor = replace(column, is_factor=True)
            yield Shape(operand_text(factor), 1, factor, OTHER, _FACTOR, self._waves(count - 1))
        for df in _SPLINE_DF:
            if count > FEW_SETTINGS and df <= min(count - 2, len(x) / _ROWS_PER_DF):
                spline = smoothed(base, NaturalSpline(df))
                proxy = np.c_[centred**2, self._waves(df)[:, 1:]]
                yield Shape(spline.formula, 1, spline, OTHER, _SPLINE + df + on_doses, proxy)


def _lopsidedness(values: Floats) -> float:
    """How far the median lies from the middle of the range, as a share of the range."""
    return abs(float(np.median(values) - values.min()) / float(np.ptp(values)) - 0.5)


def _degree(terms: Sequence[Term], variable: Variable) -> int:
    return max(term.powers[variable] for term in terms)


def predictors_of(candidate: CandidateModel) -> list[Predictor]:
    """The user's numeric predictors that have one shape, which the search may exchange."""
    given, now = candidate.whole.roles, candidate.roles
    uses = Counter(name for variable in given.variables for name in variable.sources)
    found = []
    for variable in given.variables:
        name, *others = variable.sources
        present = [v for v in now.variables if name in v.sources]
        if variable.is_factor or others or uses[name] > 1 or len(present) != 1:
            continue
        terms = [term for term in now.terms if name in term.sources]
        is_tangled = any(len(t.powers) > 1 and t.powers[present[0]] > 1 for t in terms)
        predictor = Predictor(candidate, variable, present[0])
        # A note asks for --categorical there.
        is_code = looks_like_identifier(name) and holds_codes(predictor.values)
        if is_writable(name) and len(predictor.distinct) > 2 and not (is_tangled or is_code):
            found.append(predictor)
    return found


def reshaped(terms: Sequence[Term], shapes: Mapping[Predictor, Shape]) -> list[Term]:
    """The terms with these shapes in place of the present ones, in interactions too."""
    changed = {p.present.variable: shape for p, shape in shapes.items() if shape != p.present}

    def parts(part: Part) -> Iterator[Part]:
        if changed.keys().isdisjoint(part.variables):
            yield part
        else:
            variables = (changed[v].variable if v in changed else v for v in part.variables)
            yield from (Term.power(variable).parts[0] for variable in variables)

    kept = (term for term in terms if all(term.powers[variable] < 2 for variable in changed))
    powers = (
        Term((Part(f"I({shape.variable.name}**{power})", (shape.variable,) * power),))
        for shape in changed.values()
        for power in range(2, shape.degree + 1)
    )
    return [*(Term(tuple(p for part in term.parts for p in parts(part))) for term in kept), *powers]
