"""The outputs of all groups of --by, as one."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from regdiag.core.notes import Note, Notes, Scope
from regdiag.core.options.request import Contents, Request
from regdiag.core.wording import listing, unique_names
from regdiag.errors import OptionError, RegdiagError
from regdiag.model.grouping import title_of
from regdiag.presentation.output.base import NextStep, Output
from regdiag.presentation.sections.blocks import Grid, GridColumn
from regdiag.presentation.tables.table import Cells, Table, without_clashes

GROUP = "group"
Levels: TypeAlias = Mapping[str, Mapping[str, str]]
# In characters, which leaves room within Windows' limit on a path.
_LONGEST_FOLDER = 60
_RESERVED_ON_WINDOWS = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)")


@dataclass(frozen=True, eq=False)
class Stacked(Table):
    """The same table of each group. It has its columns once it is cut, group by group."""

    name: str = field(kw_only=True)
    parts: Mapping[str, Table] = field(kw_only=True)
    levels: Levels = field(kw_only=True)

    def cut(self, top: int) -> Table:
        """One table of all groups under a column `group`, each cut to `top` on its own.

        Several columns of --by follow at the end, so that the rows can be filtered by each.
        """
        parts = {group: part.cut(top) for group, part in self.parts.items()}
        keys = dict.fromkeys(key for part in parts.values() for key in part.columns)
        filled = [part for part in parts.values() if len(part)]
        groups = [group for group, part in parts.items() for _ in range(len(part))]
        columns: dict[str, Cells] = {GROUP: groups}
        for key in keys:
            pieces = [part.columns.get(key, [None] * len(part)) for part in filled]
            is_array = pieces and all(isinstance(piece, np.ndarray) for piece in pieces)
            columns[f"{self.name}_{key}" if key == GROUP else key] = (
                np.concatenate(pieces) if is_array else [c for p in pieces for c in _listed(p)]
            )
        if len(by := list(next(iter(self.levels.values())))) > 1:
            for name, header in zip(by, without_clashes(by, columns, "by_"), strict=True):
                columns[header] = [self.levels[group][name] for group in groups]
        return Table(columns, absent=all(part.absent for part in parts.values()))


def _listed(cells: Cells) -> Sequence[object]:
    return cells.tolist() if isinstance(cells, np.ndarray) else cells


class ByGroup(Output):
    """The output of one command for each group of --by."""

    contents: type[Contents]
    # For each group, its level in each column of --by.
    levels: Levels
    # For a group that could not be fitted, the reason.
    groups: Mapping[str, Output | str]

    @staticmethod
    def of(
        contents: type[Contents], levels: Levels, outcomes: Mapping[str, Output | RegdiagError]
    ) -> "ByGroup":
        """Gather the groups' outcomes, or raise the error that stopped them all."""
        errors = [each for each in outcomes.values() if isinstance(each, RegdiagError)]
        # What stops every group alike is no fault of theirs.
        if len(errors) == len(outcomes) and (
            isinstance(errors[0], OptionError) or len(set(map(str, errors))) == 1
        ):
            raise errors[0]
        groups = {
            g: each if isinstance(each, Output) else str(each) for g, each in outcomes.items()
        }
        return ByGroup(contents, levels, groups)

    @property
    def command(self) -> type[Contents]:  # type: ignore[override]
        """The command that ran for each group."""
        return self.contents

    @property
    def fitted(self) -> dict[str, Output]:
        """The outputs of the groups that could be fitted."""
        return {group: each for group, each in self.groups.items() if isinstance(each, Output)}

    @property
    def default_tables(self) -> Sequence[str]:
        """The tables that the first fitted group delivers without --table."""
        return next((each.default_tables for each in self.fitted.values()), super().default_tables)

    @property
    def main_table(self) -> str:
        """The main table of the first fitted group."""
        return next((each.main_table for each in self.fitted.values()), super().main_table)

    @property
    def guess(self) -> str:
        """What was taken for the response, which is the same in every group."""
        return next((each.guess for each in self.fitted.values()), "")

    def title(self, group: str) -> str:
        """A group's heading, as in 'batch = 2'."""
        return title_of(self.levels[group])

    @property
    def columns(self) -> list[str]:
        """The names of the columns of --by."""
        return list(next(iter(self.levels.values())))

    def stacked(self, parts: Sequence[tuple[str, Grid]]) -> Grid:
        """Grids with the same columns as one, each behind the levels of its group."""
        groups = [group for group, grid in parts for _ in grid.columns[0].cells]
        keys = [
            GridColumn(name, [self.levels[group][name] for group in groups], numeric=False)
            for name in self.columns
        ]
        columns = map(_joined, zip(*(grid.columns for _, grid in parts), strict=True))
        details = [grid.details for _, grid in parts if grid.details and not grid.sections]
        return Grid(
            [*keys, *columns],
            parts[0][1].keys + len(keys),
            (),
            _joined(details) if details else None,
        )

    @property
    def failures(self) -> list[str]:
        """Why each group that could not be fitted was not, under its title."""
        return [
            f"{self.title(g)}: {each}" for g, each in self.groups.items() if isinstance(each, str)
        ]

    @property
    def fails_strict(self) -> bool:
        """Whether any group has a finding that fails --strict."""
        return any(each.fails_strict for each in self.fitted.values())

    @property
    def next_step(self) -> NextStep | None:
        """The next step of the first group with a remedy, or else of the first with any."""
        steps = {g: step for g, each in self.fitted.items() if (step := each.next_step)}
        urgent = [g for g in steps if any(note.command for note in self.fitted[g].findings)]
        for group in (urgent or list(steps))[:1]:
            return steps[group]._replace(group=self.title(group))
        return None

    def table(self, name: str) -> Table:
        """The table of this name of every fitted group, stacked."""
        parts = {group: each.table(name) for group, each in self.fitted.items()}
        return Stacked({}, name=name, parts=parts, levels=self.levels)

    def remarks(self, kind: str, tables: Sequence[str] = ()) -> Table:
        """The findings or notes of all groups as one table, with the errors among them."""
        parts = {
            group: Table.of_notes([Note("error", each)])
            if isinstance(each, str)
            else each.remarks(kind, tables)
            for group, each in self.groups.items()
        }
        return Stacked({}, name=kind, parts=parts, levels=self.levels).cut(0)

    def warnings(self, request: Request) -> list[Note]:
        """The groups' notes for standard error, each under its group."""
        return self.gathered(lambda each: each.warnings(request))

    def gathered(self, notes_of: Callable[[Output], list[Note]]) -> list[Note]:
        """The groups' notes, each under its group. What holds for all is said once."""
        found = {group: notes_of(each) for group, each in self.fitted.items()}
        counts = Counter(note for notes in found.values() for note in set(notes))
        return list(
            dict.fromkeys(
                note if counts[note] == len(found) else note.within(Scope(self.title(group)))
                for group, notes in found.items()
                for note in notes
            )
        )

    def page(self, request: Request) -> str:
        """One HTML file that holds each group's page under its headline."""
        from regdiag.presentation.html.render import page_of_pages

        pages = [
            (line.message, None if isinstance(each, str) else each.page(request))
            for line, each in zip(self.findings, self.groups.values(), strict=True)
        ]
        parts: dict[str, list[tuple[str, Grid]]] = {}
        for group, each in self.fitted.items():
            for heading, grid in each.overview().items():
                parts.setdefault(heading, []).append((group, grid))
        grids = {heading: self.stacked(some) for heading, some in parts.items()}
        tables = {heading: grid for heading, grid in grids.items() if grid.height}
        title = f"regdiag {self.command.name}, by {listing(self.columns)}"
        return page_of_pages(title, tables, self.failures if tables else [], pages)

    def galleries(self) -> Iterator[tuple[str, Output]]:
        """Each fitted group's output, with a folder name that is safe and its own."""
        names = [_folder_name(group) for group in self.fitted]
        # Some file systems do not tell Cd from CD.
        lowered = unique_names([name.lower() for name in names])
        for name, unique, each in zip(names, lowered, self.fitted.values(), strict=True):
            yield name + unique[len(name.lower()) :], each

    def _findings(self) -> Notes:
        for group, each in self.groups.items():
            said = f"Not fitted. {each}" if isinstance(each, str) else each.headline
            yield Note(GROUP, said).within(Scope(group))

    def _notes(self) -> Notes:
        return (Note("error", failure) for failure in self.failures)


def _joined(columns: Sequence[GridColumn]) -> GridColumn:
    marks = [mark for column in columns for mark in column.marks or [""] * len(column.cells)]
    cells = [cell for column in columns for cell in column.cells]
    lists = [rows for column in columns for rows in column.row_lists]
    return replace(columns[0], cells=cells, marks=marks if any(marks) else None, row_lists=lists)


def _folder_name(group: str) -> str:
    """A name that stays inside the plots' folder, on any system."""
    name = re.sub(r"[^\w.,+=()% -]", "_", group)[:_LONGEST_FOLDER].strip(". ") or "_"
    return f"_{name}" if _RESERVED_ON_WINDOWS.match(name) else name
