"""The tables and findings of `predict --inverse`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from regdiag.commands.predict import PredictCommand
from regdiag.core import numerals
from regdiag.core.arrays import Floats
from regdiag.core.notes import Note, Notes
from regdiag.core.wording import listing, number_text, plural, quoted
from regdiag.diagnostics.kinds import diagnose
from regdiag.errors import OptionError, RegdiagError
from regdiag.methods.calibration.inverse_prediction import InverseEstimate, InversePrediction
from regdiag.methods.prediction.means import predictor_for
from regdiag.methods.prediction.points import read_points
from regdiag.model.build import Model
from regdiag.model.distributions import f_upper_tail
from regdiag.model.response_scale import ResponseScale
from regdiag.presentation.findings import caveats
from regdiag.presentation.findings.assumptions import assumptions_warning
from regdiag.presentation.output.base import Builders, ModelOutput
from regdiag.presentation.tables.table import Table
from regdiag.presentation.views import view_of
from regdiag.reading.data_table import DataTable

# More samples than this are left to the table, so that the findings stay short.
_SPELT_OUT = 3
# Replicates are called too far apart below this probability.
_TOO_SCATTERED = 0.01
# A reading comes back from its transform this closely, unless it lies on another branch.
_ROUND_TRIP = 1e-6


@dataclass(frozen=True, eq=False)
class Sample:
    """The readings of one --inverse, and the values of the predictor that give them."""

    readings: tuple[float, ...]
    # The same, as the model has its response.
    modelled: Floats
    # Their mean on that scale, in the measured units.
    mean: float
    solutions: list[InverseEstimate]
    # Under a family it is no reading, but this, such as a chance.
    target: str = ""

    @property
    def name(self) -> str:
        """How a sentence refers to the sample, as in "the reading 8.5"."""
        if self.target:
            return f"{self.target} = {number_text(self.mean)}"
        if len(self.readings) == 1:
            return f"the reading {number_text(self.mean)}"
        return f"the {len(self.readings)} readings of mean {self.mean:.6g}"


class CalibrationOutput(ModelOutput):
    """The inverse predictions for some samples, with Fieller's intervals."""

    command, main_table = PredictCommand, "calibration"
    calibration: InversePrediction
    samples: list[Sample]

    def _findings(self) -> Notes:
        if len(self.samples) > _SPELT_OUT:
            count = plural(len(self.samples), "sample")
            yield Note("calibration", f"{self.calibration.name} is estimated for {count}.")
            return
        for sample in self.samples:
            answers = " or ".join(map(self._answer, sample.solutions))
            yield Note("calibration", f"For {sample.name}, {answers}.")

    def _answer(self, found: InverseEstimate) -> str:
        name = self.calibration.name
        if math.isnan(found.estimate):
            return f"the fitted curve gives no {name}"
        error = found.std_error if self.calibration.predictor.sigma else 0.0
        estimate, low, high = (
            numerals.beside_error(value, error)
            for value in (found.estimate, found.ci_low, found.ci_high)
        )
        if not math.isnan(found.ci_low + found.ci_high):
            return f"{name} = {estimate} ({self.confidence} interval {low} to {high})"
        for limit, text in ((found.ci_low, f"at least {low}"), (found.ci_high, f"at most {high}")):
            if not math.isnan(limit):
                return f"{name} = {estimate} ({text}, with no other {self.confidence} limit)"
        return f"{name} = {estimate}" + f", but no finite {self.confidence} interval" * bool(error)

    def _notes(self) -> Notes:
        calibration, name = self.calibration, self.calibration.name
        yield from self._fit_notes("aliased", "exact_fit", "separation", "overdispersion")
        yield from assumptions_warning(self.diagnosis, ", so the intervals may be off")
        span = f"{name} from {calibration.low:.10g} to {calibration.high:.10g}"
        solved = [s for s in self.samples if not math.isnan(s.solutions[0].estimate)]
        held = "" if len(self.model.roles.predictors) == 1 else " at these values of --at"
        scatters = bool(calibration.predictor.sigma)
        if names := [s.name for s in self.samples if s not in solved]:
            yield Note(
                "no_solution",
                f"The fitted curve turns or ends before it reaches {listing(names)}. Measure "
                "standards that cover it, or dilute the sample.",
            )
        weightless = [s.name for s in solved if math.isnan(self._weight(s))]
        unbounded = [
            sample.name
            for sample in solved
            if scatters
            and sample.name not in weightless
            and any(math.isnan(x.ci_low + x.ci_high) for x in sample.solutions)
        ]
        if unbounded and not calibration.is_weak:
            yield Note(
                "open_interval",
                f"The curve flattens or turns too near {listing(unbounded)} to limit {name} on "
                "that side. Bring the sample to a steeper part of it, as by diluting.",
            )
        elif names := unbounded:
            yield Note(
                "weak_slope",
                "The slope is too weak beside the scatter to set finite limits for "
                f"{listing(names)}, so the estimate means little. Measure more standards, over a "
                "wider range.",
            )
        if names := [s.name for s in solved if len(s.solutions) > 1 or s.solutions[0].ambiguous]:
            yield Note(
                "ambiguous",
                f"The curve turns, so separate ranges of {name} suit {listing(names)}. Keep to "
                "standards on one side of the turn.",
            )
        if names := [s.name for s in solved if any(x.extrapolation for x in s.solutions)]:
            yield Note(
                "extrapolation",
                f"The standards ({span}) do not cover {listing(names)}{held}. The estimate "
                "assumes that the model still holds there.",
            )
        if names := [sample.name for sample in self.samples if self._disagree(sample)]:
            yield Note(
                "readings_disagree",
                f"The standards scatter far less than {listing(names)}, so the interval is too "
                "narrow. Commas separate replicates; repeat --inverse for another sample.",
            )
        if not self.scale.has_one_source:
            response = self.model.design.response
            yield Note("no_original_units", f"The readings are taken to be values of {response}.")
        if calibration.weights(calibration.x[:1]) is None:
            yield from caveats.unit_weight_note(self.model)
        if weightless:
            yield Note(
                "no_weight",
                f"--weights gives no weight at the {name} of {listing(weightless)}, so there is no "
                "interval.",
            )
        yield from caveats.new_reading_notes(self.diagnosis)

    def _weight(self, sample: Sample) -> float:
        return self.calibration.weight(sample.solutions[0].estimate)

    def _disagree(self, sample: Sample) -> bool:
        fit, count = self.diagnosis.fit, len(sample.readings)
        if count == 1 or fit.exact:
            return False
        ratio = float(sample.modelled.var(ddof=1)) * self._weight(sample) / fit.sigma**2
        return f_upper_tail(ratio, count - 1, fit.df) < _TOO_SCATTERED

    def _calibration(self) -> Table:
        return Table.of_records(
            {
                "y": sample.mean,
                "estimate": found.estimate,
                "ci_low": found.ci_low,
                "ci_high": found.ci_high,
                "std_error": found.std_error,
                "readings": len(sample.readings),
                "sample": number,
                "predictor": self.calibration.name,
                "extrapolation": found.extrapolation,
            }
            for number, sample in enumerate(self.samples, start=1)
            for found in sample.solutions
        )

    def _builders(self) -> Builders:
        return {"predictions": Table.nothing, "calibration": self._calibration}


