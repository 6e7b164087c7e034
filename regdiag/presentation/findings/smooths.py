"""What the smooth terms of a model have learnt from its rows."""

from regdiag.core import numerals
from regdiag.core.notes import Note, Notes
from regdiag.core.wording import listing
from regdiag.model.design import Design
from regdiag.model.formula.smooths import PolynomialBasis, SplineBasis, StandardScore
from regdiag.model.formula.terms import Variable

# A value is given to this share of the spread of the values, which tells knots apart.
_RESOLUTION = 0.1


def learnt_phrase(design: Design, variable: Variable) -> str:
    """'knots at 12 and 30, ends at 2 and 65', for a smooth term of the design."""
    low, high = design.ranges[variable]

    def shown(*values: float) -> str:
        digits = numerals.digits_to_resolve(max(-low, high), _RESOLUTION**3 * (high - low))
        return listing([f"{value:.{digits}g}" for value in values])

    match basis := design.learnt[variable]:
        case SplineBasis(knots=knots):
            inner = (
                f"{'knots' if knots[1:] else 'a knot'} at {shown(*knots)}" if knots else "no knot"
            )
            return f"{inner}, ends at {shown(basis.low, basis.high)}"
        case StandardScore():
            mean, sd = shown(basis.low + basis.rise), numerals.significant(basis.sd)
            return f"mean {mean}, standard deviation {sd}"
    assert isinstance(basis, PolynomialBasis)
    return "orthogonal over the rows used"


def smooth_notes(design: Design) -> Notes:
    """What each has learnt, and a warning where its knots are not those of R."""
    for variable in design.smooths:
        yield Note(
            "smooth_term",
            f"{variable.label}: {learnt_phrase(design, variable)}.",
            "A refit or a fold learns that anew; all else takes it as given.",
            routine=True,
        )
        if isinstance(basis := design.learnt[variable], SplineBasis) and basis.is_tied:
            yield Note(
                "tied_knots",
                f"So many rows share a value of {variable.name} that its quantiles cannot be the "
                f"knots of {variable.label}.",
                "They are the quantiles of its distinct values instead, unlike those of R.",
            )
