"""Numbers as people read them. Files and JSON keep full precision instead."""

import math

import numpy as np

from regdiag.core.arrays import ROUNDING_OF_FORMULA, Floats

UNDEFINED = "-"
_MOST_DIGITS = 15  # all that a double is sure to hold
# A whole number may have so many digits, or so many more than are asked for. A longer one is hard
# to read, and claims a precision that it lacks.
_PLAIN_DIGITS, _SPARE_DIGITS = 6, 2
# Four decimals would leave a smaller p one digit, and a sentence only bounds one below the second.
_SMALL_P, _TINY_P = 1e-3, 1e-4
# From these sizes fixed decimals make too wide a cell: of a negative R², and of a column.
_WIDE_SHARE, _WIDE_VALUE = 1e4, 1e8


def _magnitude(value: float) -> int:
    return math.floor(math.log10(abs(value)))


def significant(value: float, digits: int = 4) -> str:
    """At least this many significant digits, in fixed notation while that is short."""
    if not math.isfinite(value):
        return UNDEFINED if math.isnan(value) else f"{value}"
    if value == 0:
        return "0"
    magnitude = _magnitude(float(f"{value:.{digits - 1}e}"))
    if -4 <= magnitude < max(digits + _SPARE_DIGITS, _PLAIN_DIGITS):
        return f"{value:.{max(digits - 1 - magnitude, 0)}f}"
    return f"{value:.{digits - 1}e}"


def digits_to_resolve(value: float, step: float, least: int = 4) -> int:
    """How many significant digits show a value to two digits of its uncertainty."""
    if not (value and math.isfinite(value) and 0 < step < math.inf):
        return least
    return min(max(least, _magnitude(value) - _magnitude(step) + 2), _MOST_DIGITS)


def beside_error(value: float, error: float, least: int = 4) -> str:
    """An estimate, with enough digits to tell it from its neighbours in an interval."""
    if error == 0:
        return f"{value + 0.0:.10g}" if math.isfinite(value) else UNDEFINED
    return significant(value, digits_to_resolve(value, error, least))


def fixed(value: float, decimals: int) -> str:
    """To this many decimals, unless that would show more digits than a double holds."""
    if not math.isfinite(value) or abs(value) >= 10.0 ** (_MOST_DIGITS - decimals):
        return significant(value)
    return f"{value:z.{decimals}f}"


def p_value(p: float) -> str:
    """A p-value for a table: four decimals, or an exponent below 0.001."""
    if p < 1e-300:
        return "<1e-300"
    return f"{p:.1e}" if p < _SMALL_P else fixed(p, 4)


def p_phrase(p: float, alpha: float) -> str:
    """'p = 0.03', with the digits it takes to show on which side of alpha it lies."""
    if p < min(_TINY_P, alpha):
        return f"p < {min(_TINY_P, alpha):g}"
    digits = 2
    while digits < _MOST_DIGITS and float(f"{p:.{digits}g}") == alpha:
        digits += 1
    return f"p = {p:.{digits}g}"


def share(value: float, decimals: int = 4) -> str:
    """R² and its like, which must not round up to a perfect 1."""
    if 0 < 1 - value < 1:
        decimals = min(max(decimals, -_magnitude(1 - value)), _MOST_DIGITS)
    return significant(value) if value < -_WIDE_SHARE else fixed(value, decimals)


def confidence(alpha: float) -> str:
    """The level of an interval that goes with this significance level, as in '95%'."""
    return f"{100 * (1 - alpha):g}%"


def percent(value: float) -> str:
    """A share as a percentage, which never rounds up to 100%."""
    decimals = len(share(value, 3).partition(".")[2]) - 2
    return f"{100 * value:z.{decimals}f}%"


def typical_size(values: Floats) -> float:
    """A size that neither one huge value nor rounding noise around zero determines."""
    sizes = np.abs(values[np.isfinite(values)])
    sizes = sizes[sizes > ROUNDING_OF_FORMULA * sizes.max(initial=0.0)]
    return float(np.quantile(sizes, 0.75, method="lower")) if len(sizes) else 1.0


def column(values: Floats, size: float, digits: int, least_decimals: int = 0) -> list[str]:
    """One number of decimals for a whole column: `digits` significant ones at this size."""
    decimals = max(digits - 1 - _magnitude(size), least_decimals)
    cells: list[float] = values.tolist()
    if decimals > 8 or size >= _WIDE_VALUE:
        return [significant(v, digits_to_resolve(v, size / 10, least=3)) for v in cells]
    return [fixed(value, decimals) for value in cells]


def figure(value: float) -> str:
    """To the three significant digits that a sentence quotes."""
    return significant(value, 3)
