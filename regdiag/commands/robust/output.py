"""The tables and findings of `robust`."""

import math
from functools import cached_property

import numpy as np

from regdiag.advice.candidate_remedy import BINARY, UNEQUAL_VARIANCE
from regdiag.advice.inquiry import Inquiry
from regdiag.commands.inputs import Inputs
from regdiag.commands.robust import RobustCommand
from regdiag.core.arrays import Ints
from regdiag.core.notes import Note, Notes, Sentences
from regdiag.core.wording import LONGEST_LIST, agree, by_reason, capitalised
from regdiag.diagnostics.changes import compare
from regdiag.diagnostics.deletion import delete_each_row
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.kinds import diagnose
from regdiag.diagnostics.rowset import RowSet
from regdiag.methods.fitting import fit_robustly
from regdiag.methods.robust.masking import Masking, masking
from regdiag.methods.robust.mcd import Distances, robust_distances
from regdiag.methods.robust.outlier_tests import rests_on_ties
from regdiag.methods.robust.regression import CUTOFF, MMFit, RobustFit
from regdiag.model.distributions import normal_upper_tail
from regdiag.presentation.findings.causes import model_first
from regdiag.presentation.findings.caveats import binary_sentences
from regdiag.presentation.findings.refit import comparison_sentences
from regdiag.presentation.findings.row_names import RowNames
from regdiag.presentation.findings.rows import masking_sentences
from regdiag.presentation.output.base import Builders, ModelOutput
from regdiag.presentation.tables import model_tables
from regdiag.presentation.tables.table import Cells, Streamed, Table

CLASSES = ("regular", "good_leverage", "vertical_outlier", "bad_leverage")
METHOD_NAMES = {
    "lts": "Least trimmed squares",
    "lms": "Least median of squares",
    "mm": "MM estimate",
}
_MEANINGS = {
    "bad_leverage": ("bad leverage", "unusual predictors, and off the fit"),
    "vertical_outlier": ("vertical outlier", "off the fit"),
    "good_leverage": ("good leverage", "unusual predictors, but no outlier"),
}
# The robust scale of fewer rows is often too small. From the second, chance gives ten outliers.
_FEW_ROWS, _MANY_ROWS = 100, 800


