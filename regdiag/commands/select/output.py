"""The tables and findings of `select`."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from regdiag.advice.inquiry import Inquiry
from regdiag.commands.select import SelectCommand
from regdiag.core import numerals
from regdiag.core.notes import Note, Notes, Scope, Sentences
from regdiag.core.options.modelling import ModelOptions
from regdiag.core.options.values import as_ranges
from regdiag.core.wording import agree, listed, listing, plural
from regdiag.diagnostics.least_squares import OlsDiagnosis
from regdiag.methods.selection.criteria import CRITERION_NAMES, Criteria, Score
from regdiag.methods.selection.degree import DegreeSearch
from regdiag.methods.selection.space import ModelSpace
from regdiag.methods.selection.stepwise import Step, Walk
from regdiag.presentation.findings.causes import likeliest_cause
from regdiag.presentation.findings.command_line import command_words, options_for
from regdiag.presentation.output.base import Builders, ModelOutput, NextStep
from regdiag.presentation.tables.table import Table

_STEP_COLUMNS = ("step", "action", "term", "df", "f", "p", "r_squared", "adj_r_squared", "mse")
# More ranges of rows than this are no list to paste.
_MOST_RANGES = 100
_METHOD_NAMES = {
    "forward": "Forward selection",
    "backward": "Backward elimination",
    "stepwise": "Stepwise regression",
}


def terms_phrase(score: Score, most: int = 12) -> str:
    """A model's terms in words, `most` of them by name."""
    if not score.terms:
        return "the intercept alone" if score.m else "no term"
    return listing([term.name for term in score.terms], most)


class SelectOutput(ModelOutput):
    """The models of a search, and the best. `diagnosis` is that of the best."""

    command = SelectCommand
    options: SelectCommand
    yardstick: Criteria
    scores: Sequence[Score]
    best: Score

    @property
    def criterion(self) -> str:
        """The criterion that ranks the models: MEP unless another is given."""
        return self.options.criterion or "mep"

    @property
    def steps(self) -> Sequence[Step]:
        """The terms that entered and left, of which only a stepwise search has any."""
        return ()

    @cached_property
    def _regained(self) -> list[int]:
        """Rows that were incomplete only in columns that the chosen model does without."""
        model, used = self.model, [self.model.roles.response, *self.diagnosis.design.variables]
        names = {*model.roles.beside_terms, *(name for v in used for name in v.sources)}
        columns = [column for column in model.table.columns if column.name in names]
        gaps = np.any([column.missing[model.missing - 1] for column in columns], axis=0)
        rows: list[int] = model.missing[~gaps].tolist()
        return rows

    def _fit_options(self) -> ModelOptions:
        return options_for(self.model, self.best.terms)

    @cached_property
    def fit_command(self) -> list[str]:
        """The words of the `fit` that gives the chosen model on the same rows."""
        options, regained = self._fit_options(), as_ranges(self._regained)
        if len(regained) <= _MOST_RANGES:
            options = replace(options, exclude=(*options.exclude, *regained))
        return command_words("fit", self.model, options, self.model.table.options)

    def _value(self, score: Score) -> str:
        statistics, name = self.yardstick.statistics(score), CRITERION_NAMES[self.criterion]
        if self.criterion == "adj-r2":
            return f"{name} = {numerals.share(statistics['adj_r_squared'])}"
        return f"{name} = {numerals.significant(statistics[self.criterion], 5)}"

    @abstractmethod
    def _choice(self) -> Notes: ...

    def _sequel(self) -> NextStep:
        return NextStep("to fit and diagnose it", self.fit_command)

    def _findings(self) -> Notes:
        yield from self._choice()
        yield Note(
            "next",
            "The chosen model's p-values and intervals ignore the search that found it, so they "
            "overstate the evidence.",
            "Confirm it on new data.",
        )

    def _notes(self) -> Notes:
        yield from self._fit_notes("aliased", "uncentred")
        if any(not score.rss for score in self.scores):
            yield Note("exact_fit", "An exact fit has no F, AIC or BIC, and leaves Cp undefined.")
        elif math.isnan(self.yardstick.variance):
            yield Note("no_cp", "Cp is undefined, because all the terms together fit exactly.")
        if count := sum(math.isnan(score.press) for score in self.scores):
            yield Note(
                "leverage_one",
                f"MEP and predicted R² are undefined for {plural(count, 'model')}, where the fit "
                "must pass through some row.",
            )
        if self._regained:
            too_many = len(as_ranges(self._regained)) > _MOST_RANGES
            yield Note(
                "same_rows",
                "All models were compared on the same rows. The chosen one could use "
                f"{plural(len(self._regained), 'more row')}, "
                + ("as its command does." if too_many else "which its command excludes."),
            )
        yield Note("fit_command", " ".join(self.fit_command), routine=True)

    def _record(self, score: Score) -> dict[str, Any]:
        return {
            "terms": [term.name for term in score.terms],
            "degree": None,
            **self.yardstick.statistics(score),
            "optimum": None,
            "m": score.m,
        }

    def _steps(self) -> Table:
        records = (
            {
                "step": number,
                "action": "enter" if step.enters else "remove",
                "term": step.term.name,
                **vars(step.test),
                **self.yardstick.statistics(step.after),
            }
            for number, step in enumerate(self.steps, start=1)
        )
        return Table.of_records(records, _STEP_COLUMNS)

    def _builders(self) -> Builders:
        return {
            "models": lambda: Table.of_records(map(self._record, self.scores)),
            "steps": self._steps,
            "selected": lambda: Table.of_record(**self._record(self.best)),
        }


