"""How much room a text takes, in pixels at the resolution of a PNG file."""

import textwrap
from functools import lru_cache

from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from regdiag.presentation.plots.style import DOTS_PER_INCH

POINT = DOTS_PER_INCH / 72
GAUGE = RendererAgg(1, 1, DOTS_PER_INCH)  # type: ignore[no-untyped-call]


@lru_cache(1024)
def text_width(text: str, points: float) -> float:
    """The width of one line at this size, cached: every panel labels the same few rows."""
    font = FontProperties(size=points)
    return float(GAUGE.get_text_width_height_descent(text, font, False)[0])  # type: ignore[no-untyped-call]


def box(text: Text) -> Bbox:
    """The bounding box of a text, about its own anchor."""
    if not (text.get_text() and text.get_visible()):
        return Bbox.from_extents(0, 0, 0, 0)
    x, y = text.get_transform().transform(text.get_unitless_position())
    return text.get_window_extent(GAUGE).translated(-x, -y)


def wrap(text: Text, room: float) -> None:
    """Break a text into as few lines as fit the room."""
    words = text.get_text()
    width = int(len(words) * room / max(box(text).width, 1))
    while box(text).width > room and width > 0:
        text.set_text(textwrap.fill(words, width, break_on_hyphens=False))
        width -= 1 + width // 50


def shrink(text: Text, length: float, room: float) -> None:
    """Make a text's font smaller, if that is needed for its length to fit the room."""
    if length > room:
        text.set_fontsize(float(text.get_fontsize()) * room / length)
