"""The tables and findings of `predict` at given points."""

from functools import cached_property

import numpy as np

from regdiag.commands.inputs import Inputs
from regdiag.commands.predict import PredictCommand
from regdiag.commands.predict import inverse as calibration_output
from regdiag.core import numerals, storage
from regdiag.core.arrays import Floats, Ints, Mask
from regdiag.core.notes import Note, Notes, Scope, Sentences
from regdiag.core.wording import LONGEST_LIST, agree, capitalised, listing, number_text, plural
from regdiag.diagnostics.kinds import diagnose
from regdiag.errors import RegdiagError
from regdiag.methods.fitting import decompose
from regdiag.methods.prediction.means import predictor_for
from regdiag.methods.prediction.points import AT, Points, new_weights, read_points, typed_points
from regdiag.methods.prediction.predictor import Predictor
from regdiag.methods.shrinkage.gpcr import gpcr
from regdiag.model.design import select
from regdiag.model.roles import label_among
from regdiag.presentation.findings import caveats
from regdiag.presentation.findings.assumptions import assumptions_warning
from regdiag.presentation.output.base import UNSEEN, Builders, ModelOutput, NextStep
from regdiag.presentation.tables.row_tables import input_cells
from regdiag.presentation.tables.table import Cells, Streamed, Table, without_clashes
from regdiag.reading.data_table import Column, file_rows

# So many points get a sentence each; more are left to the table.
_SPELT_OUT = 3
_SPOKEN = ("fitted", "ci_low", "ci_high", "pi_low", "pi_high")


def _point_listing(numbers: Ints) -> str:
    first = listing(numbers[:LONGEST_LIST].tolist(), total=len(numbers))
    return f"{agree(len(numbers), 'point', 'points')} {first}"


