"""What is wrong with the standards or the form of a curve, and what that does to the results."""

import math

import numpy as np

from regdiag.commands.calibrate.output import CalibrateOutput
from regdiag.core import numerals
from regdiag.core.arrays import Mask
from regdiag.core.notes import Note, Notes
from regdiag.core.numerals import figure
from regdiag.core.options.values import as_ranges
from regdiag.core.wording import capitalised, listing, number_text
from regdiag.diagnostics.rowset import RowSet
from regdiag.methods.calibration.calibration import BENDS, LAW, ORIGIN, STANDARDS
from regdiag.methods.calibration.curve import BY_AMOUNT, NONE, StandardCurve
from regdiag.methods.calibration.laws import LOGARITHMIC, SIGMOID
from regdiag.methods.calibration.suspects import CLEAR, LEVEL, SWAP, Suspect
from regdiag.presentation.findings.row_names import RowNames

# A fault matters where it moves a result by this share of what --accept allows.
_MATTERS = 1 / 3
# A bend that moves no result by this many per cent is not worth a parabola.
_TRIFLE = 1.0
# Weights with a smaller share than this are in doubt.
_SURE = 0.9
# Its four parameters, and a level to spare.
_FOR_A_SIGMOID = 5
_SCATTER = {
    NONE: "even",
    "1/x": "to grow as the root of {x}",
    "1/x^2": "to grow in proportion to {x}",
    "1/y": "to grow as the root of the signal",
    "1/y^2": "to grow in proportion to the signal",
}
# From here a percentage rounds to three digits, and needs no decimal.
_WHOLE_PERCENT = 99.5


def percent(value: float) -> str:
    """The size of a percentage, to the digits that a sentence needs."""
    return (
        f"{abs(value):.0f}%"
        if abs(value) >= _WHOLE_PERCENT
        else f"{abs(value):.{1 + (abs(value) < 1)}f}%"
    )


def off_by(value: float) -> str:
    """A relative error in words, as in '12.5% high'."""
    return f"{percent(value)} {'high' if value > 0 else 'low'}"


