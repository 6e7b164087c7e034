"""What the public functions return."""

import os
import warnings
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from regdiag.api.old_pickles import migrated
from regdiag.api.stored import FORMAT, Recipe, Stored, command_named
from regdiag.core.notes import Note
from regdiag.core.options.request import DEFAULT_PLOT_DIR, PLOT_FORMATS, Delivery
from regdiag.errors import OptionError, RegdiagError
from regdiag.presentation.output.base import Output
from regdiag.presentation.plots.loading import load_matplotlib
from regdiag.presentation.tables.table import Table
from regdiag.presentation.writers import write

if TYPE_CHECKING:
    from regdiag.presentation.plots.canvas import ShownFigure

PathLike: TypeAlias = str | os.PathLike[str]

_REMARKS = ("findings", "notes")


class Result:
    """The tables of a command, as DataFrames: `result.coefficients` or `result["summary"]`.

    A table that does not apply, such as a refit with nothing to remove, is None.
    `print(result)` shows it as the command line does. A notebook shows its findings and its
    main table, and `result.figure()` one of its graphs.
    """

    # The one name that a pickle holds is the public one.
    __module__ = "regdiag"

    def __init__(self, output: Output, recipe: Recipe) -> None:
        self._output, self._recipe, self._command = output, recipe, type(recipe.call)
        self._usual_tables = tuple(output.default_tables)
        self._frames: dict[str, pd.DataFrame | None] = {}
        self._stored: Stored | None = None

    @cached_property
    def _recipe(self) -> Recipe:
        assert self._stored is not None
        return Recipe.restored(self._stored)

    @cached_property
    def _output(self) -> Output:
        """After unpickling, for what did not come along."""
        return self._recipe.output()

    def __getstate__(self) -> Stored:
        """The usual tables come along, so that a process pool does the work of them."""
        for name in (*self._usual_tables, *_REMARKS):
            getattr(self, name)
        return {
            "format": FORMAT,
            "recipe": self._stored or self._recipe.stored(),
            "frames": {n: None if f is None else _columns(f) for n, f in self._frames.items()},
        }

    def __setstate__(self, state: Stored) -> None:
        state = state if "format" in state else migrated(state)
        if state["format"] > FORMAT:
            raise RegdiagError("This result was pickled by a later regdiag. Upgrade to open it.")
        self._stored, self._usual_tables = state["recipe"], ()
        self._command = command_named(state["recipe"]["command"])
        frames = state["frames"].items()
        self._frames = {name: None if f is None else pd.DataFrame(f) for name, f in frames}

    @property
    def tables(self) -> tuple[str, ...]:
        """The names of the tables."""
        return self._command.every_table()

    @property
    def findings(self) -> pd.DataFrame:
        """What the command concludes, as `code` and `message`."""
        return self._remarks("findings")

    @property
    def notes(self) -> pd.DataFrame:
        """What a reader of the tables needs to know, as `code` and `message`."""
        return self._remarks("notes")

    def _remarks(self, kind: str) -> pd.DataFrame:
        if (frame := self._frames.get(kind)) is None:
            frame = self._frames[kind] = _frame(self._output.remarks(kind))
        return frame

    def __getitem__(self, name: str) -> pd.DataFrame | None:
        if name not in self.tables:
            raise KeyError(f"There is no table {name!r}. Choose from {', '.join(self.tables)}.")
        if name not in self._frames:
            table = self._output.table(name).cut(0)
            self._frames[name] = None if table.absent else _frame(table)
        return self._frames[name]

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name.startswith("_") or name not in self.tables:
            raise AttributeError(f"A Result has no table or attribute {name!r}.")
        return self[name]  # type: ignore[return-value]  # few tables can be None

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    def __repr__(self) -> str:
        request = Delivery().request(self._output.command)
        return "".join(write.render(self._output, request)).rstrip()

    def _repr_html_(self) -> str:
        from regdiag.presentation.html.notebook import fragment

        return fragment(self._output, Delivery().request(self._output.command))

    @cached_property
    def figures(self) -> tuple[str, ...]:
        """The names of the graphs, which `figure` takes."""
        load_matplotlib()
        from regdiag.presentation.plots.figures import figure_names

        return figure_names(self._output)

    def figure(self, name: str | None = None) -> "ShownFigure":
        """One of the graphs as a new matplotlib figure, by default the first."""
        load_matplotlib()
        from regdiag.presentation.plots.figures import figure_named

        notes: list[Note] = []
        figure = figure_named(self._output, name, notes)
        for note in notes:
            warnings.warn(note.message, stacklevel=2)
        return figure

    def save(
        self, path: PathLike, *, table: str | Iterable[str] = (), top: int | None = None
    ) -> None:
        """Write a .txt, .json, .csv, .md or .xlsx file, as -o does."""
        request = Delivery(output=Path(path), table=table, top=top).request(self._output.command)
        write.save(self._output, request, Path(path), self._recipe.inputs.files)

    def plot(self, folder: PathLike = DEFAULT_PLOT_DIR, *, format: str = "png") -> list[Path]:
        """Draw the graphs, as --plots does, and return their paths."""
        if format not in PLOT_FORMATS:
            raise OptionError(f"The format of a plot is one of {', '.join(PLOT_FORMATS)}.")
        paths, notes = write.draw(self._output, Path(folder), format, self._recipe.inputs.files)
        for note in notes:
            warnings.warn(note.message, stacklevel=2)
        return paths


def _frame(table: Table) -> pd.DataFrame:
    return pd.DataFrame(dict(table.columns))


def _columns(frame: pd.DataFrame) -> dict[Any, Any]:
    """As numpy's arrays, whose pickles do not depend on the version of pandas."""
    # The caller may have moved a column into the index, in place.
    frame = frame.reset_index() if any(frame.index.names) else frame
    return {
        name: cells.to_numpy(
            str if cells.empty and isinstance(cells.dtype, pd.StringDtype) else None
        )
        for name, cells in frame.items()
    }
