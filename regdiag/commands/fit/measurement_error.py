"""The table and the findings of `fit --x-error`."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from regdiag.core import numerals
from regdiag.core.notes import Note, Notes
from regdiag.core.wording import listed, listing
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.measurement_error import correct, error_variances
from regdiag.model.build import Model
from regdiag.presentation.sections.blocks import Blocks, Grid, Paragraph
from regdiag.presentation.sections.grid_columns import (
    beside_errors,
    numbers,
    p_values,
    statistic,
    texts,
)
from regdiag.presentation.tables.table import Table

NAME = "measurement_error"
# Beyond this share of what the data allow, the correction leans on the stated errors.
_UNSTEADY = 0.5


class AttenuationCorrection:
    """Slopes corrected for known errors in the predictors (method of moments)."""

    def __init__(self, model: Model, diagnosis: Diagnosis, stated: Mapping[str, float]) -> None:
        fit, self._before = diagnosis.fit, diagnosis.tests
        variances = error_variances(model, fit, stated)
        self._names = listing([fit.names[j] for j in np.flatnonzero(variances)] or list(stated))
        self._found = correct(fit, variances, diagnosis.alpha)
        self._slopes = [j for j, r in enumerate(fit.design.regressors) if r.term.parts]
        errors = np.where(self._before.std_error > 0, self._before.std_error, np.nan)
        self._shifts = (self._found.tests.estimate - self._before.estimate) / errors

    def table(self) -> Table:
        """Each term's reliability, and its estimate before and after."""
        after = self._found.tests
        return Table.of(
            term=after.term,
            reliability=self._found.reliability,
            estimate=self._before.estimate,
            corrected=after.estimate,
            std_error=after.std_error,
            shift=self._shifts,
            p=after.p,
            significant=after.significant,
        )

    def notes(self) -> Notes:
        """Warnings that the stated errors are larger than the data allow."""
        found = self._found
        opening = f"The stated errors of {self._names}"
        if np.isnan(found.tests.estimate).all():
            yield Note(
                NAME,
                f"{opening} exceed what the data allow: they would be all that tells the "
                "predictors' values apart, so there is no correction.",
                f"The true errors must be below {100 / math.sqrt(found.load):.3g}% of them. Check "
                "the units, and that each is a standard deviation.",
            )
        elif found.exceeds_scatter:
            yield Note(
                NAME,
                f"{opening} would cause more scatter than the response has, so they are probably "
                "too large, and the correction with them.",
            )

    def findings(self) -> Notes:
        """The slope that moves most, and any conclusion that changes."""
        before, after, sizes = self._before, self._found.tests, np.abs(self._shifts)
        if not np.isnan(after.estimate).all():
            j = max(self._slopes, key=lambda j: np.nan_to_num(sizes[j]))
            old, new = (numerals.significant(tests.estimate[j]) for tests in (before, after))
            message = (
                f"Allowing for the error in {self._names}, the slope of {after.term[j]} moves "
            )
            message += f"{'most, ' * (len(self._slopes) > 1)}from {old} to {new}"
            message += f" ({sizes[j]:.2g} standard errors)" * (not math.isnan(sizes[j]))
            changes = "; ".join(self._changes())
            effect = "No conclusion about a slope changes."
            effect = f"That changes a conclusion: {changes}." if changes else effect
            doubt = "The correction is large, and only as good as the stated errors."
            yield Note(NAME, f"{message}.", effect, doubt * (self._found.load > _UNSTEADY))
        yield from self.notes()

    def _changes(self) -> Iterator[str]:
        before, after = self._before, self._found.tests
        kinds: dict[tuple[str, str], list[str]] = {}
        for j in self._slopes:
            was, now = before.significant[j], after.significant[j]
            if before.estimate[j] * after.estimate[j] < 0 and now:
                verbs = "changes sign", "change sign"
            elif None not in (was, now) and was != now:
                state = "significant" if now else "no longer significant"
                verbs = f"is {'now ' * bool(now)}{state}", f"are {'now ' * bool(now)}{state}"
            else:
                continue
            kinds.setdefault(verbs, []).append(after.term[j])
        return (listed(names, *verbs) for verbs, names in kinds.items())

    def blocks(self) -> Blocks:
        """The table of corrected slopes as text, with its legend."""
        columns = self.table().columns
        yield Grid.of(
            texts("Term", columns["term"]),
            numbers("Reliability", columns["reliability"], numerals.share),
            beside_errors("Estimate", columns["estimate"], self._before.std_error),
            beside_errors("Corrected", columns["corrected"], columns["std_error"]),
            numbers("Std. error", columns["std_error"]),
            p_values(columns),
            numbers("Shift", columns["shift"], statistic),
        )
        yield Paragraph(
            "Reliability: the share of a predictor's variance that is not error. Shift: the "
            "change, in original standard errors. To predict from values that are measured in the "
            "same way, keep the uncorrected fit."
        )
