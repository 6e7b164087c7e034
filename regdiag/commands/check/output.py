"""The tables and findings of `check`."""

import math
from functools import cached_property

import numpy as np

from regdiag.advice.inquiry import Inquiry
from regdiag.commands.check import CheckCommand
from regdiag.commands.inputs import Inputs
from regdiag.core import numerals, storage
from regdiag.core.arrays import Ints
from regdiag.core.notes import Note, Notes, Scope
from regdiag.core.wording import agree, capitalised, listed, listing, plural, quoted
from regdiag.diagnostics.assumptions import battery as tests
from regdiag.diagnostics.assumptions.battery import ASSUMPTIONS, Battery, Result
from regdiag.diagnostics.assumptions.normality import Shape, shape_of
from regdiag.diagnostics.assumptions.outcome import CannotRunError
from regdiag.diagnostics.assumptions.sequence import autocorrelation
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.kinds import diagnose
from regdiag.diagnostics.least_squares import OlsDiagnosis
from regdiag.errors import OptionError, RegdiagError
from regdiag.model.build import Model, check_numeric
from regdiag.model.ols.least_squares import Fit
from regdiag.presentation.findings.assumptions import symptom_of
from regdiag.presentation.findings.causes import likeliest_cause
from regdiag.presentation.findings.caveats import binary_sentences
from regdiag.presentation.findings.row_names import RowNames
from regdiag.presentation.output.base import UNSEEN, Builders, ModelOutput, NextStep
from regdiag.presentation.tables.table import Table
from regdiag.reading.data_table import Column

# Below this the tests have so little power that passing them needs a caveat.
_FEW_ROWS = 20
_CONSEQUENCES = {
    tests.NORMALITY: "Prediction intervals and outlier tests suffer most.",
    tests.VARIANCE: "The usual standard errors then mislead.",
    tests.INDEPENDENCE: "The usual standard errors then mislead.",
    tests.STABILITY: "One equation may not hold throughout.",
    tests.FORM: "Its predictions are then biased.",
}
# What may help with each on its own.
_HINTS = {
    tests.NORMALITY: "Try 'regdiag transform'.",
    tests.VARIANCE: "Try 'regdiag fit --se hc3', --weights to match or 'regdiag transform'.",
    tests.INDEPENDENCE: "Look for a missing curve or predictor, such as time, or use --se hac.",
    tests.STABILITY: "Add time or batch as a predictor, try --degree, or fit the parts apart.",
    tests.FORM: "Try a higher --degree, an interaction in --formula, or 'regdiag transform'.",
}
# CUSUM says little of stability if it starts one row in this many later than it must.
_LATE_START = 5


