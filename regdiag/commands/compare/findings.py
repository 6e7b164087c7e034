"""Whether there is a bias, by which line, and whether one sample decides that."""

import math
from collections.abc import Iterator

import numpy as np

from regdiag.commands.compare.output import NAMES, STRONG_PULL, CompareOutput, rough_error
from regdiag.core import numerals
from regdiag.core.notes import Note, Notes, Sentences
from regdiag.core.numerals import figure
from regdiag.core.options.values import as_ranges
from regdiag.core.wording import agree, capitalised, number_text
from regdiag.diagnostics.rowset import RowSet
from regdiag.methods.comparison.comparison import OLS, PASSING_BABLOK
from regdiag.methods.comparison.passing_bablok import Line
from regdiag.presentation.findings.row_names import RowNames

# Each sample that may decide takes a refit, so few are tried, and of many pairs only one.
_CANDIDATES, _MANY_PAIRS = 3, 1000
# Below this correlation the slope owes much to the assumed ratio of the errors.
_NARROW = 0.9
# Two methods for one quantity hardly differ by this factor, unless in their units.
_OTHER_UNIT = 2.0
# Ties often put a limit at exactly 1 or 0.
_SLACK = 1e-9
_KINDS = {
    (True, True): "both a proportional and a constant bias",
    (True, False): "a proportional bias only",
    (False, True): "a constant bias only",
    (False, False): "no bias",
}

# A bias of one kind is quoted alone if the other changes it by less than this share.
_MINOR = 0.25
# A proportional bias below this takes a second decimal, to keep two digits.
_ONE_PERCENT = 0.01


def _with_interval(estimate: float, low: float, high: float, unit: str = "") -> str:
    if math.isnan(low + high):
        return figure(estimate) + unit
    if math.isnan(error := rough_error(estimate, low, high)):
        return numerals.beside_error(estimate, 0.0) + unit
    shown = [numerals.beside_error(v, error, 3) + unit for v in (estimate, low, high)]
    return f"{shown[0]} ({shown[1]} to {shown[2]})"


