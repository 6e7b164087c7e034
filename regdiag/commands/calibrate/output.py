"""The tables and notes of `calibrate`."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from regdiag.commands.calibrate import AUTO, CalibrateCommand
from regdiag.commands.inputs import Inputs
from regdiag.core.arrays import Floats
from regdiag.core.notes import Note, Scope
from regdiag.core.wording import number_text, plural, quoted, row_listing
from regdiag.diagnostics.least_squares import OlsDiagnosis
from regdiag.errors import OptionError, RegdiagError
from regdiag.methods.calibration import unknowns as lab
from regdiag.methods.calibration.acceptance import MORE_AT_THE_LOWEST, Acceptance
from regdiag.methods.calibration.curve import NONE, Curve
from regdiag.methods.calibration.detection_limits import limits_of, no_limits
from regdiag.methods.calibration.standards import Standards
from regdiag.model.build import Model
from regdiag.model.distributions import t_upper_quantile
from regdiag.model.grouping import rows_with
from regdiag.model.ols.checks import check_pair
from regdiag.presentation.output.base import Builders
from regdiag.presentation.output.paged import PagedOutput
from regdiag.presentation.tables.table import Table
from regdiag.reading.data_table import DataTable, part_of

# The flags of a standard: it reads back too far off, and it is the one to check.
OFF, TO_CHECK = "RE", "O"
# The variant of the verdict that itself says what to check.
CHECK_FIRST = "check"
# No two replicates differ by this factor.
_UNLIKE = 1.5


class CalibrateOutput(PagedOutput):
    """A calibration curve with its standards, limits and unknowns."""

    command, title = CalibrateCommand, "Calibration"
    options: CalibrateCommand
    standards: Standards
    curve: Curve
    unknowns: lab.Unknowns
    # What there is to say of the unknowns' rows.
    sample_notes: Sequence[Note]

    @cached_property
    def t_critical(self) -> float:
        """The two-sided t quantile of the unknowns' Wald intervals."""
        return t_upper_quantile(self.options.alpha / 2, self.curve.df)

    @property
    def reads_back(self) -> bool:
        """Whether signals are read as amounts, which in a standard addition they are not."""
        return not self.options.standard_addition

    @cached_property
    def acceptance(self) -> Acceptance:
        """The standards, judged by the limit of --accept."""
        limit = self.options.accept if self.reads_back else math.inf
        is_auto = self.options.weights == AUTO and self.reads_back
        return Acceptance(self.standards, self.curve, is_auto, limit, self.options.alpha)

    @property
    def tolerance(self) -> str:
        """How far off a standard may read back, in words."""
        accept = self.options.accept
        return f"±{accept:g}% (±{accept + MORE_AT_THE_LOWEST:g}% at the lowest)"

    @cached_property
    def limits(self) -> dict[str, float]:
        """The limits of decision, detection and quantification; NaN where there is no blank."""
        options = self.options
        if not self.reads_back or self.curve.low < 0:
            return no_limits()
        beta = options.limit_beta or options.limit_alpha
        return limits_of(self.curve, options.limit_alpha, beta, options.limit_k)

    def measured_by(self, curve: Curve) -> tuple[Floats, Floats]:
        """The unknowns' amounts by any curve and their standard errors, before any dilution."""
        if self.reads_back:
            return curve.read_off(self.unknowns.signal, self.unknowns.counts)
        # A standard addition's amount is where the line meets the axis. No reading is made of it.
        crossing, error = curve.read_off(np.zeros(1), np.inf)
        return -crossing, error

    @cached_property
    def measured(self) -> tuple[Floats, Floats]:
        """The amounts in the solutions as they were measured, and their standard errors."""
        return self.measured_by(self.curve)

    @property
    def is_weak(self) -> bool:
        """Whether the signal shows no significant change over the standards."""
        return self.curve.rise_t < self.t_critical

    @cached_property
    def statuses(self) -> Sequence[str | None]:
        """Each unknown's place against the range; None where that has no meaning."""
        if self.is_weak or not self.reads_back:
            return [None] * len(self.unknowns)
        return lab.statuses(self.curve, self.limits, self.measured[0])

    @property
    def fails_strict(self) -> bool:
        """Whether any standard reads back too far off."""
        return bool(self.acceptance.failing.any())

    @property
    def headline(self) -> str:
        """The verdict, with any row to check and the count of unknowns out of range."""
        said, suspect = [super().headline], self.acceptance.suspect
        if suspect and self.fails_strict and self.findings[0].variant != CHECK_FIRST:
            said.append(f"Check {row_listing(self.curve.rows[suspect.members].tolist())}.")
        if outside := sum(status not in (lab.IN_RANGE, None) for status in self.statuses):
            said.append(f"Out of range: {plural(outside, 'unknown')}.")
        return " ".join(said)

    @property
    def brief_table(self) -> str:
        """The unknowns if there are any, and else the standards."""
        return "unknowns" if len(self.unknowns) else "standards"

    def _unknowns(self) -> Table:
        unknowns = self.unknowns
        estimate, error = (values * unknowns.dilution for values in self.measured)
        reach = self.t_critical * error
        return Table.of(
            label=[sample.label for sample in unknowns.samples],
            replicates=unknowns.counts.astype(int),
            signal=unknowns.signal if self.reads_back else self.curve.height(np.zeros(1)),
            estimate=estimate,
            std_error=error,
            ci_low=estimate - reach,
            ci_high=estimate + reach,
            status=self.statuses,
            dilution=unknowns.dilution,
        )

    def _errors(self, curve: Curve) -> dict[str, float]:
        errors = curve.relative_errors if self.reads_back else (math.nan, math.nan)
        return dict(zip(("sum_abs_re", "rse"), errors, strict=True))

    def _curve(self) -> Table:
        curve = self.curve
        return Table.of_record(
            degree=curve.degree,
            weights=curve.scatter.name,
            sigma=self.diagnosis.fit.sigma,
            **self._errors(curve),
            mandel_f=curve.mandel[0],
            mandel_p=curve.mandel[1],
            lack_of_fit_p=curve.lack_of_fit_p,
        )

    def _standards(self) -> Table:
        curve, suspect = self.curve, self.acceptance.suspect
        kinds = self.acceptance.failing + 2 * (suspect.members if suspect else 0)
        flags: list[list[str]] = [[], [OFF], [TO_CHECK], [OFF, TO_CHECK]]
        nothing = np.full(len(kinds), np.nan)
        return Table.of(
            row=curve.rows,
            label=self.model.labels(curve.rows),
            x=curve.x,
            signal=curve.y,
            back_calculated=curve.back_calculated if self.reads_back else nothing,
            re_percent=curve.re_percent if self.reads_back else nothing,
            flags=[flags[kind] for kind in kinds.tolist()],
        )

    def _weightings(self) -> Table:
        curves, own = self.standards.candidates if self.reads_back else {}, self.curve.scatter.name
        records = (
            {
                "weights": name,
                "log_likelihood": curve.log_likelihood if name in curves else math.nan,
                **self._errors(curve),
                "chosen": name == own,
            }
            for name, curve in (curves if own in curves else curves | {own: self.curve}).items()
        )
        return Table.of_records(records)

    def _builders(self) -> Builders:
        return super()._builders() | {
            "unknowns": self._unknowns,
            "curve": self._curve,
            "standards": self._standards,
            "limits": lambda: Table({"limit": list(self.limits), "x": list(self.limits.values())}),
            "weightings": self._weightings,
        }


