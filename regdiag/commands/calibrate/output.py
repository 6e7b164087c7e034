"""The tables and notes of `calibrate`."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from regdiag.commands.calibrate import AUTO, CalibrateCommand
from regdiag.commands.calibrate.samples import one_sample, samples
from regdiag.commands.inputs import Inputs
from regdiag.core.arrays import Floats
from regdiag.core.notes import Note
from regdiag.core.options.request import Request
from regdiag.core.wording import plural, row_listing
from regdiag.methods.calibration import unknowns as lab
from regdiag.methods.calibration.acceptance import MORE_AT_THE_LOWEST
from regdiag.methods.calibration.calibration import Calibration, Rules
from regdiag.methods.calibration.curve import StandardCurve
from regdiag.methods.calibration.laws import LawStandards
from regdiag.methods.calibration.run_sheet import read_sheet
from regdiag.methods.calibration.standards import Standards
from regdiag.model.ols.checks import check_pair
from regdiag.presentation.output.base import Builders
from regdiag.presentation.output.paged import PagedOutput
from regdiag.presentation.sections.blocks import Blocks
from regdiag.presentation.sections.model_sections import input_blocks
from regdiag.presentation.tables.row_tables import flag_lists
from regdiag.presentation.tables.table import Table

# The flags of a row: it reads back too far off, it is the one to check, and its internal standard
# is far off.
OFF, TO_CHECK, STRAYS = "RE", "O", "IS"
# The variant of the verdict that itself says what to check.
CHECK_FIRST = "check first"


class CalibrateOutput(PagedOutput):
    """A calibration curve with its standards, controls, limits and unknowns."""

    command, title = CalibrateCommand, "Calibration"
    options: CalibrateCommand
    run: Calibration
    unknowns: lab.Unknowns
    # What there is to say of the unknowns' rows.
    sample_notes: Sequence[Note]

    @property
    def curve(self) -> StandardCurve:
        """The curve in use."""
        return self.run.curve

    @property
    def reads_back(self) -> bool:
        """Whether signals are read as amounts, which in a standard addition they are not."""
        return self.run.reads_back

    @property
    def tolerance(self) -> str:
        """How far off a standard may read back, in words."""
        accept = self.options.accept
        return f"±{accept:g}% (±{accept + MORE_AT_THE_LOWEST:g}% at the lowest)"

    def amounts_by(self, curve: StandardCurve) -> Floats:
        """The unknowns' amounts by any curve, before any dilution."""
        return (
            curve.inverse(self.unknowns.signal) if self.reads_back else -curve.inverse(np.zeros(1))
        )

    @cached_property
    def measured(self) -> tuple[Floats, ...]:
        """The amounts before any dilution, their errors, and the ends of their intervals."""
        mixture, alpha = self.run.mixture, self.options.alpha
        if not len(self.unknowns):
            return (np.zeros(0),) * 4
        if self.reads_back:
            return mixture.read_off(self.unknowns.signal, self.unknowns.counts.clip(1), alpha)
        # A standard addition's amount is where the line meets the axis. No reading is made of it.
        crossing, error, low, high = mixture.read_off(np.zeros(1), np.full(1, np.inf), alpha)
        return -crossing, error, -high, -low

    @cached_property
    def statuses(self) -> Sequence[str | None]:
        """Each unknown's place against the range; None if its result is not to be reported."""
        samples = self.unknowns.samples
        found: Sequence[str | None] = [None] * len(samples)
        if samples and self.reads_back and self.run.is_accepted:
            found = self.run.statuses(self.unknowns.signal)
        pairs = zip(samples, found, strict=True)
        return [status if sample.readings else sample.gaps[0] for sample, status in pairs]

    @property
    def fails_strict(self) -> bool:
        """Whether the run is rejected, or any standard reads back too far off."""
        return bool(self.run.acceptance.failing.any()) or not self.run.is_accepted

    @property
    def headline(self) -> str:
        """The verdict, with any row to check and the count of unknowns out of range."""
        said, run = [super().headline], self.run
        is_told = run.fault or self.findings[0].variant == CHECK_FIRST
        if run.suspect and run.acceptance.failing.any() and not is_told:
            said.append(f"Check {row_listing(run.suspect.rows.tolist())}.")
        if run.is_accepted and run.controls.judged:
            said.append("The controls pass.")
        if run.strays:
            said.append(f"Check the internal standard in {row_listing(run.strays)}.")
        if outside := sum(status not in (lab.IN_RANGE, None) for status in self.statuses):
            said.append(f"Out of range: {plural(outside, 'unknown')}.")
        return " ".join(said)

    @property
    def verdict(self) -> str:
        """The verdict in a word, for a table."""
        if not self.run.is_accepted:
            return "rejected"
        is_doubted = self.findings[0].variant == CHECK_FIRST
        return CHECK_FIRST if is_doubted else "accepted"

    @property
    def brief_table(self) -> str:
        """The unknowns if there are any, and else the standards."""
        return "unknowns" if len(self.unknowns) else "standards"

    def blocks(self, name: str, request: Request) -> Blocks:
        """One part as text. A blank that the weights cannot take is not called excluded."""
        if name != "input":
            return super().blocks(name, request)
        standards = self.run.standards
        model = replace(self.model, excluded=standards.model.excluded)
        return input_blocks(model, blank=standards.blanks_left_out(self.curve))

    def _unknowns(self) -> Table:
        unknowns = self.unknowns
        estimate, error, low, high = (values * unknowns.dilution for values in self.measured)
        return Table.of(
            label=[sample.label for sample in unknowns.samples],
            replicates=unknowns.counts.astype(int),
            signal=unknowns.signal if self.reads_back else self.curve.height(np.zeros(1)),
            estimate=estimate,
            std_error=error,
            ci_low=low,
            ci_high=high,
            status=self.statuses,
            dilution=unknowns.dilution,
            flags=[[STRAYS] * sample.strays for sample in unknowns.samples],
        )

    def _errors(self, curve: StandardCurve) -> dict[str, float]:
        errors = curve.relative_errors if self.reads_back else (math.nan, math.nan)
        return dict(zip(("sum_abs_re", "rse"), errors, strict=True))

    def _curve(self) -> Table:
        curve, run = self.curve, self.run
        span = run.span if self.reads_back and not run.fault else None
        return Table.of_record(
            degree=curve.degree,
            weights=curve.scatter.name,
            sigma=self.diagnosis.fit.sigma,
            **self._errors(curve),
            mandel_f=curve.mandel[0],
            mandel_p=curve.mandel[1],
            lack_of_fit_p=curve.lack_of_fit_p,
            r_squared=curve.r_squared,
            range_low=span[0] if span else math.nan,
            range_high=span[1] if span else math.nan,
            accepted=run.is_accepted,
        )

    def _standards(self) -> Table:
        curve, run = self.curve, self.run
        nothing, strays = np.full(curve.n, np.nan), np.isin(curve.rows, list(run.strays))
        marks = {OFF: run.acceptance.failing, TO_CHECK: run.suspected, STRAYS: strays}
        return Table.of(
            row=curve.rows,
            label=self.model.labels(curve.rows),
            x=curve.x,
            signal=curve.y,
            back_calculated=curve.back_calculated if self.reads_back else nothing,
            re_percent=curve.re_percent if self.reads_back else nothing,
            flags=flag_lists(marks),
        )

    def _controls(self) -> Table:
        controls = self.run.controls
        strays = np.isin(controls.rows, list(self.run.strays))
        return Table.of(
            row=controls.rows,
            label=self.model.labels(controls.rows),
            x=controls.x,
            back_calculated=controls.back_calculated,
            re_percent=controls.re_percent,
            flags=flag_lists({OFF: controls.failing, STRAYS: strays}),
        )

    def _weightings(self) -> Table:
        standards, own = self.run.standards, self.curve.scatter.name
        curves, shares = (standards.candidates, standards.shares) if self.reads_back else ({}, {})
        records = (
            {
                "weights": name,
                "log_likelihood": curve.log_likelihood if name in curves else math.nan,
                **self._errors(curve),
                "chosen": name == own,
                "share": shares.get(name, math.nan),
            }
            for name, curve in (curves if own in curves else curves | {own: self.curve}).items()
        )
        return Table.of_records(records)

    def _limits(self) -> Table:
        return Table.of(limit=list(self.run.limits), x=list(self.run.limits.values()))

    def _builders(self) -> Builders:
        return super()._builders() | {
            "unknowns": self._unknowns,
            "curve": self._curve,
            "standards": self._standards,
            "limits": self._limits,
            "weightings": self._weightings,
            "controls": self._controls,
        }


def calibrate_output(options: CalibrateCommand, inputs: Inputs) -> CalibrateOutput:
    """Sort the rows of the run sheet, choose the weights, and fit the curve."""
    reads_back = not options.standard_addition
    sheet = read_sheet(
        table := options.table(inputs),
        options.modelling_of(table),
        options.type,
        options.internal_standard,
        options.set_aside,
        has_samples=reads_back,
    )
    check_pair(sheet.model, "the signal with -y and the amount with -x")
    standards = (LawStandards if options.curve else Standards)(sheet.model, options.degree)
    rules = Rules(
        None if options.weights == AUTO else options.weights,
        options.accept if reads_back else math.inf,
        options.alpha,
        (options.limit_alpha, options.limit_beta or options.limit_alpha, options.limit_k),
        options.dilution,
    )
    run = Calibration(sheet, standards, rules)
    model, diagnosis = standards.model_of(run.curve), run.curve.diagnosis(options.alpha)
    if reads_back:
        found, notes = samples(run, options, inputs)
    else:
        found, notes = [one_sample(sheet.model, options.dilution)], []
    return CalibrateOutput(model, diagnosis, options, run, lab.Unknowns(found), notes)
