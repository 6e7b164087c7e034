"""Whether a run can be signed, over what range, and what its unknowns and limits are."""

import math
import re
from collections import Counter
from functools import cached_property

import numpy as np

from regdiag.commands.calibrate.faults import Faults, off_by, percent
from regdiag.commands.calibrate.output import CHECK_FIRST, CalibrateOutput
from regdiag.core import numerals
from regdiag.core.notes import Note, Notes, Sentences
from regdiag.core.numerals import figure
from regdiag.core.wording import agree, capitalised, listing, number_text, plural
from regdiag.diagnostics.rowset import RowSet
from regdiag.methods.calibration import calibration as why
from regdiag.methods.calibration import unknowns as lab
from regdiag.methods.calibration.blanks import BLANK_DETECTION, BLANK_QUANTIFICATION, OF_THE_LOWEST
from regdiag.methods.calibration.detection_limits import DECISION, DETECTION, QUANTIFICATION
from regdiag.methods.calibration.laws import LOGARITHMIC
from regdiag.methods.calibration.suspects import READING
from regdiag.presentation.findings.row_names import RowNames

# More unknowns than this are counted, so that the findings stay short.
_SPELT_OUT = 3
# The names under which instruments for qPCR give the cycle of quantification.
_CYCLES = re.compile(r"(?i)(mean\W*)?c[qtp](\W.*|_.*)?")
_REJECTIONS = {
    why.TURNS: "The curve cannot be used as it is: it turns among the standards.",
    why.BENDS: "The straight line should not be used, as the response bends.",
    why.ORIGIN: "The curve should not be used, as it is forced through the origin.",
    why.WEIGHTS: "The curve needs other weights.",
    why.STANDARDS: "The curve cannot be used as it is.",
}