class CheckOutput(ModelOutput):
    """The tests of normality, homoscedasticity, independence, stability and form."""

    command = CheckCommand
    battery: Battery
    order_by: Column | None
    # None on a page that names the causes elsewhere.
    inquiry: Inquiry | None

    @property
    def fails_strict(self) -> bool:
        """Whether a test fails with an effect that is large enough to matter."""
        return any(result.matters for result in self.battery.results)

    @property
    def order_phrase(self) -> str:
        """'the order of the file', or of the column of --order-by."""
        return "the order of " + ("the file" if self.order_by is None else self.order_by.name)

    @property
    def _cusum_start(self) -> int:
        """The rows that CUSUM starts without, if they are far more than there are parameters."""
        fit = self.diagnosis.fit
        count = fit.n - len(self.battery.cusum)
        return count if count > max(2 * fit.m, fit.m + fit.n / _LATE_START) else 0

    def _sequel(self) -> NextStep:
        if self.fails_strict:
            return self.then("to look for a remedy", "advise")
        return self.then(UNSEEN, "validate", "--brief")

    def _findings(self) -> Notes:
        if not (ran := self.battery.ran):
            yield Note("untested", "No test can run.", self.battery.results[0].reason)
            return
        by_assumption = {a: [r for r in ran if r.test.assumption == a] for a in ASSUMPTIONS}
        failed = {a: [r for r in rs if r.status == "failed"] for a, rs in by_assumption.items()}
        serious = [[r for r in results if r.matters] for results in failed.values()]
        # A wrong form shows in the other tests too, so it comes first.
        worst = [min(rs, key=lambda r: r.outcome.p) for rs in [serious[-1], *serious[:-1]] if rs]
        alpha = self.diagnosis.alpha
        weak = list(filter(self.battery.could_be_chance, worst))
        if self._is_binary:
            yield Note("binary_response", *binary_sentences(self.diagnosis.design))
            worst, weak = ([r for r in rs if r.test.depends_on_order] for rs in (worst, weak))
        yield from (self._failure(result) for result in worst if result not in weak)
        if weak:
            signs = [
                f"{r.test.assumption} ({r.test.key}, {numerals.p_phrase(r.outcome.p, alpha)})"
                for r in weak
            ]
            yield Note(
                "weak",
                f"There are weak signs against {listing(signs)}, which among {len(ran)} tests "
                "could be chance.",
            )
        if any(serious) and not self._is_binary:
            yield from self._other_causes()
            # One fault fails many tests, so the remedy comes from the contest of causes.
            yield from likeliest_cause(self.inquiry) if self.inquiry else ()
        elif self.inquiry and not self._is_binary and self.inquiry.blames_rows:
            yield from likeliest_cause(self.inquiry, Scope("The tests miss a fault"))
        if slight := [a for a, rs in failed.items() if rs and not any(r.matters for r in rs)]:
            yield Note(
                "negligible",
                f"With {self.diagnosis.fit.n:,} rows the tests detect a departure from "
                f"{listing(slight)}, but it is too small to matter.",
            )
        is_late = bool(by_assumption[tests.STABILITY] and self._cusum_start)
        # A test that passes is no comfort where it started late, or where it cannot be right.
        moot = [tests.STABILITY] if is_late else []
        moot += [tests.NORMALITY, tests.VARIANCE] if self._is_binary else []
        if calm := [a for a in ASSUMPTIONS if by_assumption[a] and not (failed[a] or a in moot)]:
            n = self.diagnosis.fit.n
            few = f"With {n} rows they can see only gross faults." * (n < _FEW_ROWS)
            yield Note("no_evidence", f"The tests find nothing against {listing(calm)}.", few)
        if is_late:
            yield Note(
                "untested",
                f"Stability is tested only after the first {self._cusum_start:,} rows.",
                "Fewer do not determine every coefficient, as when a table is sorted by group. "
                "--order-by gives another order.",
            )
        if untested := [a for a in ASSUMPTIONS if not by_assumption[a]]:
            yield Note("untested", f"{capitalised(listing(untested))} could not be tested.")

    @cached_property
    def _is_binary(self) -> bool:
        return self.diagnosis.design.has_two_values

    def _consequence(self, result: Result, hint: bool = True) -> str:
        if self._is_binary and not result.test.depends_on_order:
            return "That is to be expected of a response with two values."
        if result.test.key == "zero_mean":
            return "Its slopes are then biased. Fit it with an intercept."
        assumption = result.test.assumption
        return _CONSEQUENCES[assumption] + f" {_HINTS[assumption]}" * hint

    def _failure(self, result: Result) -> Note:
        symptom = symptom_of(result, self.battery)
        p = numerals.p_phrase(result.outcome.p, self.diagnosis.alpha)
        if result.test.depends_on_order:
            symptom = f"in {self.order_phrase}, {symptom}"
        consequence = self._consequence(result, not (self.inquiry and self.inquiry.first))
        message = f"{capitalised(symptom)}: {result.test.key} has {p}."
        return Note(result.test.assumption.split()[-1], message, consequence)

    def _other_causes(self) -> Notes:
        battery, design = self.battery, self.diagnosis.design
        failing = [result for result in battery.results if result.matters]
        if battery.sorted_by_response and any(r.test.depends_on_order for r in failing):
            yield Note(
                "sorted",
                f"{capitalised(self.order_phrase)} is also that of {design.response}.",
                "Sorting by the response makes the tests of order fail by itself; --order-by "
                "gives another.",
            )
        confirmed = self.diagnosis.verdict.confirmed
        if not confirmed:
            return
        kept = ~confirmed.holds(design.rows)
        order = battery.order
        others = design.restrict(kept if order is None else storage.take(order, kept[order]))
        without = Battery(OlsDiagnosis(Fit(others.relearnt()), self.diagnosis.alpha))
        keys = [r.test.key for r in failing if without.run(r.test.key).status == "passed"]
        if keys:
            yield Note(
                "outliers",
                f"But check {RowNames(self.model).subject(confirmed)} first: without "
                f"{agree(len(confirmed), 'this outlier', 'these outliers')}, "
                f"{listed(keys, 'passes', 'pass')}.",
            )

    def _notes(self) -> Notes:
        yield from self._fit_notes("aliased", "exact_fit")
        if self.order_by is None:
            message = "Independence and stability are tested in the order of the file. "
            yield Note("order", f"{message}--order-by gives another, such as time.", routine=True)
            return
        name, values = self.order_by.name, self.order_by.numbers[self.diagnosis.design.rows - 1]
        values.sort()
        ties = bool((values[1:] == values[:-1]).any())
        message = f"Independence and stability are tested in the order of {name}."
        message += " Rows that tie keep the order of the file." * ties
        yield Note("order", message, routine=True)

    def description(self, result: Result) -> str:
        """The variant of the test, and why it did not run."""
        variant = ", ".join(filter(None, [result.test.variant, result.outcome.detail]))
        variant += f", in {self.order_phrase}" * result.test.depends_on_order
        return f"{variant}. {result.reason}".rstrip()

    def _note(self, result: Result) -> str:
        if result.status != "failed":
            return self.description(result)
        ending = self._consequence(result) if result.matters else "That is too little to matter."
        return (
            f"{self.description(result)} {capitalised(symptom_of(result, self.battery))}. {ending}"
        )

    @cached_property
    def _shape(self) -> Shape:
        try:
            if not self.diagnosis.fit.exact:
                return shape_of(self.battery.residuals)
        except CannotRunError:
            pass
        return Shape(math.nan, math.nan)

    def _tests(self) -> Table:
        return Table.of_records(
            {
                "test": result.test.key,
                "statistic": result.outcome.statistic,
                "df": result.outcome.df,
                "p": result.outcome.p,
                "status": result.status,
                "note": self._note(result),
                "assumption": result.test.assumption,
                "df_denominator": result.outcome.df_denominator,
                "effect": result.outcome.effect,
                "negligible": None if result.status == "not_run" else result.outcome.negligible,
            }
            for result in self.battery.results
        )

    def _residuals(self) -> Table:
        exact = self.diagnosis.fit.exact
        return Table.of_record(
            skewness=self._shape.skewness,
            kurtosis=self._shape.kurtosis,
            autocorrelation=math.nan if exact else autocorrelation(self.battery.ordered),
            order_by=self.order_by and self.order_by.name,
        )

    def _builders(self) -> Builders:
        return {"tests": self._tests, "residuals": self._residuals}


