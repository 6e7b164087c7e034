"""The diagnostic graphs, drawn without a display."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from regdiag.commands.check import graphs as assumption_graphs
from regdiag.commands.fragility import graphs as joint_graphs
from regdiag.commands.influence import multivariate_graphs
from regdiag.commands.predict import graphs as prediction_graphs
from regdiag.commands.robust import graphs as robust_graphs
from regdiag.commands.select import graphs as select_graphs
from regdiag.errors import RegdiagError
from regdiag.language.notes import Note
from regdiag.output.base import ModelOutput, Output
from regdiag.plots import style
from regdiag.plots.canvas import Graphs
from regdiag.plots.fonts import noting_missing_glyphs
from regdiag.plots.subject import Subject
from regdiag.shrinking import graphs as remedy_graphs
from regdiag.surveying import graphs as fit_graphs
from regdiag.surveying.output import FitOutput
from regdiag.system import progress
from regdiag.system.files import Sources, replacing, write_error

# Without a date, the same data give the same file.
_METADATA = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}
_BY_FAMILY: dict[str, Callable[[Any, Subject], Graphs]] = {
    "fit": fit_graphs.fit_graphs,
    "multivariate": multivariate_graphs.multivariate_graphs,
    "collinearity": remedy_graphs.collinearity_graphs,
    "shrinkage": remedy_graphs.shrinkage_graphs,
    "transform": remedy_graphs.transform_graphs,
    "check": assumption_graphs.check_graphs,
    "select": select_graphs.select_graphs,
    "predict": prediction_graphs.predict_graphs,
    "robust": robust_graphs.robust_graphs,
    "joint": joint_graphs.joint_graphs,
}


def finished(graphs: Graphs) -> Graphs:
    """Each laid out and labelled. The style holds until the next one is asked for."""
    with matplotlib.style.context(["default", style.settings()]):
        for name, canvas in graphs:
            progress.update(f"Drawing {name}")
            canvas.finish()
            yield name, canvas


def figures(output: Output) -> Iterator[tuple[str, Figure]]:
    if isinstance(output, ModelOutput):
        graphs = _BY_FAMILY[output.family](output, Subject(output.model, output.diagnosis))
        yield from ((name, canvas.figure) for name, canvas in finished(graphs))


def save_plots(
    output: Output, folder: Path, format: str, sources: Sources
) -> tuple[list[Path], list[Note]]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise RegdiagError(
            f"{folder} is a file. Give the plots a folder with --plot-dir."
        ) from None
    except OSError as error:
        raise write_error(folder, error) from None
    paths = []
    notes = list(fit_graphs.omissions(output)) if isinstance(output, FitOutput) else []
    with noting_missing_glyphs(notes, "show as boxes in the plots"):
        for name, figure in figures(output):
            paths.append(folder / f"{name}.{format}")
            with replacing(paths[-1], sources) as file:
                figure.savefig(file, format=format, metadata=_METADATA[format])
    return paths, notes
