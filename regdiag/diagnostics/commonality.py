"""What each term explains alone, and what each set shares (Parvez and Fusaro, Table 12)."""

from itertools import combinations

import numpy as np

from regdiag.core.arrays import ROUNDING_OF_SUMS
from regdiag.model.formula.terms import Term
from regdiag.model.ols.least_squares import Fit

MOST_TERMS = 8  # each of the 2ᵏ sets of terms takes a fit and a line


def allocate(fit: Fit) -> dict[tuple[Term, ...], float]:
    """Commonality analysis: the part of the sum of squares that each set of terms shares.

    The parts add up to the regression's. The fit has an intercept.
    """
    terms, effects = [term for term in fit.design.terms if term.parts], fit.effects[1:]
    columns = fit.coordinates[1:]
    lengths = np.linalg.norm(columns, axis=0)
    # A constant column is only rounding here, and must not be scaled up.
    varies = lengths > ROUNDING_OF_SUMS * np.abs(fit.coordinates[0])
    columns = np.divide(columns, lengths, out=np.zeros_like(columns), where=varies)

    def lost_without(dropped: tuple[Term, ...]) -> float:
        kept = [j for term in terms if term not in dropped for j in fit.design.positions[term]]
        limit = fit.dependent_share if fit.aliased else 0.0
        solution = np.linalg.lstsq(columns[:, kept], effects, rcond=limit)[0]
        return float(np.sum((effects - columns[:, kept] @ solution) ** 2))

    # What is lost without a set is the sum of the parts of all its subsets.
    parts: dict[tuple[Term, ...], float] = {}
    for size in range(1, len(terms) + 1):
        for members in combinations(terms, size):
            inner = (parts[some] for k in range(1, size) for some in combinations(members, k))
            parts[members] = lost_without(members) - sum(inner)
    noise = ROUNDING_OF_SUMS * float(effects @ effects)
    return {members: part if abs(part) > noise else 0.0 for members, part in parts.items()}
