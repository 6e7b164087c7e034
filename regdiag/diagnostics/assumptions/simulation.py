"""How often chance alone gives a statistic, with these very predictors.

Three tests lean on a chi-square law that needs many rows for each parameter. Duplicates in a
saturated design, for one, have residuals +e and -e, which those tests take for a fault every time.
"""

import math
from dataclasses import replace

import numpy as np

from regdiag.diagnostics.assumptions.outcome import Residuals
from regdiag.model.ols.least_squares import Fit

SIMULATED_TESTS = ("breusch_pagan", "cook_weisberg", "breusch_godfrey")
_ROWS_PER_PARAMETER = 30


def simulated_p(key: str, statistic: float, residuals: Residuals) -> float:
    """NaN where the chi-square law can be trusted."""
    fit, n = residuals.fit, residuals.fit.n
    if key not in SIMULATED_TESTS or n > _ROWS_PER_PARAMETER * fit.m:
        return math.nan
    errors = fit.residualize(np.random.default_rng(0).normal(size=(n, 2000 if n <= 1000 else 200)))
    errors /= np.sqrt(np.mean(errors**2, axis=0))
    if key == "breusch_pagan":
        plain = Fit(replace(fit.design.with_intercept(), weights=None))
        null = np.sum(plain.q_transposed_times(errors**2)[1:] ** 2, axis=0) / np.var(
            errors**2, axis=0
        )
    elif key == "cook_weisberg":
        null = (residuals.fitted @ errors**2) ** 2 / (2 * n)
    else:
        lagged = fit.residualize(np.vstack([np.zeros_like(errors[:1]), errors[:-1]]))
        null = np.sum(errors * lagged, axis=0) ** 2 / np.sum(lagged**2, axis=0)
    return float(np.mean(null >= statistic * (1 - 1e-9)))
