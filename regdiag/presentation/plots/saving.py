"""Lay out graphs and write them to files."""

import io
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import TypeVar

import matplotlib.style

from regdiag.core import progress
from regdiag.core.files import Sources, replacing, write_error
from regdiag.core.notes import Note
from regdiag.errors import RegdiagError
from regdiag.presentation.plots import style
from regdiag.presentation.plots.canvas import Canvas, Graphs
from regdiag.presentation.plots.fonts import noting_missing_glyphs
from regdiag.presentation.plots.png import png
from regdiag.presentation.plots.process_pool import may_fork, shared_out

# Without a date, the same data give the same file.
_METADATA = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
# matplotlib's style and Python's filters of warnings belong to the whole process.
_drawing = threading.Lock()

Picture = TypeVar("Picture")


@contextmanager
def drawing(notes: list[Note], effect: str) -> Iterator[None]:
    """One thread draws at a time. Characters that no font has add a note, with their `effect`."""
    with _drawing, noting_missing_glyphs(notes, effect):
        yield


def _styled() -> AbstractContextManager[None]:
    return matplotlib.style.context(["default", style.settings()])


def finished(graphs: Graphs) -> Graphs:
    """Each laid out and labelled. The style holds until the next one is asked for."""
    with _styled():
        for name, canvas in graphs:
            progress.update(f"Drawing {name}")
            canvas.finish()
            yield name, canvas


def rendered(graphs: Graphs, render: Callable[[int, str, Canvas], Picture]) -> list[Picture]:
    """`render` gets each finished graph with its number, perhaps in another process."""
    if not may_fork():
        return [render(number, *graph) for number, graph in enumerate(finished(graphs))]
    with _styled():
        # With the largest first, both processes end at about the same time.
        jobs = sorted(enumerate(graphs), key=lambda job: -len(job[1][1].panels))

        def draw(turn: int) -> tuple[int, Picture]:
            number, (name, canvas) = jobs[turn]
            canvas.finish()
            return number, render(number, name, canvas)

        return [picture for _, picture in sorted(shared_out(draw, len(jobs)))]


def _content(canvas: Canvas, format: str) -> bytes:
    if format == "png":
        return png(canvas.figure)
    canvas.figure.savefig(file := io.BytesIO(), format=format, metadata=_METADATA[format])
    return file.getvalue()


def save_plots(
    graphs: Graphs, folder: Path, format: str, sources: Sources
) -> tuple[list[Path], list[Note]]:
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
