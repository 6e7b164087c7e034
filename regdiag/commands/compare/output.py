"""The tables and notes of `compare`."""

import math
from dataclasses import asdict, replace
from functools import cached_property

import numpy as np

from regdiag.commands.compare import CompareCommand
from regdiag.commands.inputs import Inputs
from regdiag.core import sizes
from regdiag.core.arrays import ROUNDING_OF_FIT, Floats
from regdiag.core.notes import Note, Notes
from regdiag.core.wording import plural, row_listing
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.kinds import diagnose
from regdiag.methods.calibration.curve import amounts
from regdiag.methods.comparison.comparison import (
    DEMING,
    OLS,
    PASSING_BABLOK,
    WEIGHTED,
    Comparison,
)
from regdiag.methods.comparison.passing_bablok import Line, cusum_rejects_line
from regdiag.methods.comparison.subjects import Subjects
from regdiag.methods.prediction.predictor import Predictor
from regdiag.model.ols.checks import check_pair
from regdiag.presentation.output.base import Builders
from regdiag.presentation.output.paged import PagedOutput
from regdiag.presentation.tables.table import Table

NAMES = {
    OLS: "least squares",
    DEMING: "Deming",
    WEIGHTED: "weighted Deming",
    PASSING_BABLOK: "Passing-Bablok",
}
# A sample that moves the slope by this many standard errors does more than tip a close call.
STRONG_PULL = 1.0


def rough_error(estimate: float, low: float, high: float) -> float:
    """A quarter of an interval's width, which sets the digits shown. NaN if it has none."""
    return (high - low) / 4 if high - low > ROUNDING_OF_FIT * abs(estimate) else math.nan