def _one_sample(model: Model, dilution: str | None) -> lab.Sample:
    """Of a standard addition."""
    factors = np.unique(lab.dilutions(part_of(model.table, model.design.rows - 1), dilution))
    if len(factors) > 1:
        raise RegdiagError(
            f"{model.table.origin.name}: {quoted(str(dilution))} differs among the rows, but a "
            "standard addition is of one sample. Give --by for several."
        )
    return lab.Sample("sample", model.design.y.tolist(), float(factors[0]))


def _samples(
    model: Model, rows: DataTable, options: CalibrateCommand, inputs: Inputs
) -> tuple[list[lab.Sample], list[Note]]:
    for readings in options.signal if model.table.origin.decimal == "," else ():
        low, high = sorted(map(abs, readings))[:2] if len(readings) == 2 else (1.0, 1.0)
        if low.is_integer() and high.is_integer() and high > _UNLIKE * low:
            raise OptionError(
                f"--signal {','.join(map(number_text, readings))} would be two replicates. Write "
                "a decimal point, though the file has commas."
            )
    found = [lab.Sample(f"sample {i}", each) for i, each in enumerate(options.signal, start=1)]
    found += lab.samples_in(rows, model, options.dilution, "-y")
    if options.unknowns is None:
        if options.dilution is not None:
            model.table.column(options.dilution, "--dilution")
        return found, []
    signal = model.roles.response.name
    table = inputs.table_like(options.unknowns, model, [signal], may_be_empty=True)
    # A curve of one analyte must not be used for the readings of another.
    for name in inputs.group:
        table.column(name, "--by, for the unknowns")
    table = rows_with(table, model.roles.condition.fixed if model.roles.condition else {})
    source, notes = table.origin.name, list(lab.notes_on(table, signal))
    notes += [note.within(Scope.of_second_file(source)) for note in table.notes]
    return [*found, *lab.samples_in(table, model, options.dilution, "--unknowns")], notes


def calibrate_output(options: CalibrateCommand, inputs: Inputs) -> CalibrateOutput:
    """Part the standards from the samples, choose the weights, and fit the curve."""
    model = options.load(inputs)
    check_pair(model, "the signal with -y and the amount with -x")
    weights = options.weights
    if options.standard_addition:
        samples, notes = [_one_sample(model, options.dilution)], list[Note]()
        weights = NONE if weights == AUTO else weights
    else:
        model, rows = lab.split_off_samples(model)
        samples, notes = _samples(model, rows, options, inputs)
    standards = Standards(model, options.degree)
    curve = standards.curve(standards.likeliest if weights == AUTO else weights)
    if not curve.is_determined:
        raise RegdiagError(
            f"{model.table.origin.name}: the levels of {quoted(model.roles.predictors[0])} lie too "
            "close together to fix this curve. Add others further apart, or give a lower --degree."
        )
    diagnosis, unknowns = OlsDiagnosis(curve.fit, options.alpha), lab.Unknowns(samples)
    return CalibrateOutput(
        standards.model_of(curve), diagnosis, options, standards, curve, unknowns, notes
    )
