"""The transformations of the response that --power applies."""

import numpy as np

from regdiag.core.arrays import Floats
from regdiag.core.options.modelling import YEO_JOHNSON

# A transformation that leaves less of the relative spread has lost six of the values' digits.
_LEAST_SPREAD = 1e-6


def box_cox_of_log(log: Floats, power: float) -> Floats:
    """(y^power - 1)/power from ln y, without losing digits near power 0."""
    return np.expm1(power * log) / power if power else log


def signed_log(y: Floats) -> Floats:
    """sign(y) ln(1 + |y|), from which any Yeo-Johnson power follows."""
    return np.copysign(np.log1p(np.abs(y)), y)


def yeo_johnson_of_log(signed: Floats, power: float) -> Floats:
    """The Yeo-Johnson transformation, from the signed logarithm of y."""
    above, below = np.maximum(signed, 0.0), np.maximum(-signed, 0.0)
    return box_cox_of_log(above, power) - box_cox_of_log(below, 2 - power)


def transformed(y: Floats, power: float | None, family: str | None) -> Floats:
    """y^power, ln y for 0, or the Yeo-Johnson transformation. Overflow gives infinity."""
    if power is None or power == 1:
        return y
    with np.errstate(all="ignore"):
        if family == YEO_JOHNSON:
            return yeo_johnson_of_log(signed_log(y), power)
        return y**power if power else np.log(y)


def keeps_digits(y: Floats, result: Floats) -> bool:
    """Whether a transformation keeps the values apart, as Yeo-Johnson's may not large ones."""
    before, after = (np.ptp(values) / (np.abs(values).max() or 1.0) for values in (y, result))
    return bool(after >= _LEAST_SPREAD * before)


def transformed_name(name: str, power: float | None, family: str | None) -> str:
    """The name of the transformed response, such as ln(y) or y^0.5."""
    if power is None or power == 1:
        return name
    if family == YEO_JOHNSON:
        return f"yeo_johnson({name}, {power:g})"
    return f"{name}^{power:g}" if power else f"ln({name})"
