"""The tables that a run reads, and their files, which it must never write to."""

import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, Union

from regdiag.errors import OptionError
from regdiag.options.reading import ReadOptions
from regdiag.options.request import DASH, Request
from regdiag.system.files import refuse_input

if TYPE_CHECKING:
    import pandas as pd

    from regdiag.model.build import Model
    from regdiag.reading.data_table import DataTable
    from regdiag.reading.wanted import Wanted

Data: TypeAlias = Union[str, os.PathLike[str], "pd.DataFrame"]


class Inputs:
    def __init__(self, shell: Request | None = None) -> None:
        """`shell` is the command line's request. Only there does "-" mean standard input."""
        self._shell, self._piped = shell, False
        self.files: list[os.stat_result] = []
        # Whether every table will be wanted, so that none need wait to be asked for.
        self.all_wanted = shell is not None and shell.is_whole

    def table(
        self, data: Data, options: ReadOptions, digest: bool = False, wanted: "Wanted | None" = None
    ) -> "DataTable":
        from regdiag.reading import read_table
        from regdiag.reading.wanted import NOTHING_WANTED

        if isinstance(data, str | os.PathLike):
            return read_table(self._path(data), options, digest, wanted or NOTHING_WANTED)
        import pandas as pd

        from regdiag.reading.frame import read_frame

        if not isinstance(data, pd.DataFrame):
            raise TypeError(f"Give a path or a pandas DataFrame, not {type(data).__name__}.")
        return read_frame(data, options)

    def table_like(self, data: Data, model: "Model") -> "DataTable":
        """A second table, whose cells are written like the first one's."""
        from regdiag.reading import read_like

        if isinstance(data, str | os.PathLike):
            return read_like(self._path(data), model.table, model.roles.predictors)
        return self.table(data, model.table.options.for_cells())

    def _path(self, name: str | os.PathLike[str]) -> Path | None:
        path = None if self._shell and Path(name) == DASH else Path(name)
        if path is None and self._piped:
            raise OptionError("Only one table can come from standard input. Name a file.")
        self._piped |= path is None
        with suppress(OSError):
            self.files.append(os.fstat(sys.stdin.fileno()) if path is None else path.stat())
        if self._shell and self._shell.file:
            refuse_input(self._shell.file, self.files)
        return path