class Findings:
    """Words the verdict on a calibration."""

    def __init__(self, output: CalibrateOutput) -> None:
        self.output, self.run, self.curve = output, output.run, output.curve
        self.options, self.x = output.options, output.x_name
        self.names = RowNames(output.model)
        self.faults = Faults(output, self.names)

    def __iter__(self) -> Notes:
        run = self.run
        yield from self._untold_types()
        if run.fault in (why.POOLED, why.LAW, why.WEAK):
            yield self._hopeless()
            yield from self._unknowns() if run.reads_back else ()
            return
        if not run.reads_back:
            yield self._addition()
        elif run.controls.judged:
            fails_first = not (run.fault or run.controls.passes)
            for word in (self._verdict, self._controls)[:: -1 if fails_first else 1]:
                yield word()
        else:
            yield self._verdict()
        yield from self.output.notes_coded("dirty_blanks")
        yield from self._internal_standard()
        yield from self.faults
        if run.reads_back:
            yield from self._unknowns()
            yield from () if run.fault else (*self._efficiency(), *self._limits())

    def _untold_types(self) -> Notes:
        if found := self.run.untold_types:
            column, rows = found
            fitted = self.names.clause(RowSet(rows), "is fitted", "are fitted")
            yield Note(
                "row_types",
                f"Give --type before you use this curve: {fitted}, though the column {column} does "
                f"not call {agree(len(rows), 'it a standard', 'them standards')}.",
                "A control that is fitted cannot test the run.",
                command=self.output.again(type=column),
                variant=CHECK_FIRST,
            )

    def _hopeless(self) -> Note:
        """A verdict after which nothing else is worth saying of the standards."""
        if self.run.untold_types and self.run.pooled == self.run.untold_types[0]:
            return Note(
                "curve", "The curve should not be used: those rows lie apart from the rest."
            )
        if self.run.pooled:
            message = (
                "The curve should not be used: it pools the standards of several values of "
                f"{self.run.pooled}, which have curves of their own."
            )
            return Note("curve", message, command=self.output.again(by=self.run.pooled))
        if self.run.law:
            return self.faults.law("curve", f"The curve cannot be used: {self.faults.shape}.")
        return Note(
            "curve",
            f"The curve cannot be used: {self.curve.design.response} shows no clear change with "
            f"{self.x}.",
            "Check the columns and the standards, or widen their range.",
        )

    @cached_property
    def _suspect_matters(self) -> bool:
        """Whether there is one, and it must be looked at before the curve is used."""
        run = self.run
        if run.suspect is None or run.fault not in (None, why.STANDARDS, why.WEIGHTS):
            return False
        if run.fault:
            return run.mended.span is not None
        is_made_wrongly = (
            run.suspect.kind != READING and run.acceptance.failing[run.suspected].any()
        )
        return bool(is_made_wrongly or self.faults.matters(run.mended.curve))

    def _verdict(self) -> Note:
        run, curve = self.run, self.curve
        failing, count = int(run.acceptance.failing.sum()), int((curve.x > 0).sum())
        read_back = f"All {count:,} standards read back within {self.output.tolerance}."
        if failing:
            read_back = (
                f"{failing:,} of {plural(count, 'standard')} {agree(failing, 'reads', 'read')} "
                f"back outside {self.output.tolerance}."
            )
        if len(rows := run.sheet.without_signal):
            gaps = self.names.clause(RowSet(rows), "has", "have")
            read_back += f" Beside those, {gaps} an amount but no signal."
        doubted = "the blanks" * bool(len(run.dirty_blanks))
        if run.suspect and self._suspect_matters:
            doubted = self.names.these(run.suspect.rows.tolist())
        elif run.fault:
            return Note("curve", _REJECTIONS[run.fault], read_back)
        if doubted and run.fault:
            lead = f"The curve cannot be used as it is: check {doubted}."
            return Note("curve", lead, read_back, variant=CHECK_FIRST)
        if doubted:
            low, high = (f"{end:g}" for end in run.covered)
            is_cut = run.covered != (curve.lowest, curve.high) and failing > 0
            cut = f"As it is, the range is only {low} to {high}." * is_cut
            lead = f"Check {doubted} before you use this curve."
            return Note("curve", lead, read_back, cut, variant=CHECK_FIRST)
        lead, *rest = self._usable()
        return Note("curve", lead, read_back, *rest)

    def _usable(self) -> Sentences:
        run, curve = self.run, self.curve
        low, high = run.covered
        start, levels = number_text(low), len(curve.replicates)
        if low not in curve.replicates.levels:
            start = f"{figure(low)} (the limit of quantification)"
        is_sound = run.controls.passes and not run.untold_types
        opening = "The curve can be used" if is_sound else "The curve itself passes"
        return (
            f"{opening} for {self.x} from {start} to {number_text(high)}.",
            self._reach_of_blanks(),
            "ICH M10 would reject the run, as it asks that three quarters pass."
            * bool(curve.degree and not run.acceptance.passes),
            f"With {levels} levels, nothing tests its shape." * (levels <= curve.fit.m),
        )

    def _reach_of_blanks(self) -> str:
        """The warning that a result in the range may still be below detection."""
        run, curve = self.run, self.curve
        if not (run.blanks_reach and (least := curve.amount_at(run.threshold)) > run.covered[0]):
            return ""
        blanks = agree(len(run.blanks), "blank reads", "blanks read")
        return (
            f"But the {blanks} as {figure(curve.amount_at(float(np.median(run.blanks.y))))}, so "
            f"only a result above {figure(least)} counts as detected."
        )

    def _controls(self) -> Note:
        run, controls = self.run, self.run.controls
        failing, count = int(controls.failing.sum()), controls.judged
        tally = (
            f"{count - failing:,} of {plural(count, 'control')} "
            f"{agree(count - failing, 'reads', 'read')} back within ±{self.options.accept:g}%"
        )
        if run.fault:
            return Note("controls", f"{tally}, but by a curve that is rejected.")
        is_doubted = self._suspect_matters or len(run.dirty_blanks)
        lead = f"{'The controls pass' if is_doubted else 'The run passes'}: {tally}."
        if not controls.enough_pass:
            lead = f"The run fails: {tally}, where two thirds must."
        elif levels := controls.failed_levels:
            at = listing(list(map(number_text, levels)))
            lead = f"The run fails: {tally}, but fewer than half of those of {self.x} = {at}."
        return Note("controls", lead, *self._failing_controls())

    def _failing_controls(self) -> Sentences:
        controls = self.run.controls
        errors, said = controls.re_percent, list[str]()
        for side in (errors > 0, errors < 0):
            if (which := controls.failing & side).any():
                sizes = np.abs(errors[which])
                least = f"{percent(sizes.min())} to " * (len(sizes) > 1)
                rows = self.names.opening(RowSet(controls.rows[which]), "reads", "read")
                said.append(f"{rows} {least}{off_by(errors[which][sizes.argmax()])}.")
        if (which := controls.failing & np.isnan(errors)).any():
            rows = self.names.opening(RowSet(controls.rows[which]), "gives", "give")
            said.append(f"{rows} no result.")
        judged = errors[controls.x > 0]
        if (
            not controls.enough_pass
            and len(judged) > 2
            and abs(np.sign(judged).sum()) == len(judged)
        ):
            said.append("As all err one way, compare the stocks of the standards and the controls.")
        return tuple(said)

    def _internal_standard(self) -> Notes:
        strays, internal = self.run.strays, self.run.sheet.signals.internal
        places = [f"{self.names.these([row])} at {share:.0%}" for row, share in strays.items()]
        if internal and places:
            yield Note(
                "internal_standard",
                f"The internal standard is far from its usual response: {listing(places)}.",
                f"Check how {internal.name} was added and injected there, before you rely on "
                f"{agree(len(places), 'that result', 'those results')}.",
            )
        yield from self.output.notes_coded("new_internal_standard")

    def _addition(self) -> Note:
        factor, highest = self.output.unknowns.dilution[0], self.output.measured[-1][0]
        if highest < 0:
            return Note(
                "addition",
                f"The result is negative, which no amount can be: {self._result(0)}.",
                f"Check the correction for the blank, and that {self.x} is the amount added.",
            )
        return Note(
            "addition",
            f"The sample holds {self._result(0)}, in the units of {self.x}"
            + f" times the dilution {number_text(factor)}" * bool(factor != 1)
            + ".",
            "That assumes a straight line, and no signal without the analyte.",
        )

    def _result(self, i: int) -> str:
        factor = self.output.unknowns.dilution[i]
        estimate, error, *ends = (float(values[i] * factor) for values in self.output.measured)
        shown, low, high = (numerals.beside_error(value, error, 3) for value in (estimate, *ends))
        return shown + f" ({self.output.confidence} interval {low} to {high})" * (
            not math.isnan(error)
        )

    def _unknowns(self) -> Notes:
        unknowns, statuses = self.output.unknowns, self.output.statuses
        if len(unknowns) and not self.run.is_accepted:
            yield Note("unknowns", "No result should be reported, so none gets a status.")
        elif len(unknowns) <= _SPELT_OUT:
            yield from map(self._unknown, range(len(unknowns)))
        else:
            counts = Counter(statuses)
            good = counts.pop(lab.IN_RANGE, 0)
            said = [f"{good:,} of {len(unknowns):,} unknowns {agree(good, 'is', 'are')} in range."]
            for status in counts:
                names = listing(self._with_status(status), 5)
                said.append(f"{capitalised(status or 'no internal standard')}: {names}.")
            if any(map(self._needs_diluting, self._with_status(lab.ABOVE_RANGE))):
                said.append("Dilute what is above the range, and measure again.")
            yield Note("unknowns", *said)

    def _with_status(self, status: str | None) -> list[str]:
        return self.output.unknowns.labels(np.array([s == status for s in self.output.statuses]))

    @cached_property
    def _in_range(self) -> set[str]:
        return set(self._with_status(lab.IN_RANGE))

    def _needs_diluting(self, label: str) -> bool:
        """Not if it was measured at another dilution too."""
        return label not in self._in_range

    def _unknown(self, i: int) -> Note:
        status, label = self.output.statuses[i], self.output.unknowns.samples[i].label
        said = [status or "no internal standard"] * (status != lab.IN_RANGE)
        # Below the range, the curve can put a trace that the blanks confirm under 0.
        amount, _, low, _ = (values[i] for values in self.output.measured)
        is_trace = status == lab.BELOW_QUANTIFICATION and amount <= 0 <= self.curve.low
        is_on_plateau = status == lab.ABOVE_RANGE and low <= 0 <= self.curve.low
        if not (status == lab.BELOW_DETECTION or is_trace or is_on_plateau or math.isnan(amount)):
            said.insert(0, f"{self.x} = {self._result(i)}")
        is_too_high = status == lab.ABOVE_RANGE and self._needs_diluting(label)
        advice = "Dilute it and measure again." * is_too_high
        return Note("unknowns", f"For {label}: {', '.join(said)}.", advice)

    def _efficiency(self) -> Notes:
        response = self.curve.design.response
        if self.options.curve == LOGARITHMIC and _CYCLES.fullmatch(response):
            slope = float(np.diff(self.curve.height(np.array([1.0, 10.0])))[0])
            if slope < -1:
                yield Note(
                    "efficiency",
                    f"{response} falls by {-slope:.3f} for each tenfold rise, which is an "
                    f"efficiency of amplification of {10 ** (-1 / slope) - 1:.1%}.",
                )

    def _limits(self) -> Notes:
        run, limits, blanks = self.run, self.run.limits, self.run.blanks
        by_blanks = blanks.sd > 0
        detection, quantification = (
            (BLANK_DETECTION, BLANK_QUANTIFICATION) if by_blanks else (DETECTION, QUANTIFICATION)
        )
        names = {detection: "detection" + " (by the band)" * (not by_blanks)}
        names[quantification] = "quantification"
        found = [f"of {name} is {figure(limits[k])}" for k, name in names.items() if limits[k] > 0]
        source = f"By the {len(blanks):,} blanks, the" if by_blanks else "The"
        said = [f"{source} limit {', and that '.join(found)}."] * bool(found)
        if by_blanks:
            signal = numerals.beside_error(run.threshold, blanks.sd, 3)
            said.append(f"Detection begins at a signal of {signal}.")
        said += [] if self._suspect_matters else self._remarks_on_range(quantification)
        said += [note.message for note in self.output.notes_coded("blank_scatter")] * bool(found)
        if said:
            yield Note("limits", *said)

    def _remarks_on_range(self, quoted: str) -> list[str]:
        """What makes low results less sure than a standard that passes would suggest."""
        run, (low, _), said = self.run, self.run.covered, []
        if run.limits[quoted] > low:
            said.append(
                f"The range begins lower, as the standard of {number_text(low)} passes (ICH M10), "
                "but a result under that limit is rough."
            )
        elif (limit := run.limits[QUANTIFICATION]) > low:
            said.append(
                f"By the scatter of the standards (DIN 32645), a result under {figure(limit)} is "
                "rough, though it is in range."
            )
        blank = self.curve.amount_at(run.blanks.mean) if len(run.blanks) else math.nan
        is_far = abs(blank) > max(OF_THE_LOWEST * low, run.limits[DECISION])
        if is_far and not len(run.dirty_blanks):
            said.append(
                f"The curve misses the blanks, which read as {figure(blank)}, so do not trust it "
                "below the range."
            )
        return said