class CompareOutput(PagedOutput):
    """A comparison of two methods, beside the least-squares fit of the new one on the other."""

    command, title = CompareCommand, "Comparison of methods"
    options: CompareCommand
    subjects: Subjects
    # The number of values of --id, if they are too few to be subjects.
    too_few: int = 0

    @property
    def comparison(self) -> Comparison:
        """The comparison of the subjects' means, or of the pairs if each is another sample."""
        return self.subjects.means

    @cached_property
    def least_squares(self) -> Diagnosis:
        """The least-squares line of the pairs or means that are compared."""
        if self.subjects.which is None:
            return self.diagnosis
        design, means = self.model.design, self.comparison
        values = {design.variables[0]: means.x}
        return self.diagnosis.on(
            replace(design, rows=design.rows[: means.n], y=means.y, values=values)
        )

    @cached_property
    def lines(self) -> dict[str, Line]:
        """The least-squares, Deming, weighted Deming and Passing-Bablok lines."""
        tests = self.least_squares.tests
        ols = (float(v[j]) for j in (1, 0) for v in (tests.estimate, tests.ci_low, tests.ci_high))
        others = (DEMING, WEIGHTED, PASSING_BABLOK)
        return {OLS: Line(*ols), **{method: self.comparison.line(method) for method in others}}

    @cached_property
    def differences(self) -> Floats:
        """Each pair's difference, in per cent of its mean with --percent."""
        return self.subjects.differences(self.options.percent)

    @cached_property
    def agreement(self) -> dict[str, float]:
        """Bland and Altman's mean difference and limits of agreement."""
        return self.subjects.agreement(self.options.percent)

    @cached_property
    def bends(self) -> bool:
        """Whether the cusum test rejects the Passing-Bablok line as not straight."""
        return cusum_rejects_line(self.comparison.x, self.comparison.y, self.lines[PASSING_BABLOK])

    def bias_at(self, method: str, level: float) -> tuple[float, float, float]:
        """The bias at a level by any of the four lines, and the ends of its interval."""
        if method != OLS:
            return self.comparison.bias_at(method, level)
        point = {self.model.design.variables[0]: np.array([level])}
        found = Predictor(self.least_squares).intervals(point, 1, 1.0)
        bias, low, high = (float(found[key][0]) - level for key in ("fitted", "ci_low", "ci_high"))
        return bias, low, high

    @property
    def headline(self) -> str:
        """The verdict, with the pairs that lie far off."""
        far = [note.lead for note in self.findings if note.code == "outliers"]
        return " ".join([super().headline, *far])

    def _notes(self) -> Notes:
        lines, comparison = self.lines, self.comparison
        yield from self._on_subjects()
        if self.least_squares.fit.exact:
            yield Note(
                "exact_fit", "The pairs lie exactly on a line, so its intervals have no width."
            )
        reasons = {
            DEMING: "the methods are not correlated",
            WEIGHTED: "its weights do not settle"
            if comparison.is_positive
            else "it needs every value above 0",
            PASSING_BABLOK: "the methods do not rise together, or the reference has too many ties",
        }
        for method, reason in reasons.items():
            if math.isnan(lines[method].slope):
                message = f"There is no {NAMES[method]} line: {reason}."
                yield Note("no_line", message, routine=comparison.suited != method)
            elif math.isnan(lines[method].slope_low + lines[method].slope_high):
                message = f"These pairs are too few or too alike to limit the {NAMES[method]} line."
                yield Note("open_interval", message)
        if comparison.n > (most := sizes.PASSING_BABLOK):
            message = f"The Passing-Bablok line is that of {most:,} pairs, drawn at random."
            yield Note("sampled", message)
        if self.bends:
            yield Note(
                "curvature",
                "The relation is not straight (cusum test), so no line gives the bias at every "
                "level.",
                "Compare the ranges apart, with --where.",
            )
        if rows := self.model.design.rows[np.isnan(self.differences)].tolist():
            message = "A pair with a mean of 0 has no percentage, so the agreement lacks"
            yield Note("zero_mean", f"{message} {row_listing(rows)}.")

    def _on_subjects(self) -> Notes:
        name, pairs = self.options.id, self.subjects.pairs.n
        if self.subjects.which is not None:
            yield Note(
                "subjects",
                f"By {name}, the {pairs:,} pairs are of {self.comparison.n:,} subjects.",
                "The lines and the bias are those of each subject's means, and the limits of "
                "agreement are for a single pair.",
            )
        elif self.too_few:
            yield Note(
                "subjects",
                f"With only {plural(self.too_few, 'subject')} in {name}, each pair counts as a "
                "sample of its own.",
                "If the pairs are repeats, every interval is too narrow.",
            )

    def _bias(self) -> Table:
        names = ("method", "level", "bias", "ci_low", "ci_high")
        records = (
            dict(zip(names, (method, level, *self.bias_at(method, level)), strict=True))
            for method in self.lines
            for level in self.options.level
        )
        return Table.of_records(records, names)

    def _observations(self) -> Table:
        comparison, subjects, rows = self.comparison, self.subjects, self.model.design.rows
        return Table.of(
            row=rows,
            label=self.model.labels(rows),
            x=subjects.pairs.x,
            y=subjects.pairs.y,
            difference=subjects.differences(False),
            slope_without=subjects.spread(
                comparison.jackknifed(comparison.least_squares_kind).slopes
            ),
            pull=subjects.spread(comparison.pulls),
            outlier=subjects.outliers,
        )

    def _builders(self) -> Builders:
        return {
            "lines": lambda: Table.of_records(
                {"method": method, **asdict(line), "suits": method == self.comparison.suited}
                for method, line in self.lines.items()
            ),
            "agreement": lambda: Table.of_record(**self.agreement),
            "bias": self._bias,
            "observations": self._observations,
        }


def compare_output(options: CompareCommand, inputs: Inputs) -> CompareOutput:
    """Check that the model is of two numeric columns, and compare them."""
    model = options.load(inputs)
    check_pair(model, "the new method with -y and the reference with -x")
    diagnosis, design = diagnose(model), model.design
    pairs = Comparison(amounts(design), design.y, options.error_ratio, options.alpha)
    subjects, label = Subjects(pairs), model.roles.label
    if options.id is not None and label is not None:
        subjects = Subjects.of(pairs, label.texts().codes[design.rows - 1])
    means = subjects.means
    if subjects.which is not None and not (means.n > 2 and np.ptp(means.x) and np.ptp(means.y)):
        return CompareOutput(model, diagnosis, options, Subjects(pairs), means.n)
    return CompareOutput(model, diagnosis, options, subjects)
