"""The tables and findings of `advise`."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from regdiag.advice import candidate_remedy as kinds
from regdiag.advice.candidate_model import CandidateModel
from regdiag.advice.inquiry import Inquiry
from regdiag.advice.model_building import Step, build
from regdiag.advice.runs import Run, model_options, run
from regdiag.commands.advise import AdviseCommand
from regdiag.commands.inputs import Inputs
from regdiag.core.notes import Note, Notes, Sentences
from regdiag.core.numerals import figure
from regdiag.core.wording import agree
from regdiag.diagnostics.kinds import diagnose
from regdiag.diagnostics.rowset import RowSet
from regdiag.methods.refitting import refit_model
from regdiag.model.writing import formula_text
from regdiag.presentation.findings import caveats
from regdiag.presentation.findings.causes import (
    Advice,
    all_advice,
    cause_notes,
    cause_warnings,
    causes_table,
    change_phrase,
)
from regdiag.presentation.findings.refit import comparison_sentences
from regdiag.presentation.findings.remedies import Remedy
from regdiag.presentation.findings.row_names import RowNames
from regdiag.presentation.output.base import UNSEEN, Builders, ModelOutput, NextStep
from regdiag.presentation.tables.table import Table

_STEP_COLUMNS = ("step", "cause", "change", "formula", "error_before", "error_after")
_FAULTS = {
    kinds.CURVATURE: "The model missed a curve",
    kinds.RESPONSE_SCALE: "The response was on the wrong scale",
    kinds.INTERACTION: "One effect depends on another",
    kinds.GROUP: "The rows fall into groups",
    kinds.UNEQUAL_VARIANCE: "The scatter is not what the model assumed",
    kinds.AUTOCORRELATION: "Each error follows the one before",
    kinds.CLUSTERS: "Some rows share their errors",
    kinds.BINARY: "The response has two values",
    kinds.COUNT: "The response behaves like a count",
}
_NO_ROWS = RowSet(np.empty(0, np.intp))


def change_of(step: Step) -> str:
    """What one step changes, in words: terms, family, weights or standard errors."""
    old, new = step.before, step.after
    changes = list(filter(None, [change_phrase(old, new)]))
    if new.options.is_glm and old.options.family != new.options.family:
        changes.append(f"the {new.options.family} family")
    if old.options.weights != new.options.weights:
        changes.append(
            f"the weights {new.options.weights}" if new.options.weights else "no weights"
        )
    if (old.errors.kind, old.errors.cluster) != (new.errors.kind, new.errors.cluster):
        by = f"clustered by {new.errors.cluster}" if new.errors.cluster else new.errors.kind.upper()
        changes.append(f"standard errors {by}" if new.errors.cluster else f"{by} standard errors")
    return ", and ".join(changes)


class AdviseOutput(ModelOutput):
    """The steps to a sound model. `model` and `diagnosis` are the final ones."""

    command, brief_table = AdviseCommand, "advice"
    inquiry: Inquiry
    first: Inquiry
    steps: list[Step]
    # Of the user's model, and of each step.
    runs: list[Run]
    final: Remedy
    is_cut_short: bool

    @cached_property
    def remaining(self) -> list[Advice]:
        """The causes that the final model still has, in words."""
        return all_advice(self.inquiry)

    @cached_property
    def _step_records(self) -> list[dict[str, Any]]:
        return [
            {
                "step": number,
                "cause": step.cause,
                "change": change_of(step),
                "formula": _formula(step.after),
                "error_before": self.runs[number - 1].prediction_error,
                "error_after": self.runs[number].prediction_error,
            }
            for number, step in enumerate(self.steps, start=1)
        ]

    @property
    def next_step(self) -> NextStep | None:
        """The `fit` of the advised model, if any step was taken."""
        if not self.steps:
            return super().next_step
        return NextStep("to fit and diagnose it", self.final.line)

    def _sequel(self) -> NextStep:
        return self.then(UNSEEN, "validate", "--brief")

    def _findings(self) -> Notes:
        for record in self._step_records:
            old, new = figure(record["error_before"]), figure(record["error_after"])
            effect = (
                f"the error goes from {old} to {new}" if old != new else f"the error stays {old}"
            )
            if record["cause"] not in (*kinds.FORM, kinds.INTERACTION, kinds.GROUP):
                effect = f"the tests and intervals allow for that; {effect}"
            elif record["error_after"] >= record["error_before"] or old == new:
                effect = f"the model is likelier, though {effect}"
            yield Note(
                "step", f"{_FAULTS[record['cause']]}.", f"With {record['change']}, {effect}."
            )
        yield from self._what_is_left()
        if self.steps:
            yield Note(
                "search",
                "The error is that of predicting a left-out row, in the units of "
                f"{self.model.roles.response.sources[0]}.",
                "The final p-values ignore this search, so confirm the model on new data.",
            )

    def _what_is_left(self) -> Notes:
        names = [each.cause.name for each in self.remaining]
        faults = [name for name in names if name not in (*kinds.ROWS, kinds.COLLINEARITY)]
        if reason := self.inquiry.why_unheld:
            yield Note("unchecked", f"The model could not be examined: {reason}.")
        elif faults:
            why = "--max-steps is reached" if self.is_cut_short else "no further change helps"
            yield Note("remaining", f"The search ends, as {why}.", "What is left follows.")
        elif not self.steps:
            rows = "Its only trouble is with rows, which advise never removes."
            is_rows = any(name in kinds.ROWS for name in names)
            yield Note("sound", "The form of the model needs no change.", rows * is_rows)
        yield from cause_notes(self.remaining, self.inquiry)
        if not (faults or self.inquiry.why_unheld or {*names} & {*kinds.ROWS}):
            yield Note("rows", *self._on_rows())

    def _on_rows(self) -> Sentences:
        confirmed = self.diagnosis.verdict.confirmed
        refit = refit_model(self.model, self.diagnosis, "confirmed") if confirmed else None
        if refit is None or refit.diagnosis is None:
            return ("No row stands out beyond chance.",)
        stand = RowNames(self.model).opening(confirmed, "stands", "stand")
        without = f"Without {agree(len(confirmed), 'it', 'them')}"
        change = comparison_sentences(without, self.diagnosis, refit.diagnosis, refit.changes)
        return f"{stand} out a little.", *change

    def _notes(self) -> Notes:
        yield from self._fit_notes("aliased", "exact_fit", "separation", "few_clusters")
        yield from cause_warnings(self.inquiry)

    def notes(self, tables: Sequence[str]) -> list[Note]:
        """The final model's notes, after any doubt about the default response."""
        doubts = [n for n in caveats.model_notes(self.first.model) if n.code == "response"]
        return list(dict.fromkeys([*doubts, *super().notes(tables)]))

    def _advice(self) -> Table:
        return Table.of_record(
            formula=_formula(self.final.candidate),
            options=self.final.arguments[1:],
            remaining=[each.cause.name for each in self.remaining],
        )

    def _builders(self) -> Builders:
        return super()._builders() | {
            "steps": lambda: Table.of_records(self._step_records, _STEP_COLUMNS),
            "advice": self._advice,
            "causes": lambda: causes_table(self.remaining),
        }


