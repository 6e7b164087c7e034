"""The outputs of all groups of --by, as one."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from regdiag.core.notes import Note, Notes, Scope
from regdiag.core.options.request import Contents, Request
from regdiag.core.wording import unique_names
from regdiag.errors import OptionError, RegdiagError
from regdiag.presentation.output.base import NextStep, Output
from regdiag.presentation.tables.table import Cells, Table

GROUP = "group"
# In characters, which leaves room within Windows' limit on a path.
_LONGEST_FOLDER = 60
_RESERVED_ON_WINDOWS = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)")


@dataclass(frozen=True, eq=False)
class Stacked(Table):
    """The same table of each group. It has its columns once it is cut, group by group."""

    name: str = field(kw_only=True)
    parts: Mapping[str, Table] = field(kw_only=True)

    def cut(self, top: int) -> Table:
        """One table of all groups under a column `group`, each cut to `top` on its own."""
        parts = {group: part.cut(top) for group, part in self.parts.items()}
        keys = dict.fromkeys(key for part in parts.values() for key in part.columns)
        filled = [part for part in parts.values() if len(part)]
        columns: dict[str, Cells] = {
            GROUP: [group for group, part in parts.items() for _ in range(len(part))]
        }
        for key in keys:
            pieces = [part.columns.get(key, [None] * len(part)) for part in filled]
            is_array = pieces and all(isinstance(piece, np.ndarray) for piece in pieces)
            columns[f"{self.name}_{key}" if key == GROUP else key] = (
                np.concatenate(pieces) if is_array else [c for p in pieces for c in _listed(p)]
            )
        return Table(columns, absent=all(part.absent for part in parts.values()))


def _listed(cells: Cells) -> Sequence[object]:
    return cells.tolist() if isinstance(cells, np.ndarray) else cells


class ByGroup(Output):
    """The output of one command for each group of --by."""

    contents: type[Contents]
    column: str
    # For a group that could not be fitted, the reason.
    groups: Mapping[str, Output | str]

    @staticmethod
    def of(
        contents: type[Contents], column: str, outcomes: Mapping[str, Output | RegdiagError]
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
        return ByGroup(contents, column, groups)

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

    def title(self, group: str) -> str:
        """A group's heading, as in 'batch = 2'."""
        return f"{self.column} = {group}"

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
        return Stacked({}, name=name, parts=parts)

    def remarks(self, kind: str, tables: Sequence[str] = ()) -> Table:
        """The findings or notes of all groups as one table, with the errors among them."""
        parts = {
            group: Table.of_notes([Note("error", each)])
            if isinstance(each, str)
            else each.remarks(kind, tables)
            for group, each in self.groups.items()
        }
        return Stacked({}, name=kind, parts=parts).cut(0)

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
        return page_of_pages(f"regdiag {self.command.name}, by {self.column}", pages)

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


def _folder_name(group: str) -> str:
    """A name that stays inside the plots' folder, on any system."""
    name = re.sub(r"[^\w.,+=()% -]", "_", group)[:_LONGEST_FOLDER].strip(". ") or "_"
    return f"_{name}" if _RESERVED_ON_WINDOWS.match(name) else name
