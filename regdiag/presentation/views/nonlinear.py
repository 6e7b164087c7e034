"""How a nonlinear model is shown."""

import math
import re
from collections.abc import Mapping, Sequence

import numpy as np

from regdiag.core import numerals
from regdiag.core.notes import Notes, Pointer
from regdiag.core.wording import listing, number_text
from regdiag.diagnostics.nonlinear import CurveDiagnosis
from regdiag.model.build import Model
from regdiag.model.design import Design
from regdiag.model.formula.expression import substituted
from regdiag.model.nonlinear.curve import curve_of
from regdiag.model.ols.inference import Estimate
from regdiag.presentation.findings import curves as said
from regdiag.presentation.sections.blocks import Blocks, Grid, Paragraph
from regdiag.presentation.sections.grid_columns import (
    FIVE_DIGITS,
    numbers,
    statistic,
    texts,
    with_interval,
)
from regdiag.presentation.tables.table import Cells, Table
from regdiag.presentation.views.least_squares import NormalErrorsView
from regdiag.presentation.views.view import COMPARISON, DERIVED, Statistic, anova_columns

# A + or - between two operands gets spaces, at which a line may break. Quoted names and the
# exponents of numbers are matched first, to be passed over.
_BINARY_SIGN = re.compile(r"`[^`]*`|(?<![\w.])[\d.]+[eE][-+]\d+|(?<=[\w.)`])\s*([-+])\s*")


