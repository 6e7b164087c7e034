"""Every limit, defined once, so that a table and a graph cannot disagree."""

import math
from dataclasses import dataclass

import numpy as np

from regdiag.core.arrays import Floats, Ints, Mask, mask_of
from regdiag.core.passes import TopK
from regdiag.model.distributions import chi_square_upper_quantile, f_quantile, t_upper_quantile

# A designed experiment can put rows exactly on a limit, where rounding must not decide.
TIE = 1e-9
# The papers pick suspicious rows by eye. Here a row stands out if its size is this many times the
# mean size, and among so many of the largest.
TIMES_THE_MEAN = 1.5
AMONG_THE_LARGEST = 10
# The one-sided tail of Williams' limit, which that for outliers never exceeds.
WILLIAMS_TAIL = 0.05
# The levels that the papers give: of the likelihood distance, and of McCulloch and Meeter's F.
_LD_LEVEL, _MCCULLOCH_MEETER_LEVEL = 0.05, 0.1


def exceeds(values: Floats, limit: float) -> Mask:
    """Whether each value is above the limit by more than rounding."""
    return values > limit + TIE * abs(limit)


@dataclass(frozen=True)
class Limit:
    """The range outside which a measure flags its row."""

    measure: str
    text: str
    low: float = -math.inf
    high: float = math.inf

    def crossed_by(self, values: Floats) -> Mask:
        """Whether each value is outside the range by more than rounding. NaN is not."""
        if self.low == -math.inf:
            return exceeds(values, self.high)
        return exceeds(values, self.high) | (values < self.low - TIE * abs(self.low))


def above(measure: str, rule: str, value: float) -> Limit:
    """An upper limit. Its value fills the {} of `rule`."""
    return Limit(measure, rule.format(_figure(value)), high=value)


def beyond(measure: str, rule: str, value: float, centre: float = 0.0) -> Limit:
    """A limit at `value` to either side of the centre. That fills the {} of `rule`."""
    return Limit(measure, rule.format(_figure(value)), centre - value, centre + value)


def _figure(value: float) -> str:
    return f"{value:.4g}" if math.isfinite(value) else "(undefined)"


def outlier_tail(n: int) -> float:
    """The chance, on each side, that a clean row passes for an outlier: two rows at most."""
    return min(WILLIAMS_TAIL, 1 / n)


def limits_for(n: int, m: int) -> dict[str, Limit]:
    """The cut-offs for n rows and m parameters, as in Meloun et al. (2002) and docs/output.md.

    Those of DFFITS, DFBETAS, COVRATIO and leverage are from Belsley, Kuh and Welsch (1980).
    """
    df = n - m
    extended = 2 * (m + 1) / n
    smallest = f"{1 - extended:.{max(4, 2 - math.floor(math.log10(extended)))}g}"
    chi_square = chi_square_upper_quantile(_LD_LEVEL, m + 1)
    return {
        "outlier": beyond("jackknife", "|t| > {}", t_upper_quantile(outlier_tail(n), df - 1)),
        "williams": beyond("jackknife", "|t| > {}", t_upper_quantile(WILLIAMS_TAIL, df - 1)),
        "residual_share": above("residual_share", "q > {}", 2 / n),
        "pregibon": above("hat_extended", "h+q > {}", extended),
        "pregibon_strong": above("hat_extended", "h+q > {}", 3 * (m + 1) / n),
        "mcculloch_meeter": above("cook", "D > {}", f_quantile(_MCCULLOCH_MEETER_LEVEL, m, df)),
        "cook": above("cook", "D > {}", 1.0),
        "atkinson": above("atkinson", "A > {}", math.sqrt(10)),
        "dffits": beyond("dffits", "|DFFITS| > {}", 2 * math.sqrt(m / n)),
        "andrews_pregibon": Limit("andrews_pregibon", f"AP < {smallest}", low=1 - extended),
        **{key: above(key, "LD > {}", chi_square) for key in ("ld_b", "ld_s2", "ld_b_s2")},
        "normalized": beyond("normalized", "|e/s| > {}", 3.0),
        "jackknife": beyond("jackknife", "|t| > {}", math.sqrt(10)),
        "hat": above("hat", "h > {}", 2 * m / n),
        "hat_extended": above("hat_extended", "h+q > {}", 2 * m / n),
        "covratio": beyond("covratio", "|CR-1| > {}", 3 * m / n, centre=1.0),
        "dfbetas": above("largest_dfbetas", "|DFBETAS| > {}", 2 / math.sqrt(n)),
    }


class ExtremeSizes:
    """Takes sizes a part at a time, and finds those well above the mean and among the largest.

    Sizes that tie go together.
    """

    def __init__(self, kept: int = AMONG_THE_LARGEST) -> None:
        """So many of the largest are `kept`, where others want more than the rule does."""
        self.defined, self._total, self._seen, self._kept = 0, 0.0, 0, kept
        self._top = TopK(kept)
        self._candidates: list[tuple[Ints, Floats]] = [(self._top.positions, self._top.values)]

    def add(self, sizes: Floats) -> None:
        """Take in the sizes of the next rows. NaN is undefined, and does not count."""
        with np.errstate(over="ignore"):
            total, known = float(sizes.sum()), sizes
            if math.isnan(total):
                total, known = float(np.nansum(sizes)), sizes[~np.isnan(sizes)]
        self._total, self.defined = self._total + total, self.defined + len(known)
        # Only its values count: it would cut off rows that tie.
        self._top.add(slice(0, len(known)), known)
        places = np.flatnonzero(sizes >= self._level(self._kept))
        self._candidates.append((places + self._seen, sizes[places]))
        self._seen += len(sizes)

    def _level(self, count: int) -> float:
        top = self._top.values
        return float(top[count - 1]) * (1 - TIE) if len(top) >= count else 0.0

    def top(self, count: int = AMONG_THE_LARGEST) -> tuple[Ints, Floats]:
        """The positions and sizes of the largest."""
        places, sizes = (np.concatenate(parts) for parts in zip(*self._candidates, strict=True))
        among = sizes >= self._level(count)
        return places[among], sizes[among]

    def standing_out(self) -> tuple[Ints, Floats]:
        """The positions and sizes of those among the largest that are well above the mean."""
        places, sizes = self.top()
        mean = self._total / self.defined if self.defined else math.inf
        far = np.isinf(sizes) if mean == math.inf else exceeds(sizes, TIMES_THE_MEAN * mean)
        return places[far], sizes[far]


def stands_out(values: Floats) -> Mask:
    """Whether each value's size is well above the mean size, and among the largest."""
    largest = ExtremeSizes()
    largest.add(np.abs(values))
    return mask_of(largest.standing_out()[0], len(values))
