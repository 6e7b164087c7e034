"""Between the response as it was measured and as it is modelled."""

import math
from functools import cached_property

import numpy as np

from regdiag.core.arrays import Floats
from regdiag.core.scalar_search import ALL_BITS, bisect
from regdiag.model.build import Model
from regdiag.model.power import transformed

# Nearly the largest float, which stands for infinity.
_HUGE = 1e300
# A step back by less than this share of the largest value is rounding on a plateau, and no turn.
_NO_TURN = 1e-14
# A root within this factor of the least size that is searched stands for 0.
_NEAR_ZERO = 1e5


class ResponseScale:
    """A transformation g of the response, with an inverse by bisection that serves any formula."""

    def __init__(self, model: Model) -> None:
        self._model, self._response = model, model.roles.response
        self.name = self._response.sources[0]
        self.is_transformed = model.design.response != self.name

    @property
    def has_one_source(self) -> bool:
        """Whether the modelled response is a function of one column."""
        return len(self._response.sources) == 1

    @cached_property
    def measured(self) -> Floats:
        """The response as it was measured, in the rows of the design."""
        return self._model.used_values(self.name)

    def forward(self, y: Floats) -> Floats:
        """g(y): from the measured scale to the modelled one."""
        compute, options = self._response.compute, self._model.options
        modelled = y if compute is None else compute({self.name: y})
        return transformed(modelled, options.power, options.family)

    @property
    def is_invertible(self) -> bool:
        """Whether g is monotone over the data, so that predictions can be transformed back."""
        return self._ladder is not None

    @cached_property
    def _ladder(self) -> tuple[Floats, Floats] | None:
        """Values that span the branch on which the data lie, ordered by their rising images."""
        if not self.has_one_source:
            return None
        low, high = float(self.measured.min()), float(self.measured.max())
        zero = [0.0] * (low < 0 < high)
        inside = np.unique(np.r_[np.linspace(low, high, 1000), self.measured[:1000], zero])
        images = self.forward(inside)
        sign = 1 if images[-1] > images[0] else -1
        rounding = _NO_TURN * np.abs(images).max()
        if not np.isfinite(images).all() or (sign * np.diff(images) < -rounding).any():
            return None
        below, above = self._climb(low, low - high, -sign), self._climb(high, high - low, sign)
        ladder = np.r_[below[::-1], inside, above][::sign]
        return ladder, np.maximum.accumulate(self.forward(ladder))

    def _climb(self, y: float, step: float, sign: int) -> list[float]:
        """Outward in growing steps, which shrink where the transformation turns or ends."""
        rungs, height = [], float(self.forward(np.array([y]))[0])
        while abs(step) > 1 / _HUGE and y + step != y and abs(y) < _HUGE:
            # Never across zero, where a pole could hide.
            trial = 0.0 if y and (y + step) / y < 0 else y + step
            image = float(self.forward(np.array([trial]))[0])
            # A square underflows beside zero, which would hide its turn.
            if math.isfinite(image) and sign * (image - height) >= 0 and (y or image != height):
                y, height, step = trial, image, 2 * step
                rungs.append(y)
            else:
                step = (trial - y) / 2 if abs(trial - y) < abs(step) else step / 2
        return rungs

    def reaches(self, z: Floats) -> Floats:
        """z, or NaN where no measured value corresponds to it."""
        assert self._ladder is not None
        images = self._ladder[1]
        return np.where((z >= images[0]) & (z <= images[-1]), z, np.nan)

    def back(self, z: Floats) -> Floats:
        """g⁻¹(z). Beyond g's range it gives the end of the branch: 0 for a root, or infinity."""
        assert self._ladder is not None
        ladder, images = self._ladder
        rung = np.searchsorted(images, z).clip(1, len(ladder) - 1)
        _, over = bisect(lambda y: self.forward(y) < z, ladder[rung - 1], ladder[rung], ALL_BITS)
        y = np.where(z <= images[0], ladder[0], np.where(z > images[-1], ladder[-1], over))
        y = np.where(np.abs(y) >= _HUGE, np.copysign(np.inf, y), y)
        return np.where(np.isnan(z), np.nan, np.where(np.abs(y) < _NEAR_ZERO / _HUGE, 0.0, y))
