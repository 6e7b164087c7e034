"""The table `allocation`, and what it says."""

from regdiag.core import numerals
from regdiag.core.notes import Note, Notes
from regdiag.core.wording import listing
from regdiag.diagnostics.commonality import MOST_TERMS, allocate
from regdiag.errors import OptionError, RegdiagError
from regdiag.model.build import Model
from regdiag.model.ols.least_squares import Fit
from regdiag.presentation.tables.table import Table

RESOLVING = "resolving"
# A negative part is named from this share of the whole.
_WORTH_NAMING, _MOST_NAMED = 0.01, 3


def allocation_table(model: Model, centred: Fit) -> Table:
    """Commonality analysis: the regression sum of squares, split among sets of terms."""
    if not model.design.kind.is_linear:
        raise OptionError(
            f"--table allocation is of sums of squares, which --family {model.options.family} "
            "lacks. Use 'regdiag fit --table anova'."
        )
    if (count := len(centred.design.terms) - 1) > MOST_TERMS:
        raise RegdiagError(
            f"{model.table.origin.name}: the allocation is for up to {MOST_TERMS} terms, and this "
            f"model has {count}. Name fewer with -x."
        )
    parts = allocate(centred)
    whole = sum(parts.values()) or float("nan")
    return Table.of_records(
        {
            "terms": [term.name for term in terms],
            "sum_of_squares": part,
            "share": part / whole,
            "kind": "unique" if len(terms) == 1 else RESOLVING if part < 0 else "confounding",
        }
        for terms, part in parts.items()
    )


def resolving_notes(table: Table) -> Notes:
    """What the negative parts (suppression) of a commonality analysis mean."""
    negative = sorted((share, terms) for terms, _, share, kind in table.rows() if kind == RESOLVING)
    if not negative:
        return
    named = [
        f"{listing(terms)} ({numerals.fixed(100 * share, 1)}%)"
        for share, terms in negative[:_MOST_NAMED]
        if share < -_WORTH_NAMING
    ]
    which = f"Above all: {'; '.join(named)}." if named else "Here none reaches 1% of the whole."
    yield Note(
        RESOLVING,
        "A negative part means that its terms are resolving: one clears the view for another, so "
        f"that an effect shows fully only when they are in the model together. {which}",
    )


def coding_notes(model: Model) -> Notes:
    """A warning that the parts of a term inside a power or product depend on its coding."""
    terms = [term for term in model.design.terms if term.parts]
    if inner := [term.name for term in terms if any(map(term.is_margin_of, terms))]:
        yield Note(
            "coding",
            f"The parts of {listing(inner)} depend on the origin or the base level, as a power or "
            "product holds them. For shares that do not, see 'regdiag fit --table anova'.",
        )
