"""The tables and findings of `transform`."""

import math

import numpy as np

from regdiag.advice import candidate_remedy as kinds
from regdiag.advice.inquiry import Inquiry
from regdiag.commands.inputs import Inputs
from regdiag.commands.transform import TransformCommand
from regdiag.core import numerals
from regdiag.core.notes import Note, Notes, Scope
from regdiag.core.options.modelling import BOX_COX, YEO_JOHNSON
from regdiag.core.wording import quoted
from regdiag.errors import OptionError, RegdiagError
from regdiag.methods.box_cox import WIDEST_POWER, ProfileLikelihood
from regdiag.methods.fitting import diagnose_for_remedy
from regdiag.model.build import check_positive, too_few_rows
from regdiag.model.ols.anova import constant_term
from regdiag.model.ols.least_squares import Fit
from regdiag.model.power import keeps_digits, transformed, transformed_name
from regdiag.presentation.findings.causes import likeliest_cause
from regdiag.presentation.findings.row_names import RowNames
from regdiag.presentation.output.base import Builders, ModelOutput, NextStep
from regdiag.presentation.tables.table import Table

_PATCHED_BY_A_POWER = (*kinds.OF_THE_MEAN, kinds.OUTLIERS, kinds.COUNT)


class TransformOutput(ModelOutput):
    """The profile likelihood of a Box-Cox or Yeo-Johnson power, and the power to use."""

    command = TransformCommand
    profile: ProfileLikelihood
    family_was_chosen: bool

    @property
    def family_name(self) -> str:
        """'Box-Cox' or 'Yeo-Johnson', as a sentence writes it."""
        return "Yeo-Johnson" if self.profile.family == YEO_JOHNSON else "Box-Cox"

    @property
    def option(self) -> str:
        """What to add to another command; nothing for power 1."""
        family = f" --family {YEO_JOHNSON}" if self.profile.family == YEO_JOHNSON else ""
        return (
            f"--power {self.profile.suggested:.10g}{family}" if self.profile.suggested != 1 else ""
        )

    @property
    def is_usable(self) -> bool:
        """Whether the suggested power leaves the response finite, and with its digits."""
        y, profile = self.diagnosis.design.y, self.profile
        result = transformed(y, profile.suggested, profile.family)
        return bool(np.isfinite(result).all()) and keeps_digits(y, result)

    def limits(self, decimals: int) -> list[str]:
        """The ends of the likelihood-ratio interval as text; an open one is 'beyond'."""
        return [
            numerals.fixed(limit, decimals) if math.isfinite(limit) else f"beyond {edge:g}"
            for limit, edge in zip(
                self.profile.interval, (-WIDEST_POWER, WIDEST_POWER), strict=True
            )
        ]

    def _sequel(self) -> NextStep | None:
        if self.option and self.is_usable:
            return self.then("to fit with that power", "fit", self.option, "--brief")
        return super()._sequel()

    def _findings(self) -> Notes:
        profile, response = self.profile, self.diagnosis.design.response
        width = np.diff(profile.interval)[0]
        decimals = int(np.clip(1 - math.log10(width), 3, 8)) if width > 0 else 3
        low, high = self.limits(decimals)
        edge_case = " or beyond" if abs(profile.power) >= WIDEST_POWER else ""
        yield Note(
            "power",
            f"The most likely {self.family_name} power of {response} is "
            f"{numerals.fixed(profile.power, decimals)}{edge_case} "
            f"({self.confidence} interval {low} to {high}).",
        )
        if not self.option:
            yield Note(
                "suggestion", "That includes 1, so the data do not ask for a transformation."
            )
            return
        if not self.is_usable:
            yield Note(
                "suggestion",
                f"That excludes 1, but such a power leaves too few digits of {response}.",
                "Express it in a unit that brings it nearer to 1, and try again.",
            )
            return
        name = transformed_name(response, profile.suggested, profile.family)
        has_log = profile.suggested and profile.family == BOX_COX and profile.allows(0.0)
        log = "The logarithm (--power 0) lies in the interval too, and is easier to explain."
        advice = f"Model {name} instead: add {self.option}."
        yield Note("suggestion", "That excludes 1.", advice, log if has_log else "")
        before, after = profile.shape(1.0), profile.shape(profile.suggested)
        if math.isfinite(before.skewness + after.skewness):
            yield Note(
                "shape",
                f"The residuals' skewness then goes from {before.skewness:z.2f} to "
                f"{after.skewness:z.2f}, and their kurtosis from {before.kurtosis:.2f} to "
                f"{after.kurtosis:.2f} (a normal distribution has 0 and 3).",
            )
        if self._rests_on_outliers():
            rows = RowNames(self.model).subject(self.diagnosis.verdict.confirmed)
            yield Note(
                "outliers",
                f"But check {rows} first: without the confirmed outliers, the data do not ask "
                "for a transformation.",
            )
        else:
            yield from self._other_cause()

    def _other_cause(self) -> Notes:
        """A first cause that another scale would only patch."""
        inquiry = Inquiry(self.model, self.diagnosis)
        if (first := inquiry.first) is None or first.name not in _PATCHED_BY_A_POWER:
            return
        if first.after.design.response == first.before.design.response:
            yield from likeliest_cause(inquiry, Scope("But the power may only patch another fault"))

    def _rests_on_outliers(self) -> bool:
        design, confirmed = self.diagnosis.design, self.diagnosis.verdict.confirmed
        if not confirmed:
            return False
        others = design.restrict(~confirmed.holds(design.rows)).relearnt()
        if not np.ptp(others.y):
            return True
        return ProfileLikelihood(Fit(others), self.profile.family, self.diagnosis.alpha).allows(1.0)

    def _notes(self) -> Notes:
        profile = self.profile
        yield from self._fit_notes("aliased")
        if self.family_was_chosen:
            yield Note("family", "The response is not all positive, so the family is Yeo-Johnson.")
        if np.isnan(profile.interval).any():
            yield Note(
                "wide_interval",
                f"The interval reaches beyond the powers searched ({-WIDEST_POWER:g} to "
                f"{WIDEST_POWER:g}), as it does when the response varies little for its size.",
            )
        if any(math.isnan(profile.shape(power).skewness) for power in (1.0, profile.suggested)):
            message = (
                f"At power {profile.suggested:g} the fit is exact, so the residuals have no shape."
            )
            yield Note("exact_fit", message)

    def _builders(self) -> Builders:
        return {"transform": self._transform, "path": self._path}

    def _transform(self) -> Table:
        profile = self.profile
        before, after = profile.shape(1.0), profile.shape(profile.suggested)
        return Table.of_record(
            family=profile.family,
            power=profile.power,
            ci_low=profile.interval[0],
            ci_high=profile.interval[1],
            suggested=profile.suggested,
            skewness_before=before.skewness,
            skewness_after=after.skewness,
            kurtosis_before=before.kurtosis,
            kurtosis_after=after.kurtosis,
        )

    def _path(self) -> Table:
        powers = self.profile.path()
        heights = self.profile.log_likelihoods(powers)
        computable = np.isfinite(heights)
        return Table({"power": powers[computable], "log_likelihood": heights[computable]})


def transform_output(options: TransformCommand, inputs: Inputs) -> ModelOutput:
    """Profile the power: by default Box-Cox, or Yeo-Johnson unless every y is positive."""
    model = options.load(inputs)
    design = model.design
    if options.family == BOX_COX:
        check_positive(model.table, design.response, design.y, design.rows, "Box-Cox")
    family = options.family or (BOX_COX if design.y.min() > 0 else YEO_JOHNSON)
    diagnosis = diagnose_for_remedy(model)
    if constant_term(diagnosis.fit) is None:
        raise OptionError("transform moves the origin, so --formula must keep the intercept.")
    if design.has_two_values:
        raise RegdiagError(
            f"{model.table.origin.name}: {quoted(design.response)} has only two values, so every "
            "power gives the same fit. Choose another response with -y."
        )
    if diagnosis.fit.df < 2:
        need = f"a power and {diagnosis.fit.m} parameters, which need {diagnosis.fit.m + 2}"
        raise RegdiagError(too_few_rows(model.table, design.n, need, model.missing_by_column))
    profile = ProfileLikelihood(diagnosis.fit, family, diagnosis.alpha)
    chosen = options.family is None and family == YEO_JOHNSON
    return TransformOutput(model, diagnosis, profile, chosen)
