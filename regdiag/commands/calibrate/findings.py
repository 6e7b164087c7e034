"""Whether a curve can be used, over what range, and what to check."""

import math
from collections import Counter
from dataclasses import replace
from functools import cached_property

import numpy as np

from regdiag.commands.calibrate import AUTO
from regdiag.commands.calibrate.output import CHECK_FIRST, CalibrateOutput
from regdiag.core import numerals
from regdiag.core.arrays import Mask
from regdiag.core.notes import Note, Notes, Sentences
from regdiag.core.numerals import figure
from regdiag.core.options.values import as_ranges
from regdiag.core.wording import agree, capitalised, listing, number_text, plural
from regdiag.diagnostics.rowset import RowSet
from regdiag.methods.calibration import unknowns as lab
from regdiag.methods.calibration.acceptance import CLEAR, Suspect, follows_logarithm, pooling_column
from regdiag.methods.calibration.curve import NONE, Curve
from regdiag.methods.calibration.detection_limits import DETECTION, QUANTIFICATION
from regdiag.presentation.findings.row_names import RowNames

# More unknowns than this are counted, so that the findings stay short.
_SPELT_OUT = 3
# Weights this much likelier than the next, as a logarithm, are more than a guess, or sure.
_LIKELIER, _SURE = 1.0, 3.0
# A fault matters where it moves a result by this share of what --accept allows.
_MATTERS = 1 / 3
# A bend that moves no result by this many per cent is not worth a parabola.
_TRIFLE = 1.0
_SCATTER = {
    NONE: "even",
    "1/x": "to grow as the root of {x}",
    "1/x^2": "to grow in proportion to {x}",
}


def _percent(value: float) -> str:
    return f"{abs(value):.0f}%" if abs(value) >= 99.5 else f"{abs(value):.{1 + (abs(value) < 1)}f}%"


