"""Lay out graphs and write them to files."""

import io
import re
import struct
import threading
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import TypeVar

import matplotlib.style
import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from PIL import Image

from regdiag.core import progress
from regdiag.core.files import Sources, replacing, write_error
from regdiag.core.notes import Note
from regdiag.errors import RegdiagError
from regdiag.presentation.plots import style
from regdiag.presentation.plots.canvas import Canvas, Graphs
from regdiag.presentation.plots.process_pool import map_in_pool, may_fork

# Without a date, the same data give the same file.
_METADATA = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
# matplotlib's style and Python's filters of warnings belong to the whole process.
_drawing = threading.Lock()

Picture = TypeVar("Picture")
# Before version 3.11, a script such as Devanagari gets the second warning as well.
_MISSING = r"Glyph .* missing|Matplotlib currently does not support"
_INCHES_PER_METRE = 1 / 0.0254


@contextmanager
def drawing(notes: list[Note], effect: str) -> Iterator[None]:
    """Let one thread draw at a time, and add one note for all characters that no font has.

    matplotlib would warn of each, every time it meets it. `effect` is what the reader will see.
    """
    with _drawing, warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", message=_MISSING)
        yield
    others = [warning for warning in caught if not re.match(_MISSING, str(warning.message))]
    for warning in others:
        warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)
    if len(others) < len(caught):
        message = (
            f"Some characters are in no installed font, and {effect}. Rename them or, for "
            "Chinese, Japanese and Korean, install Noto Sans CJK."
        )
        notes.append(Note("missing_glyphs", message))


def styled() -> AbstractContextManager[None]:
    """Make regdiag's look hold for the whole process, for as long as the context lasts."""
    return matplotlib.style.context(["default", style.settings()])


def finished(graphs: Graphs) -> Graphs:
    """Each graph, laid out and labelled. The style holds until the next one is asked for."""
    with styled():
        for name, canvas in graphs:
            progress.update(f"Drawing {name}")
            canvas.finish()
            yield name, canvas


def rendered(graphs: Graphs, render: Callable[[int, str, Canvas], Picture]) -> list[Picture]:
    """What `render` makes of each finished graph and its number, perhaps in another process."""
    if not may_fork():
        return [render(number, *graph) for number, graph in enumerate(finished(graphs))]
    with styled():
        # With the largest first, both processes end at about the same time.
        jobs = sorted(enumerate(graphs), key=lambda job: -len(job[1][1].panels))

        def draw(turn: int) -> tuple[int, Picture]:
            number, (name, canvas) = jobs[turn]
            canvas.finish()
            return number, render(number, name, canvas)

        return [picture for _, picture in sorted(map_in_pool(draw, len(jobs)))]


def _content(canvas: Canvas, format: str) -> bytes:
    if format == "png":
        return png(canvas.figure)
    canvas.figure.savefig(file := io.BytesIO(), format=format, metadata=_METADATA[format])
    return file.getvalue()


def save_plots(
    graphs: Graphs, folder: Path, format: str, sources: Sources
) -> tuple[list[Path], list[Note]]:
    """Write each graph to a file in the folder. Returns the paths, and any note on fonts."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise RegdiagError(
            f"{folder} is a file. Give the plots a folder with --plot-dir."
        ) from None
    except OSError as error:
        raise write_error(folder, error) from None
    notes: list[Note] = []
    with drawing(notes, "show as boxes in the plots"):
        files = rendered(
            graphs, lambda _, name, canvas: (folder / f"{name}.{format}", _content(canvas, format))
        )
    for path, content in files:
        with replacing(path, sources) as file:
            file.write(content)
    return [path for path, _ in files], notes


def _chunk(kind: bytes, content: bytes) -> bytes:
    check = zlib.crc32(content, zlib.crc32(kind))
    return struct.pack(">I", len(content)) + kind + content + struct.pack(">I", check)


def png(figure: Figure) -> bytes:
    """The figure as a PNG file, without filters.

    Pillow tries five on every line of pixels. On a white ground none of them helps, and the
    search takes as long as the drawing.
    """
    width, height = map(round, figure.bbox.size)
    renderer = RendererAgg(width, height, figure.dpi)  # type: ignore[no-untyped-call]
    figure.draw(renderer)
    image = Image.fromarray(np.asarray(renderer.buffer_rgba()))  # type: ignore[no-untyped-call]
    # Each line starts with a 0, for no filter.
    lines = np.zeros((height, 1 + 3 * width), np.uint8)
    lines[:, 1:] = np.frombuffer(image.tobytes("raw", "RGB"), np.uint8).reshape(height, -1)
    density = round(figure.dpi * _INCHES_PER_METRE)
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0),
        b"pHYs": struct.pack(">IIB", density, density, 1),
        b"IDAT": zlib.compress(lines.data, 3),
        b"IEND": b"",
    }
    return b"\x89PNG\r\n\x1a\n" + b"".join(map(_chunk, chunks, chunks.values()))