def _formula(candidate: CandidateModel) -> str:
    return formula_text(candidate.roles.response, candidate.roles.terms, candidate.table)


def advise_output(options: AdviseCommand, inputs: Inputs) -> AdviseOutput:
    """Apply remedies one at a time, and run each as its own command would."""
    model, most = options.load(inputs), options.max_steps
    first = Inquiry(model, diagnose(model))
    steps = [] if first.why_unheld or first.diagnosis.fit.exact else build(first.candidate, most)
    runs = [Run(model, first.diagnosis)]
    # A change that no command can spell, or that fails on the whole table, is no advice.
    for step in steps:
        found = run(step.after, _NO_ROWS, as_formula=True)
        if found is None or model_options(step.after, _NO_ROWS) is None:
            break
        runs.append(found)
    steps, last = steps[: len(runs) - 1], runs[-1]
    candidate = steps[-1].after if steps else first.candidate
    spelt = model_options(candidate, _NO_ROWS, as_formula=True)
    assert spelt is not None
    inquiry = Inquiry(last.model, last.diagnosis) if steps else first
    final = Remedy("fit", candidate, (spelt, candidate.errors, model.table.options))
    is_cut_short = len(steps) >= most
    return AdviseOutput(
        last.model, last.diagnosis, inquiry, first, steps, runs, final, is_cut_short
    )
