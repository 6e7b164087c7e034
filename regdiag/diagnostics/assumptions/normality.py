"""Whether the errors follow a normal distribution."""

from dataclasses import dataclass

from regdiag.core import storage
from regdiag.core.arrays import Floats
from regdiag.core.passes import spread_of
from regdiag.diagnostics.assumptions.outcome import CannotRunError, Outcome, Residuals
from regdiag.diagnostics.assumptions.shapiro import shapiro
from regdiag.model.distributions import chi_square_upper_tail

# Royston's approximation of the p-value was fitted up to this size.
SHAPIRO_WILK_ROWS = 5000


@dataclass(frozen=True)
class Shape:
    """A normal distribution has skewness 0 and kurtosis 3."""

    skewness: float
    kurtosis: float

    @staticmethod
    def of(values: Floats) -> "Shape":
        mean, spread = values.mean(), spread_of(values)
        cubes = fourths = 0.0
        for part in storage.chunks(len(values)):
            deviations = (values[part] - mean) / spread
            squares = deviations * deviations
            cubes, fourths = cubes + float(squares @ deviations), fourths + float(squares @ squares)
        return Shape(cubes / len(values), fourths / len(values))

    @property
    def is_nearly_normal(self) -> bool:
        return abs(self.skewness) < 0.2 and abs(self.kurtosis - 3) < 0.5


def shape_of(residuals: Residuals) -> Shape:
    if spread_of(residuals.scaled) < 1e-7:
        raise CannotRunError("The residuals are all equal.")
    return Shape.of(residuals.scaled)


def shapiro_wilk(residuals: Residuals) -> Outcome:
    if residuals.fit.n > SHAPIRO_WILK_ROWS:
        raise CannotRunError(f"Its p-value holds up to {SHAPIRO_WILK_ROWS:,} rows only.")
    shape, (w, p) = shape_of(residuals), shapiro(residuals.scaled)
    # W also sees shapes, such as steps, that leave skewness and kurtosis as they are.
    negligible = shape.is_nearly_normal and w > 0.99
    return Outcome(w, p, negligible=negligible)


def jarque_bera(residuals: Residuals) -> Outcome:
    shape = shape_of(residuals)
    statistic = residuals.fit.n / 6 * (shape.skewness**2 + (shape.kurtosis - 3) ** 2 / 4)
    p = chi_square_upper_tail(statistic, 2)
    return Outcome(statistic, p, df=2, negligible=shape.is_nearly_normal)
