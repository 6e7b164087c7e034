"""What each kind of model must supply, to be shown by the code that serves all kinds."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar, Generic, TypeAlias, TypeVar

import numpy as np

from regdiag.core import numerals
from regdiag.core.notes import TO_CHECK, Notes
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.model.build import Model
from regdiag.model.design import Design
from regdiag.model.formula.smooths import NaturalSpline
from regdiag.model.ols.anova import FTest
from regdiag.model.ols.inference import Estimate
from regdiag.presentation import mathematics
from regdiag.presentation.sections.blocks import Blocks
from regdiag.presentation.tables.table import Cells, Table

# The tables that some kinds add to `fit`.
COMPARISON, DERIVED = OWN_TABLES = ("comparison", "derived")

Fitted = TypeVar("Fitted", bound=Diagnosis)
# A line of the summary: its label, its column of the table, and how its value is shown.
Statistic: TypeAlias = tuple[str, str, Callable[[float], str]]


class View(ABC, Generic[Fitted]):
    """The words, tables and graphs of one kind of model. The defaults add nothing of their own."""

    # The `KindGraphs` that draws it, by name, so that a run without graphs needs no matplotlib.
    graphs: ClassVar[str]
    # The heading over the fit, and the source of the diagnostics of its rows.
    heading: ClassVar[str]
    source: ClassVar[str]
    # The header and key of each column of the analysis of its terms that holds a size.
    sizes: ClassVar[tuple[tuple[str, str], ...]]
    # How the survey's symbols are explained, after t.
    legend: ClassVar[str]

    # Of the family and the link, if it has them.
    family_name, link_name = "", ""
    # What the exponential of a coefficient is a ratio of, if anything.
    ratio = ""
    # Whether the tests are t and F, rather than z and chi-square.
    estimates_dispersion = True
    # Why a point that the fit determines can have no prediction.
    why_unpredictable = "its values are too large to compute with"

    # Where to look into the assumptions, and why the methods for linear models do not apply.
    further_checks, why_not_linear = TO_CHECK, "that takes a fit by least squares"
    how_to_add_groups = "To use such groups as a factor, name every predictor with -x."
    # The purpose and the name of the command that looks for a better model.
    next_for_form = "to look for a better form of the model", "advise"
    # The tables that it adds to those of `fit`.
    own_tables: Sequence[str] = ()
    # The measures that it adds to the table of observations.
    further_residuals: Sequence[str] = ()
    # Whether its predictor is drawn on a logarithmic axis.
    has_dose_axis = False

    def __init__(self, design: Design) -> None:
        self.design = design

    def has_measure(self, key: str) -> bool:
        """Whether this measure per row has a meaning."""
        return True

    def mean_name(self, model: Model) -> str:
        """What the model predicts."""
        return self.design.response

    @property
    def left_side(self) -> str:
        """What the sum of the terms equals."""
        return mathematics.expression_text(self.design.response)

    @property
    def right_side(self) -> str:
        """What the response is modelled by, for a title."""
        terms = [term.name for term in self.design.terms if term.parts]
        return " + ".join(terms or ["1"] if self.design.has_intercept else ["0", *terms])

    @property
    def described(self) -> dict[str, str]:
        """The lines that it adds to the account of the input, by their labels."""
        return {}

    @property
    def recorded(self) -> dict[str, object]:
        """The columns that it adds to the table `input`."""
        return {}

    @abstractmethod
    def equation(self, estimate: Estimate) -> list[str]:
        """The fitted model, in the pieces between which a line may break."""

    def sum_of_terms(self, estimate: Estimate, digits_for: Callable[[float], int]) -> list[str]:
        """The `equation` of a linear predictor. `digits_for` takes the size of its largest term,
        as terms that cancel need more digits to predict as the fit does.
        """
        design, estimates, sigma = self.design, estimate.tests.estimate, estimate.summary.sigma
        contribution = float(np.nanmax(np.abs(estimates) * design.largest_values, initial=0.0))
        unbounded = estimate.unbounded if isinstance(estimate, Diagnosis) else ()
        digits, pieces = digits_for(contribution), [f"{self.left_side} ="]
        for j, (regressor, b) in enumerate(zip(design.regressors, estimates.tolist(), strict=True)):
            if math.isnan(b) and j not in unbounded:
                continue
            # Nobody can work a spline out from its coefficients, which the table has.
            if any(isinstance(v.smooth, NaturalSpline) for v in regressor.term.powers):
                whole = "+ " * (len(pieces) > 1) + mathematics.term_text(regressor.term)
                pieces += [whole] * (regressor.term is not design.regressors[j - 1].term or not j)
                continue
            number = numerals.significant(abs(b), digits) if sigma else f"{abs(b):.{digits}g}"
            number = "(no finite estimate)" if j in unbounded else number
            sign = ("-" if b < 0 else "") if len(pieces) == 1 else "- " if b < 0 else "+ "
            factor = mathematics.regressor_text(regressor, design.level_names)
            pieces.append(f"{sign}{number}" + f" * {factor}" * bool(factor))
        return pieces + ["+ offset"] * (design.offset is not None)

    def changes_from(self, old: Design) -> Sequence[str]:
        """How it differs from another model of its kind, where the terms do not tell."""
        return ()

    @abstractmethod
    def method(self, model: Model) -> str:
        """How it was fitted, for the methods section of a paper."""

    def coefficients(self, estimate: Estimate, columns: dict[str, Cells]) -> Table:
        """The table of coefficients, from the columns of their Wald tests."""
        return Table(columns)

    def coefficient_blocks(self, table: Table, level: str) -> Blocks:
        """The text of what it has added to that table."""
        return iter(())

    def own_table(self, diagnosis: Fitted, name: str) -> Table:
        """One of `own_tables`, and nothing for any other name."""
        return Table.nothing()

    def own_blocks(self, name: str, table: Table, level: str) -> Blocks:
        """The text of one of them."""
        return iter(())

    @abstractmethod
    def statistics(self, through_origin: bool) -> list[Statistic]:
        """The lines of the summary below n and m."""

    @abstractmethod
    def analysis_of_terms(self, diagnosis: Fitted, is_spared: bool) -> Table:
        """The table `anova`. If `is_spared`, what takes long may be left empty."""

    def analysis_notes(self, diagnosis: Fitted, is_spared: bool) -> Notes:
        """Why that table has gaps."""
        return iter(())

    @abstractmethod
    def fit_notes(self, diagnosis: Fitted, of_errors: Notes) -> Notes:
        """Why some of the fit's numbers are undefined or in doubt, with those on robust errors."""

    def cautions_on(self, diagnosis: Fitted) -> Notes:
        """Those of the `fit_notes` that every command repeats, as any use of the fit needs them."""
        return iter(())

    @abstractmethod
    def model_findings(self, diagnosis: Fitted, of_terms: Notes) -> Notes:
        """How much the model explains, with the finding on its terms."""

    def collinearity_notes(self, diagnosis: Fitted) -> Notes:
        """How the rows are weighted in judging collinearity, unless that is as the user said."""
        return iter(())

    def overdispersion(self, diagnosis: Fitted) -> str:
        """How far the rows scatter more than the model allows. Empty if it fixes no variance."""
        return ""

    def overdispersion_remedy(self, diagnosis: Fitted) -> str:
        """How to allow for that."""
        return ""

    def why_variance_unjudged(self, diagnosis: Fitted) -> tuple[str, str] | None:
        """A verdict and its reason, where the variance cannot be wrong."""
        return None


def anova_columns(
    regression: FTest,
    residual: tuple[int, float],
    total: tuple[int, float],
    further: Mapping[str, tuple[FTest | None, FTest | None]],
) -> dict[str, Cells]:
    """The columns of the table `anova` that every kind has. A test that is None stays empty.

    `residual` and `total` are degrees of freedom and a sum of squares. `further` has each term's
    sequential and partial test.
    """
    untested = [FTest(df, size, math.nan, math.nan) for df, size in (residual, total)]
    tests = [regression, *untested, *(test for test, _ in further.values())]
    partial = [None, None, None, *(test for _, test in further.values())]
    means = [test.sum_sq / test.df if test and test.df else math.nan for test in tests]

    def cells(lines: Sequence[FTest | None], key: str) -> list[float]:
        return [getattr(test, key) if test else math.nan for test in lines]

    return {
        "source": ["Regression", "Residual", "Total", *further],
        **{key: cells(tests, key) for key in ("df", "sum_sq")},
        "mean_sq": [*means[:2], math.nan, *means[3:]],
        **{key: cells(tests, key) for key in ("f", "p")},
        "term": [None, None, None, *further],
        **{f"partial_{key}": cells(partial, key) for key in ("df", "sum_sq", "f", "p")},
    }
