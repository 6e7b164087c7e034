"""How the scatter of a reading depends on its size. One rule serves standards and unknowns."""

from dataclasses import replace

import numpy as np

from regdiag.core.arrays import Floats
from regdiag.model.design import Design
from regdiag.model.replicates import Replicates

NONE, REPLICATES = "none", "replicates"
BY_AMOUNT, BY_SIGNAL = {"1/x": 1, "1/x^2": 2}, {"1/y": 1, "1/y^2": 2}
# `auto` chooses among these. Weights made of the readings would void the likelihood.
CANDIDATES = (NONE, *BY_AMOUNT)


def amounts(design: Design) -> Floats:
    return design.values[design.variables[0]]


class Scatter:
    """The variance of a reading, over s²."""

    def __init__(self, name: str, design: Design) -> None:
        self.name = name
        self._least_x, self._least_y = float(amounts(design).min()), float(design.y.min())
        if name == REPLICATES:
            replicates = Replicates.of(design)
            self._levels, self._sd = replicates.levels, replicates.sd(design.y)

    def variance(self, x: Floats, y: Floats) -> Floats:
        """Below the standards it stays as at the lowest, or a blank would have none."""
        if self.name in BY_AMOUNT:
            return np.maximum(x, self._least_x) ** BY_AMOUNT[self.name]
        if self.name in BY_SIGNAL:
            return np.maximum(y, self._least_y) ** BY_SIGNAL[self.name]
        if self.name == REPLICATES:
            return np.asarray(np.interp(x, self._levels, self._sd) ** 2)
        return np.ones_like(x)

    def weighted(self, design: Design) -> Design:
        weights = None if self.name == NONE else 1 / self.variance(amounts(design), design.y)
        return replace(design, weights=weights)
