"""Notes on columns of the model that are not what their file shows."""

from regdiag.core.names import folded
from regdiag.core.notes import Note, Notes
from regdiag.core.wording import agree, listing, quoted
from regdiag.model.build import Model
from regdiag.reading.wanted import Wanted


def column_notes(model: Model) -> Notes:
    """Which of the model's columns are hidden, count by their codes, or were filtered in doubt."""
    yield from _hidden(model)
    yield from _codes_as_numbers(model)
    yield from model.roles.condition.notes if model.roles.condition else ()


def _codes_as_numbers(model: Model) -> Notes:
    roles = model.roles
    numeric = {n for v in (roles.response, *roles.variables) if not v.is_factor for n in v.sources}
    numeric.update(roles.numeric_beside_terms)
    for column in model.table.columns:
        if column.name in numeric and column.is_labelled_scale:
            codes = listing([f"{level.code} for {quoted(level.name)}" for level in column.levels])
            yield Note(
                "codes_as_numbers",
                f"{column.name} has value labels, and counts by its codes: {codes}. "
                "If one stands for no answer, name it in --na.",
            )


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
