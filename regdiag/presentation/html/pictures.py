"""Figures as SVG for the page, with the place of each linked row in them."""

import base64
import io
import re
from dataclasses import dataclass
from xml.etree import ElementTree

import matplotlib
import numpy as np
from markupsafe import Markup
from PIL import Image

from regdiag.core.arrays import Ints
from regdiag.presentation.html.captions import caption
from regdiag.presentation.plots.canvas import Canvas, Graphs
from regdiag.presentation.plots.saving import rendered

# Marks become one image from this many on: as SVG, each takes a hundred bytes.
_MOST_MARKS = 120
_DOTS_PER_INCH = 130
_NOWHERE = 0xFFFF  # the code of a row that a panel does not show
_GEOMETRY = ("d", "x", "y", "width", "height")


@dataclass(frozen=True)
class Picture:
    """A graph that is ready to stand in a page."""

    name: str
    caption: str
    svg: Markup
    inches: float
    # For each panel and linked row, x and y as shares of the figure: 16 bits each, in base 64.
    places: str


def pictures(graphs: Graphs, linked: Ints) -> list[Picture]:
    """Draw each graph as SVG, with the places of the `linked` rows."""

    def picture(number: int, name: str, canvas: Canvas) -> Picture:
        svg = _tidied(_svg(canvas), f"g{number}-", canvas.figure.get_suptitle())
        shares = canvas.places(linked)
        codes = np.where(np.isnan(shares), _NOWHERE, shares.clip(0, 1) * (_NOWHERE - 1))
        places = base64.b64encode(codes.round().astype("<u2").tobytes()).decode()
        return Picture(name, caption(name, canvas), svg, canvas.figure.get_figwidth(), places)

    return rendered(graphs, picture)


def _svg(canvas: Canvas) -> bytes:
    for line in (line for axes in canvas.figure.axes for line in axes.lines):
        if line.get_linestyle() == "None" and np.size(line.get_xdata()) > _MOST_MARKS:
            line.set_rasterized(True)
    file = io.BytesIO()
    # The text stays text, and the browser has the fonts that matplotlib may lack.
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        canvas.figure.savefig(file, format="svg", dpi=_DOTS_PER_INCH)
    return file.getvalue()


def _with_palette(address: str) -> str:
    """An embedded image in few colours, at a third of the size."""
    kind, _, content = address.partition(",")
    file = io.BytesIO()
    Image.open(io.BytesIO(base64.b64decode(content))).quantize(48).save(file, "png")
    return f"{kind},{base64.b64encode(file.getvalue()).decode()}"


def _tidied(svg: bytes, prefix: str, title: str) -> Markup:
    """Fit to stand in HTML: smaller, without a style sheet, and with ids of its own."""
    root = ElementTree.fromstring(svg)
    for element in root.iter():
        element.tag, element.tail = element.tag.rpartition("}")[2], None
        element.text = element.text if element.tag == "text" else None
        attributes = {key.rpartition("}")[2]: value for key, value in element.items()}
        if element.tag in ("g", "image"):
            attributes.pop("id", None)
        for key, value in attributes.items():
            if key in _GEOMETRY:
                attributes[key] = re.sub(r"(\.\d\d)\d+(?![\de])", r"\1", " ".join(value.split()))
            elif key in ("id", "href", "clip-path") and not value.startswith("data:"):
                attributes[key] = re.sub(r"^(url\(#|#|)", rf"\g<1>{prefix}", value)
            elif key == "href":
                attributes[key] = _with_palette(value)
        element.attrib = attributes
    for parent in list(root.iter()):
        parent[:] = [child for child in parent if child.tag not in ("metadata", "style")]
    root.attrib = {"viewBox": root.attrib["viewBox"], "role": "img", "aria-label": title}
    return Markup(ElementTree.tostring(root, encoding="unicode"))
