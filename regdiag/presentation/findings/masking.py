"""What `fit`, `influence` and `robust` say when least squares is misled."""

import numpy as np

from regdiag.core.notes import Note, Notes, Sentences
from regdiag.core.wording import agree
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.methods.robust.masking import Masking, why_unchecked
from regdiag.model.build import Model
from regdiag.presentation.findings.row_names import RowNames
from regdiag.presentation.tables.table import Table


def masking_sentences(model: Model, found: Masking) -> Sentences:
    names, hidden, swamped = RowNames(model), found.hidden, found.swamped
    verb = agree(len(swamped), "does", "do")
    return (
        "Least squares seems misled: outliers distort it so much that it misses "
        f"{names.subject(hidden)} (masking){names.worst(hidden)}.",
        f"{agree(len(hidden), 'That row lies', 'These lie')} far from the fit that most rows "
        "follow.",
        f"Least squares also blames {names.subject(swamped)}, which {verb} follow it."
        if swamped
        else "",
    )


def masking_notes(model: Model, diagnosis: Diagnosis, found: Masking | None) -> Notes:
    if found is not None and found.hidden:
        advice = "So doubt the findings on this fit: see 'regdiag robust'."
        yield Note("masking", *masking_sentences(model, found), advice)
    elif found is None and (reason := why_unchecked(diagnosis.fit)) and not diagnosis.is_exact:
        message = f"Outliers that hide each other were not looked for: {reason}."
        yield Note("masking_unchecked", message, routine=True)


def masking_table(found: Masking | None) -> Table:
    if found is None:
        return Table.nothing()
    return Table.of_record(
        masked=found.hidden,
        swamped=found.swamped.subset(np.full(len(found.swamped), bool(found.hidden))),
    )
