"""The fitted curve along one column, with the others held, and where it turns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from regdiag.core.arrays import Floats
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.model.build import Model

# A reversal counts as a turn from this share of the curve's whole rise or fall.
_REVERSAL = 0.04
# So many points, evenly spread by rank, trace the curve.
_POINTS = 200


@dataclass(frozen=True, eq=False)
class Profile:
    """A curve's heights at rising values of one predictor."""

    x: Floats
    heights: Floats

    @cached_property
    def turns(self) -> list[int]:
        """The positions of the peaks and troughs that are more than a ripple."""
        least, found, sense, extreme = _REVERSAL * np.ptp(self.heights), [], 0.0, 0
        for i, height in enumerate(self.heights):
            step = height - self.heights[extreme]
            if sense * step > 0:
                extreme = i
            elif abs(step) > least:
                found += [extreme] * bool(sense)
                sense, extreme = np.sign(step), i
        return found


def profile(model: Model, diagnosis: Diagnosis, name: str) -> Profile:
    """The fit along a numeric column, on the scale of the terms. Others are at their medians."""
    design, distinct = diagnosis.design, np.unique(model.used_values(name))
    x = np.interp(np.linspace(0, len(distinct) - 1, _POINTS), np.arange(len(distinct)), distinct)
    values = {
        v: v.values({name: x})
        if v.sources == (name,)
        else np.full(len(x), np.quantile(design.values[v], 0.5, method="lower"))
        for v in design.variables
    }
    return Profile(x, diagnosis.fit.predict(values, len(x)))
