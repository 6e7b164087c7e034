"""What `calibrate` assumed or left undefined."""

import math

import numpy as np

from regdiag.commands.calibrate.output import CalibrateOutput
from regdiag.core.notes import Note, Notes
from regdiag.core.wording import agree, either, listing, row_listing
from regdiag.methods.calibration.acceptance import CLEAR, dirty_blanks
from regdiag.methods.calibration.curve import NONE, REPLICATES
from regdiag.methods.calibration.detection_limits import DETECTION, QUANTIFICATION
from regdiag.methods.calibration.unknowns import ABOVE_RANGE
from regdiag.model.distributions import f_upper_tail

# A standard deviation from fewer readings is too uncertain to pass for known.
_ENOUGH_REPLICATES = 5


def notes(output: CalibrateOutput) -> Notes:
    """The notes on the blanks, the weights, the tests, the limits and the unknowns."""
    curve, name = output.curve, output.curve.scatter.name
    yield from output.sample_notes
    if blanks := output.standards.blanks_left_out(curve).tolist():
        message = f"The weights {name} have no value for a blank, so {row_listing(blanks)} "
        yield Note("blanks", f"{message}{agree(len(blanks), 'is', 'are')} left out.")
    if amount := dirty_blanks(output.standards, curve, np.nan_to_num(output.limits[DETECTION])):
        yield Note(
            "dirty_blanks",
            f"The {agree(len(blanks), 'blank reads', 'blanks read')} as {output.x_name} = "
            f"{amount:.3g}, where the lowest standard has {curve.low:g}.",
            "Look for carry-over or contamination: the limits and low results cannot be trusted.",
        )
    if name == REPLICATES and curve.replicates.counts.min() < _ENOUGH_REPLICATES:
        yield Note(
            "few_replicates",
            f"A level has only {curve.replicates.counts.min()} readings to give its weight, so the "
            "intervals tend to be too narrow. --weights auto needs no replicates.",
        )
    if curve.exact:
        message = "The standards lie exactly on the curve, so there are no intervals and no limits."
        yield Note("exact_fit", message)
    if curve.turns:
        yield Note(
            "vertex",
            f"The parabola turns at {output.x_name} = {curve.vertex:.4g}, among the standards, so "
            "a reading near there fits two amounts. Keep to one side with --where.",
        )
    yield from _untested(output)
    if output.reads_back:
        yield from _on_limits(output)
        yield from _on_unknowns(output)
    else:
        message = "In a standard addition nothing is read back, and there are no limits."
        yield Note("standard_addition", message, routine=True)


def _untested(output: CalibrateOutput) -> Notes:
    curve = output.curve
    reasons = {
        "Mandel's test needs four readings at three levels": curve.mandel[1],
        "the test of lack of fit needs replicates that differ, and a level to spare": (
            curve.lack_of_fit_p
        ),
    }
    if not curve.exact and (found := [why for why, p in reasons.items() if math.isnan(p)]):
        yield Note("untested", f"Not tested: {'; '.join(found)}.", routine=True)


def _on_limits(output: CalibrateOutput) -> Notes:
    curve, limits = output.curve, output.limits
    if curve.low < 0:
        message = f"With negative values of {output.x_name} there is no blank, and so no limits."
        yield Note("no_limit", message, routine=True)
        return
    if curve.exact:
        return
    if absent := [name for name, x in limits.items() if math.isnan(x)]:
        reason = "The curve is too uncertain to reach it among the standards."
        if absent == [QUANTIFICATION]:
            reason = (
                "The interval of one reading never narrows to "
                f"±{100 / output.options.limit_k:.0f}% among the standards, so the lowest "
                "stands in."
            )
        yield Note("no_limit", f"There is no limit for {either(absent)}. {reason}")
    if curve.scatter.name != NONE and curve.low > 0:
        yield Note(
            "blank_scatter",
            "The limits assume that a blank scatters like the lowest standard. Check that with "
            "replicate blanks or lower standards.",
            routine=True,
        )


def _on_unknowns(output: CalibrateOutput) -> Notes:
    curve, unknowns, x = output.curve, output.unknowns, output.measured[0]
    if names := unknowns.labels(np.isnan(x)):
        yield Note("no_solution", f"The curve does not reach the signal of {listing(names)}.")
    if names := unknowns.labels(np.array(output.statuses, str) == ABOVE_RANGE):
        message = f"The standards end below {listing(names)}, so the curve is only assumed there."
        yield Note("extrapolation", message)
    if names := unknowns.labels(x < curve.low - 1e-9 * (curve.high - curve.low)):
        message = f"The standards begin above {listing(names)}, so the curve is only assumed there."
        yield Note("extrapolation", message, routine=True)
    if np.isnan(curve.back_calculated).any():
        rows = row_listing(curve.rows[np.isnan(curve.back_calculated)].tolist())
        yield Note("not_read_back", f"The curve does not reach the signal of {rows}.")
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
