"""An output's graphs as matplotlib figures, for a caller who shows or changes them."""

from collections.abc import Iterator

from regdiag.core.notes import Note
from regdiag.core.wording import quoted
from regdiag.errors import RegdiagError
from regdiag.presentation.output.base import Output
from regdiag.presentation.plots.canvas import Canvas, ShownFigure
from regdiag.presentation.plots.saving import drawing, styled


def _canvases(output: Output) -> Iterator[tuple[str, Canvas]]:
    """Named as their files are, below the folder of the plots and without the suffix."""
    for folder, each in output.galleries():
        for name, canvas in each.graphs():
            yield f"{folder}/{name}" if folder else name, canvas


def figure_names(output: Output) -> tuple[str, ...]:
    """The names of the graphs, in order."""
    with drawing([], ""), styled():
        return tuple(name for name, _ in _canvases(output))


def figure_named(output: Output, wanted: str | None, notes: list[Note]) -> ShownFigure:
    """A new figure of this graph, or of the first. What there is to say on fonts joins `notes`."""
    names = []
    with drawing(notes, "show as boxes in the figure"), styled():
        for name, canvas in _canvases(output):
            if wanted is None or name == wanted:
                canvas.finish()
                return canvas.figure
            names.append(name)
    if not names:
        raise RegdiagError(f"This result of {output.command.name} has no figures.")
    raise RegdiagError(f"There is no figure {quoted(str(wanted))}. Choose from {', '.join(names)}.")
