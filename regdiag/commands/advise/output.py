"""The tables and findings of `advise`."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from regdiag.advice import candidate_remedy as kinds
from regdiag.advice.candidate_model import CandidateModel
from regdiag.advice.inquiry import Cause, Inquiry
from regdiag.advice.omitted_terms import possible_causes
from regdiag.advice.runs import Run, model_options, run
from regdiag.commands.advise import AdviseCommand
from regdiag.commands.inputs import Inputs
from regdiag.core.notes import Note, Notes, Sentences
from regdiag.core.wording import agree, listing
from regdiag.diagnostics.changes import compare
from regdiag.diagnostics.kinds import diagnose
from regdiag.diagnostics.rowset import RowSet
from regdiag.model.writing import formula_text
from regdiag.presentation.findings import caveats
from regdiag.presentation.findings.brevity import split
from regdiag.presentation.findings.cause_mean import change_phrase
from regdiag.presentation.findings.causes import (
    WORDS,
    Advice,
    all_advice,
    cause_notes,
    cause_warnings,
    causes_table,
    slight_misfit,
)
from regdiag.presentation.findings.refit import comparison_sentences
from regdiag.presentation.findings.remedies import Remedy
from regdiag.presentation.findings.row_names import RowNames
from regdiag.presentation.output.base import UNSEEN, Builders, ModelOutput, NextStep
from regdiag.presentation.tables.table import Table

_STEP_COLUMNS = ("step", "cause", "change", "formula", "error_before", "error_after")
_NO_ROWS = RowSet(np.empty(0, np.intp))


def change_of(step: Cause) -> str:
    """What one step changes, in words: terms, family, weights or standard errors."""
    old, new = step.before, step.after
    changes = list(filter(None, [change_phrase(old, new, as_typed=True)]))
    if new.options.is_glm and old.options.family != new.options.family:
        changes.append(f"the {new.options.family} family")
    for name in ("offset", "trials"):
        if getattr(old.options, name) != (value := getattr(new.options, name)):
            changes.append(f"the {name} {value}")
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
    steps: list[Cause]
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
                "cause": step.name,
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
        for step, given, mended in zip(self.steps, self.runs, self.runs[1:], strict=False):
            said = WORDS[step.name](replace(step, given=given, mended=mended))
            yield Note("step", *split(said)[0])
        yield from self._what_is_left()
        if names := possible_causes(self.inquiry.candidate) if not self.inquiry.why_unheld else []:
            go, response = agree(len(names), "goes", "go"), self.model.roles.response.sources[0]
            yield Note(
                "possible_cause",
                f"{listing(names, 3)} {go} with what the model leaves unexplained.",
                f"Add such a column only if it is a cause of {response}, and not a result of it.",
            )
        if self.steps:
            yield Note(
                "search", "The final p-values ignore this search, so confirm the model on new data."
            )

    def _what_is_left(self) -> Notes:
        names = [each.cause.name for each in self.remaining]
        faults = [c for c in self.inquiry.winners if not (c.is_harmless or c.name in kinds.ROWS)]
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
        yield from slight_misfit(self.inquiry)
        if not (faults or self.inquiry.why_unheld or {*names} & {*kinds.ROWS}):
            yield Note("rows", *self._on_rows())

    def _on_rows(self) -> Sentences:
        confirmed = self.inquiry.still_confirmed
        rest = Run(self.model, self.diagnosis).without(confirmed) if confirmed else None
        if rest is None:
            return ("No row stands out beyond chance.",)
        stand = RowNames(self.model).opening(confirmed, "stands", "stand")
        without = f"Without {agree(len(confirmed), 'it', 'them')}"
        old, new = self.diagnosis, rest.diagnosis
        change = comparison_sentences(without, old, new, compare(old, new))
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
    steps = first.steps[:most]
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
    inquiry = Inquiry(last.model, last.diagnosis, is_advised=True) if steps else first
    final = Remedy("fit", candidate, (spelt, candidate.errors, model.table.options))
    is_cut_short = len(steps) >= most
    return AdviseOutput(
        last.model, last.diagnosis, inquiry, first, steps, runs, final, is_cut_short
    )
