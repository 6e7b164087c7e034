"""What each kind of model must supply, to be shown by the code that serves all kinds."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import ClassVar, Generic, TypeAlias, TypeVar

from regdiag.core.arrays import Floats
from regdiag.core.notes import Notes
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.model.build import Model
from regdiag.model.design import Design
from regdiag.model.ols.inference import CoefficientTests, Estimate
from regdiag.presentation.tables.table import Table

Fitted = TypeVar("Fitted", bound=Diagnosis)
# A line of the summary: its label, its column of the table, and how its value is shown.
Statistic: TypeAlias = tuple[str, str, Callable[[float], str]]


class View(ABC, Generic[Fitted]):
    """The words, tables and graphs of one kind of model. The defaults add nothing of their own."""

    # The module that draws it, as `plots.subject.KindGraphs` describes.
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
        return self.design.response

    @abstractmethod
    def equation_digits(self, estimate: Estimate, largest_term: float) -> int:
        """How many digits the coefficients need, for the equation to predict as the fit does."""

    @abstractmethod
    def method(self, model: Model) -> str:
        """How it was fitted, for the methods section of a paper."""

    def further_coefficients(self, tests: CoefficientTests) -> dict[str, Floats]:
        """The columns that it adds to the table of coefficients."""
        return {}

    @property
    @abstractmethod
    def further_residuals(self) -> Sequence[str]:
        """The measures that it adds to the table of observations."""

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
