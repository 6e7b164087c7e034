"""The table of `columns`: how the file was read, even where no model can be fitted to it."""

import numpy as np

from regdiag.commands.columns import ColumnsCommand
from regdiag.commands.inputs import Inputs
from regdiag.core.notes import Note, Notes
from regdiag.core.options.modelling import ModelOptions
from regdiag.core.storage import extremes
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.kinds import diagnose
from regdiag.errors import OptionError, RegdiagError
from regdiag.model.build import Model, build_model
from regdiag.model.roles import Roles, assign_roles
from regdiag.presentation.findings import caveats
from regdiag.presentation.findings.command_line import command_words
from regdiag.presentation.output.base import Builders, NextStep, Output
from regdiag.presentation.tables.model_tables import input_table
from regdiag.presentation.tables.table import Table
from regdiag.reading.data_table import DataTable, Seen
from regdiag.reading.wanted import Wanted


class ColumnsOutput(Output):
    """How a file was read, and what role each column would have in a fit."""

    command = ColumnsCommand
    data: DataTable
    options: ModelOptions
    # As far as `fit` would get, and what would stop it.
    roles: Roles | None
    model: Model | None
    diagnosis: Diagnosis | None
    obstacle: str | None

    def _sequel(self) -> NextStep | None:
        if self.model is None or self.obstacle:
            return None
        words = command_words("fit", self.model, self.options, self.data.options)
        return NextStep("to fit this model", (*words, "--brief"))

    def _notes(self) -> Notes:
        yield from self.data.notes if self.model is None else caveats.model_notes(self.model)
        if self.obstacle is not None:
            yield Note("no_model", f"A fit would stop: {self.obstacle}")

    def _builders(self) -> Builders:
        return {"input": self._input, "columns": self._columns, "found": self._found}

    def _found(self) -> Table:
        seen = self.data.seen or [Seen(self.data.origin, None, self.data.names, True)]
        return Table.of(
            member=[table.origin.member for table in seen],
            sheet=[table.origin.sheet for table in seen],
            range=[table.cells for table in seen],
            names=[list(filter(None, table.names)) for table in seen],
            chosen=[table.chosen for table in seen],
        )

    def _input(self) -> Table:
        return input_table(self.data, self.options, self.model, self.diagnosis)

    def _roles(self) -> list[str | None]:
        roles = self.roles
        if roles is None:
            return [None] * len(self.data.columns)
        # Of a column's several roles, the last one here is shown.
        named = {roles.label.name: "label"} if roles.label else {}
        named |= dict.fromkeys(roles.beside_terms, "weights")
        named |= dict.fromkeys(roles.predictors, "predictor")
        named |= dict.fromkeys(roles.response.sources, "response")
        return [named.get(name, "unused") for name in self.data.names]

    def _columns(self) -> Table:
        columns = self.data.columns
        roles = self._roles()
        reasons = self.roles.passed_over if self.roles else {}
        ends = [extremes(c.numbers) if c.kind == "number" else (np.nan, np.nan) for c in columns]
        return Table.of(
            name=self.data.names,
            type=["numeric" if c.kind == "number" else c.kind for c in columns],
            missing=[int(column.missing.sum()) for column in columns],
            role=roles,
            reason=[
                reasons.get(c.name) if role == "unused" else None
                for c, role in zip(columns, roles, strict=True)
            ],
            unreadable=[0 if c.kind == "text" else int(c.stray.sum()) for c in columns],
            min=np.array([low for low, _ in ends], float),
            max=np.array([high for _, high in ends], float),
        )


def columns_output(options: ColumnsCommand, inputs: Inputs) -> ColumnsOutput:
    """Read the table, and go as far towards a fit as the data allow."""
    wanted = Wanted.by(options, every_table=True)
    data, modelling = inputs.table(options.data, options.reading, wanted=wanted), options.modelling
    roles = model = diagnosis = obstacle = None
    try:
        roles = assign_roles(data, modelling)
        model = build_model(data, modelling)
        diagnosis = diagnose(model)
    except OptionError:
        raise
    except RegdiagError as error:
        obstacle = str(error)
    return ColumnsOutput(data, modelling, roles, model, diagnosis, obstacle)
