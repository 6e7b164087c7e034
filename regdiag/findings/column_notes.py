"""Notes on columns of the model that are not what their file shows."""

from regdiag.language.names import folded
from regdiag.language.notes import Note, Notes
from regdiag.language.wording import agree, listing
from regdiag.model.build import Model
from regdiag.reading.wanted import Wanted


def column_notes(model: Model) -> Notes:
    """Which of the model's columns are hidden in their sheet."""
    yield from _hidden(model)


def _hidden(model: Model) -> Notes:
    roles, options = model.roles, model.options
    used = {*roles.response.sources, *roles.predictors}
    if names := [c.name for c in model.table.columns if c.hidden and c.name in used]:
        named = Wanted.by(options).each(model.table.names)
        yield Note(
            "hidden_columns",
            f"The {agree(len(names), 'column', 'columns')} {listing(names)} "
            f"{agree(len(names), 'is', 'are')} hidden in the sheet, but in the model. "
            "-y and -x choose the columns.",
            routine={*map(folded, names)} <= {*map(folded, named)},
        )
