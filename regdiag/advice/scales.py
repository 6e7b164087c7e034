"""The scales that a response can take, as by Box and Cox (1964), each with a penalty."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from regdiag.advice.candidate_model import CandidateModel, mean_log_jacobian
from regdiag.advice.shapes import LEAST_RATIO
from regdiag.core.arrays import Floats
from regdiag.model.formula.terms import Variable
from regdiag.model.writing import derived, operand_text, rounded

# In units of -2 log-likelihood, as for the shapes. The user's own scale costs nothing.
_AS_MEASURED, _LOG, _ROOT, _SHIFTED_LOG, _RECIPROCAL = 3.0, 4.0, 13.0, 11.0, 16.0
# Over a narrower range than this, another power does nothing that a logarithm does not.
WIDE_RATIO = 5
# By the top of a logit's scale. Values under 100 need not be percentages, so that costs more.
_LOGITS = {1: 8.0, 100: 20.0}
# A logit differs from a log only if the values span at least these shares of its scale.
_LOGIT_SPAN = (0.6, 0.9)
# Beyond this, the exponential of a mean log Jacobian overflows when it is squared.
_LARGEST_JACOBIAN = 300


@dataclass(frozen=True, eq=False)
class Scale:
    """A transformation of the response."""

    # None for the one that the candidate has.
    response: Variable | None
    penalty: float
    is_log: bool
    # The centred response over its mean Jacobian, so that sums of squares compare across scales.
    normalised: Floats

    def applied_to(self, candidate: CandidateModel) -> CandidateModel:
        """The candidate with its response on this scale."""
        if self.response is None:
            return candidate
        options = replace(candidate.options, power=None, family=None)
        roles = replace(candidate.roles, response=self.response)
        return replace(candidate, options=options, roles=roles)


def scales_of(candidate: CandidateModel) -> list[Scale]:
    """The candidate's own scale, and then the others that its response allows."""
    response, design = candidate.roles.response, candidate.design
    measured = Variable(response.sources[0], response.sources)
    log = f"log({operand_text(measured)})"
    penalties = {}
    # Weights are for the response as it is, and a line through the origin has no other scale.
    if candidate.fit.design.weights is None and candidate.fit.has_constant:
        penalties = dict(_penalties(candidate, measured)) if len(response.sources) == 1 else {}
    is_given = design.response == candidate.whole.design.response
    now = operand_text(response)
    own = Scale(None, 0.0 if is_given else penalties.get(now, 0.0), now == log, design.y)
    scales = [replace(own, normalised=design.y - design.y.mean())]
    for formula, penalty in penalties.items():
        variable = measured if formula == operand_text(measured) else derived(formula, measured)
        if variable is None or variable.name == design.response:
            continue

        def forward(y: Floats, variable: Variable = variable) -> Floats:
            return variable.values({measured.name: y})

        y = candidate.column(measured.name)
        jacobian = mean_log_jacobian(forward, y) - candidate.mean_log_jacobian
        if np.isfinite(z := forward(y)).all() and abs(jacobian) < _LARGEST_JACOBIAN:
            penalty *= variable.name != candidate.whole.design.response
            normalised = (z - z.mean()) * math.exp(-jacobian)
            scales.append(Scale(variable, penalty, formula == log, normalised))
    return scales


def _penalties(candidate: CandidateModel, measured: Variable) -> Iterator[tuple[str, float]]:
    y, text = candidate.column(measured.name), operand_text(measured)
    low, high = candidate.whole.range_of(measured.name)
    yield text, _AS_MEASURED
    if high >= LEAST_RATIO * low > 0:
        yield f"log({text})", _LOG
    if high >= WIDE_RATIO * low > 0:
        yield from {f"sqrt({text})": _ROOT, f"I(1/{text})": _RECIPROCAL}.items()
    elif low == 0 and (y > 0).any():
        yield f"sqrt({text})", _ROOT
        yield f"log({text} + {rounded(float(y[y > 0].min()), 1)})", _SHIFTED_LOG
    for top, penalty in _LOGITS.items():
        if 0 < low < _LOGIT_SPAN[0] * top < _LOGIT_SPAN[1] * top < high < top:
            yield f"log({text}/({top} - {text}))", penalty
