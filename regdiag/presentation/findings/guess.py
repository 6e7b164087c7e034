"""What to say where the user named no response: what was taken, and why that may be wrong."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from regdiag.core.arrays import Floats
from regdiag.core.notes import Note, Notes
from regdiag.core.options.modelling import ModelOptions
from regdiag.core.wording import agree, listing, number_text
from regdiag.model.build import Model
from regdiag.model.column_traits import looks_like_identifier
from regdiag.model.identities import Identity, Link, identities
from regdiag.model.roles import NOT_CHOSEN
from regdiag.model.settings import (
    Pattern,
    has_round_values,
    is_designed,
    looks_measured,
    pattern_of,
)
from regdiag.presentation.findings.command_line import command_words

RESPONSE, TIED = "response", "tied_to_response"
# The variant of a doubt that only a header raises: `lot` may be an area, and `number` a count.
_BY_NAME_ALONE = "by name alone"
# A pattern or an identity shows in so many rows, and more columns than this make the search slow.
_MOST_ROWS, _MOST_COLUMNS = 5000, 60
# A note has room for so many names, and for so many identities.
_MOST_NAMES, _MOST_TIES = 5, 3
# More distinct cells than this are no levels of a treatment.
_FEW_LEVELS = 12
_PATTERNS = {
    Pattern.STEPS: "it runs down the table in even steps",
    Pattern.GRID: "it takes each of its values equally often",
    Pattern.BLOCKS: "its values repeat in blocks of rows",
    Pattern.SERIES: "it goes through the same values again and again",
}


def what_was_taken(model: Model) -> str:
    """The line that opens an output whose response was not named; otherwise nothing."""
    if model.options.names_response:
        return ""
    response = model.roles.response.name
    if model.options.names_predictors:
        return f"No -y was given, so {response} was taken as the response; -y chooses another."
    predictors = model.roles.predictors
    role = agree(len(predictors), "the predictor", "the predictors")
    return (
        f"No -y was given, so {response} was taken as the response, and "
        f"{listing(predictors, _MOST_NAMES)} as {role}; -y and -x choose others."
    )


def guess_notes(model: Model) -> Notes:
    """The doubts about a response that was not named."""
    if model.options.names_response:
        return
    flawed = list(_later_column(model))
    of_setting = list(_setting(model, suggests=not flawed))
    # Where another column is the response, a tie to this one is beside the point.
    yield from of_setting or _ties(model)
    yield from flawed


def is_urgent(note: Note) -> bool:
    """Whether a note is a doubt about the response that must stand before all advice."""
    return note.code in (RESPONSE, TIED) and note.variant != _BY_NAME_ALONE


def _command(model: Model, options: ModelOptions) -> tuple[str, ...]:
    return tuple(command_words("fit", model, options, model.errors, model.table.options))


def _top(model: Model, name: str) -> Floats:
    return model.table.column(name, "-x").numbers[model.design.rows[:_MOST_ROWS] - 1]


def _amounts(model: Model) -> list[str]:
    """The predictors that are fitted as numbers."""
    return [v.name for v in model.roles.variables if not (v.is_factor or v.formula)]


def _setting(model: Model, suggests: bool) -> Notes:
    """That the response looks set, with the measured column that is likelier to be it."""
    response, y = model.roles.response.name, model.design.y
    is_amount = model.design.kind.has_normal_errors
    is_code = looks_like_identifier(response) and bool((y == np.rint(y)).all())
    # Rows with gaps elsewhere belong to the design too.
    top, whole = _top(model, response), model.table.column(response, "-y").numbers[:_MOST_ROWS]
    pattern = pattern_of(top) or pattern_of(whole[~np.isnan(whole)]) if is_amount else None
    is_sorted = bool((np.diff(top) >= 0).all())
    is_plain = (is_amount and is_designed(y)) or (is_code and (is_sorted or bool(pattern)))
    # One result for each subject, repeated in all of its rows, stands in blocks too.
    is_set = is_plain or pattern not in (None, Pattern.BLOCKS)
    doubt = (
        f"The response is {response}, the last numeric column, but it looks like a code or a "
        "setting of the design rather than a result"
    ) + (f": {_PATTERNS[pattern]}." if pattern else ".")
    measured = _measured(model, top) if is_set and suggests and is_amount else []
    if len(measured) == 1:
        options = replace(model.options, response=(measured[0],))
        likelier = f"{measured[0]} looks measured, and is the likelier response."
        yield Note(RESPONSE, doubt, likelier, command=_command(model, options))
    elif (is_plain or measured) and (is_code or has_round_values(top)):
        names = f": {listing(measured, _MOST_NAMES)} look measured" * bool(measured)
        yield Note(RESPONSE, doubt, f"Name the response with -y{names}.")
    elif is_code:
        doubt = (
            f"The response is {response}, the last numeric column, but its name suggests a code."
        )
        yield Note(RESPONSE, doubt, "If so, name the response with -y.", variant=_BY_NAME_ALONE)


def _measured(model: Model, setting: Floats) -> list[str]:
    """The columns that look measured, of those that the user has given no role."""
    names = [name for name, why in model.roles.passed_over.items() if why == NOT_CHOSEN]
    names += [] if model.options.names_predictors else _amounts(model)
    names = [name for name in names if not looks_like_identifier(name)]
    return [name for name in names if looks_measured(_top(model, name), setting)]


def _later_column(model: Model) -> Notes:
    """The default response may only be the last numeric column because a later one is flawed."""
    response = model.roles.response.name
    for column in model.table.columns[model.table.names.index(response) + 1 :]:
        if column.name not in model.roles.passed_over or column is model.roles.label:
            continue
        if column.kind == "empty":
            flaw = "is empty (or holds formulas that were saved without their values)"
        elif column.kind == "text" and _mixes_numbers(column.texts().distinct):
            flaw = "mixes numbers with text"
        else:
            continue
        message = f"The response is {response}, because the later column {column.name} {flaw}."
        yield Note(RESPONSE, f"{message} If that is the one you meant, mend it.")
        return


def _mixes_numbers(texts: Sequence[str]) -> bool:
    """Whether these distinct cells are likelier flawed numbers than labels such as '8 weeks'."""
    numbers = [text for text in texts if re.match(r"\W?\d", text)]
    return len(numbers) > _FEW_LEVELS or any(re.fullmatch(r"\W?[\d.,]+", text) for text in numbers)


def _ties(model: Model) -> Notes:
    """The predictors that say the same as the response, and the model without them."""
    response, names = model.roles.response.name, _amounts(model)
    if model.options.is_glm or model.options.is_nonlinear or len(names) > _MOST_COLUMNS:
        return
    found = list(identities(_top(model, response), {name: _top(model, name) for name in names}))
    holders = [name for identity in found for name in identity.holders]
    rest = [name for name in model.roles.predictors if name not in holders]
    # A lone predictor that gives the response is a law, or a calibration.
    if not found or len(model.roles.predictors) == 1:
        return
    facts = [_tie(response, identity) for identity in found[:_MOST_TIES]]
    moral = f"So this fit largely explains {response} by itself."
    if not rest:
        yield Note(TIED, *facts, moral, "Name another response with -y.")
        return
    options = replace(model.options, response=(response,), predictors=tuple(rest))
    remedy = f"Leave out {listing(holders, _MOST_NAMES)}, or name another response with -y."
    if found[-1].link is Link.PRODUCT and len(found[-1].holders) > 1:
        remedy += " A factor of the product that was measured by itself may stay."
    yield Note(TIED, *facts, moral, remedy, command=_command(model, options))


def _tie(response: str, identity: Identity) -> str:
    first = next(iter(identity.parts))
    if identity.link in (Link.SUM, Link.PRODUCT):
        side = (_sum if identity.link is Link.SUM else _product)(identity)
        return f"The response {response} equals {side}, but for rounding."
    return (
        f"The predictor {first} "
        + {
            Link.COPY: f"is a copy of the response {response}, perhaps on another scale.",
            Link.FUNCTION: f"is a function of the response {response}, to the last digit.",
            Link.CLASSES: f"only says in which range the response {response} lies.",
        }[identity.link]
    )


def _ordered(identity: Identity) -> Sequence[tuple[str, int]]:
    return sorted(identity.parts.items(), key=lambda part: part[1] < 0)


def _sum(identity: Identity) -> str:
    pieces = [f"{'+' if sign > 0 else '-'} {name}" for name, sign in _ordered(identity)]
    return " ".join([f"{identity.constant:.6g}", *pieces]).removeprefix("0 + ")


def _product(identity: Identity) -> str:
    pieces = [
        f"{'×' if power > 0 else '/'} {name}{'²' * (abs(power) > 1)}"
        for name, power in _ordered(identity)
    ]
    factor = number_text(float(f"{math.exp(identity.constant):.3g}"))
    return " ".join([factor, *pieces]).removeprefix("1 × ")
