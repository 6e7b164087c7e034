"""The tables and findings of `fragility`."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from regdiag.commands.fragility import DEFAULT_MAX_ROWS, FragilityCommand
from regdiag.commands.inputs import Inputs
from regdiag.core import numerals
from regdiag.core.names import find_name, split_lists
from regdiag.core.notes import Note, Notes, Sentences
from regdiag.core.wording import capitalised, listing, plural, quoted
from regdiag.diagnostics.collinearity import has_margins
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.kinds import diagnose
from regdiag.diagnostics.rowset import RowSet
from regdiag.errors import OptionError, RegdiagError
from regdiag.methods.group_influence.fragility import SIGN, SIGNIFICANCE, Fragility, Goal
from regdiag.model.build import Model
from regdiag.model.design import Design
from regdiag.model.formula.smooths import NaturalSpline
from regdiag.presentation.findings.row_names import RowNames
from regdiag.presentation.output.base import Builders, ModelOutput
from regdiag.presentation.tables.table import Table

# So many coefficients get a finding each; the table has the rest.
_SPELT_OUT = 6


class FragilityOutput(ModelOutput):
    """The smallest sets of rows found whose deletion changes a sign or a significance."""

    command = FragilityCommand
    search: Fragility

    def size(self, goal: Goal) -> float:
        """The number of rows that bring about this change; infinite if none were found."""
        return len(self.search.found[goal].members) if goal in self.search.found else math.inf

    def _findings(self) -> Notes:
        fit, search = self.diagnosis.fit, self.search
        if fit.exact:
            yield Note("fragility", "The fit is exact, so no choice of rows changes it.")
            return
        every = list(dict.fromkeys(goal.position for goal in search.goals))
        slopes = [j for j in every if fit.design.regressors[j].term.parts] or every
        sizes = {
            j: min(self.size(Goal(j, change)) for change in (SIGNIFICANCE, SIGN)) for j in slopes
        }
        # What was found significant is what gets reported, so it comes first.
        fragile = [j for j in slopes if sizes[j] < math.inf or len(search.carriers(j))]
        fragile.sort(key=lambda j: (not self.diagnosis.tests.significant[j], sizes[j]))
        names = RowNames(self.model)
        yield from (Note("fragility", *self._sentences(j, names)) for j in fragile[:_SPELT_OUT])
        if steady := [fit.names[j] for j in slopes if j not in fragile]:
            sets = f"of up to {plural(search.most, 'row')}"
            opening = (
                f"No set {sets}"
                if search.enumerated == search.most
                else f"No set was found, {sets}, that"
            )
            yield Note(
                "steady", f"{opening} changes the significance or sign of {listing(steady)}."
            )
        if zero := [fit.names[j] for j in slopes if not search.has_sign(j)]:
            yield Note(
                "steady", f"The estimate of {listing(zero)} is 0, and has no sign to change."
            )
        if fragile:
            yield Note(
                "reading",
                "These rows were picked to do the most damage, so they need not be faulty, and "
                "removing them is no remedy.",
                f"A p near {self.diagnosis.alpha:g} is always fragile.",
            )

    def _sentences(self, position: int, names: RowNames) -> Sentences:
        tests, search = self.diagnosis.tests, self.search
        significant, clauses = tests.significant[position], []
        for goal in (Goal(position, SIGNIFICANCE), Goal(position, SIGN)):
            if (found := search.found.get(goal)) and not math.isnan(found.estimate):
                rows = names.subject(RowSet(self.diagnosis.design.rows[found.members]))
                if goal.change == SIGN:
                    clauses.append(f"without {rows} it changes sign")
                else:
                    after = numerals.p_phrase(found.p, tests.alpha)
                    clauses.append(
                        f"without {rows} it {'no longer is' if significant else 'becomes so'} "
                        f"({after})"
                    )
        if len(carriers := search.carriers(position)):
            rows = names.subject(RowSet(self.diagnosis.design.rows[carriers]))
            clauses.insert(0, f"without {rows} it cannot be estimated at all")
        state = "significant" if significant else "not significant"
        is_slope = self.diagnosis.design.regressors[position].term.parts
        name = tests.term[position] if is_slope else "The intercept"
        p = numerals.p_phrase(float(tests.p[position]), tests.alpha)
        return f"{name} is {state} ({p}).", f"{capitalised('; '.join(clauses))}."

    def _notes(self) -> Notes:
        search = self.search
        yield from self._fit_notes("aliased", "exact_fit")
        if smooths := [variable.label for variable in self.model.design.smooths]:
            yield Note(
                "smooth_held",
                f"Estimates are in the units that {listing(smooths)} learnt from all rows.",
                "Coefficients whose sign or test depends on those are not searched.",
            )
        if any(not search.is_minimal(goal) for goal in search.found):
            yield Note(
                "greedy",
                f"Every set of up to {plural(search.enumerated, 'row')} was tried. Larger ones "
                "come from a greedy search, so fewer rows may do.",
                routine=True,
            )
        if count := len(search.goals) - len(search.found):
            yield Note(
                "not_found",
                f"For {count} of the changes, no set of up to {plural(search.most, 'row')} was "
                "found.",
                routine=True,
            )

    def _record(self, goal: Goal) -> dict[str, Any]:
        tests, found, j = self.diagnosis.tests, self.search.found.get(goal), goal.position
        size = found and len(found.members)
        return {
            "term": tests.term[j],
            "change": goal.change,
            "size": size,
            "rows": found and self.diagnosis.design.rows[found.members].tolist(),
            "rows_count": size,
            "minimal": found and self.search.is_minimal(goal),
            "estimate_after": found.estimate if found else math.nan,
            "p_after": found.p if found else math.nan,
            "estimate": float(tests.estimate[j]),
            "p": float(tests.p[j]),
            "share": size / self.diagnosis.fit.n if size else math.nan,
        }

    def _builders(self) -> Builders:
        return {"fragility": lambda: Table.of_records(map(self._record, self.search.goals))}


def _steady_meaning(design: Design) -> list[int]:
    """The coefficients whose sign and test do not depend on what smooth terms learn from rows."""
    smooth = [term for term in design.terms if design.smooths.keys() & term.powers.keys()]
    return [
        j
        for j, own in enumerate(design.regressors)
        if not own.term.has_curve
        and not any(own.is_anchored_by(t, design.smooths.keys()) for t in smooth if t != own.term)
    ]


def why_unsearched(design: Design) -> str | None:
    """Why the smooth terms leave nothing that a search in closed form could say, as a clause."""
    for variable, smooth in design.smooths.items():
        if isinstance(smooth, NaturalSpline) and variable.is_curve:
            return f"the knots of {variable.label} move with each row that is left out"
        if not all(has_margins(t, design.terms) for t in design.terms if variable in t.powers):
            lacking = "the intercept or a lower part of an interaction"
            return f"without {lacking}, {variable.label} is another model on other rows"
    if not _steady_meaning(design):
        names = listing([variable.label for variable in design.smooths])
        return f"no single coefficient of {names} keeps its meaning on other rows"
    return None


def _positions(model: Model, diagnosis: Diagnosis, wanted: Sequence[str]) -> list[int]:
    """A factor stands for all its coefficients."""
    fit = diagnosis.fit
    by_name = {term.name: own for term, own in fit.design.positions.items()}
    by_name |= {"intercept": [0]} if fit.design.has_intercept and "intercept" not in by_name else {}
    by_name |= {name: [j] for j, name in enumerate(fit.names)}
    names = [
        find_name(name, [*by_name], "term", "--term") for name in split_lists(wanted, [*by_name])
    ]
    for name in names:
        if np.isnan(fit.coefficients[by_name[name]]).all():
            raise RegdiagError(
                f"{model.table.origin.name}: {quoted(name)} adds nothing to the other terms, and "
                "has no estimate. Give --term another."
            )
    steady = _steady_meaning(fit.design)
    for name in (name for name in names if not {*by_name[name]} <= {*steady}):
        raise OptionError(
            f"--term cannot take {quoted(name)}, which changes its meaning when smooth terms learn "
            "from other rows. Name another, or write plain powers such as x + I(x**2)."
        )
    chosen = [j for name in names for j in by_name[name]] or steady
    return [j for j in dict.fromkeys(chosen) if j not in fit.aliased]


def fragility_output(options: FragilityCommand, inputs: Inputs) -> FragilityOutput:
    """Fit the model, and search for the rows that change the chosen terms."""
    model = options.load(inputs)
    if reason := why_unsearched(model.design):
        raise OptionError(
            f"fragility does not take this formula: {reason}. Write plain powers such as "
            "x + I(x**2), or see what given rows change with 'regdiag fit --refit-without'."
        )
    return fragility_of(model, diagnose(model), options.term, options.max_rows)


def fragility_of(
    model: Model, diagnosis: Diagnosis, term: Sequence[str] = (), max_rows: int | None = None
) -> FragilityOutput:
    """Search a diagnosed fit for sets of up to `max_rows`, for these terms or all."""
    fit = diagnosis.fit
    most = min(max_rows or min(fit.n // 2, DEFAULT_MAX_ROWS), fit.df - 1)
    search = Fragility(diagnosis, _positions(model, diagnosis, term), most)
    if not fit.exact:
        search.search()
    return FragilityOutput(model, diagnosis, search)
