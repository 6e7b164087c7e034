"""The unknowns of `calibrate`: from --signal, from the run sheet, and from --unknowns."""

import numpy as np

from regdiag.commands.calibrate import CalibrateCommand
from regdiag.commands.inputs import Inputs
from regdiag.core.names import matches
from regdiag.core.notes import Note, Scope
from regdiag.core.wording import number_text, quoted, row_listing
from regdiag.errors import OptionError, RegdiagError
from regdiag.methods.calibration import unknowns as lab
from regdiag.methods.calibration.calibration import Calibration
from regdiag.methods.calibration.row_types import CONTROL, STANDARD, types_in
from regdiag.methods.calibration.run_sheet import has_content
from regdiag.methods.calibration.signals import Signals
from regdiag.model.build import Model
from regdiag.model.grouping import rows_with
from regdiag.reading.data_table import file_rows, part_of

# No two replicates differ by this factor.
_UNLIKE = 1.5


def one_sample(model: Model, dilution: str | None) -> lab.Sample:
    """The sample of a standard addition."""
    factors = np.unique(lab.dilutions(part_of(model.table, model.design.rows - 1), dilution))
    if len(factors) > 1:
        raise RegdiagError(
            f"{model.table.origin.name}: {quoted(str(dilution))} differs among the rows, but a "
            "standard addition is of one sample. Give --by for several."
        )
    return lab.Sample("sample", model.design.y.tolist(), float(factors[0]))


def samples(
    run: Calibration, options: CalibrateCommand, inputs: Inputs
) -> tuple[list[lab.Sample], list[Note]]:
    """All unknowns, and what there is to say of the file of --unknowns."""
    sheet, model = run.sheet, run.sheet.model
    for readings in options.signal if model.table.origin.decimal == "," else ():
        low, high = sorted(map(abs, readings))[:2] if len(readings) == 2 else (1.0, 1.0)
        if low.is_integer() and high.is_integer() and high > _UNLIKE * low:
            raise OptionError(
                f"--signal {','.join(map(number_text, readings))} would be two replicates. Write "
                "a decimal point, though the file has commas."
            )
    found = [lab.Sample(f"sample {i}", each) for i, each in enumerate(options.signal, start=1)]
    found += lab.samples_in(sheet.signals, sheet.samples, model, options.dilution, run.strays)
    if options.unknowns is None and options.dilution is not None:
        model.table.column(options.dilution, "--dilution")
    more, notes = (
        _of_second_file(run, options, inputs) if options.unknowns is not None else ([], [])
    )
    return [*found, *more], notes


def _of_second_file(
    run: Calibration, options: CalibrateCommand, inputs: Inputs
) -> tuple[list[lab.Sample], list[Note]]:
    assert options.unknowns is not None
    model, signal = run.sheet.model, run.sheet.signal_name
    table = inputs.table_like(options.unknowns, model, [signal], may_be_empty=True)
    # A curve of one analyte must not be used for the readings of another.
    for name in inputs.group:
        table.column(name, "--by, for the unknowns")
    table = rows_with(table, model.roles.condition.fixed if model.roles.condition else {})
    source, notes = table.origin.name, list(lab.notes_on(table, signal))
    notes += [note.within(Scope.of_second_file(source)) for note in table.notes]
    indices = np.flatnonzero(has_content(table, np.arange(len(table))))
    for name in matches(options.type, table.names) if options.type else ():
        known = np.isin(types_in(table.column(name, "--type"), indices), (STANDARD, CONTROL))
        if rows := file_rows(table, indices[known]).tolist():
            message = f"{source} is read as unknowns only, even {row_listing(rows)}."
            advice = "For a control to be judged, put it in the table of the standards."
            notes.append(Note("row_types", message, advice))
    signals = Signals.of(table, signal, options.internal_standard, np.ones(len(table), bool))
    strays = run.usual_response.strays(signals, indices) if run.usual_response else {}
    if strays:
        message = f"The internal standard is far off in {row_listing(strays)}."
        notes.append(Note("internal_standard", message).within(Scope.of_second_file(source)))
    return lab.samples_in(signals, indices, model, options.dilution, strays), notes