class Findings:
    """Words the verdict on a calibration."""

    def __init__(self, output: CalibrateOutput) -> None:
        self.output, self.curve, self.acceptance = output, output.curve, output.acceptance
        self.options, self.x = output.options, output.x_name
        self.names = RowNames(output.model)

    def __iter__(self) -> Notes:
        if column := pooling_column(self.output.model, self.curve):
            message = (
                "The curve should not be used: it pools the standards of several values of "
                f"{column}, which have curves of their own."
            )
            yield Note("curve", message, command=self.output.again(by=column))
            return
        response, is_poor = self.curve.design.response, self.output.is_weak or self._is_misshapen
        if is_poor and follows_logarithm(self.curve):
            yield Note(
                "curve",
                f"The curve cannot be used: {response} follows the logarithm of {self.x}.",
                f"Use 'regdiag predict' with --formula '{response} ~ log({self.x})' and --inverse.",
            )
            return
        if self.output.is_weak:
            yield Note(
                "curve",
                f"The curve cannot be used: {response} shows no clear change with {self.x}.",
                "Check the columns and the standards, or widen their range.",
            )
            return
        yield self._verdict() if self.output.reads_back else self._addition()
        yield from self.output.notes_coded("dirty_blanks")
        if suspect := self.acceptance.suspect:
            yield self._suspect(suspect)
        if self.acceptance.bends:
            yield self._bend()
        if not (suspect or self.acceptance.bends or self._better_weights or self.curve.turns):
            yield from self._scattered()
        if self.output.reads_back:
            # Under a wrong shape, the misfit would pass for scatter.
            yield from () if self._is_misshapen else self._weights()
            yield from self._unknowns()
            yield from () if self._is_misshapen else self._limits()

    @cached_property
    def _is_misshapen(self) -> bool:
        return self.curve.turns or (self.acceptance.bends and self._matters(self.curve.other))

    def _rows(self, members: Mask) -> str:
        return self.names.these(self.curve.rows[members].tolist())

    def _largest_move(self, other: Curve) -> float:
        """In per cent, of a result anywhere in the range that is quantified."""
        if not self.output.reads_back:
            return self._moves(other)[1]
        least = lab.least_quantified(self.curve, self.output.limits)
        x = np.linspace(least, self.curve.high, 50)
        scale = x if least > 0 else self.curve.high - least
        moves = np.abs(other.inverse(self.curve.height(x)) - x) / scale
        return 100 * float(np.nanmax(moves, initial=0.0))

    def _matters(self, other: Curve) -> bool:
        return self._largest_move(other) > _MATTERS * self.options.accept

    def _moves(self, other: Curve) -> tuple[int, float]:
        """The unknown in range that moves most and its move in per cent, or -1."""
        (before, _), (after, _) = self.output.measured, self.output.measured_by(other)
        counts = np.array([status in (lab.IN_RANGE, None) for status in self.output.statuses], bool)
        counts &= np.isfinite(before + after) & (before != 0)
        if not counts.any():
            return -1, math.nan
        moves = np.where(counts, np.abs(after - before) / np.where(counts, np.abs(before), 1), -1)
        return int(moves.argmax()), 100 * float(moves.max())

    def _effect(self, other: Curve) -> str:
        which, size = self._moves(other)
        if which < 0:
            return f"a result within the range moves by up to {_percent(self._largest_move(other))}"
        sample = self.output.unknowns.samples[which]
        before, after = (
            numerals.significant(float(self.output.measured_by(curve)[0][which]) * sample.dilution)
            for curve in (self.curve, other)
        )
        if not self.output.reads_back:
            return f"the result moves by {_percent(size)}, from {before} to {after}"
        if len(self.output.unknowns) == 1:
            return f"{sample.label} moves by {_percent(size)}, from {before} to {after}"
        return (
            f"the unknowns in range move by up to {_percent(size)} ({sample.label}, from {before} "
            f"to {after})"
        )

    def _verdict(self) -> Note:
        curve, suspect = self.curve, self.acceptance.suspect
        failing, count = int(self.acceptance.failing.sum()), int((curve.x > 0).sum())
        read_back = f"All {count:,} standards read back within {self.output.tolerance}."
        if failing:
            read_back = (
                f"{failing:,} of {plural(count, 'standard')} {agree(failing, 'reads', 'read')} "
                f"back outside {self.output.tolerance}."
            )
        doubted = "the blanks" if self.output.notes_coded("dirty_blanks") else ""
        if not self._is_misshapen and suspect and self._matters(suspect.without):
            doubted = self._rows(suspect.members)
        if doubted and not self._is_misshapen:
            lead = f"Check {doubted} before you use this curve."
            return Note("curve", lead, read_back, variant=CHECK_FIRST)
        lead, *rest = self._usable()
        return Note("curve", lead, read_back, *rest)

    def _usable(self) -> Sentences:
        curve = self.curve
        if curve.turns:
            return ("The curve cannot be used as it is: it turns among the standards.",)
        if self._is_misshapen:
            return ("The straight line should not be used, as the response bends.",)
        if self._better_weights:
            return ("The curve needs other weights.",)
        if self.acceptance.span is None:
            return ("The curve cannot be used as it is.",)
        low, high = self.acceptance.span
        least = lab.least_quantified(curve, self.output.limits)
        if least >= high:
            return (f"The curve is too uncertain to quantify {self.x} in its range.",)
        # With blanks in the fit, the curve reaches below the lowest standard.
        is_lowest = low == curve.x[curve.x > 0].min(initial=low)
        start, levels = number_text(low), len(curve.replicates)
        if least > low or (least < low and is_lowest):
            start = f"{figure(least)} (the limit of quantification)"
        return (
            f"The curve can be used for {self.x} from {start} to {number_text(high)}.",
            f"With {levels} levels, nothing tests its shape." * (levels <= curve.degree + 1),
        )

    def _addition(self) -> Note:
        factor = self.output.unknowns.dilution[0]
        return Note(
            "addition",
            f"The sample holds {self._result(0)}, in the units of {self.x}"
            + f" times the dilution {number_text(factor)}" * bool(factor != 1)
            + ".",
            "That assumes a straight line, and no signal without the analyte.",
        )

    def _result(self, i: int) -> str:
        columns = self.output.table("unknowns").columns
        error = columns["std_error"][i]
        estimate, low, high = (
            numerals.beside_error(columns[key][i], error, 3)
            for key in ("estimate", "ci_low", "ci_high")
        )
        interval = f" ({self.output.confidence} interval {low} to {high})"
        return estimate + interval * (not math.isnan(error))

    def _suspect(self, suspect: Suspect) -> Note:
        curve, members, without = self.curve, suspect.members, suspect.without
        x, rows = float(curve.x[members][0]), curve.rows[members].tolist()
        found = float(without.inverse(curve.y[members].mean(keepdims=True))[0])
        reads = "is off their curve" if math.isnan(found) else f"reads as {figure(found)}"
        if self.output.reads_back and x > 0 and not math.isnan(found):
            reads += f", {_percent(100 * (found / x - 1))} {'high' if found > x else 'low'}"
        what = f"the standard of {self.x} = {number_text(x)} in {self._rows(members)}"
        opening = f"Check {what}"
        if not (self._matters(without) or self.acceptance.failing.any()):
            opening = f"{capitalised(what)} stands out, though it hardly matters"
        agreeing = "Its readings agree, so look at how it was made up." * suspect.is_level
        message = f"Without it, {self._effect(without)}"
        if (self.acceptance.failing & ~members).any():
            mends = not (self.acceptance.failing_on(without) & ~members).any()
            message += ", and all the others read back well" * mends
        if without.scatter.name != curve.scatter.name:
            message += f". The likeliest weights are then {without.scatter.name}"
        if suspect.rival:
            message += f". The fault could as well lie in {self.names.these([suspect.rival])}"
        lead = f"{opening}: by the others it {reads}."
        words = self.output.again(exclude=(*self.options.exclude, *as_ranges(rows)))
        return Note("standard", lead, agreeing, f"{message}.", command=words)

    def _bend(self) -> Note:
        parabola, p = self.curve.other, numerals.p_phrase(self.curve.mandel[1], self.options.alpha)
        size = "" if self._matters(parabola) else " slightly"
        is_trifle = self.curve.mandel[1] > CLEAR or self._largest_move(parabola) < _TRIFLE
        if size and self.output.reads_back and is_trifle:
            return Note(
                "curvature",
                f"Mandel's test points to a bend ({p}), but it hardly matters: with --degree 2, "
                f"{self._effect(parabola)}.",
            )
        opening = f"The response bends{size} (Mandel's test, {p})."
        if not self.output.reads_back:
            advice = "A standard addition needs a line: dilute the sample, or add less."
            return Note("curvature", opening, advice)
        if parabola.turns:
            return Note(
                "curvature",
                opening,
                "A parabola would turn among the standards, so leave out those where "
                "the response is flat, with --where, and dilute such samples.",
            )
        message = f"With --degree 2, {self._effect(parabola)}."
        return Note("curvature", opening, message, command=self.output.again(degree=2))

    def _scattered(self) -> Notes:
        curve, failing = self.curve, self.acceptance.failing
        if failing.any():
            worst = int(np.argmax(np.where(failing, np.abs(curve.re_percent), 0.0)))
            off, count = float(curve.re_percent[worst]), int(failing.sum())
            rows = self.names.opening(RowSet(curve.rows[failing]), "reads", "read")
            message = f"{rows} back too far off"
            message += f", by {'up to ' * (count > 1)}{_percent(off)}" * math.isfinite(off)
            if curve.lack_of_fit_p < CLEAR:
                cause = "the curve misses whole levels"
            elif curve.x[failing].max() <= np.median(curve.x[curve.x > 0]) and self.acceptance.span:
                cause = "the scatter is large beside such small amounts"
            else:
                cause = "the standards lie that far from the curve"
            yield Note("standard", f"{message}.", f"No one standard is to blame: {cause}.")
        if curve.lack_of_fit_p < CLEAR:
            yield Note(
                "lack_of_fit",
                "The levels lie further from the curve than their replicates explain "
                f"({numerals.p_phrase(curve.lack_of_fit_p, CLEAR)}), so the intervals are too "
                "narrow.",
                "Either the curve has the wrong shape, or the replicates are readings of one "
                "solution: then make each afresh, or fit the mean of each level.",
            )

    def _weights(self) -> Notes:
        standards, own = self.output.standards, self.curve.scatter.name
        if own not in standards.candidates or self.curve.exact:
            return
        best = self._better_weights or standards.likeliest
        scatter = f"The scatter seems {_SCATTER[best].format(x=self.x)}"
        if self.options.weights == AUTO:
            heights = {name: c.log_likelihood for name, c in standards.candidates.items()}
            used = "no weights are used" if own == NONE else f"the weights are {own}"
            doubt, height = "", heights.pop(own)
            if own != NONE and height - heights[NONE] < _SURE:
                doubt = (
                    "These few standards hardly tell, and if the scatter is even, the limits are "
                    "too low. Give --weights if the method has its own."
                )
            elif height - max(heights.values()) < _LIKELIER:
                doubt = "The standards hardly tell, so give --weights if the method has its own."
            yield Note("weights", f"{scatter}, so {used}.", doubt)
        elif better := self._better_weights:
            message = f"{scatter}, so with --weights {own} the intervals and limits mislead."
            yield Note("weights", message, command=self.output.again(weights=better))

    @cached_property
    def _better_weights(self) -> str | None:
        """Once any other fault is mended, as that can pass for uneven scatter."""
        if not self.output.reads_back or self.options.weights == AUTO:
            return None
        standards = self.output.standards
        if suspect := self.acceptance.suspect:
            standards = standards.without(self.curve.rows[suspect.members])
        if self.acceptance.bends:
            standards = replace(standards, degree=2)
        return standards.far_likelier_than(self.curve.scatter.name)

    def _unknowns(self) -> Notes:
        unknowns, statuses = self.output.unknowns, self.output.statuses
        if len(unknowns) <= _SPELT_OUT:
            for i, (sample, status) in enumerate(zip(unknowns.samples, statuses, strict=True)):
                is_found = status != lab.BELOW_DETECTION and not np.isnan(
                    self.output.measured[0][i]
                )
                said = [f"{self.x} = {self._result(i)}"] * is_found
                said += [str(status)] * (status != lab.IN_RANGE)
                advice = "Dilute it and measure again." * (status == lab.ABOVE_RANGE)
                yield Note("unknowns", f"For {sample.label}: {', '.join(said)}.", advice)
            return
        counts = Counter(statuses)
        good = counts.pop(lab.IN_RANGE, 0)
        parts = [f"{good:,} of {len(unknowns):,} unknowns {agree(good, 'is', 'are')} in range."]
        for status in counts:
            names = listing(unknowns.labels(np.array(statuses, str) == status), 5)
            parts.append(f"{capitalised(str(status))}: {names}.")
        dilute = "Dilute what is above the range, and measure again." * (lab.ABOVE_RANGE in counts)
        yield Note("unknowns", *parts, dilute)

    def _limits(self) -> Notes:
        limits = self.output.limits
        names = {DETECTION: "detection (by the band)", QUANTIFICATION: "quantification"}
        found = [f"of {name} is {figure(limits[k])}" for k, name in names.items() if limits[k] > 0]
        if found:
            caveats = (note.message for note in self.output.notes_coded("blank_scatter"))
            yield Note("limits", f"The limit {', and that '.join(found)}.", *caveats)
