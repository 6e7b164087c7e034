"""One look for every plot. The colours are Okabe and Ito's, and shape always repeats colour."""

from dataclasses import dataclass
from functools import cache
from typing import Any

from matplotlib import font_manager

INK = "#222222"
GREY = "#7A7A7A"
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
PURPLE = "#CC79A7"
PALE = "#E4E4E4"

# The panels of a graph of fits against a parameter.
CRITERIA = {"r_squared": "R²", "r_squared_pred": "Predicted R²", "mep": "MEP", "aic": "AIC"}

SINGLE_INCHES = (6.0, 4.8)
PANEL_INCHES = (3.4, 2.6)
DOTS_PER_INCH = 200
HALF_LEVEL = 0.3  # lines at neighbouring levels of a factor must stay apart
CURVE_POINTS = 400  # with so many, no corner shows
# By colour, in order of use, so that a limit looks the same in every graph and in grey too.
DASHES = {
    VERMILION: ("--", (0, (1, 3))),
    BLUE: ("-.", ":"),
    INK: ((0, (7, 3)), ":"),
    GREY: ((0, (7, 3)), ":"),
    GREEN: ("--",),
}

# DejaVu comes with matplotlib. The others supply Chinese, Japanese and Korean where installed.
_FALLBACK_FONTS = (
    *("Noto Sans CJK SC", "Noto Sans CJK JP", "WenQuanYi Zen Hei", "Droid Sans Fallback"),
    *("Microsoft YaHei", "Malgun Gothic", "Arial Unicode MS", "Hiragino Sans"),
)


@dataclass(frozen=True)
class Symbol:
    """The mark of one kind of row, and its label in the legend."""

    label: str
    marker: str
    colour: str
    size: float
    filled: bool = True

    def look(self, scale: float = 1.0) -> dict[str, Any]:
        """The keywords that make matplotlib draw it."""
        return {
            "linestyle": "none",
            "marker": self.marker,
            "markersize": self.size * scale,
            "markerfacecolor": self.colour if self.filled else "white",
            "markeredgecolor": self.colour,
            "markeredgewidth": 0.0 if self.filled else 0.9 * scale,
        }


# By the verdict on a row: nothing, IP alone, E, O, and both.
SYMBOLS = (
    Symbol("other rows", "o", GREY, 3.8),
    Symbol("influential (IP)", "o", INK, 6.0, filled=False),
    Symbol("high leverage (E)", "s", BLUE, 5.5),
    Symbol("outlier (O)", "^", VERMILION, 7.0),
    Symbol("both O and E", "D", PURPLE, 5.8),
)
# Of what is estimated from the rows, such as a prediction or the share in a bin.
DOTS: dict[str, Any] = {"marker": "o", "markersize": 4, "linewidth": 0, "color": GREEN, "zorder": 6}


@cache
def settings() -> dict[str, Any]:
    """matplotlib's rcParams for every graph, with those fallback fonts that are installed."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return {
        "font.family": ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed)],
        "font.size": 9,
        # Otherwise '$x_{' in a column's name would be read as mathematics.
        "text.parse_math": False,
        "text.color": INK,
        "axes.titlesize": 8,
        "axes.titlelocation": "right",
        "axes.titley": 1.0,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.edgecolor": INK,
        "axes.linewidth": 0.7,
        "axes.formatter.limits": (-4, 6),
        "axes.xmargin": 0.07,
        "axes.ymargin": 0.09,
        "xtick.labelsize": 8,
        "ytick.labelsize": 8,
        "figure.titlesize": 11,
        "figure.labelsize": 8,
        "figure.dpi": DOTS_PER_INCH,
        "legend.fontsize": 8,
        "legend.frameon": False,
        "lines.linewidth": 1.1,
        "pdf.fonttype": 42,
        "svg.hashsalt": "regdiag",
    }