def _order(model: Model, column: Column) -> Ints:
    table, indices = model.table, model.design.rows - 1
    if column.name in model.roles.response.sources:
        raise OptionError(
            "--order-by names the response, whose order gives the residuals a trend by itself. "
            "Name a predictor, or the time or order of measurement."
        )
    if column.kind == "text" and not column.is_labelled_scale:
        raise RegdiagError(
            f"{table.origin.name} (--order-by): {quoted(column.name)} holds text, which has no "
            "order. Name a column of numbers, dates or times."
        )
    used = np.zeros(len(table), dtype=bool)
    used[indices] = True
    check_numeric(table, column, used)
    if len(gaps := indices[column.missing[indices]]):
        raise RegdiagError(
            f"{table.place(int(gaps[0]), column.name)}: --order-by needs a value in every row of "
            f"the model, and finds none in {plural(len(gaps), 'row')}. Fill it in, or leave the "
            f"row out with --exclude {gaps[0] + 1}."
        )
    return np.argsort(column.numbers[indices], kind="stable")


def check_output(options: CheckCommand, inputs: Inputs) -> CheckOutput:
    """Fit the model, test its assumptions, and look for the cause of any failure."""
    model = options.load(inputs)
    diagnosis = diagnose(model)
    return check_of(model, diagnosis, options.order_by, Inquiry(model, diagnosis))


def check_of(
    model: Model, diagnosis: Diagnosis, order_by: str | None, inquiry: Inquiry | None = None
) -> CheckOutput:
    """Test a diagnosed fit, in the order of a column. Only an `inquiry` names a cause."""
    column = None if order_by is None else model.table.column(order_by, "--order-by")
    order = None if column is None else _order(model, column)
    return CheckOutput(model, diagnosis, Battery(diagnosis, order), column, inquiry)
