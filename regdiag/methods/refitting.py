"""Step 4: the fit without some rows or terms."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from regdiag.core import sizes
from regdiag.core.arrays import Mask
from regdiag.core.names import find_name, split_lists
from regdiag.core.notes import Note
from regdiag.core.options.values import RowRanges
from regdiag.core.wording import agree, capitalised, row_listing
from regdiag.diagnostics.changes import Change, compare
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.kinds import diagnose
from regdiag.diagnostics.rowset import RowSet
from regdiag.errors import OptionError, RegdiagError
from regdiag.methods.robust.regression import RobustFit
from regdiag.model.build import Model, check_smooths, rows_mask
from regdiag.model.design import Design
from regdiag.model.formula.terms import INTERCEPT, Term
from regdiag.model.ols.anova import constant_term, estimated_terms, outermost_terms
from regdiag.model.weights import settled


@dataclass(frozen=True, eq=False)
class Refit:
    """The fit without some rows or terms, and what changed.

    `diagnosis` is None where nothing was removed, or nothing could be fitted.
    """

    rows: RowSet
    terms: list[Term]
    diagnosis: Diagnosis | None
    changes: list[Change]
    notes: list[Note]


def refit_model(
    model: Model,
    original: Diagnosis,
    without: str | RowRanges = "outliers",
    drop: Sequence[str] = (),
    robust: RobustFit | None = None,
) -> Refit:
    """Refit as --refit-without and --refit-drop say. `robust` serves the choice of that name."""
    design = model.design
    eliminate, terms = _terms_to_drop(model, drop)
    if robust is not None and without == "robust":
        removed, notes = robust.outliers, list[Note]()
    else:
        removed, notes = _rows_to_remove(model, original, without)
    nothing = RowSet(design.rows[:0])
    if not (removed.any() or terms or eliminate):
        return Refit(nothing, [], None, [], notes)
    rows = original.flagger.ranking("jackknife").subset(removed)
    try:
        after = refit_without(model, original, removed, terms)
    except RegdiagError as error:
        removal = row_listing(rows.top()) if len(rows) else "those terms"
        message = f"No refit is possible without {removal}"
        if terms or not isinstance(without, str):
            raise RegdiagError(f"{message}. {error}") from None
        reason = error.fault or "too few rows would be left, or no variation in them"
        message += f": {reason}."
        return Refit(nothing, [], None, [], [*notes, Note("no_refit", message)])
    if eliminate:
        after, eliminated = _eliminate_backwards(after)
        terms += eliminated
        after = _refitted(model, after.design, after)
    if not (len(rows) or terms):
        return Refit(nothing, [], None, [], notes)
    return Refit(rows, terms, after, compare(original, after), notes)


def refit_without(
    model: Model, original: Diagnosis, removed: Mask, terms: Sequence[Term] = ()
) -> Diagnosis:
    """The fit without these rows and terms: of a long table by downdating, where that is safe."""
    design = model.design
    if design.n < sizes.DOWNDATING or terms or design.smooths:
        return _refitted(model, design.restrict(~removed).without_terms(terms), original)
    rest = design.without_rows(removed)
    quick = original.downdated(removed, rest) if original.design is design else None
    return _reweighted(model, quick) if quick else _refitted(model, rest, original)


def _refitted(model: Model, design: Design, original: Diagnosis) -> Diagnosis:
    """Smooth terms learn from the rows that are left, as they do with --exclude."""
    check_smooths(model.table, design)
    return _reweighted(model, diagnose(model, design.relearnt(), original))


def _reweighted(model: Model, refit: Diagnosis) -> Diagnosis:
    """Weights that follow the fitted values follow the refit's."""
    weighting = model.roles.weights
    if not (weighting and weighting.follows_fit):
        return refit
    return refit.on(settled(replace(refit.design, near=refit.estimates), weighting, model.table))


def _rows_to_remove(
    model: Model, original: Diagnosis, without: str | RowRanges
) -> tuple[Mask, list[Note]]:
    rows = model.design.rows
    if without == "none":
        return np.zeros(len(rows), dtype=bool), []
    if isinstance(without, str):
        flagged: RowSet = getattr(original.verdict, without)
        return flagged.holds(rows), []
    named = rows_mask(without, model.table, "--refit-without")
    absent = np.setdiff1d(np.flatnonzero(named) + 1, rows).tolist()
    message = (
        f"{capitalised(row_listing(absent))}, named in --refit-without, "
        f"{agree(len(absent), 'was', 'were')} already left out of the first fit."
    )
    return named[rows - 1], [Note("already_left_out", message)] if absent else []


def _terms_to_drop(model: Model, drop: Sequence[str]) -> tuple[bool, list[Term]]:
    """Whether to eliminate by significance, and the terms that were named."""
    design = model.design
    by_name: dict[str, Term | None] = {"insignificant": None}
    if design.has_intercept:
        by_name["intercept"] = INTERCEPT
    by_name |= {term.name: term for term in design.terms}
    names = list(by_name)
    chosen = dict.fromkeys(
        by_name[find_name(name, names, "term", "--refit-drop")] for name in split_lists(drop, names)
    )
    terms = [term for term in chosen if term is not None]
    if len(terms) == len(design.terms):
        raise OptionError("--refit-drop names every term. Keep at least one.")
    return None in chosen, terms


def _eliminate_backwards(diagnosis: Diagnosis) -> tuple[Diagnosis, list[Term]]:
    """Drop the least significant term until none is left: never x before x^2 or x:z."""
    design, positions = diagnosis.design, diagnosis.design.positions
    # Wholly aliased terms would take the place of one that is dropped, so they go with it.
    aliased = [term for term in design.terms if {*positions[term]} <= {*diagnosis.fit.aliased}]
    dropped: list[Term] = []
    while len(estimated_terms(fit := diagnosis.fit)) > 1 and not fit.exact:
        terms = [term for term in outermost_terms(fit) if term != constant_term(fit)]
        tests = {term: diagnosis.term_test(term) for term in terms}
        weak = {term: test.p for term, test in tests.items() if test.p >= diagnosis.alpha}
        if not weak:
            break
        dropped.append(max(weak, key=lambda term: weak[term]))
        diagnosis = diagnosis.on(design.without_terms([*dropped, *aliased]))
    return diagnosis, dropped + aliased * bool(dropped)
