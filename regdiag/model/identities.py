"""Find the predictors that the response was calculated from, or that were calculated from it.

An identity holds to the rounding of the values as they are written, which no measured relation
does. Each is proposed by least squares, and then checked in every row that is given.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from regdiag.core.arrays import ROUNDING_OF_SUMS, Floats
from regdiag.model.settings import pattern_of

# With fewer rows beyond the columns that take part, or fewer values, an identity can be chance.
_FEWEST_SPARE = 8
# Rounding must hide less than this share of the response's scatter, or it could hide real errors.
_SHARP = 0.02
# No instrument repeats its last digit so many times at every setting.
_REPLICATES = 4
# Programs keep about so many digits of a calculated column at least.
_DIGITS = 7
# Classes of the response leave gaps below this share of their widths. Doses leave wider ones.
_NARROW_GAP = 0.1
_MOST_CLASSES, _FEWEST_IN_CLASS = 12, 10
# In the last decimal: a value this near to a whole number was written with no more decimals.
_OFF_WHOLE = 1e-9


class Link(Enum):
    """How the response and some predictors are tied."""

    COPY = auto()
    FUNCTION = auto()
    CLASSES = auto()
    SUM = auto()
    PRODUCT = auto()


# A sum takes each column once. A product may square one, as the body mass index does.
_LARGEST_MULTIPLE = {Link.SUM: 1, Link.PRODUCT: 2}


@dataclass(frozen=True)
class Identity:
    """A tie to some predictors, each with its sign in a sum or its power in a product."""

    link: Link
    parts: Mapping[str, int]
    # What a sum adds, or the logarithm of a product's factor; 0 if rounding can explain it.
    constant: float = 0.0

    @property
    def holders(self) -> list[str]:
        """The predictors to leave out. A baseline that was subtracted or divided by may stay."""
        return [name for name, sign in self.parts.items() if sign > 0] or list(self.parts)


class _Rounded(NamedTuple):
    """Values, each with the most by which rounding can have moved it."""

    values: Floats
    slack: Floats

    def logarithm(self) -> "_Rounded | None":
        if (self.values <= self.slack).any():
            return None
        return _Rounded(np.log(self.values), -np.log1p(-self.slack / self.values))


def _as_written(values: Floats) -> _Rounded:
    size = np.abs(values) * 10.0**-_DIGITS
    scaled = ((d, values * 10.0**d) for d in range(_DIGITS + 1))
    places = next(
        (d for d, v in scaled if np.allclose(v, np.rint(v), ROUNDING_OF_SUMS, _OFF_WHOLE)), None
    )
    return _Rounded(values, 5 * size + (0 if places is None else 0.5 * 10.0**-places))


def identities(y: Floats, predictors: Mapping[str, Floats]) -> Iterator[Identity]:
    """Each predictor that says the same as y, or else a sum or a product of several that does."""
    if len(np.unique(y)) < _FEWEST_SPARE:
        return
    response = _as_written(y)
    columns = {name: _as_written(x) for name, x in predictors.items() if np.ptp(x)}
    for name, column in list(columns.items()):
        if link := _link(response, column):
            del columns[name]
            yield Identity(link, {name: 1})
    logs = {name: log for name, column in columns.items() if (log := column.logarithm())}
    if (found := _whole_combination(Link.SUM, response, columns)) or (
        (log := response.logarithm()) and (found := _whole_combination(Link.PRODUCT, log, logs))
    ):
        yield found


def _link(y: _Rounded, x: _Rounded) -> Link | None:
    if np.array_equal(x.values, y.values):
        return Link.COPY
    if _are_classes(y.values, x.values):
        return Link.CLASSES
    # A precise instrument follows its settings exactly, and they are no copy of it.
    recoded = Link.FUNCTION if _is_one_to_one(y.values, x.values) else None
    if pattern_of(x.values) or len(np.unique(x.values)) < _FEWEST_SPARE:
        return recoded
    scales: list[Callable[[_Rounded], _Rounded | None]] = [lambda v: v, _Rounded.logarithm]
    for one, other in ((f(y), g(x)) for f in scales for g in scales):
        if one and other:
            slope = _slopes(one, [other])[0]
            if _constant(one, [(other, slope)]) is not None:
                return Link.COPY if one is y and other is x and slope > 0 else Link.FUNCTION
    return recoded


def _is_one_to_one(y: Floats, x: Floats) -> bool:
    """Whether y rises or falls with x, and is the very same in all of x's many replicates."""
    pairs = np.unique(np.column_stack([x, y]), axis=0)
    steps, is_replicated = np.diff(pairs, axis=0), len(x) >= _REPLICATES * len(pairs)
    return is_replicated and bool((steps[:, 0] > 0).all() and abs(np.sign(steps[:, 1]).mean()) == 1)


def _are_classes(y: Floats, x: Floats) -> bool:
    """Whether x cuts the range of y into classes that touch, as 'low' does a weight."""
    levels, counts = np.unique(x, return_counts=True)
    if len(levels) > _MOST_CLASSES or counts.min() < _FEWEST_IN_CLASS:
        return False
    ends = np.array(sorted((y[x == level].min(), y[x == level].max()) for level in levels))
    gaps, widths = ends[1:, 0] - ends[:-1, 1], ends[:, 1] - ends[:, 0]
    return bool(((gaps >= 0) & (gaps < _NARROW_GAP * (widths[1:] + widths[:-1]) / 2)).all())


def _slopes(y: _Rounded, columns: list[_Rounded]) -> Floats:
    """By least squares, in which a row counts less the more it may have been rounded."""
    x = np.column_stack([column.values for column in columns])
    spread = x.std(axis=0)
    x = np.column_stack([(x - x.mean(axis=0)) / spread, np.ones(len(x))])
    root = 1 / np.maximum(y.slack, np.median(y.slack) or 1.0)
    centred = y.values - y.values.mean()
    return np.asarray(np.linalg.lstsq(x * root[:, None], centred * root, None)[0][:-1] / spread)


def _whole_combination(link: Link, y: _Rounded, columns: Mapping[str, _Rounded]) -> Identity | None:
    """The whole multiples of several columns that add up to y but for a constant, if any do."""
    if len(columns) < 2 or len(y.values) < len(columns) + _FEWEST_SPARE:
        return None
    slopes, most = np.rint(_slopes(y, list(columns.values()))), _LARGEST_MULTIPLE[link]
    parts = {n: int(b) for n, b in zip(columns, slopes, strict=True) if 0 < abs(b) <= most}

    def constant_without(spare: str | None = None) -> float | None:
        rest = [(columns[name], float(b)) for name, b in parts.items() if name != spare]
        return _constant(y, rest) if len(rest) > 1 else None

    # A column that hardly changes, as a year does in a product, may come in by chance.
    for name in list(parts):
        if constant_without(name) is not None:
            del parts[name]
    return None if (constant := constant_without()) is None else Identity(link, parts, constant)


def _constant(y: _Rounded, parts: list[tuple[_Rounded, float]]) -> float | None:
    """y less these multiples, if that is one number, to a rounding that is fine enough to tell."""
    rest = y.values - sum(b * column.values for column, b in parts)
    slack = y.slack + sum(abs(b) * column.slack for column, b in parts)
    if np.ptp(rest) <= (least := 10.0**-_DIGITS * np.ptp(y.values)):
        slack = np.full(len(rest), least)
    elif np.median(slack) > _SHARP * np.subtract(*np.percentile(y.values, [75, 25])):
        return None
    low, high = (rest - slack).max(), (rest + slack).min()
    return None if low > high else 0.0 if low <= 0 <= high else float(np.median(rest))
