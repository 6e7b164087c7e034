"""Lay out graphs and write them to files."""

from pathlib import Path

import matplotlib.style

from regdiag.errors import RegdiagError
from regdiag.language.notes import Note
from regdiag.plots import style
from regdiag.plots.canvas import Graphs
from regdiag.plots.fonts import noting_missing_glyphs
from regdiag.plots.lettering import forget_sizes
from regdiag.plots.png import png
from regdiag.system import progress
from regdiag.system.files import Sources, replacing, write_error

# Without a date, the same data give the same file.
_METADATA = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def finished(graphs: Graphs) -> Graphs:
    """Each laid out and labelled. The style holds until the next one is asked for."""
    forget_sizes()
    with matplotlib.style.context(["default", style.settings()]):
        for name, canvas in graphs:
            progress.update(f"Drawing {name}")
            canvas.finish()
            yield name, canvas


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
    paths, notes = [], list[Note]()
    with noting_missing_glyphs(notes, "show as boxes in the plots"):
        for name, canvas in finished(graphs):
            paths.append(folder / f"{name}.{format}")
            with replacing(paths[-1], sources) as file:
                if format == "png":
                    file.write(png(canvas.figure))
                else:
                    canvas.figure.savefig(file, format=format, metadata=_METADATA[format])
    return paths, notes
