"""The tables and findings of `groups`."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from regdiag.commands.groups import GroupsCommand
from regdiag.commands.inputs import Inputs
from regdiag.core import numerals
from regdiag.core.arrays import Floats, Mask
from regdiag.core.notes import Note, Notes
from regdiag.core.wording import LONGEST_LIST, agree, capitalised, listing, plural, runs
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.kinds import diagnose
from regdiag.errors import RegdiagError
from regdiag.methods.group_influence.joint_cook import Groups, joint_influence
from regdiag.methods.robust.regression import RobustFit
from regdiag.model.build import Model
from regdiag.presentation.findings.row_names import RowNames
from regdiag.presentation.output.base import Builders, ModelOutput
from regdiag.presentation.tables.table import Table

# A sentence has room for so many small sets, and for so many rows of one.
_NAMED, _LISTED = 5, 15


class GroupsOutput(ModelOutput):
    """Sets of rows of one size, ranked by their joint Cook's distance."""

    command = GroupsCommand
    size: int
    groups: Groups

    @cached_property
    def singles(self) -> Floats:
        """The distance of each member on its own."""
        members = self.groups.members
        return self.diagnosis.measures.at(members.ravel())["cook"].reshape(members.shape)

    @property
    def strong(self) -> Mask:
        """Which sets have a joint Cook's distance above the limit."""
        return self.diagnosis.limits["cook"].crossed_by(self.groups.cook)

    @property
    def hidden(self) -> Mask:
        """Which sets are strong though none of their rows is alone (masking)."""
        return self.strong & ~self.diagnosis.limits["cook"].crossed_by(self.singles.max(axis=1))

    def rows(self, index: int) -> list[int]:
        """The row numbers of the set at this rank, counted from 0."""
        rows: list[int] = self.diagnosis.design.rows[self.groups.members[index]].tolist()
        return rows

    def _distance(self, index: int) -> str:
        return numerals.significant(float(self.groups.cook[index]))

    def _first(self) -> str:
        if self.size <= LONGEST_LIST:
            return RowNames(self.model).these(self.rows(0))
        return f"rows {listing(runs(self.rows(0)), _LISTED)}"

    def _findings(self) -> Notes:
        if not len(self.groups.cook):
            yield Note("groups", "No set of rows has a joint distance.")
            return
        found = ", of the sets examined" if self.groups.sources else ""
        yield Note(
            "groups",
            f"{capitalised(self._first())} "
            f"{agree(self.size, 'moves', 'together move')} the fit most{found} "
            f"(joint Cook's D = {self._distance(0)}; above 1 is strong).",
        )
        hidden = np.flatnonzero(self.hidden).tolist()
        if hidden:
            most = _NAMED if self.size < 5 else 1
            sets = [
                f"{{{listing(runs(self.rows(i)), _LISTED, last=', ')}}} has {self._distance(i)}"
                for i in hidden[:most]
            ]
            more = "There are more such sets." * (len(hidden) > most)
            yield Note(
                "hidden",
                "Some rows look harmless alone (D at most 1), but are strong together: "
                f"{'; '.join(sets)}.",
                more,
            )
        elif self.strong.any():
            yield Note(
                "hidden",
                f"Each strong set{' found' * bool(found)} holds a row that is strong alone.",
            )

    def _notes(self) -> Notes:
        groups = self.groups
        yield from self._fit_notes("aliased", "exact_fit", "leverage_one")
        if groups.sources:
            yield Note(
                "candidates",
                f"There are too many sets of {self.size} to try them all, so a stronger one may "
                f"exist. The search kept to {groups.candidates:,} candidates, from "
                f"{listing(groups.sources)}.",
            )
        elif groups.examined:
            message = f"All {groups.examined:,} sets of {self.size} were examined."
            yield Note("exhaustive", message, routine=True)
        if groups.singular:
            yield Note(
                "singular_sets",
                f"Not listed: {plural(groups.singular, 'set')} that some coefficient cannot do "
                "without, such as all the rows of a level.",
            )

    def _groups(self) -> Table:
        groups, count = self.groups, len(self.groups.cook)
        columns = {
            "rows": self.diagnosis.design.rows[groups.members].tolist(),
            "rows_count": [self.size] * count,
            "cook": groups.cook,
            "exhaustive": [not groups.sources] * count,
            "largest_single": self.singles.max(axis=1),
            "hidden": self.hidden,
        }
        return replace(Table(columns), ranked=True)

    def _builders(self) -> Builders:
        return {"groups": self._groups}


def groups_output(options: GroupsCommand, inputs: Inputs) -> GroupsOutput:
    """Fit the model, and rank its sets of --size rows."""
    model = options.load(inputs)
    return groups_of(model, diagnose(model), options.size)


def groups_of(
    model: Model, diagnosis: Diagnosis, size: int, robust: RobustFit | None = None
) -> GroupsOutput:
    """Rank the sets of a diagnosed fit. A `robust` fit at hand helps to find candidates."""
    if size > diagnosis.fit.df:
        raise RegdiagError(
            f"{model.table.origin.name}: without {size} of {diagnosis.fit.n:,} rows, too few are "
            f"left for {plural(diagnosis.fit.m, 'parameter')}. Give --size {diagnosis.fit.df} or "
            "less."
        )
    if diagnosis.fit.exact:
        groups = Groups(np.empty((0, size), int), np.empty(0), 0, 0, [], 0)
    else:
        groups = joint_influence(diagnosis, size, robust)
    return GroupsOutput(model, diagnosis, size, groups)