def _unknown(model: Model, held: DataTable | None) -> str:
    """The one predictor that --at leaves open."""
    names = [name for name in model.roles.predictors if held is None or name not in held.names]
    if len(names) != 1:
        raise OptionError(
            f"--inverse finds one predictor, and {listing([quoted(n) for n in names]) or 'none'} "
            f"{'are' if names else 'is'} left open. Fix all but one with --at 'a=1,b=2'."
        )
    if any(v.is_factor and v.name == names[0] for v in model.design.variables):
        raise OptionError(
            f"--inverse cannot find {quoted(names[0])}, which is a factor. Leave a numeric "
            "predictor open, and fix the others with --at."
        )
    return names[0]


def _mean(scale: ResponseScale, readings: Sequence[float], modelled: Floats) -> float:
    if len(readings) > 1 and scale.is_transformed and scale.is_invertible:
        return float(scale.back(modelled.mean(keepdims=True))[0])
    return math.fsum(readings) / len(readings)


def _modelled(model: Model, scale: ResponseScale, readings: Sequence[float]) -> Floats:
    response = model.design.response
    if not (kind := model.design.kind).has_normal_errors:
        low, high = kind.mean_range
        if len(readings) > 1 or not low < readings[0] < high:
            example = "a chance between 0 and 1, such as 0.5" if high == 1 else "a mean above 0"
            raise OptionError(f"With this family, --inverse takes {example}. Repeat it for more.")
        return kind.linear_scale(np.array(readings))
    if not scale.has_one_source:
        return np.array(readings)
    values = scale.forward(np.array(readings))
    usable = np.isfinite(values)
    if scale.is_transformed and scale.is_invertible:
        # y² has a value for a negative y, but that of another reading.
        usable &= np.isclose(
            scale.back(values), readings, _ROUND_TRIP, _ROUND_TRIP * np.ptp(scale.measured)
        )
    if not usable.all():
        raise RegdiagError(
            f"--inverse: {response} has no value for the reading "
            f"{number_text(readings[int(usable.argmin())])}. Give readings in the units of "
            f"{quoted(scale.name)}."
        )
    return values


def calibration_output(
    model: Model, samples: Sequence[tuple[float, ...]], at: DataTable | None
) -> ModelOutput:
    """Fit the model, and solve it for the one predictor that `at` leaves open."""
    name = _unknown(model, at)
    held = None if at is None else read_points(model, at, unknown=name)
    diagnosis = diagnose(model)
    tests = diagnosis.tests
    if diagnosis.sandwich and (np.isnan(tests.std_error) & ~np.isnan(tests.estimate)).any():
        raise RegdiagError(
            f"{model.table.origin.name}: a row of leverage 1 leaves {diagnosis.se.upper()} "
            "undefined. Use --se hc1 or classical."
        )
    if model.roles.offset and held is None:
        raise OptionError(
            f"--inverse needs the offset. Give {listing(model.roles.offset.sources)} with --at."
        )
    if np.isnan(diagnosis.fit.coefficients).all():
        raise RegdiagError(
            f"{model.table.origin.name}: the rows are completely separated, so the curve has no "
            "finite slope to invert. Add rows where the two outcomes overlap."
        )
    calibration = InversePrediction(model, predictor_for(model, diagnosis), name, held)
    if calibration.is_flat:
        raise RegdiagError(
            f"{model.table.origin.name}: the fit gives {quoted(name)} no effect of its own, so a "
            "reading says nothing about it. 'regdiag fit' shows why; change the model."
        )
    solved, scale = [], ResponseScale(model)
    target = "" if model.design.kind.has_normal_errors else view_of(model.design).mean_name(model)
    for readings in samples:
        modelled = _modelled(model, scale, readings)
        solutions = calibration.solve(float(modelled.mean()), len(readings))
        solved.append(
            Sample(readings, modelled, _mean(scale, readings, modelled), solutions, target)
        )
    return CalibrationOutput(model, diagnosis, calibration, solved)