class DegreeOutput(SelectOutput):
    """Polynomials of rising degree, with the global and the local optima."""

    search: DegreeSearch

    def _fit_options(self) -> ModelOptions:
        linear = [term for term in self.best.terms if term.powers.total() == 1]
        return replace(options_for(self.model, linear), degree=self.search.best)

    def _named(self, degree: int) -> str:
        return f"{degree} ({self._value(self.search.scores[degree])})"

    def _choice(self) -> Notes:
        best, local = self.search.best, self.search.local
        yield Note("degree", *self._best_degree())
        if math.isnan(self.search.by_level.get(best, 0.0)) and self.best.rss:
            message = f"Degree {best} passes through the mean of each level, so no level checks it."
            yield Note("levels", message)
        if local and best == self.search.lowest:
            are = agree(len(local), "is a local optimum at degree", "are local optima at degrees")
            yield Note("local", f"There {are} {listing(list(map(self._named, local)))}.")

    def _best_degree(self) -> Sentences:
        best, highest = self.search.best, len(self.scores)
        if not self.best.rss:
            return (f"Degree {best} fits exactly, so no higher one was tried.",)
        if highest == 1:
            return ("Only degree 1 was tried.",)
        if best != self.search.lowest:
            return self._by_level()
        return (
            f"Of degrees 1 to {highest}, the global optimum is degree {self._named(best)}.",
            "That is the highest tried, so a higher one may be better." * (best == highest),
        )

    def _by_level(self) -> Sentences:
        search = self.search
        there, here = (search.by_level[degree] for degree in (search.lowest, search.best))
        gives = "cannot be fitted" if math.isnan(there) else f"has {numerals.significant(there, 5)}"
        return (
            f"Use degree {search.best}.",
            f"Degree {self._named(search.lowest)} only seems better, because the rows are "
            f"replicates at {search.levels} levels, and each row's twin stays in the fit. With a "
            f"whole level left out at a time, degree {search.best} has MEP "
            f"{numerals.significant(here, 5)}, and degree {search.lowest} {gives}.",
        )

    def _record(self, score: Score) -> dict[str, Any]:
        degree = self.scores.index(score) + 1
        optima = {self.search.lowest: "global"} | dict.fromkeys(self.search.local, "local")
        own = {"degree": degree, "optimum": optima.get(degree)}
        by_level = self.search.by_level.get(degree, math.nan)
        return super()._record(score) | own | {"mep_by_level": by_level}


