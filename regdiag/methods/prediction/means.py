"""The mean of a family at any points. Intervals are formed on the scale of the link."""

from dataclasses import dataclass

import numpy as np

from regdiag.core.arrays import Floats, Mask
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.methods.prediction.predictor import Predictor
from regdiag.model.build import Model
from regdiag.model.design import Values
from regdiag.model.formula.terms import Variable
from regdiag.model.glm.irls import family_of


@dataclass(frozen=True, eq=False, kw_only=True)
class MeanPredictor(Predictor):
    """Predicts the mean of a GLM. The points' values hold the offset too."""

    offset: Variable | None

    def estimable(self, values: Values, count: int) -> Mask:
        """Whether the fit determines each point. Under complete separation it determines none."""
        return self._is_spanned(values, count) & ~np.isnan(self.fit.coefficients).all()

    def fitted(self, values: Values, count: int) -> Floats:
        """The linear predictor, with the offset."""
        return super().fitted(values, count) + (values[self.offset] if self.offset else 0.0)

    def intervals(
        self, values: Values, count: int, weights: Floats | float, share: float | None = None
    ) -> dict[str, Floats]:
        """The mean, its delta-method error, and a Wald interval formed on the link's scale."""
        linear, nothing = super().intervals(values, count, 1.0), np.full(count, np.nan)
        family = family_of(self.diagnosis.design)
        link, (_, top) = family.link, family.mean_range
        with np.errstate(over="ignore", invalid="ignore"):
            # Beyond the data, a log link can give a chance above 1, which is no prediction.
            eta = np.where(link.inverse(linear["fitted"]) > top, np.nan, linear["fitted"])
            fitted, error = link.inverse(eta), linear["se_fitted"] * link.derivative(eta)
            low, high = (
                np.where(np.isnan(eta), np.nan, np.minimum(link.inverse(linear[key]), top))
                for key in ("ci_low", "ci_high")
            )
        return {
            "fitted": fitted,
            "se_fitted": error,
            "ci_low": low,
            "ci_high": high,
            "pi_low": nothing,
            "pi_high": nothing,
        }


def predictor_for(model: Model, diagnosis: Diagnosis) -> Predictor:
    """What gives the means and intervals of this kind of model."""
    if model.design.kind.has_normal_errors:
        return Predictor(diagnosis)
    return MeanPredictor(diagnosis, offset=model.roles.offset)
