"""How far any set of a few rows can move a t, whichever rows and coefficient they are."""

import math

import numpy as np

from regdiag.core import storage
from regdiag.core.passes import largest
from regdiag.diagnostics.diagnosis import Diagnosis

# Keeps a bound on its side, whatever the rounding.
_SAFETY = 1 + 1e-6


class Reach:
    """From the largest leverages and residuals. A row of leverage 1 joins no set."""

    def __init__(self, diagnosis: Diagnosis, most: int) -> None:
        fit, deletion, most = diagnosis.fit, diagnosis.measures.deletion, max(most, 1)
        parts = list(storage.chunks(fit.n))
        hats = ((rows, deletion.hat[rows] * ~deletion.leverage_one[rows]) for rows in parts)
        squares = ((rows, (deletion.residual[rows] / (fit.sigma or 1.0)) ** 2) for rows in parts)
        self._hats, self._squares = largest(hats, most).values, largest(squares, most).values
        self._df = fit.df

    def leverage(self, size: int) -> float:
        """No eigenvalue of a set's block of the hat matrix is larger."""
        return _SAFETY * float(np.sum(self._hats[:size]))

    def sizes_of_t(self, t: float, size: int) -> tuple[float, float]:
        """The least and the most that |t| can become. Below 0, its sign may change."""
        leverage, squares = self.leverage(size), _SAFETY * float(np.sum(self._squares[:size]))
        if leverage > 0.5 or squares > self._df / 4:
            return -math.inf, math.inf
        room = 1 - leverage
        shift = math.sqrt(leverage * squares) / room
        # The variance of the estimate grows by 1/room at most, and the sum of squares only falls.
        low = (abs(t) - shift) * math.sqrt(room * (self._df - size) / self._df)
        return low, (abs(t) + shift) * math.sqrt(self._df / (self._df - squares / room))
