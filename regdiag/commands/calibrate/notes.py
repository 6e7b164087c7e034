"""What `calibrate` assumed or left undefined."""

import math

import numpy as np

from regdiag.commands.calibrate.output import CalibrateOutput
from regdiag.core.notes import Note, Notes
from regdiag.core.numerals import confidence, figure
from regdiag.core.wording import agree, either, listing, plural, row_listing
from regdiag.methods.calibration.blanks import ENOUGH_BLANKS
from regdiag.methods.calibration.curve import NONE, REPLICATES
from regdiag.methods.calibration.detection_limits import QUANTIFICATION, no_limits
from regdiag.methods.calibration.suspects import CLEAR
from regdiag.model.distributions import f_upper_tail

# A standard deviation from fewer readings is too uncertain to pass for known.
_ENOUGH_REPLICATES = 5
# An unknown that passes the standards by this share of their range does so only by rounding.
_ROUNDING = 1e-9


def notes(output: CalibrateOutput) -> Notes:
    """The notes on the blanks, the weights, the tests, the limits and the unknowns."""
    curve, name = output.curve, output.curve.scatter.name
    yield from output.sample_notes
    yield from _on_rows(output)
    yield from _on_blanks(output)
    if name == REPLICATES and curve.replicates.counts.min() < _ENOUGH_REPLICATES:
        yield Note(
            "few_replicates",
            f"A level has only {curve.replicates.counts.min()} readings to give its weight, so the "
            "intervals tend to be too narrow. --weights auto needs no replicates.",
        )
    if curve.exact:
        message = "The standards lie exactly on the curve, so there are no intervals and no limits."
        yield Note("exact_fit", message)
    if curve.low < curve.vertex < curve.high:
        yield Note(
            "vertex",
            f"The parabola turns at {output.x_name} = {curve.vertex:.4g}, among the standards, so "
            "a reading near there fits two amounts. Keep to one side with --where.",
        )
    yield from output.view.cautions_on(output.diagnosis)
    yield from _untested(output)
    if output.reads_back:
        yield from _on_limits(output)
        yield from _on_unknowns(output)
    else:
        message = "In a standard addition nothing is read back, and there are no limits."
        yield Note("standard_addition", message, routine=True)


def _on_rows(output: CalibrateOutput) -> Notes:
    sheet, controls = output.run.sheet, output.run.controls
    if sheet.is_typed:
        standards = np.setdiff1d(sheet.standards, sheet.blanks)
        kinds = {"standard": standards, "control": sheet.controls, "blank": sheet.blanks}
        counts = [plural(len(rows), kind) for kind, rows in kinds.items()]
        counts.append(f"{plural(len(sheet.samples), 'row')} of samples")
        yield Note("types", f"By {output.options.type}, there are {listing(counts)}.", routine=True)
    if not len(controls):
        return
    if rows := controls.rows[~(controls.x > 0)].tolist():
        yield Note(
            "unjudged_controls",
            f"Without an amount above 0 in {output.x_name}, a control is not judged: "
            f"{row_listing(rows)}.",
        )
    (low, high), x = output.run.covered, controls.x / controls.dilution
    if rows := controls.rows[(x > 0) & ((x < low) | (x > high))].tolist():
        yield Note("extrapolation", f"A control lies outside the range in {row_listing(rows)}.")


def _on_blanks(output: CalibrateOutput) -> Notes:
    run, curve, dirty = output.run, output.curve, output.run.dirty_blanks
    if rows := run.standards.blanks_left_out(curve).tolist():
        yield Note(
            "blanks",
            f"The weights {curve.scatter.name} have no value for a blank, so {row_listing(rows)} "
            f"{agree(len(rows), 'is', 'are')} not fitted. Blanks still count in judging detection.",
            routine=True,
        )
    if len(dirty) and not run.fault:
        amounts = curve.inverse(dirty.y)
        yield Note(
            "dirty_blanks",
            f"The {agree(len(dirty), 'blank', 'blanks')} in {row_listing(dirty.rows.tolist())} "
            f"{agree(len(dirty), 'reads as', 'read as up to')} {output.x_name} = "
            f"{figure(amounts.max())}, where the range begins at {run.covered[0]:g}.",
            "Look for carry-over or contamination: the limits and low results cannot be trusted.",
        )
    if len(run.blanks) >= ENOUGH_BLANKS and not run.blanks.sd > 0:
        yield Note(
            "equal_blanks",
            "The blanks all read the same, so they give no limits, and detection is judged by the "
            "scatter of the standards.",
        )