class PredictOutput(ModelOutput):
    """Predictions at new points, with confidence, prediction and tolerance intervals."""

    command = PredictCommand
    options: PredictCommand
    predictor: Predictor
    points: Points

    @property
    def has_original_units(self) -> bool:
        """Whether the response is transformed in a way that can be undone."""
        return self.scale.is_transformed and self.scale.is_invertible

    @cached_property
    def _own_weights(self) -> Floats | None:
        if self.model.roles.weights is None:
            return None
        fitted = self.predictor.fitted(self.points.values, self.points.count)
        return new_weights(self.model, self.points.sources, fitted)

    @cached_property
    def estimates(self) -> dict[str, Floats]:
        """The fitted value, limits and leverage of each point that has no gap."""
        count, columns = self.points.count, dict[str, Floats]()
        # The factors of tolerance limits take as long for a part as for all points.
        for rows in storage.chunks(count, count if self.options.tolerance else None):
            for key, values in self._estimates_at(rows).items():
                if key not in columns:
                    columns[key] = storage.allocate(count)
                columns[key][rows] = values
        return columns

    def _estimates_at(self, rows: slice) -> dict[str, Floats]:
        values, count = select(self.points.values, rows), rows.stop - rows.start
        weights = 1.0 if self._own_weights is None else self._own_weights[rows]
        columns = self.predictor.intervals(values, count, weights, self.options.tolerance)
        if self.has_original_units:
            back = self.scale.back
            originals = {"fitted": back(self.scale.reaches(columns["fitted"]))}
            for kind in (key.removesuffix("_low") for key in columns if key.endswith("_low")):
                ends = np.sort([back(columns[f"{kind}_{end}"]) for end in ("low", "high")], axis=0)
                ends[:, ends[0] == ends[1]] = np.nan
                originals |= {f"{kind}_low": ends[0], f"{kind}_high": ends[1]}
            columns |= {f"original_{key}": cells for key, cells in originals.items()}
        hat = self.predictor.leverage(values, count) * weights
        if not self.model.design.kind.has_normal_errors:
            hat = np.full(count, np.nan)
        return columns | {"hat": np.where(np.isnan(columns["fitted"]), np.nan, hat)}

    @cached_property
    def extrapolation(self) -> Mask:
        """Which complete points have more leverage than any row of the data."""
        return self.predictor.extrapolates(self.points.values, self.points.count)

    @cached_property
    def _outside(self) -> dict[str, Mask]:
        """For each numeric predictor, the points beyond its range in the data."""
        found = {}
        for name in (n for v in self.model.design.variables if not v.is_factor for n in v.sources):
            old, new = self.model.used_values(name), self.points.columns[name].numbers
            found[name] = ((new < old.min()) | (new > old.max()))[self.points.complete]
        return found

    @cached_property
    def outside_range(self) -> Mask:
        """Which complete points lie beyond the range of some numeric predictor."""
        return np.asarray(np.any([np.zeros(self.points.count, bool), *self._outside.values()], 0))

    def _named(self, which: Mask) -> tuple[str, int]:
        """'points 2 and 5', of the complete ones."""
        numbers = file_rows(self.points.table)[self.points.complete][which]
        if len(self.points.table) == 1:
            return "the point", len(numbers)
        return _point_listing(numbers), len(numbers)

    def _sequel(self) -> NextStep:
        how = [] if self.options.P is None else [f"--P {number_text(self.options.P)}"]
        return self.then(UNSEEN, "validate", *how, "--brief")

    def _findings(self) -> Notes:
        defined = ~np.isnan(self.estimates["fitted"])
        if len(self.points.table) <= _SPELT_OUT:
            yield from (
                Note("prediction", *self._sentences(i)) for i in np.flatnonzero(defined).tolist()
            )
        else:
            yield Note("prediction", f"There are predictions at {plural(defined.sum(), 'point')}.")
        beyond, outside = self.extrapolation & defined, self.outside_range & defined
        if not (beyond | outside).any() and defined.any():
            which = "The point lies" if len(self.points.table) == 1 else "Each predicted point lies"
            yield Note("extrapolation", f"{which} within the data.")
        if outside.any():
            names = listing(
                [name for name, mask in self._outside.items() if (mask & defined).any()]
            )
            points, count = self._named(outside)
            yield Note(
                "extrapolation",
                f"{capitalised(points)} {agree(count, 'lies', 'lie')} outside the data's range of "
                f"{names}.",
                "The intervals assume that the model still holds there.",
            )
        if (beyond & ~outside).any():
            points, count = self._named(beyond & ~outside)
            yield Note(
                "extrapolation",
                f"{capitalised(points)} {agree(count, 'is a', 'are')} hidden extrapolation: each "
                "value is in range, but no row of the data is so unusual (leverage above "
                f"{numerals.figure(self.predictor.largest_leverage)}).",
            )

    def _sentences(self, i: int) -> Sentences:
        original = self.has_original_units and not np.isnan(self.estimates["original_fitted"][i])
        row = {k: float(self.estimates["original_" * original + k][i]) for k in _SPOKEN}
        index = np.flatnonzero(self.points.complete)[i : i + 1]
        given = [f"{n} = {c.texts().at(index)[0]}" for n, c in self.points.columns.items()]
        error = ((row["ci_high"] - row["ci_low"]) / 2 or np.nan) if self.predictor.sigma else 0.0
        shown = {key: numerals.beside_error(value, error) for key, value in row.items()}
        name = self.scale.name if original else self.view.mean_name(self.model)
        sentence = f"At {listing(given, 4)}, the model gives {name} = {shown['fitted']}"
        if np.isnan(row["ci_low"]) and (not original or np.isnan(self.estimates["ci_low"][i])):
            return (f"{sentence}.",)
        sentence += (
            f" ({self.confidence} confidence interval {shown['ci_low']} to {shown['ci_high']})."
        )
        expect = f"Expect a new reading between {shown['pi_low']} and {shown['pi_high']}."
        return sentence, expect * (not np.isnan(self.estimates["pi_low"][i]))

    def _notes(self) -> Notes:
        points, source = self.points, self.points.table.origin.name
        yield from self._fit_notes("aliased", "exact_fit", "separation", "overdispersion")
        yield from assumptions_warning(self.diagnosis, ", so the intervals may be off")
        for note in points.table.notes:
            yield note.within(Scope.of_second_file(source))
        if len(gaps := file_rows(points.table)[~points.complete]):
            message = f"There is no prediction at {_point_listing(gaps)}, for a missing value."
            yield Note("new_missing", message)
        if (undefined := np.isnan(self.estimates["fitted"])).any():
            reason = self.view.why_unpredictable
            if not self.predictor.estimable(points.values, points.count).all():
                reason = "predictors that always go together in the data do not do so there"
                if self.diagnosis.unbounded:
                    reason = "it depends on a coefficient that has no finite estimate"
            message = f"There is no prediction at {self._named(undefined)[0]}: {reason}."
            yield Note("not_estimable", message)
        if (beyond := (self.extrapolation | self.outside_range) & ~undefined).any():
            yield Note("extrapolation", f"The data do not cover {self._named(beyond)[0]}.")
        if self._own_weights is None:
            yield from caveats.unit_weight_note(self.model)
        elif (weightless := np.isnan(self._own_weights) & ~undefined).any():
            yield Note(
                "no_weight",
                f"--weights gives no weight at {self._named(weightless)[0]}, so there are no "
                "limits for a new reading there.",
            )
        yield from caveats.new_reading_notes(self.diagnosis)
        if self.predictor.shrunk and (self.predictor.shrunk.weights < 1).any():
            yield Note(
                "biased",
                "These are the predictions of GPCR at P = "
                f"{number_text(self.options.P or 0)}. They are biased, and their "
                "intervals ignore that bias.",
            )
        yield from self._scale_notes()

    def _scale_notes(self) -> Notes:
        name, modelled = self.scale.name, self.model.design.response
        if self.has_original_units:
            yield Note(
                "original_units",
                f"The model is of {modelled}. Transformed back, the fitted value and its "
                f"confidence interval are for the median of {name}, not its mean.",
            )
            keys = [key for key in self.estimates if f"original_{key}" in self.estimates]
            every = (self.estimates[key] for key in keys)
            if any((np.isfinite(z) & np.isnan(self.scale.reaches(z))).any() for z in every):
                yield Note(
                    "beyond_scale",
                    f"No {name} gives some of these values of {modelled}. Such a limit is cut at "
                    "the end of the scale, which may be infinite, and such a fitted value is "
                    "left out.",
                )
        elif self.scale.is_transformed:
            message = f"{modelled} cannot be turned back into one value of {name}"
            yield Note("no_original_units", f"{message}, so the predictions are of {modelled}.")

    @cached_property
    def _label(self) -> Column | None:
        points = self.points
        return label_among(
            points.table, self.model.roles, [c.name for c in points.columns.values()]
        )

    def predictions(self, rows: slice) -> dict[str, Cells]:
        """The table of predictions for these points. One with a gap has no values."""
        points, label, complete = self.points, self._label, self.points.complete[rows]
        every = np.arange(rows.start, rows.stop)
        first = np.count_nonzero(points.complete[: rows.start])

        def spread(values: Floats | Mask) -> Cells:
            own = values[first : first + np.count_nonzero(complete)]
            if complete.all():
                return own
            cells = np.full(len(complete), None if values.dtype == bool else np.nan)
            cells[complete] = own.tolist()
            return cells

        columns: dict[str, Cells] = {
            "row": file_rows(points.table, every),
            "label": label.texts().at(every) if label else [None] * len(every),
            **{key: spread(values) for key, values in self.estimates.items()},
            "extrapolation": spread(self.extrapolation),
            "outside_range": spread(self.outside_range),
        }
        names = without_clashes(list(points.columns), columns, "input_")
        given = zip(names, points.columns.values(), strict=True)
        return columns | {name: input_cells(column, every) for name, column in given}

    def _builders(self) -> Builders:
        return {
            "predictions": lambda: Table(Streamed(self.predictions, len(self.points.table))),
            "calibration": Table.nothing,
        }


def predict_output(options: PredictCommand, inputs: Inputs) -> ModelOutput:
    """Predict at the points of --at or --new, or with --inverse find x from a reading."""
    model = options.load(inputs)
    new = None if options.new is None else inputs.table_like(options.new, model)
    if not model.roles.predictors:
        raise RegdiagError(f"The model has no predictor for {AT} or --new to set. Name one.")
    table = typed_points(model, options.at) if options.at else new
    if options.inverse:
        return calibration_output.calibration_output(model, options.inverse, table)
    assert table is not None
    points = read_points(model, table)
    if options.P is None:
        predictor = predictor_for(model, diagnose(model))
    else:
        components = decompose("--P", model)
        predictor = Predictor(components.ols, gpcr(components, options.P))
    return PredictOutput(model, predictor.diagnosis, options, predictor, points)