class CurveView(NormalErrorsView[CurveDiagnosis]):
    """The equation and its parameters, profile intervals, and the rows in the tangent plane."""

    graphs = "regdiag.presentation.plots.nonlinear_graphs:CurveGraphs"
    heading = "Nonlinear least squares"
    further_checks = Pointer("the graphs of 'regdiag fit --plots'")
    why_not_linear = "that takes a linear model"
    how_to_add_groups = "To fit a curve for each of such groups, use --compare."
    next_for_form = "to see whether the law or the rows are at fault", "fit"
    why_unpredictable = "the curve has no value there"

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self._curve = curve = curve_of(design)
        self.has_dose_axis = curve.law.is_of_doses
        self.own_tables = (*[COMPARISON] * bool(curve.factor), *[DERIVED] * bool(curve.law.derived))

    def _written(self, values: Mapping[str, str]) -> str:
        names = {typed: variable.name for typed, variable in self._curve.inputs.items()}
        spaced = _BINARY_SIGN.sub(
            lambda found: f" {found[1]} " if found[1] else found[0], self._curve.law.equation
        )
        return substituted(spaced, names | dict(values))

    @property
    def right_side(self) -> str:
        """The equation, in the names of the parameters."""
        return self._written({})

    @property
    def described(self) -> dict[str, str]:
        """The law, and which of its names are parameters."""
        curve = self._curve
        held = [f"{name} = {number_text(value)}" for name, value in curve.fixed.items()]
        return {
            "Curve": ": ".join(filter(None, [curve.name, self.right_side])),
            "Parameters": listing(curve.free, len(curve.free))
            + (f", for each level of {curve.factor.name}" if curve.factor else ""),
            "Fixed": listing(held, len(held)) if held else "",
        }

    @property
    def recorded(self) -> dict[str, object]:
        """The law, the equation, the parameters, and the column of --compare."""
        curve = self._curve
        return {
            "curve": curve.name or None,
            "equation": f"{self.design.response} ~ {self.right_side}",
            "parameters": curve.free,
            "fixed": list(curve.fixed),
            "compare": curve.factor and curve.factor.name,
        }

    def equation(self, estimate: Estimate) -> list[str]:
        """The equation with estimates in place of its parameters, unless each level has its own."""
        curve, values = self._curve, dict[str, str]()
        if not curve.factor:
            assert isinstance(estimate, CurveDiagnosis)
            point, sigma = estimate.solution.point, estimate.fit.sigma
            # Enough digits for the printed equation to predict as the fit does.
            effects = point.lengths * np.abs(point.theta) / math.sqrt(estimate.fit.n)
            digits = numerals.digits_to_resolve(effects.max(), sigma / 4) if sigma else 10
            shown = {name: f"{value:.{digits}g}" for name, value in estimate.estimates.items()}
            shown |= {name: number_text(value) for name, value in curve.fixed.items()}
            values = {name: f"({v})" if v.startswith("-") else v for name, v in shown.items()}
        return [f"{self.left_side} =", *re.split(r" (?=[-+] )", self._written(values))]

    def method(self, model: Model) -> str:
        """'nonlinear least squares', with the equation, any weights, and what was held."""
        curve, weights = self._curve, model.roles.weights
        held = [f"{name} fixed at {number_text(value)}" for name, value in curve.fixed.items()]
        parts = [f"the curve {self.right_side}", *held]
        parts += [f"parameters for each level of {curve.factor.name}"] if curve.factor else []
        parts += [f"the weights {weights.name}"] if weights else []
        return f"nonlinear least squares with {listing(parts)}"

    def coefficients(self, estimate: Estimate, columns: dict[str, Cells]) -> Table:
        """The parameters with their profile likelihood limits, the fixed ones among them."""
        assert isinstance(estimate, CurveDiagnosis)
        limits, curve = estimate.profiles, self._curve
        columns = {**columns, "profile_low": limits.low, "profile_high": limits.high}
        records = [
            dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
        ]
        blank = dict.fromkeys(columns, math.nan) | {"significant": None}
        records += [blank | {"term": name, "estimate": v} for name, v in curve.fixed.items()]
        owners = [*(name for name, _ in estimate.mean.columns), *curve.fixed]
        order = np.argsort([list(curve.law.parameters).index(p) for p in owners], kind="stable")
        return Table.of_records(records[i] for i in order)

    def coefficient_blocks(self, table: Table, level: str) -> Blocks:
        """The profile likelihood intervals of the free parameters, as text."""
        free = table.at(i for i, error in enumerate(table.columns["std_error"]) if error > 0)
        if not len(free["term"]):
            return

        def limits(end: str) -> list[str]:
            each = zip(free[f"profile_{end}"], free["estimate"], free["std_error"], strict=True)
            return ["open" if math.isnan(own[0]) else said.limit_text(*own) for own in each]

        ends = (numbers(f"{level} {end}", limits(end), str) for end in ("low", "high"))
        yield Grid.of(texts("Profile", free["term"]), *ends)
        yield Paragraph(
            "Profile limits follow the sum of squares itself, and the others its tangent plane. "
            "Where they differ, quote the profile."
        )

    def statistics(self, through_origin: bool) -> list[Statistic]:
        """The summary of least squares without R, and with the residual sum of squares."""
        *first, sigma, t = super().statistics(through_origin)[1:]
        return [*first, ("Residual sum of squares", "rss", FIVE_DIGITS), sigma, t]

    def analysis_of_terms(self, diagnosis: CurveDiagnosis, is_spared: bool) -> Table:
        """The sums of squares. Replicates split the residual into lack of fit and pure error."""
        fit, split = diagnosis.fit, () if is_spared else diagnosis.lack_of_fit or ()
        names = ("Lack of fit", "Pure error")
        parts = {name: (test, None) for name, test in zip(names, split, strict=False)}
        total = fit.n - 1, self.design.variation
        columns = anova_columns(diagnosis.regression_test, (fit.df, fit.rss), total, parts)
        return Table({**columns, "term": [None] * len(columns["term"])})

    def analysis_notes(self, diagnosis: CurveDiagnosis, is_spared: bool) -> Notes:
        """What the profiles and the comparison have to add, which only `fit` works out."""
        yield from said.reading_notes(diagnosis)
        yield from said.profile_notes(diagnosis)

    def own_table(self, diagnosis: CurveDiagnosis, name: str) -> Table:
        """The tests of --compare, or the law's further quantities."""
        if name not in self.own_tables:
            return Table.nothing()
        if name == DERIVED:
            keys = ("term", "estimate", "std_error", "ci_low", "ci_high")
            return Table({key: getattr(diagnosis.derived, key) for key in keys})
        return Table.of_records(
            {"term": each.term, "f": each.test.f, "p": each.test.p, "df": each.test.df}
            for each in diagnosis.sharing
        )

    def own_blocks(self, name: str, table: Table, level: str) -> Blocks:
        """The table `derived` or `comparison` as text."""
        columns = table.columns
        if name == DERIVED:
            value, *ends = with_interval("Estimate", level, columns)
            error = numbers("Std. error", columns["std_error"])
            yield Grid.of(texts("Derived", columns["term"]), value, error, *ends)
            return
        yield Grid.of(
            texts("Shared", columns["term"]),
            numbers("df", columns["df"], str),
            numbers("F", columns["f"], statistic),
            numbers("p", columns["p"], numerals.p_value),
        )
        yield Paragraph(
            "Each F tests that the levels share that parameter, against a curve for each level. "
            "It takes them to scatter alike."
        )

    def fit_notes(self, diagnosis: CurveDiagnosis, of_errors: Notes) -> Notes:
        """The doubts about the curve, and then the notes of least squares."""
        yield from self.cautions_on(diagnosis)
        yield from super().fit_notes(diagnosis, of_errors)

    def cautions_on(self, diagnosis: CurveDiagnosis) -> Notes:
        """The doubts about the curve's names, the search and the parameters."""
        return said.curve_notes(diagnosis)

    def model_findings(self, diagnosis: CurveDiagnosis, of_terms: Notes) -> Notes:
        """The finding on R², and then those on the parameters."""
        return super().model_findings(diagnosis, said.parameter_findings(diagnosis))

    def changes_from(self, old: Design) -> Sequence[str]:
        """How it differs from `old`: another law, freed parameters, or a curve for each level."""
        if old.kind.has_linear_predictor:
            return [f"the law {self._curve.name}"]
        before, curve = curve_of(old), self._curve
        if curve.name != before.name:
            return [f"the law {curve.name} in place of {before.name}"]
        if curve.factor and not before.factor:
            return [f"a curve for each level of {curve.factor.name}"]
        return [f"{listing([name for name in before.fixed if name not in curve.fixed])} set free"]
