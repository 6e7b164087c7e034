"""The tables and findings of `collinearity`."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from regdiag.commands.collinearity import CollinearityCommand
from regdiag.commands.collinearity.commonality import (
    allocation_table,
    coding_notes,
    resolving_notes,
)
from regdiag.commands.inputs import Inputs
from regdiag.core import numerals
from regdiag.core.arrays import ROUNDING_OF_SUMS, Floats
from regdiag.core.notes import Note, Notes
from regdiag.core.wording import agree, listed, listing
from regdiag.diagnostics import collinearity_rows
from regdiag.diagnostics.collinearity import MODERATE, Collinearity, assess
from regdiag.diagnostics.rowset import RowSet
from regdiag.methods.fitting import diagnose_for_remedy, nothing_varies
from regdiag.presentation.findings.collinearity import OF_DROPPING, collinearity_figures
from regdiag.presentation.findings.row_names import RowNames
from regdiag.presentation.output.base import Builders, ModelOutput, NextStep
from regdiag.presentation.tables.model_tables import eigenvalue_table
from regdiag.presentation.tables.table import Table, without_clashes

# A share above this is 1 but for rounding, and gets no further digits.
NEARLY_ONE = 1 - ROUNDING_OF_SUMS


class CollinearityOutput(ModelOutput):
    """Variance inflation, condition numbers, and the rows that change them."""

    command = CollinearityCommand
    found: Collinearity

    @property
    def level(self) -> str:
        """'weak', 'moderate' or 'strong'. An exact dependence is strong."""
        return "strong" if self.found.is_singular else self.found.level

    @property
    def fails_strict(self) -> bool:
        """Whether collinearity is strong."""
        return self.level == "strong"

    @cached_property
    def rows(self) -> collinearity_rows.RowEffects:
        """The eigenvalues and the condition number K without each examined row."""
        return collinearity_rows.RowEffects(self.found)

    @property
    def ratios(self) -> Floats:
        """K₍ᵢ₎/K: the condition number without each examined row, over that with it."""
        return self.rows.condition_numbers / self.found.spectrum.condition_number

    @property
    def by_effect(self) -> RowSet:
        """The rows that were examined, to be ranked by how far they move K."""
        return RowSet(self.diagnosis.design.rows[self.rows.examined], np.abs(np.log(self.ratios)))

    def _sequel(self) -> NextStep | None:
        design = self.model.design
        if self.level == "strong" and design.has_intercept and design.kind.is_linear:
            return self.then("to steady the coefficients", "gpcr", "--optimize-P", "--brief")
        return super()._sequel()

    def _findings(self) -> Notes:
        found = self.found
        if (len(found.spectrum.positions) == 1 or found.is_one_curve) and not found.is_singular:
            yield Note("collinearity", "With one predictor there can be no collinearity.")
            return
        yield Note("collinearity", *self._overall())
        is_by_coding = found.is_recentred or any(t.has_curve for t in self.model.design.terms)
        if not (is_by_coding and found.level == "weak"):
            yield from (Note("dependency", sentence) for sentence in self._dependencies())
            yield from (Note("rows", sentence) for sentence in self._row_sentences())
        if found.level == "strong":
            shrinking = "Try 'regdiag gpcr --optimize-P' or 'regdiag ridge', or combine"
            opening = shrinking if self.model.design.kind.is_linear else "Combine"
            yield Note(
                "remedy",
                "Predictions inside the data are not harmed, but single coefficients are.",
                f"{opening} predictors if you can. " + OF_DROPPING,
            )

    def _overall(self) -> Iterator[str]:
        found = self.found
        opening = "Collinearity is"
        if found.is_singular:
            fit = self.diagnosis.fit
            exact = listed([fit.names[j] for j in fit.aliased], "depends", "depend")
            opening = f"Collinearity is strong: {exact} exactly on others. "
            opening += "Among the other columns it is"
        yield f"{opening} {found.level} ({collinearity_figures(found)})."
        if found.spectrum.condition_number > MODERATE[0] >= found.between_terms:
            yield (
                "The plain K and VIF are large only because powers and products are not centred"
                if found.is_recentred
                else "K is large only among a term's own columns"
                if self.model.design.smooths
                else "K is large only among a factor's own columns"
            ) + ", which does no harm."
        if found.worst.per_df > MODERATE[1]:
            times = float(f"{math.sqrt(found.worst.per_df):.2g}")
            yield f"It makes that term's standard error {times:,g} times as large."

    def _dependencies(self) -> Iterator[str]:
        fit, said = self.found.centred, set()
        for dependency in self.found.dependencies:
            members = [
                fit.design.regressors[j] for j in (dependency.position, *dependency.partners)
            ]
            variables = {variable for member in members for variable in member.term.powers}
            first = variables.pop()
            if variables or first.is_factor:
                share = numerals.percent(min(1 - dependency.unexplained, NEARLY_ONE))
                partners = listing([member.name for member in members[1:]])
                yield f"{members[0].name} is {share} explained by {partners}."
            elif first not in said:
                said.add(first)
                yield f"The powers of {first.name} nearly determine each other."

    def _row_sentences(self) -> Iterator[str]:
        names, rows, numbers = RowNames(self.model), self.by_effect, self.rows.condition_numbers
        effects = np.array(self._effects())
        before = numerals.significant(self.found.spectrum.condition_number)
        for effect, of_several in (("hides", "hide"), ("creates", "create")):
            if chosen := rows.subset(effects == effect):
                worst = chosen.ranked(1)
                after = float(numbers[np.searchsorted(rows.rows, worst[0])])
                subject = names.opening(chosen, effect, of_several)
                without = agree(len(chosen), "it", names.these(worst.tolist()))
                change = f"K goes from {before} to {numerals.significant(after)}"
                if math.isinf(after):
                    change = "a column is constant or depends exactly on others"
                yield f"{subject} collinearity: without {without}, {change}."

    def _effects(self) -> list[str | None]:
        factor = collinearity_rows.FACTOR
        return [
            "hides" if ratio >= factor else "creates" if ratio <= 1 / factor else None
            for ratio in self.ratios.tolist()
        ]

    def _notes(self) -> Notes:
        yield from self._fit_notes("aliased", "exact_fit", "leverage_one", "separation")
        yield from self.view.collinearity_notes(self.diagnosis)
        if self.level == "strong":
            yield Note("collinearity", *self._overall(), routine=True)
        if not self.diagnosis.design.has_intercept:
            centred = self.found.centred
            message = (
                "Correlations, VIF and K are about the means, as if the model had an intercept."
            )
            if lost := [centred.names[j] for j in centred.aliased]:
                message += f" With one, {listing(lost)} would be aliased, so they leave that out."
            yield Note(
                "centred", f"{message} Belsley's indices and Scott's criterion are the model's own."
            )
        if np.isinf(self.rows.condition_numbers).any():
            message = "K is infinite without a row that alone keeps the columns independent."
            yield Note("singular_without_row", message, routine=True)
        examined, n = len(self.rows.examined), self.diagnosis.fit.n
        if examined < n:
            yield Note(
                "rows_examined",
                f"K was recomputed for the {examined:,} rows of highest leverage. No other row "
                f"changes it by more than a factor of {math.ceil(self.rows.bound * 100) / 100:g}.",
            )
        if np.isnan(self.rows.condition_numbers).any():
            limit = collinearity_rows.LARGEST_CONDITION
            yield Note(
                "too_collinear", f"K without a row is not given where it is above {limit:g}."
            )

    def _table_notes(self, tables: Sequence[str]) -> Notes:
        if "allocation" in tables:
            yield from resolving_notes(self._allocation)
            yield from coding_notes(self.model)
        if "component_influence" in tables and not self.rows.has_first_component:
            message = (
                "The two largest eigenvalues are equal, so there is no first component to turn."
            )
            yield Note("tied", message)

    @cached_property
    def _allocation(self) -> Table:
        return allocation_table(self.model, self.found.centred)

    def _components(self) -> Table:
        rows, (largest, smallest) = self.by_effect.rows, self.rows.eigenvalues
        return Table.of(
            row=rows,
            label=self.model.labels(rows),
            largest=largest,
            smallest=smallest,
            angle=self.rows.angles,
        )

    def _builders(self) -> Builders:
        return {
            "vif": self._vif,
            "collinearity": self._summary,
            "dependencies": self._dependency_table,
            "eigenvalues": lambda: eigenvalue_table(self.found.spectrum.eigenvalues),
            "condition_indices": self._condition_indices,
            "correlations": self._correlations,
            "collinearity_influence": self._influence,
            "allocation": lambda: self._allocation,
            "component_influence": self._components,
        }

    def _vif(self) -> Table:
        entries = self.found.inflation
        vif = np.array([entry.vif for entry in entries])
        return Table.of(
            term=[entry.term.name for entry in entries],
            df=[entry.df for entry in entries],
            vif=vif,
            tolerance=1 / vif,
            vif_per_df=[entry.per_df for entry in entries],
            vif_centred=[entry.vif for entry in self.found.centred_inflation],
        )

    def _summary(self) -> Table:
        found = self.found
        determinant = float(np.exp(np.log(found.spectrum.eigenvalues).sum()))
        return Table.of_record(
            condition_number=found.spectrum.condition_number,
            determinant=determinant,
            max_vif=max(entry.vif for entry in found.inflation if entry.df),
            scott=found.scott,
            level=self.level,
        )

    def _dependency_table(self) -> Table:
        names, dependencies = self.found.centred.names, self.found.dependencies
        return Table.of(
            term=[names[dependency.position] for dependency in dependencies],
            partners=[[names[j] for j in dependency.partners] for dependency in dependencies],
            r_squared=[1 - dependency.unexplained for dependency in dependencies],
        )

    def _condition_indices(self) -> Table:
        indices, proportions = self.found.belsley()
        own = {"dimension": np.arange(1, len(indices) + 1), "condition_index": indices}
        names = without_clashes(self.diagnosis.fit.names, own, "term_")
        return Table(own | dict(zip(names, proportions.T, strict=True)))

    def _correlations(self) -> Table:
        fit, (plain, partial) = self.found.centred, self.found.correlations()
        names = [*(fit.names[j] for j in self.found.spectrum.positions), fit.design.response]
        if not fit.design.kind.is_linear:
            names.pop()  # it would be the working response
        pairs = np.triu_indices(len(names), k=1)
        first, second = ([names[j] for j in side] for side in pairs)
        return Table.of(
            first=first, second=second, correlation=plain[pairs], partial=partial[pairs]
        )

    def _influence(self) -> Table:
        rows = self.by_effect.rows
        return Table.of(
            row=rows,
            label=self.model.labels(rows),
            condition_number=self.rows.condition_numbers,
            ratio=self.ratios,
            effect=self._effects(),
        )


def collinearity_output(options: CollinearityCommand, inputs: Inputs) -> CollinearityOutput:
    """Assess the collinearity of the model's predictors."""
    model = options.load(inputs)
    diagnosis = diagnose_for_remedy(model)
    found = assess(diagnosis)
    if found is None:
        raise nothing_varies(model)
    return CollinearityOutput(model, diagnosis, found)
