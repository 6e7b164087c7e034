"""The tables and notes of `validate`."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from regdiag.commands.inputs import Inputs
from regdiag.commands.validate import DEFAULT_FOLDS, ValidateCommand
from regdiag.core.arrays import Floats, Ints
from regdiag.core.names import matches
from regdiag.core.notes import Note, Notes, Scope
from regdiag.core.passes import filled
from regdiag.core.wording import listing, plural, quoted, row_listing
from regdiag.diagnostics.kinds import diagnose
from regdiag.errors import RegdiagError
from regdiag.methods.fitting import decompose
from regdiag.methods.validation import folds as folding
from regdiag.methods.validation.cross_validation import Estimator
from regdiag.methods.validation.new_rows import needed_columns, new_labels
from regdiag.methods.validation.validation import (
    PredictionErrors,
    Validation,
    by_folds,
    on_new_rows,
)
from regdiag.model.build import Model
from regdiag.model.design import Design
from regdiag.presentation.output.base import Builders, ModelOutput, NextStep
from regdiag.presentation.tables.table import Cells, Streamed, Table
from regdiag.reading.data_table import DataTable

# Folds that each need a refit are merged where they would make more rows than this in all.
_MOST_REFITTED_ROWS, _MERGED_FOLDS = 250_000, 20


class ValidateOutput(ModelOutput):
    """The errors of cross-validation, of a holdout, or of predicting a second table."""

    command = ValidateCommand
    options: ValidateCommand
    study: Validation
    # How many folds there were before they were merged, or 0.
    merged_from: int

    @property
    def _is_transformed(self) -> bool:
        return self.scale.is_transformed and self.model.design.kind.has_normal_errors

    def _in_original_units(
        self, errors: PredictionErrors, table: DataTable, design: Design
    ) -> PredictionErrors:
        observed = table.column(self.scale.name, "-y").numbers[design.rows - 1]
        return PredictionErrors(
            observed, filled(design.n, lambda p: self.scale.back(errors.predicted[p]))
        )

    @cached_property
    def original(self) -> tuple[PredictionErrors, PredictionErrors] | None:
        """The errors of the unseen and the fitted rows, back-transformed, or None."""
        study = self.study
        if not (self._is_transformed and self.scale.is_invertible):
            return None
        return (
            self._in_original_units(study.errors, study.table, study.unseen),
            self._in_original_units(study.fitted, self.model.table, study.known),
        )

    def labels(self, positions: slice | Ints) -> list[str | None]:
        """The labels of the unseen rows at these positions."""
        rows = self.study.unseen.rows[positions]
        if self.study.table is self.model.table:
            return self.model.labels(rows)
        column = new_labels(self.model, self.study.table)
        return column.texts().at(rows - 1) if column else [None] * len(rows)

    @cached_property
    def by_fold(self) -> dict[str, Floats]:
        """Each fold's count of rows, RMSEP, bias and mean absolute error."""
        return self.study.errors.by_fold(self.study.folds.of_row, len(self.study.folds))

    def _sequel(self) -> NextStep:
        return self.then(*self.view.next_for_form)

    @cached_property
    def _unseen_levels(self) -> list[str]:
        """'g = c' for each level that some fold has to predict without a row of it to fit."""
        study, design, found = self.study, self.study.unseen, []
        for factor, levels in design.levels.items():
            codes = design.values[factor]
            for code in np.unique(codes[np.isnan(study.found.predicted)]).astype(int).tolist():
                if study.known is design:
                    is_seen = bool(np.ptp(study.folds.of_row[codes == code]))
                else:
                    is_seen = code in study.known.levels[factor]
                found += [] if is_seen else [f"{factor.name} = {levels[code]}"]
        return found

    @property
    def why_unpredicted(self) -> str:
        """A sentence on the rows that have no prediction, with the reason."""
        lost = row_listing(self.study.rows[np.isnan(self.study.found.predicted)].tolist())
        reason = "the other rows do not determine the model there"
        if self._unseen_levels:
            reason = f"the other rows never have {listing(self._unseen_levels, last=' or ')}"
        return f"There is no prediction for {lost}, as {reason}."

    def unpredicted(self) -> Notes:
        """A warning if the figures leave out rows that could not be predicted."""
        if (n := self.study.errors.n) < self.study.unseen.n:
            yield Note(
                "unseen_level" if self._unseen_levels else "not_estimable",
                self.why_unpredicted,
                f"The figures are of the other {plural(n, 'row')}.",
            )

    def _notes(self) -> Notes:
        study, source = self.study, self.study.table.origin.name
        yield from self._fit_notes("aliased", "exact_fit", "separation", "overdispersion")
        yield from self.unpredicted()
        for note in study.table.notes if study.table is not self.model.table else ():
            yield note.within(Scope.of_second_file(source))
        if gaps := study.incomplete.tolist():
            yield Note("new_missing", f"Left out of {source}, for a gap: {row_listing(gaps)}.")
        if self.model.options.where and study.table.is_second:
            yield Note(
                "new_unfiltered", f"Only the fitted rows were chosen, not those of {source}."
            )
        if self.merged_from:
            yield Note(
                "folds_merged",
                f"Each fold needs a fit of its own, so the {self.merged_from:,} were merged at "
                f"random into {len(study.folds)}, none of them split.",
            )
        if not self.model.design.kind.has_normal_errors:
            message = "A family has no prediction intervals, and so no coverage."
            yield Note("no_coverage", message, routine=True)
        elif study.weights is not None and np.isnan(study.weights).all():
            message = f"{source} gives no weights, so there are no intervals and no coverage."
            yield Note("no_coverage", message)
        if study.weights is not None:
            message = "The weights serve the fits and the intervals. The errors are not weighted."
            yield Note("unweighted_errors", message, routine=True)
        if self.original:
            message = f"Transformed back, a prediction is of the median of {self.scale.name}."
            yield Note("original_units", message, routine=True)
        elif self._is_transformed:
            message = f"{self.model.design.response} cannot be turned back into {self.scale.name}."
            yield Note("no_original_units", message)

    def _validation(self) -> Table:
        study, (held, tried) = self.study, self.study.covered
        record = {"n": study.errors.n, **study.errors.figures, "rmse_fit": study.fitted.rmse}
        record["coverage"] = held / tried if tried else math.nan
        if self.original:
            unseen, fitted = self.original
            figures = unseen.figures | {"rmse_fit": fitted.rmse}
            record |= {f"original_{name}": value for name, value in figures.items()}
        return Table.of_record(**record)

    def _folds(self) -> Table:
        study = self.study
        columns: dict[str, Cells] = {"fold": list(study.folds.names), **self.by_fold}
        if study.method.shrinks:
            columns["P"] = [
                study.found.precisions.get(i, math.nan) for i in range(len(study.folds))
            ]
        return Table(columns)

    def observations_at(self, positions: slice | Ints) -> dict[str, Cells]:
        """The fold, prediction, error and interval of these unseen rows."""
        study = self.study
        predicted, reach = study.found.predicted[positions], study.half_widths[positions]
        columns: dict[str, Cells] = {
            "row": study.rows[positions],
            "label": self.labels(positions),
            "fold": [study.folds.names[i] for i in study.folds.of_row[positions].tolist()],
        }
        kinds = {"": study.errors} | ({"original_": self.original[0]} if self.original else {})
        for prefix, errors in kinds.items():
            columns[f"{prefix}observed"] = errors.observed[positions]
            columns[f"{prefix}predicted"] = errors.predicted[positions]
            columns[f"{prefix}error"] = errors.errors[positions]
        return columns | {"pi_low": predicted - reach, "pi_high": predicted + reach}

    def _builders(self) -> Builders:
        return {
            "validation": self._validation,
            "folds": self._folds,
            "observations": lambda: Table(Streamed(self.observations_at, self.study.unseen.n)),
        }