class RobustOutput(ModelOutput):
    """A high-breakdown fit (LTS, LMS or MM) beside least squares, and its outlier map."""

    command = RobustCommand
    robust: RobustFit
    seed: int
    inquiry: Inquiry

    @cached_property
    def distances(self) -> Distances:
        """Each row's robust distance, by the minimum covariance determinant."""
        return robust_distances(self.diagnosis.fit, self.robust.outliers, self.seed)

    @cached_property
    def masking(self) -> Masking:
        """The outliers that least squares misses, and the rows that it wrongly blames."""
        return masking(self.diagnosis, self.robust)

    @cached_property
    def _lone_rows(self) -> RowSet:
        fit = self.robust.estimate
        return RowSet(fit.design.rows[delete_each_row(fit).leverage_one])

    @cached_property
    def cluster(self) -> RowSet:
        """The rows of a distant cluster that the search was kept away from."""
        return self.by_residual.subset(self.robust.cluster)

    @cached_property
    def reweighted(self) -> Diagnosis:
        """The tests of the robust fit's final, reweighted estimate."""
        return self.robust.diagnosis(self.diagnosis.alpha)

    @cached_property
    def classes(self) -> Ints:
        """For each row, the position in CLASSES of its place on the outlier map."""
        return self.distances.far + 2 * self.robust.outliers.astype(np.int8)

    @property
    def by_residual(self) -> RowSet:
        """Every row, ranked by the size of its robust residual."""
        return RowSet(self.diagnosis.design.rows, self.robust.sizes)

    @property
    def by_distance(self) -> RowSet:
        """Every row, ranked by its robust distance."""
        return RowSet(self.diagnosis.design.rows, self.distances.values)

    def of_class(self, name: str) -> RowSet:
        """The rows of one of the CLASSES (Rousseeuw and van Zomeren 1990)."""
        every = self.by_distance if name == "good_leverage" else self.by_residual
        return every.subset(self.classes == CLASSES.index(name))

    @property
    def fails_strict(self) -> bool:
        """Whether there are sure outliers that neither the model nor ties explain."""
        by_ties = rests_on_ties(self.robust.refit.design.y) and self.inquiry.first is None
        return bool(self.masking.confirmed or self.cluster) and not (
            self.inquiry.blames_model or by_ties
        )

    def _alarms(self) -> Notes:
        """Only where outliers are the best explanation there is."""
        first = self.inquiry.first
        if not self.inquiry.why_unheld and (first is None or self.inquiry.blames_model):
            return
        if self.masking.hidden:
            yield Note("masking", *masking_sentences(self.model, self.masking))
        if self.cluster:
            yield Note(
                "cluster",
                f"{capitalised(RowNames(self.model).subject(self.cluster))} form a cluster, far "
                "from the other rows and from what those predict.",
                "The best trimmed fit would pass through it, so the search was kept to the others.",
            )

    def _findings(self) -> Notes:
        if self.diagnosis.design.has_two_values:
            message = "No row can be an outlier in it, so the fit below is that of least squares."
            yield Note(BINARY, *binary_sentences(self.diagnosis.design), message)
            return
        is_uneven = self.inquiry.first and self.inquiry.first.name == UNEQUAL_VARIANCE
        yield from model_first(self.inquiry, "uneven" if is_uneven else "symptom")
        yield from self._alarms()
        names = RowNames(self.model)
        yield Note("outliers", *self._outliers(names))
        sentences = [
            f"{capitalised(title)} ({meaning}): {names.subject(rows)}."
            for name, (title, meaning) in _MEANINGS.items()
            if (rows := self.of_class(name))
        ]
        if self.distances.far.any():
            yield Note("classes", *sentences)
        changes = self.diagnosis, self.reweighted, compare(self.diagnosis, self.reweighted)
        if isinstance(self.robust, MMFit):
            yield Note("refit", *comparison_sentences("By MM", *changes, self.robust.scale))
        elif aside := self.by_residual.subset(~self.robust.kept):
            said = comparison_sentences(f"Without {RowNames().subject(aside)}", *changes)
            if borderline := aside.subset(~self.robust.outliers[~self.robust.kept]):
                named = RowNames().subject(borderline)
                said = f"The robust fit sets aside {named} as borderline.", *said
            yield Note("refit", *said)

    def _outliers(self, names: RowNames) -> Sentences:
        outliers, sure = self.by_residual.subset(self.robust.outliers), self.masking.confirmed
        n, count = self.diagnosis.fit.n, len(outliers)
        if not count:
            return ("The robust fit finds no outlier.",)
        message = f"By the robust fit, {names.clause(outliers, 'is an outlier', 'are outliers')}"
        expected = f"{2 * normal_upper_tail(CUTOFF) * n:,.{0 if n > _MANY_ROWS else 1}f}"
        chance = f"Of {n:,} clean rows, about {expected} would cross the limit"
        chance += ", and often more in so few." if n < _FEW_ROWS else "."
        if self.inquiry.blames_model:
            return (f"{message}.",)
        if rests_on_ties(self.robust.refit.design.y):
            return (
                "Most rows share one response, so the robust fit passes through those and sets "
                f"aside {names.subject(outliers)}.",
                "With such ties, that is no sign of bad data.",
            )
        if not sure:
            return f"{message}, though {agree(count, 'not', 'none is')} beyond doubt.", chance
        if len(sure) == count:
            return (f"{message} beyond doubt{names.worst(outliers)}.",)
        which = f"Of these, {names.clause(sure, 'is', 'are')} beyond doubt"
        are_many = count - len(sure) > LONGEST_LIST
        return f"{message}.", f"{which}{names.worst(sure)}.", chance * are_many

    def _notes(self) -> Notes:
        yield from self._fit_notes("aliased")
        yield from self._alarms()
        robust, distances = self.robust, self.distances
        if robust.refit.exact:
            yield Note(
                "exact_fit",
                f"{robust.refit.n:,} of {robust.design.n:,} rows lie exactly on the robust fit, "
                "so its scale is 0, there are no tests, and any other row has an infinite robust "
                "residual. Ties, as in counts or scores, can do that without a fault in the data.",
            )
        if distances.failure:
            yield Note(
                "no_distances",
                f"There are no robust distances, because {distances.failure}. So no row is "
                "classed by its leverage.",
            )
        elif distances.ignored:
            yield Note(
                "distances", f"The robust distances leave out {by_reason(distances.ignored)}."
            )
        if self._lone_rows:
            rows = RowNames().subject(self._lone_rows)
            yield Note(
                "leverage_one",
                f"The robust fit must pass through {rows}, as through the only row left of a "
                "level. It cannot tell whether such a row or another of its level is wrong.",
            )
        if not robust.kept.all() and not isinstance(robust, MMFit):
            yield Note(
                "trimmed",
                "The tests of the robust fit are those of least squares on the rows that it "
                "accepts. They ignore that choice, and so overstate the evidence.",
                routine=True,
            )

    def observations(self, which: slice | Ints) -> dict[str, Cells]:
        """The robust residual, distance and class of these rows."""
        design, robust = self.diagnosis.design, self.robust
        rows, residuals = design.rows[which], robust.residuals[which] / design.root_weights[which]
        return {
            "row": rows,
            "label": self.model.labels(rows),
            "robust_residual": robust.standardized[which],
            "robust_distance": self.distances.values[which],
            "class": np.array(CLASSES, dtype=object)[self.classes[which]],
            "y": design.y[which],
            "fitted": design.y[which] - residuals,
            "residual": residuals,
            "jackknife": self.diagnosis.measures.at(which)["jackknife"],
            "accepted": robust.kept[which],
        }

    def _coefficients(self) -> Table:
        columns = model_tables.coefficients_table(self.reweighted).columns
        return Table({**columns, "raw_estimate": self.robust.raw_coefficients})

    def _summary(self) -> Table:
        robust = self.robust
        return Table.of_record(
            objective=robust.objective,
            h=robust.h,
            scale=robust.scale,
            raw_scale=robust.raw_scale,
            method=robust.method,
            seed=self.seed,
            n=robust.design.n,
            m=self.diagnosis.fit.m,
            rows_kept=robust.refit.n,
            residual_limit=CUTOFF,
            distance_limit=self.distances.limit,
        )

    def _verdict(self) -> Table:
        far = self.by_distance.subset(self.distances.far)
        record = {
            "outliers": self.by_residual.subset(self.robust.outliers),
            "high_leverage": None if math.isnan(self.distances.limit) else far,
            **{name: getattr(self.masking, name) for name in ("masked", "swamped", "confirmed")},
            "cluster": self.cluster,
        }
        return Table({name: [rows] for name, rows in record.items()}, True, row_lists=list(record))

    def _builders(self) -> Builders:
        return {
            "observations": lambda: Table(Streamed(self.observations, self.diagnosis.fit.n)),
            "coefficients": self._coefficients,
            "summary": self._summary,
            "verdict": self._verdict,
            "ols_coefficients": lambda: model_tables.coefficients_table(self.diagnosis),
        }


def robust_output(options: RobustCommand, inputs: Inputs) -> RobustOutput:
    """Fit the model by least squares and by the chosen robust method."""
    model = options.load(inputs)
    diagnosis = diagnose(model)
    robust = fit_robustly(model, diagnosis, options.method, options.seed)
    return RobustOutput(model, diagnosis, robust, options.seed, Inquiry(model, diagnosis))
