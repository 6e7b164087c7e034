"""Options written out again as a command that a user can paste."""

import os
import re
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import fields, replace

from regdiag.command_options import FitOptions
from regdiag.language.wording import number_text
from regdiag.model.build import Model
from regdiag.model.terms import Part, Term, Variable
from regdiag.options.modelling import ModelOptions, ReadOptions, RowRanges
from regdiag.reading.data_table import DATAFRAME, STANDARD_INPUT

_FLAGS = {"response": "-y", "predictors": "-x"}
_LONGEST_LIST = 40


def _quote(word: str) -> str:
    quoted = shlex.quote(word)
    return '"{}"'.format(word.replace('"', '""')) if os.name == "nt" and quoted != word else quoted


def _ranges(ranges: RowRanges) -> tuple[str, ...]:
    return tuple(f"{rows[0]}-{rows[-1]}" if len(rows) > 1 else str(rows[0]) for rows in ranges)


def _option_words(options: ReadOptions | ModelOptions) -> Iterator[str]:
    for field in fields(options):
        value = getattr(options, field.name)
        flag = _FLAGS.get(field.name, f"--{field.name.replace('_', '-')}")
        if value == field.default:
            continue
        if value is True:
            yield flag
            continue
        if field.name == "exclude":
            value = _ranges(value)
        if not isinstance(value, tuple):
            value = (number_text(value) if isinstance(value, float) else str(value),)
        listed = value if field.name == "na" else _comma_lists(value)
        yield from (f"{flag} {_quote(text)}" for text in listed)


def _comma_lists(names: Sequence[str]) -> list[str]:
    """Short enough for a line to break between them."""
    if any("," in name for name in names):
        return list(names)
    lists = [names[0]]
    for name in names[1:]:
        if len(lists[-1]) + len(name) < _LONGEST_LIST:
            lists[-1] += f",{name}"
        else:
            lists.append(name)
    return lists


def command_words(command: str, model: Model, options: ModelOptions) -> list[str]:
    """DATA stands for a table that came from no file."""
    source = model.table.origin.source
    source = "DATA" if source in (STANDARD_INPUT, DATAFRAME) else source
    data = _quote(f"./{source}" if source.startswith("-") else source)
    return [
        f"regdiag {command}",
        data,
        *_option_words(options),
        *_option_words(model.table.options),
    ]


def _operand(variable: Variable) -> str:
    if variable.formula:
        return variable.formula
    name = variable.name if re.fullmatch(r"[^\W\d]\w*", variable.name) else f"`{variable.name}`"
    return f"C({name})" if variable.is_factor else name


def _part_text(part: Part) -> str:
    if len(part.variables) == 1:
        return _operand(part.variables[0])
    powers = Term((part,)).powers.items()
    return f"I({'*'.join(_operand(v) + f'**{p}' * (p > 1) for v, p in powers)})"


def options_for(model: Model, terms: Sequence[Term]) -> ModelOptions:
    """The model's options, changed to give these terms (and any intercept)."""
    response, variables = (
        model.roles.response,
        [v for term in terms for v in term.powers.elements()],
    )
    options = replace(model.options, degree=1, no_intercept=not model.design.has_intercept)
    plain = all(term.powers.total() == 1 for term in terms) and not any(
        variable.formula for variable in (response, *variables)
    )
    if terms and plain and len({v.name for v in variables}) == len(variables):
        kinds = {column.name: column.kind for column in model.table.columns}
        return replace(
            options,
            response=(response.name,),
            predictors=tuple(v.name for v in variables),
            formula=None,
            categorical=tuple(v.name for v in variables if v.is_factor and kinds[v.name] != "text"),
        )
    right = " + ".join(":".join(map(_part_text, term.parts)) for term in terms) or "1"
    formula = f"{_operand(response)} ~ {'0 + ' * options.no_intercept}{right}"
    return replace(
        options, response=(), predictors=(), formula=formula, categorical=(), no_intercept=False
    )


def report_words(
    model: Model, options: FitOptions, order_by: str | None, top: int | None, output: str
) -> list[str]:
    without = (
        options.without if isinstance(options.without, str) else ",".join(_ranges(options.without))
    )
    own = [("--refit-without", without)] * (options.without != FitOptions.without)
    own += [("--refit-drop", term) for term in options.drop]
    own += [("--se", options.se)] * (options.se != FitOptions.se)
    own += [
        (flag, str(v)) for flag, v in (("--order-by", order_by), ("--top", top)) if v is not None
    ]
    words = command_words("report", model, model.options)
    return words + [f"{flag} {_quote(value)}" for flag, value in [*own, ("-o", output)]]