def _untested(output: CalibrateOutput) -> Notes:
    curve = output.curve
    reasons = {
        "Mandel's test needs four readings at three levels": curve.mandel[1] if curve.degree else 1,
        "the test of lack of fit needs replicates that differ, and a level to spare": (
            curve.lack_of_fit_p
        ),
    }
    if not curve.exact and (found := [why for why, p in reasons.items() if math.isnan(p)]):
        yield Note("untested", f"Not tested: {'; '.join(found)}.", routine=True)


def _on_limits(output: CalibrateOutput) -> Notes:
    curve, limits = output.curve, output.run.limits
    if not curve.has_blank:
        why = f"With negative values of {output.x_name} there is no blank, and so"
        if curve.low > 0:
            why = "The law has no value at 0, so the curve gives"
        yield Note("no_limit", f"{why} no limits.", routine=True)
        return
    if curve.exact:
        return
    absent = [name for name, x in limits.items() if math.isnan(x)]
    if by_slope := [name for name in absent if name.startswith("ich") and not curve.degree]:
        message = f"There is no limit for {either(by_slope)}, as the law has no finite slope at 0."
        yield Note("no_limit", message, routine=True)
    if absent := [name for name in absent if name in no_limits() and name not in by_slope]:
        reason = "The curve is too uncertain to reach it among the standards."
        if absent == [QUANTIFICATION]:
            reason = (
                f"The {confidence(output.options.limit_alpha)} interval of one reading never "
                f"narrows to ±{100 / output.options.limit_k:.0f}% among the standards."
            )
        is_moot = output.run.fault is not None
        yield Note("no_limit", f"There is no limit for {either(absent)}. {reason}", routine=is_moot)
    if curve.scatter.name != NONE and curve.low > 0 and not output.run.blanks.sd > 0:
        yield Note(
            "blank_scatter",
            "The limits assume that a blank scatters like the lowest standard. Three blanks with "
            "a signal would give limits of their own.",
            routine=True,
        )


def _on_unknowns(output: CalibrateOutput) -> Notes:
    curve, unknowns, x = output.curve, output.unknowns, output.measured[0]
    is_moot, has_reading = not output.run.is_accepted, unknowns.counts > 0
    if names := unknowns.labels(np.isnan(x) & has_reading):
        yield Note("no_solution", f"The curve does not reach the signal of {listing(names)}.")
    if names := [each.label for each in unknowns.samples if each.readings and each.gaps]:
        yield Note(
            "missing_readings",
            f"Some replicates of {listing(names)} have no signal, so the result is that of the "
            "others alone.",
        )
    slack = _ROUNDING * (curve.high - curve.low)
    if names := unknowns.labels(x > curve.high + slack):
        message = f"The standards end below {listing(names)}, so the curve is only assumed there."
        yield Note("extrapolation", message, routine=is_moot)
    if names := unknowns.labels(x < curve.low - slack):
        message = f"The standards begin above {listing(names)}, so the curve is only assumed there."
        yield Note("extrapolation", message, routine=True)
    if rows := curve.rows[np.isnan(curve.back_calculated) & (curve.x != 0)].tolist():
        yield Note("not_read_back", f"The curve does not reach the signal of {row_listing(rows)}.")
    repeated = np.flatnonzero((unknowns.counts > 1) & ~np.isnan(x)).tolist()
    variances = curve.sigma**2 * curve.reading_variance(x)
    ratios = unknowns.squares / np.maximum(unknowns.counts - 1, 1) / variances
    apart = [
        unknowns.samples[i].label
        for i in repeated
        if f_upper_tail(ratios[i], int(unknowns.counts[i]) - 1, curve.df) * len(repeated) < CLEAR
    ]
    if apart:
        yield Note(
            "readings_disagree",
            f"The replicates of {listing(apart)} scatter far more than the standards, so the "
            "interval is too narrow. Check that they are of one sample.",
        )