class _TermsOutput(SelectOutput):
    space: ModelSpace

    def _findings(self) -> Notes:
        yield from super()._findings()
        inquiry = Inquiry(self.model, OlsDiagnosis(self.space.fit, self.diagnosis.alpha))
        if inquiry.blames_rows:
            yield from likeliest_cause(inquiry, Scope("The choice may rest on outliers"))

    def _notes(self) -> Notes:
        if tied := [term.name for term in self.space.free if self.space.needs[term]]:
            yield Note(
                "hierarchy",
                f"{listed(tied, 'comes', 'come')} only together with "
                f"{agree(len(tied), 'its', 'their')} lower-order terms.",
            )
        fit = self.space.fit
        if fit.aliased and fit.df:
            yield Note(
                "dependent_terms",
                f"Other candidates determine {listing([fit.names[j] for j in fit.aliased])} "
                "exactly, so different terms may give the same fit.",
            )
        yield from super()._notes()


class SubsetOutput(_TermsOutput):
    """Best-subset selection, with the models in order of the criterion."""

    per_size: int | None
    every_size: bool

    def _choice(self) -> Notes:
        count, terms = len(self.scores), terms_phrase(self.best)
        among = f"Of {plural(count, 'model')}"
        if self.per_size is not None:
            among = (
                f"Of {count:,} shortlisted models" if self.criterion == "mep" else "Of all subsets"
            )
        if not self.best.rss:
            yield Note("selected", f"The smallest model that fits exactly has {terms}.")
            return
        yield Note("selected", f"{among}, the best has {terms} ({self._value(self.best)}).")
        if count > 1 and math.isfinite(self.yardstick.value(self.scores[1], self.criterion)):
            best, second = {*self.best.terms}, {*self.scores[1].terms}
            changes = [
                f"{verb} {listing([t.name for t in self.model.design.terms if t in terms])}"
                for verb, terms in (("adds", second - best), ("drops", best - second))
                if terms
            ]
            message = f"The next best {' and '.join(changes)} ({self._value(self.scores[1])})."
            yield Note("runner_up", message)

    def _notes(self) -> Notes:
        if self.per_size is not None:
            listed = f"the best {self.per_size} of each size by residual sum of squares"
            listed += " (far from the optimum, the best that were met)" * (not self.every_size)
            if self.criterion == "mep":
                yield Note(
                    "shortlist",
                    f"MEP only ranks a shortlist: {listed}. A model outside it could have a lower "
                    "MEP. --criterion aic, bic, cp and adj-r2 find their best among all subsets.",
                )
            else:
                message = f"All subsets were searched. The table lists {listed}."
                yield Note("shortlist", message, routine=True)
        yield from super()._notes()

    def _record(self, score: Score) -> dict[str, Any]:
        return super()._record(score) | {"optimum": "global" if score is self.best else None}


class StepOutput(_TermsOutput):
    """Forward selection, backward elimination or stepwise regression."""

    walk: Walk

    @property
    def steps(self) -> Sequence[Step]:
        """Each term that entered or left, with its partial F test."""
        return self.walk.steps

    def _choice(self) -> Notes:
        options, declined = self.options, self.walk.declined
        by = CRITERION_NAMES[options.criterion] if options.criterion else "F"
        message = (
            f"{_METHOD_NAMES[options.method]} by {by} ends with {terms_phrase(self.best)}, after "
            f"{plural(len(self.steps), 'step')}."
        )
        why = ""
        if not self.best.rss:
            why = "That model fits exactly."
        elif self.walk.out_of_rows:
            why = "There are too few rows for every further term to be tried."
        elif declined and declined.enters:
            why = (
                f"The next would be {declined.term.name}, but its F of "
                f"{numerals.figure(declined.test.f)} is not above {options.f_to_enter:g}."
            )
        elif declined:
            why = (
                f"The weakest term left is {declined.term.name}, whose F of "
                f"{numerals.figure(declined.test.f)} is not below {options.f_to_leave:g}."
            )
        yield Note("selected", message, why)
