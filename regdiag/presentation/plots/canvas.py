"""A figure of one or more panels."""

import io
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from regdiag.core.arrays import Floats, Ints
from regdiag.presentation.plots import style
from regdiag.presentation.plots.layout import PAD, lay_out
from regdiag.presentation.plots.legend import Legend
from regdiag.presentation.plots.panel import Panel, PanelSize
from regdiag.presentation.plots.subject import Subject
from regdiag.presentation.plots.text_metrics import GAUGE, box, shrink, wrap
from regdiag.presentation.plots.ticks import NumberFormatter

# In a notebook, a figure takes this many pixels of the page for each of its inches.
_SHOWN_PER_INCH = 100
# At a lower resolution, letters are fitted to whole pixels, which widens a line up to so much.
_HINTING = 1.1


class ShownFigure(Figure):
    """A figure that a notebook shows as a picture, even if pyplot was never imported."""

    def get_tightbbox(self, *arguments: Any, **options: Any) -> Bbox:
        """Never less than the whole: a notebook crops to this, and cannot see a `Ruler`'s texts."""
        return Bbox.union([self.bbox_inches, super().get_tightbbox(*arguments, **options)])

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        self.savefig(file := io.BytesIO(), format="png", dpi="figure")
        return file.getvalue(), {"width": round(_SHOWN_PER_INCH * self.get_figwidth())}


class Canvas:
    """A figure with a title, a grid of panels and a legend. Fill the panels, then call `finish`."""

    def __init__(
        self,
        subject: Subject,
        title: str,
        count: int = 1,
        columns: int | None = None,
        panel_inches: tuple[float, float] = style.PANEL_INCHES,
    ) -> None:
        columns = columns or (count if count <= 3 else 2 if count == 4 else 3)
        rows = -(-count // columns)
        if count == 1:
            inches, self._size = style.SINGLE_INCHES, PanelSize(1.0, 20, 72, named_labels=True)
        else:
            inches = (columns * panel_inches[0], rows * panel_inches[1] + 0.8)
            most_labels = 12 if panel_inches[0] > 2 else 4
            self._size = PanelSize(
                min(0.85, panel_inches[0] / 2.4), most_labels, int(13 * panel_inches[0])
            )
        self.figure, self.legend = ShownFigure(inches), Legend()
        FigureCanvasAgg(self.figure)
        self.title = self.figure.suptitle(title, y=1 - PAD / self.figure.bbox.height)
        self._subject, self._shape = subject, (rows, columns)
        self._places: dict[Axes, int] = {}
        self.panels: list[Panel] = []
        # How to read it, on a page. Without one, the page goes by the name of the graph.
        self.caption = ""

    def introduce(self, colour: str, *paragraphs: tuple[str, str]) -> None:
        """Makes a headline of the title, with texts below it, each in its colour."""
        width, height = self.figure.bbox.size
        self.title.set(x=PAD / width, ha="left", color=colour, fontweight="bold", fontsize=13)
        above = self.title
        for words, ink in paragraphs:
            y = above.get_window_extent(GAUGE).y0 - PAD * 0.8
            above = self.figure.text(PAD / width, y / height, words, color=ink, va="top")
            above.set_linespacing(1.3)
            wrap(above, (width - 2 * PAD) / _HINTING)

    def add_panel(self, position: int | None = None, subject: Subject | None = None) -> Panel:
        """A new panel, in the next place or the given one. The one before lets go of its rows."""
        if self.panels:
            self.panels[-1].condense()
        axes = self.figure.add_axes((0, 0, 1, 1))
        self._places[axes] = len(self.panels) if position is None else position
        axes.xaxis.set_major_formatter(NumberFormatter())
        axes.yaxis.set_major_formatter(NumberFormatter())
        axes.locator_params(nbins=7 if self._size.named_labels else 5)
        self.panels.append(Panel(subject or self._subject, axes, self._size, self.legend))
        return self.panels[-1]

    def places(self, positions: Ints) -> Floats:
        """For each panel that shows rows, where these stand, as shares of the figure."""
        found = [xy for panel in self.panels if (xy := panel.places(positions)) is not None]
        return (
            np.array(found) / self.figure.bbox.size if found else np.empty((0, len(positions), 2))
        )

    def finish(self) -> None:
        """Draw the panels and the legend, lay them out, and label the rows."""
        for panel in self.panels:
            panel.draw()
        self.legend.add_to(self.figure)
        # Laid out once and for all, because labels are placed by their size on the page.
        shrink(self.title, box(self.title).width, self.figure.bbox.width - 2 * PAD)
        bottom = max((key.get_window_extent(GAUGE).y1 for key in self.figure.legends), default=0)
        top = min(text.get_window_extent(GAUGE).y0 for text in self.figure.texts)
        top -= PAD * (len(self.figure.texts) > 1)
        lay_out(self.figure, self._places, self._shape, bottom, top)
        for panel in self.panels:
            panel.label()


# Each figure under the name of its file.
Graphs: TypeAlias = Iterator[tuple[str, Canvas]]
