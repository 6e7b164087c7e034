"""The tables that a run reads, and their files, which it must never write to."""

import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, Union

from regdiag.core.files import refuse_input
from regdiag.core.options.reading import ReadOptions
from regdiag.core.options.request import DASH, Request
from regdiag.errors import OptionError, RegdiagError

if TYPE_CHECKING:
    import pandas as pd

    from regdiag.model.build import Model
    from regdiag.reading.data_table import DataTable
    from regdiag.reading.wanted import Wanted


class ArrowStream(Protocol):
    """A polars DataFrame, an Arrow table, and the like."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


Data: TypeAlias = Union[str, os.PathLike[str], "pd.DataFrame", ArrowStream]


class Inputs:
    """The one or two tables of a run, each read once, and the files that they came from."""

    def __init__(self, shell: Request | None = None) -> None:
        """`shell` is the command line's request. Only there does "-" mean standard input."""
        self._shell, self._piped = shell, False
        self.files: list[os.stat_result] = []
        # Whether every table will be wanted, so that none need wait to be asked for.
        self.all_wanted = shell is not None and shell.is_whole
        # Under --by, the columns with the levels whose turn it is. Each table is read once.
        self.group: dict[str, str] = {}
        self.first: DataTable | None = None
        self.second: DataTable | None = None

    def table(
        self, data: Data, options: ReadOptions, digest: bool = False, wanted: "Wanted | None" = None
    ) -> "DataTable":
        """The first table. `digest` asks for its SHA-256; `wanted` names its columns."""
        if self.first is None:
            self.first = self._read(data, options, digest, wanted)
            if options.stack:
                from regdiag.reading.stacking import stacked

                self.first = stacked(self.first, options.stack)
        return self.first

    def _read(
        self, data: Data, options: ReadOptions, digest: bool = False, wanted: "Wanted | None" = None
    ) -> "DataTable":
        from regdiag.reading import read_table
        from regdiag.reading.wanted import NOTHING_WANTED

        if isinstance(data, str | os.PathLike):
            return read_table(self._path(data), options, digest, wanted or NOTHING_WANTED)
        from regdiag.reading.frame import as_frame, read_frame

        return read_frame(as_frame(data), options)

    def table_like(
        self, data: Data, model: "Model", names: Sequence[str] = (), may_be_empty: bool = False
    ) -> "DataTable":
        """A second table, with these columns or the predictors, written like the first one's."""
        from regdiag.model.grouping import rows_with, without_group
        from regdiag.reading import read_like
        from regdiag.reading.second_table import made_like

        names = names or model.roles.predictors
        if self.second is None and isinstance(data, str | os.PathLike):
            self.second = read_like(self._path(data), model.table, names)
        elif self.second is None:
            self.second = self._read(data, model.table.options.for_cells())
        if not self.second.is_second:
            second = made_like(self.second, model.table, names)
            notes = [*second.notes, *without_group(second, model.table, self.group)]
            self.second = replace(second, notes=notes, is_second=True)
        table = rows_with(self.second, self.group)
        if not (len(table) or may_be_empty):
            raise RegdiagError(
                f"{table.origin.name} has no row of this group. Add some, or leave the group out "
                "with --where."
            )
        return table

    def _path(self, name: str | os.PathLike[str]) -> Path | None:
        path = None if self._shell and Path(name) == DASH else Path(name)
        if path is None and self._piped:
            raise OptionError("Only one table can come from standard input. Name a file.")
        if path is None and sys.stdin is None:
            raise RegdiagError("Standard input is closed. Name a file instead.")
        self._piped |= path is None
        with suppress(OSError):
            self.files.append(os.fstat(sys.stdin.fileno()) if path is None else path.stat())
        if self._shell and self._shell.file:
            refuse_input(self._shell.file, self.files)
        return path