class Findings:
    """Words the verdict on a comparison of methods."""

    def __init__(self, output: CompareOutput) -> None:
        self.output, self.comparison, self.subjects = output, output.comparison, output.subjects
        self.method, self.names = self.comparison.suited, RowNames(output.model)
        # The pairs that the verdict rests on. Only Passing-Bablok can bear the far ones.
        self.judged = self.comparison.regular if self.comparison.is_tied else self.comparison
        self.line, self.rows = self.judged.line(self.method), output.model.design.rows
        self.has_intervals = not math.isnan(self.line.slope_low + self.line.slope_high)
        self.new, self.reference = output.model.design.response, output.x_name
        self.zero = _SLACK * float(np.abs(self.comparison.y).mean())

    def __iter__(self) -> Notes:
        lines = self.output.lines
        is_related = self.output.least_squares.fit.exact or lines[OLS].slope_low > 0
        if self.line.slope > 0 and (is_related or lines[PASSING_BABLOK].slope_low > 0):
            yield from self.output.notes_coded("curvature")
            is_alike = 1 / _OTHER_UNIT < self.line.slope < _OTHER_UNIT
            units = "" if is_alike else "Check that both are in the same unit."
            yield Note("bias", *self._bias(), units)
            yield Note("line", *self._choice())
            if not self.output.least_squares.fit.exact:
                yield from self._samples()
            yield from self._levels()
            yield from self._agreement(*self._kinds(self.line))
        else:
            yield Note(
                "bias",
                f"{self.new} does not clearly rise with {self.reference} here, so no line can "
                "tell a bias.",
                "Check the columns, or compare samples over a wider range.",
            )
            yield from self._agreement(False, False)

    def _kinds(self, line: Line) -> tuple[bool, bool]:
        """Whether there is a proportional bias, and a constant one."""
        return (
            line.slope_low > 1 + _SLACK or line.slope_high < 1 - _SLACK,
            line.intercept_low > self.zero or line.intercept_high < -self.zero,
        )

    def _bias(self) -> Sentences:
        line, (proportional, constant) = self.line, self._kinds(self.line)
        slope = _with_interval(line.slope, line.slope_low, line.slope_high)
        intercept = _with_interval(line.intercept, line.intercept_low, line.intercept_high)
        if not self.has_intervals:
            return (
                f"These pairs cannot tell whether {self.new} has a constant or proportional bias.",
                f"The slope is {slope} and the intercept {intercept}, but they have no intervals.",
            )
        figures = (
            f"With {self.output.confidence} intervals, the slope is {slope} and the intercept "
            f"{intercept}."
        )
        share = f"{100 * abs(line.slope - 1):.{1 + (abs(line.slope - 1) < _ONE_PERCENT)}f}%"
        if proportional and constant:
            return (
                f"{self.new} has a proportional bias of {'+' if line.slope > 1 else '-'}{share} "
                f"and a constant one of {'+' * (line.intercept > 0)}{figure(line.intercept)}"
                f"{self._crossing()}.",
                figures,
            )
        if proportional or constant:
            kind, size, is_high = "constant", figure(abs(line.intercept)), line.intercept > 0
            if proportional:
                kind, size, is_high = "proportional", share, line.slope > 1
            # The intercept is the bias at 0, which may lie far from every sample.
            typical = size if proportional else figure(abs(sum(self._parts)))
            reads = f"{typical} {'higher' if is_high else 'lower'} than {self.reference}"
            if (
                self._parts[proportional]
                and 1 - _MINOR < sum(self._parts) / self._parts[proportional] < 1 + _MINOR
            ):
                return f"{self.new} has a {kind} bias: it reads about {reads}.", figures
            return (
                f"{self.new} has a {kind} bias of {'+' if is_high else '-'}{size}, but slope "
                f"and intercept together give {figure(sum(self._parts))} at the median sample.",
                figures,
            )
        plain = self.subjects.regular.agreement(percent=False)
        if plain["bias_low"] * plain["bias_high"] > self.zero**2:
            return (
                f"{self.new} reads {figure(abs(plain['bias']))} "
                f"{'higher' if plain['bias'] > 0 else 'lower'} than {self.reference} on average, "
                "but the data cannot tell whether that bias is constant or proportional.",
                figures,
            )
        if line.slope_high > line.slope_low + _SLACK:
            figures += " A bias within those intervals is not ruled out."
        pair = f"{self.new} and {self.reference}"
        return f"No constant or proportional bias shows between {pair}.", figures

    @property
    def _parts(self) -> tuple[float, float]:
        """The constant and the proportional bias, at the median sample."""
        return self.line.intercept, (self.line.slope - 1) * float(np.median(self.comparison.x))

    def _crossing(self) -> str:
        level, x = self.line.intercept / (1 - self.line.slope), self.comparison.x
        return f", which cancel near {figure(level)}" if x.min() < level < x.max() else ""

    def _choice(self) -> Iterator[str]:
        comparison = self.comparison
        if self.method == PASSING_BABLOK and comparison.outliers.any():
            why = "some pairs lie far off, and it does not follow them"
        elif self.method == PASSING_BABLOK:
            why = "the scatter grows with the level, and these pairs give no weighted Deming line"
        elif comparison.lacks_weights:
            why = "both methods have error, though it does not allow for the growing scatter"
        elif comparison.grows:
            why = "both methods have error, and the scatter grows with the level"
        else:
            why = "both methods have error, and the scatter is " + (
                "about even" if comparison.growth == 0 else "nearer to even than to a constant CV"
            )
        yield f"That is by the {NAMES[self.method]} line, which suits because {why}."
        if self.judged is not comparison:
            yield "It leaves out the far pairs, as ties give Passing-Bablok no interval."
        r = float(np.corrcoef(self.judged.x, self.judged.y)[0, 1])
        if r < _NARROW and self.method != PASSING_BABLOK:
            low, high = self.judged.slopes_by_ratio()
            opening = f"The range is narrow beside the scatter (r = {r:.2f})"
            span = f"--error-ratio, from {figure(low)} to {figure(high)}"
            width = self.line.slope_high - self.line.slope_low
            if not self.has_intervals or high - low > _MINOR * width:
                yield f"{opening}, so the slope depends on {span}."
                yield "Set it from replicates, or add samples at both ends."
            else:
                yield f"{opening}, but this slope hardly depends on {span}."

    def _samples(self) -> Notes:
        subjects, kind = self.subjects, self.comparison.least_squares_kind
        if (far := np.flatnonzero(subjects.outliers)).size:
            rows = RowSet(self.rows[far], np.abs(subjects.pairs.residuals[far]))
            message = f"{capitalised(self.names.subject(rows))} {agree(len(far), 'lies', 'lie')} "
            message += f"far off the line{self.names.worst(rows)}."
            advice, words = "", tuple[str, ...]()
            if subjects.pairs.n <= _MANY_PAIRS:
                slopes = (each.means.line(kind).slope for each in (subjects, subjects.regular))
                before, after = map(numerals.significant, slopes)
                them = agree(len(far), "it", "them")
                advice = (
                    f"Without {them}, the {NAMES[kind]} slope goes from {before} to {after}. "
                    f"Measure {them} again, or look for an interference."
                )
                left_out = (*self.output.options.exclude, *as_ranges(rows.top()))
                words = self.output.again(exclude=left_out)
            yield Note("outliers", message, advice, command=words)
        if self.judged.n > 4:
            yield Note("sample", *self._decider())

    def _decider(self) -> Sentences:
        comparison = self.judged
        kept = np.flatnonzero(~self.comparison.outliers | (comparison is self.comparison))
        if not self.has_intervals:
            needed = int(kept[np.isnan(comparison.jackknifed(self.method).slopes).argmax()])
            row = self.names.these(self.rows[self.subjects.members(needed)].tolist())
            return (
                f"Without {row} there is no {NAMES[self.method]} line, so the jackknife gives no "
                "intervals.",
                "Add samples across the range.",
            )
        pulls, found = comparison.pull_sizes, self._kinds(self.line)
        by_intercept = comparison.jackknifed(comparison.least_squares_kind)
        shifts = np.abs(np.nan_to_num(by_intercept.intercepts - by_intercept.intercept))
        if comparison.n > _MANY_PAIRS and pulls.max() < STRONG_PULL:
            return (f"No sample moves the slope by more than {pulls.max():.2g} standard errors.",)
        count = _CANDIDATES if comparison.n <= _MANY_PAIRS else 1
        strongest = [i for size in (pulls, shifts) for i in np.argsort(-size)[:count].tolist()]
        for i in dict.fromkeys(strongest):
            line = comparison.without(np.array([i])).line(self.method)
            if (kinds := self._kinds(line)) == found or math.isnan(
                line.slope_low + line.slope_high
            ):
                continue
            row = self.names.these(self.rows[self.subjects.members(int(kept[i]))].tolist())
            slope = _with_interval(line.slope, line.slope_low, line.slope_high)
            change = f"the line shows {_KINDS[kinds]}, with a slope of {slope}"
            if pulls[i] >= STRONG_PULL and self.method != PASSING_BABLOK:
                return f"One sample decides this: without {row}, {change}.", "Add samples like it."
            return (f"The finding is borderline: without {row}, for one, {change}.",)
        which = "one" if comparison is self.comparison else "other"
        return (f"No {which} sample decides this: it holds without any of those that pull most.",)

    def _levels(self) -> Notes:
        x = self.comparison.x
        for level in self.output.options.level:
            bias = _with_interval(*self.judged.bias_at(self.method, level))
            beyond = "That is beyond the samples." * (not x.min() <= level <= x.max())
            yield Note("level", f"At {number_text(level)}, the bias is {bias}.", beyond)

    def _agreement(self, proportional: bool, constant: bool) -> Notes:
        record, percent = self.output.agreement, self.output.options.percent
        if not record["sd"] > self.zero * (not percent):
            return
        unit = "%" * percent
        bias = _with_interval(record["bias"], record["bias_low"], record["bias_high"], unit)
        said = [
            f"{self.new} minus {self.reference} averages {bias}, and about 95% of single "
            f"differences lie between {figure(record['lower'])}{unit} and "
            f"{figure(record['upper'])}{unit}.",
            "Whether that is close enough depends on the use.",
        ]
        if (far := int(self.subjects.outliers.sum())) and self.subjects.regular.means.n > 2:
            rest = self.subjects.regular.agreement(percent)
            said.append(
                f"Without the {agree(far, 'far pair', 'far pairs')}, the limits are "
                f"{figure(rest['lower'])}{unit} and {figure(rest['upper'])}{unit}."
            )
        if constant if percent else proportional:
            said.append(self._drift(percent))
        if self.comparison.grows and not percent:
            said.append("As the scatter grows, such limits are too wide at the low end.")
        pairs = self.subjects.pairs
        zeros = self.rows[(pairs.x * pairs.y <= 0) & (pairs.x + pairs.y != 0)].tolist()
        if zeros and percent:
            said.append(
                "A value of 0 or less gives a difference of 200% or more, as in "
                f"{self.names.these(zeros)}."
            )
        suits_percent = (self.comparison.grows or (proportional and not constant)) and not zeros
        words = self.output.again(percent=True) if suits_percent and not percent else ()
        yield Note("agreement", *said, command=words)

    def _drift(self, percent: bool) -> str:
        """The warning that one pair of limits does not hold at every level."""
        x = self.comparison.x
        ends = np.array([x.min(initial=np.inf, where=(x > 0) | (not percent)), x.max()])
        bias = self.line.intercept + (self.line.slope - 1) * ends
        low, high = (
            figure(value) + "%" * percent
            for value in (200 * bias / (2 * ends + bias) if percent else bias)
        )
        return (
            f"These limits mislead under a {'constant' if percent else 'proportional'} bias: "
            f"the difference runs from {low} at {figure(ends[0])} to {high} at {figure(ends[1])}."
        )