def _folds(model: Model, options: ValidateCommand) -> folding.Folds:
    n = model.design.n
    if options.fold_by is not None:
        return folding.by_column(model, options.fold_by)
    if options.holdout:
        return folding.held_out(model, options.holdout)
    if (options.folds or 0) > n:
        raise RegdiagError(
            f"{model.table.origin.name} has {n:,} usable rows. Give --folds {n} at most, which "
            "leaves out one row at a time."
        )
    return folding.at_random(n, options.folds or min(DEFAULT_FOLDS, n), options.seed or 0)


def validate_output(options: ValidateCommand, inputs: Inputs) -> ValidateOutput:
    """Predict each fold from the other rows, or the table of --new from all."""
    model = options.load(inputs)
    method = Estimator(model, options.P, options.optimize_P)
    diagnosis = decompose("--P", model).ols if method.shrinks else diagnose(model)
    if not model.design.kind.is_linear:
        method = replace(method, start=diagnosis)
    merged_from = 0
    if options.new is not None:
        study = on_new_rows(method, inputs.table_like(options.new, model, needed_columns(model)))
    else:
        folds = _folds(model, options)
        is_dear = len(folds) > _MERGED_FOLDS and len(folds) * model.design.n > _MOST_REFITTED_ROWS
        if is_dear and not method.has_closed_form:
            merged_from, folds = len(folds), folds.merged(_MERGED_FOLDS, options.seed or 0)
        study = by_folds(method, diagnosis, folds)
    output = ValidateOutput(model, diagnosis, options, study, merged_from)
    if not study.errors.n:
        advice = "Leave out fewer rows at a time, or use fewer terms."
        if options.fold_by and matches(options.fold_by, model.roles.predictors):
            advice = f"Leave {quoted(options.fold_by)} out of the predictors."
        raise RegdiagError(f"{study.table.origin.name}: {output.why_unpredicted} {advice}")
    return output
