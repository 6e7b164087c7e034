"""The tables and findings of `influence` with several responses."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from regdiag.commands.influence import InfluenceCommand
from regdiag.core import numerals
from regdiag.core.notes import Note, Notes
from regdiag.core.options.request import Parts
from regdiag.core.wording import capitalised, listing, plural, quoted
from regdiag.diagnostics.kinds import diagnose
from regdiag.diagnostics.multivariate import Multivariate
from regdiag.errors import OptionError, RegdiagError
from regdiag.model.build import Model, too_few_rows
from regdiag.model.design import Selection
from regdiag.presentation.findings.row_names import RowNames
from regdiag.presentation.findings.rows import leverage_sentence
from regdiag.presentation.output.base import Builders, ModelOutput, NextStep
from regdiag.presentation.tables import model_tables, row_tables
from regdiag.presentation.tables.table import Cells, Table, without_clashes


class MultivariateOutput(ModelOutput):
    """The rows' influence on several responses. `diagnosis` is of the first."""

    command = InfluenceCommand
    parts = Parts(text=".multivariate_text:", graphs=".multivariate_graphs:graphs")
    found: Multivariate
    keep_columns: bool

    @property
    def default_tables(self) -> Sequence[str]:
        """The usual tables but masking, which needs a single response."""
        return [name for name in super().default_tables if name != "masking"]

    @property
    def responses(self) -> list[str]:
        """The names of the responses, in the order given."""
        return [diagnosis.design.response for diagnosis in self.found.diagnoses]

    @property
    def fails_strict(self) -> bool:
        """Whether a row is an outlier by the Bonferroni test."""
        return bool(self.found.verdict.confirmed)

    def _sequel(self) -> NextStep:
        return self.then("to see those rows", "influence", "--plots", "--brief")

    def _findings(self) -> Notes:
        verdict, names, together = self.found.verdict, RowNames(self.model), listing(self.responses)
        outliers, confirmed = verdict.outliers, verdict.confirmed
        message = f"No single row is an outlier in {together} together."
        if outliers:
            message = (
                f"{names.opening(outliers, 'is an outlier', 'are outliers')} in {together} together"
            )
            if not confirmed:
                message += ", but no further out than chance gives."
            else:
                subject = "" if len(confirmed) == len(outliers) else f" {names.subject(confirmed)}"
                message += f",{subject} further out than chance gives."
        yield Note("outliers", message)
        singly = [diagnosis.verdict.outliers.rows for diagnosis in self.found.diagnoses]
        if only := confirmed.subset(~np.isin(confirmed.rows, np.concatenate(singly))):
            yield Note(
                "joint_only",
                f"No response alone shows {names.subject(only)}: the values are unusual only in "
                "combination.",
            )
        cook = self.found.measures["cook"]
        worst = names.these(self.found.by_influence.subset(~np.isnan(cook)).ranked(1).tolist())
        size = numerals.figure(float(np.nanmax(cook)))
        moves = f"{capitalised(worst)} moves the fit most "
        moves += f"(Cook's D = {size}; above {self.found.p} is strong)."
        yield Note("influence", *leverage_sentence(names, verdict), moves)

    def _notes(self) -> Notes:
        yield from self._fit_notes("aliased", "leverage_one")
        if np.isinf(self.found.measures["distance_external"]).any():
            message = (
                "Without some row the fit of a response is exact, so its distance is infinite."
            )
            yield Note("exact_without_row", message)
        message = (
            "With several responses masking is not checked. 'regdiag robust' takes each alone."
        )
        yield Note("masking_unchecked", message, routine=True)

    def observations(self, which: Selection = row_tables.EVERY_ROW) -> Table:
        """The joint measures of these rows, and their residuals in each response."""
        rows = self.diagnosis.design.rows[which]
        columns: dict[str, Cells] = {"row": rows, "label": self.model.labels(rows)}
        columns |= {key: values[which] for key, values in self.found.measures.items()}
        columns["flags"] = row_tables.flags(self.found.verdict, rows)
        for diagnosis in self.found.diagnoses:
            columns[f"residual_{diagnosis.design.response}"] = diagnosis.measures["residual"][which]
        return Table(row_tables.with_input(self.model, columns) if self.keep_columns else columns)

    def _dfbetas(self) -> Table:
        names = [f"{r}: {term}" for r in self.responses for term in self.diagnosis.fit.names]
        values = np.hstack(
            [d.measures.at(row_tables.EVERY_ROW)["dfbetas"] for d in self.found.diagnoses]
        ).T
        named = zip(without_clashes(names, ["row"], "term_"), values, strict=True)
        return Table({"row": self.diagnosis.design.rows, **dict(named)})

    def _builders(self) -> Builders:
        def refuse() -> Table:
            raise OptionError("That table is for a single response. Give -y once.")

        return {
            "observations": self.observations,
            "survey": lambda: model_tables.survey_table(self.found),
            "verdict": lambda: model_tables.verdict_table(self.found),
            "dfbetas": self._dfbetas,
            "masking": refuse,
            "influence_functions": refuse,
        }


def multivariate_output(model: Model, keep_columns: bool) -> ModelOutput:
    """Fit each response, and judge the rows by all the residuals together."""
    designs = [model.design, *model.other_designs]
    diagnoses = [diagnose(replace(model, design=design)) for design in designs]
    fit, place = diagnoses[0].fit, model.table.origin.name
    if fit.df <= len(designs):
        need = f"{plural(fit.m, 'parameter')} and {len(designs)} responses, which need "
        need += str(fit.m + len(designs) + 1)
        raise RegdiagError(too_few_rows(model.table, fit.n, need, model.missing_by_column))
    found = Multivariate(diagnoses)
    exact = [j for j, diagnosis in enumerate(diagnoses) if diagnosis.fit.exact]
    if (idle := exact[0] if exact else found.dependent) is not None:
        raise RegdiagError(
            f"{place}: the predictors and the other responses give "
            f"{quoted(designs[idle].response)} exactly, so it has no scatter of its own. Leave it "
            "out of -y."
        )
    return MultivariateOutput(model, diagnoses[0], found, keep_columns)
