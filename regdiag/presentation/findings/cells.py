"""Cells that were read as they stand, but may well mean something else."""

import numpy as np

from regdiag.core.notes import Note, Notes
from regdiag.core.wording import agree, listing, number_text, quoted, row_listing
from regdiag.model.build import Model
from regdiag.reading.cells import MOST_LEVELS
from regdiag.reading.missing_codes import is_usual_code, suspect_codes

MISSING_CODE = "missing_code"
_MOST_LOOKALIKES = 3  # a sentence has room for so many groups of levels


def codes_in_use(model: Model) -> dict[str, dict[str, list[int]]]:
    """Each number in the model that looks like a code for no value, with its rows by column."""
    roles, rows = model.roles, model.design.rows
    variables = (roles.response, *roles.other_responses, *roles.variables)
    names = [name for v in variables if not v.is_factor for name in v.sources]
    kept = model.table.options.keep_text
    found: dict[str, dict[str, list[int]]] = {}
    for name in dict.fromkeys([*names, *roles.numeric_beside_terms]):
        if model.table.column(name, "-x").kind == "number" and any(
            map(is_usual_code, model.range_of(name))
        ):
            values = model.used_values(name)
            for code in (c for c in suspect_codes(values) if number_text(c) not in kept):
                found.setdefault(number_text(code), {})[name] = rows[values == code].tolist()
    return found


def missing_code_note(codes: dict[str, dict[str, list[int]]]) -> Note:
    """That these numbers were fitted as data, and the option that leaves them out."""
    places = [
        f"{code} in {name} ({row_listing(rows)})"
        for code, columns in codes.items()
        for name, rows in columns.items()
    ]
    looks = agree(len(places), "looks like a code", "look like codes")
    were = agree(len(places), "was", "were")
    return Note(
        MISSING_CODE,
        f"{listing(places, 4)} {looks} for a missing value, but {were} fitted as data.",
        f"If so, all the results are wrong: add {' '.join(f'--na {code}' for code in codes)}.",
    )


def lookalike_notes(model: Model) -> Notes:
    """A warning for each factor or grouping whose levels differ only in how they are typed."""
    roles = model.roles
    names = [v.name for v in (roles.response, *roles.variables) if v.is_factor]
    names += roles.condition.columns if roles.condition else ()
    names += [column.name for column in (roles.cluster, model.options.id and roles.label) if column]
    for column in (model.table.column(name, "-x") for name in dict.fromkeys(names)):
        if column.kind != "text" or len((texts := column.texts()).distinct) > MOST_LEVELS:
            continue
        used = (
            set(np.unique(texts.codes[model.design.rows - 1]).tolist())
            if texts.lookalikes or column.padded
            else set()
        )
        groups = [
            " beside ".join(quoted(texts.distinct[code]) for code in codes)
            for codes in texts.lookalikes
            if not used.isdisjoint(codes)
        ]
        if groups:
            yield Note(
                "similar_levels",
                f"{column.name} has levels that look alike, but count as different: "
                f"{listing(groups, _MOST_LOOKALIKES)}.",
                "If they mean the same, write them alike.",
            )
        levels = {texts.distinct[code] for code in used}
        if merged := [
            f"{quoted(text)} beside {quoted(text.strip())}"
            for text in column.padded
            if text.strip() in levels
        ]:
            yield Note(
                "similar_levels",
                f"{column.name} has levels that differ only by outer spaces, and count as one: "
                f"{listing(merged, _MOST_LOOKALIKES)}.",
                "If they mean different things, give them different names.",
            )