class Faults:
    """Words the faults of a calibration, each with its effect and its remedy."""

    def __init__(self, output: CalibrateOutput, names: RowNames) -> None:
        self.output, self.run, self.curve = output, output.run, output.curve
        self.options, self.x, self.names = output.options, output.x_name, names

    def __iter__(self) -> Notes:
        run, found = self.run, list[Note]()
        if run.suspect:
            found.append(self._suspect(run.suspect))
        if run.origin_p < self.options.alpha:
            found.append(self._origin())
        if run.law:
            found.append(self.law("curvature", f"{capitalised(self.shape)}."))
        elif run.parabola:
            found.append(self._bend(run.parabola))
        yield from found
        is_explained = len(found) > bool(run.suspect) or self.curve.turns
        is_explained |= bool(run.better_weights and run.acceptance.failing.any())
        if not is_explained and (run.mended.acceptance.failing.any() or not run.suspect):
            yield from self._scattered(run.acceptance.failing & ~run.suspected)
        # Under a wrong shape, the misfit would pass for scatter.
        if run.reads_back and run.fault not in (BENDS, LAW, ORIGIN) and not self.curve.turns:
            yield from self._weights()

    def _largest_move(self, other: StandardCurve) -> float:
        return self.run.largest_move(other) if self.run.reads_back else self._moves(other)[1]

    def matters(self, other: StandardCurve) -> bool:
        """Whether a result would change much, if that curve were the right one."""
        return self._largest_move(other) > _MATTERS * self.options.accept

    def _moves(self, other: StandardCurve) -> tuple[int, float]:
        """The unknown in range that moves most and its move in per cent, or -1."""
        before, after = self.output.measured[0], self.output.amounts_by(other)
        counts = np.isfinite(before + after) & (before != 0)
        if self.run.reads_back:
            low, high = self.run.covered
            counts &= (before >= low) & (before <= high)
        if not counts.any():
            return -1, math.nan
        moves = np.where(counts, np.abs(after - before) / np.where(counts, np.abs(before), 1), -1)
        return int(moves.argmax()), 100 * float(moves.max())

    def _effect(self, other: StandardCurve) -> str:
        which, size = self._moves(other)
        if which < 0:
            return f"a result within the range moves by up to {percent(self._largest_move(other))}"
        sample = self.output.unknowns.samples[which]
        before, after = (
            numerals.significant(float(self.output.amounts_by(curve)[which]) * sample.dilution)
            for curve in (self.curve, other)
        )
        if not self.run.reads_back:
            return f"the result moves by {percent(size)}, from {before} to {after}"
        if len(self.output.unknowns) == 1:
            return f"{sample.label} moves by {percent(size)}, from {before} to {after}"
        return (
            f"the unknowns in range move by up to {percent(size)} ({sample.label}, from {before} "
            f"to {after})"
        )

    def _suspect(self, suspect: Suspect) -> Note:
        run, without, rows = self.run, self.run.mended.curve, suspect.rows.tolist()
        failing, members = run.acceptance.failing, run.suspected
        message = f"Without {'them' if suspect.kind == SWAP else 'it'}, {self._effect(without)}"
        if (failing & ~members).any() and not run.mended.acceptance.failing.any():
            message += ", and all the others read back well"
        if without.scatter.name != self.curve.scatter.name:
            message += f". The likeliest weights are then {without.scatter.name}"
        if suspect.rival:
            message += f". The fault could as well lie in {self.names.these([suspect.rival])}"
        opening = self._swap(rows) if suspect.kind == SWAP else self._one_standard(suspect)
        words = self.output.again(exclude=(*self.options.exclude, *as_ranges(rows)))
        return Note("standard", *opening, f"{message}.", command=words)

    def _swap(self, rows: list[int]) -> list[str]:
        levels = listing(list(map(number_text, np.unique(self.curve.x[self.run.suspected]))))
        return [
            f"The standards of {self.x} = {levels} in {self.names.these(rows)} seem to be swapped: "
            "by the others, each reads as the other."
        ]

    def _one_standard(self, suspect: Suspect) -> list[str]:
        run, curve, without = self.run, self.curve, self.run.mended.curve
        x, rows = float(curve.x[run.suspected][0]), self.names.these(suspect.rows.tolist())
        found = without.amount_at(float(curve.y[run.suspected].mean()))
        reads = "is off their curve" if math.isnan(found) else f"reads as {figure(found)}"
        if run.reads_back and x > 0 and not math.isnan(found):
            reads += f", {off_by(100 * (found / x - 1))}"
        what = f"the standard of {self.x} = {number_text(x)} in {rows}"
        opening = f"Check {what}"
        is_off = run.acceptance.failing.any() or run.acceptance.failing_on(without).any()
        if not (is_off or self.matters(without)):
            opening = f"{capitalised(what)} stands out, though it hardly matters"
        cause = "Its readings agree, so look at how it was made up." * (suspect.kind == LEVEL)
        if x == curve.high and found < x and curve.degree:
            cause = "Look at how it was made up, and whether the response levels off there."
            cause += f" If it does, try --curve {SIGMOID}." * (
                len(curve.replicates) >= _FOR_A_SIGMOID
            )
        return [f"{opening}: by the others it {reads}.", cause]

    def _origin(self) -> Note:
        free, alpha = self.run.with_intercept, self.options.alpha
        assert free is not None
        intercept = figure(float(free.mended.curve.height(np.zeros(1))[0]))
        return Note(
            "intercept",
            f"The standards contradict --no-intercept: they meet the axis at "
            f"{self.curve.design.response} = {intercept} "
            f"({numerals.p_phrase(self.run.origin_p, alpha)}).",
            f"With an intercept, {self._effect(free.curve)}.",
            command=self.output.again(no_intercept=False),
        )

    @property
    def shape(self) -> str:
        """The law that suits better, as a clause."""
        response = self.curve.design.response
        if self.run.law == LOGARITHMIC:
            return f"{response} follows the logarithm of {self.x}"
        x, y = self.curve.replicates.levels, self.curve.y
        means = np.bincount(self.curve.replicates.which, y) / self.curve.replicates.counts
        at_the_top, overall = ((means[-1] - means[i]) / (x[-1] - x[i]) for i in (-2, 0))
        if at_the_top * overall > overall**2:
            return f"{response} changes ever faster with {self.x}, as the start of a sigmoid does"
        return f"{response} levels off with {self.x}, as a sigmoid does"

    def law(self, code: str, lead: str) -> Note:
        """A finding that ends in the command for the law that suits better."""
        weights = "auto" if self.options.weights in BY_AMOUNT else self.options.weights
        words = self.output.again(curve=self.run.law, degree=1, no_intercept=False, weights=weights)
        return Note(code, lead, f"Fit it with --curve {self.run.law}.", command=words)

    def _bend(self, parabola: StandardCurve) -> Note:
        p, reads_back = (
            numerals.p_phrase(parabola.mandel[1], self.options.alpha),
            self.run.reads_back,
        )
        is_slight = not self.matters(parabola)
        is_trifle = parabola.mandel[1] > CLEAR or self._largest_move(parabola) < _TRIFLE
        if is_slight and reads_back and is_trifle and self.run.fault != BENDS:
            return Note(
                "curvature",
                f"Mandel's test points to a bend ({p}), but it hardly matters: with --degree 2, "
                f"{self._effect(parabola)}.",
            )
        size = " slightly" * is_slight
        if reads_back and not (is_slight or self.run.acceptance.failing.any()):
            size = ", though every standard passes"
        opening = f"The response bends{size} (Mandel's test, {p})."
        if not reads_back:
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

    def _scattered(self, failing: Mask) -> Notes:
        curve = self.curve
        if failing.any():
            sizes, count = np.abs(curve.re_percent[failing]), int(failing.sum())
            rows = self.names.opening(RowSet(curve.rows[failing]), "reads", "read")
            message = f"{rows} back too far off"
            if np.isfinite(sizes).all():
                message += f", by {'up to ' * (count > 1)}{percent(sizes.max())}"
            yield Note("standard", f"{message}.", *self._why_scattered(failing))
        if curve.lack_of_fit_p < CLEAR and not self.run.suspect:
            yield Note(
                "lack_of_fit",
                "The levels lie further from the curve than their replicates explain "
                f"({numerals.p_phrase(curve.lack_of_fit_p, CLEAR)}), so the intervals are too "
                "narrow.",
                "Either the curve has the wrong shape, or the replicates are readings of one "
                "solution: then make each afresh, or fit the mean of each level.",
            )

    def _why_scattered(self, failing: Mask) -> list[str]:
        run, curve = self.run, self.curve
        x, advice = curve.x[failing], ""
        if self.options.curve == LOGARITHMIC:
            step = np.ptp(curve.height(np.array([1, 1 + self.options.accept / 100])))
            cause = f"{self.options.accept:g}% in {self.x} is only {step:.2g} in "
            cause += curve.design.response
            advice = "Give --accept if the method allows more."
        elif not curve.degree and run.span and ((x < run.span[0]) | (x > run.span[1])).all():
            cause = "the curve is too flat there to be read, though they help to fix it"
        elif curve.lack_of_fit_p < CLEAR:
            cause = "the curve misses whole levels"
        elif run.fault != STANDARDS and x.max() <= np.median(curve.x[curve.x > 0]):
            cause = "the scatter is large beside such small amounts"
        else:
            cause = "the standards lie that far from the curve"
        return [
            f"No {'other' if run.suspect else 'one'} standard is shown to be at fault: {cause}.",
            advice,
        ]

    def _weights(self) -> Notes:
        run, own = self.run, self.curve.scatter.name
        # The suspect's finding names any other weights that the rest would get.
        if own not in run.standards.shares or run.mended.curve.scatter.name != own:
            return
        scatter = f"The scatter seems {_SCATTER[run.better_weights or own].format(x=self.x)}"
        used = "no weights are used" if own == NONE else f"the weights are {own}"
        if run.better_weights:
            message = f"{scatter}, so with --weights {own} the intervals and limits mislead."
            yield Note("weights", message, command=self.output.again(weights=run.better_weights))
        elif run.is_auto and run.standards.shares[own] >= _SURE:
            yield Note("weights", f"{scatter}, so {used}.")
        elif run.is_auto:
            yield Note(
                "weights",
                f"The standards hardly tell how the scatter grows: {used}, but the intervals and "
                "limits allow for other weights too.",
                "Give --weights if the method has its own.",
            )
