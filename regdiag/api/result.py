"""What the public functions return."""

import os
import warnings
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from regdiag.api.recipe import Recipe
from regdiag.errors import OptionError
from regdiag.formats import write
from regdiag.options.request import DEFAULT_PLOT_DIR, PLOT_FORMATS, Delivery
from regdiag.output import Output
from regdiag.tables.table import Table

PathLike: TypeAlias = str | os.PathLike[str]


class Result:
    """The tables of a command, as DataFrames: `result.coefficients` or `result["summary"]`.

    A table that does not apply, such as a refit with nothing to remove, is None.
    `print(result)` shows it as the command line does.
    """

    def __init__(self, output: Output, recipe: Recipe) -> None:
        self._output, self._recipe, self._sources = output, recipe, recipe.inputs.files
        self._usual_tables = tuple(output.default_tables)
        self._frames: dict[str, pd.DataFrame | None] = {}

    @cached_property
    def _output(self) -> Output:
        """After unpickling, for what did not come along."""
        return self._recipe.output()

    def __getstate__(self) -> dict[str, object]:
        """The usual tables come along, so that a process pool does the work of them."""
        for name in self._usual_tables:
            self[name]
        remarks = {"findings": self.findings, "notes": self.notes}
        return {key: value for key, value in vars(self).items() if key != "_output"} | remarks

    @property
    def tables(self) -> tuple[str, ...]:
        """The names of the tables."""
        return self._recipe.call.every_table()

    @cached_property
    def findings(self) -> pd.DataFrame:
        return _frame(self._output.remarks("findings"))

    @cached_property
    def notes(self) -> pd.DataFrame:
        return _frame(self._output.remarks("notes"))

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

    def save(
        self, path: PathLike, *, table: str | Iterable[str] = (), top: int | None = None
    ) -> None:
        """Write a .txt, .json, .csv, .md or .xlsx file, as -o does."""
        request = Delivery(output=Path(path), table=table, top=top).request(self._output.command)
        write.save(self._output, request, Path(path), self._sources)

    def plot(self, folder: PathLike = DEFAULT_PLOT_DIR, *, format: str = "png") -> list[Path]:
        """Draw the graphs, as --plots does, and return their paths."""
        if format not in PLOT_FORMATS:
            raise OptionError(f"The format of a plot is one of {', '.join(PLOT_FORMATS)}.")
        paths, notes = write.draw(self._output, Path(folder), format, self._sources)
        for note in notes:
            warnings.warn(note.message, stacklevel=2)
        return paths


def _frame(table: Table) -> pd.DataFrame:
    return pd.DataFrame(dict(table.columns))
