"""Options written out again as a command that a user can paste."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from regdiag.core.options.declaration import Options
from regdiag.core.options.modelling import ModelOptions
from regdiag.core.shell import quote
from regdiag.core.wording import number_text
from regdiag.model.build import Model
from regdiag.model.formula.terms import INTERCEPT, Term
from regdiag.model.levels import references
from regdiag.model.writing import formula_text
from regdiag.reading.data_table import DATAFRAME, STANDARD_INPUT

# In characters: half a line, so that a command can break between its lists.
_LONGEST_LIST = 40


def _item_text(item: object) -> str:
    if isinstance(item, range):
        return f"{item[0]}-{item[-1]}" if len(item) > 1 else str(item[0])
    if isinstance(item, tuple):
        return ",".join(map(_item_text, item))
    return number_text(item) if isinstance(item, float) else str(item)


def arguments(options: Options) -> Iterator[tuple[str, ...]]:
    """Each option that is not at its default: its flag, and any value."""
    for name, option in options.declared().items():
        value, flag = getattr(options, name), option.flags[0]
        if value == option.default:
            continue
        if not isinstance(value, tuple):
            yield (flag,) if value is True else (flag, _item_text(value))
            continue
        texts = list(map(_item_text, value))
        if not option.repeatable:
            texts = [",".join(texts)]
        yield from ((flag, text) for text in (_comma_lists(texts) if option.commas else texts))


def _comma_lists(names: Sequence[str]) -> list[str]:
    """Short enough for a line to break between them."""
    # A list is split at its commas, and its items are stripped.
    if any("," in name or name != name.strip() for name in names):
        return list(names)
    lists = [names[0]]
    for name in names[1:]:
        if len(lists[-1]) + len(name) < _LONGEST_LIST:
            lists[-1] += f",{name}"
        else:
            lists.append(name)
    return lists


def command_words(command: str, model: Model, *options: Options) -> list[str]:
    """The command in words quoted for the shell. DATA stands for a table without a file."""
    source = model.table.origin.source
    source = "DATA" if source in (STANDARD_INPUT, DATAFRAME) else source
    data = quote(f"./{source}" if source.startswith("-") else source)
    words = [" ".join(map(quote, pair)) for some in options for pair in arguments(some)]
    return [f"regdiag {command}", data, *words]


def options_for(model: Model, terms: Sequence[Term]) -> ModelOptions:
    """The model's options, changed to give these terms (and any intercept)."""
    response = model.roles.response
    variables = [variable for term in terms for variable in term.powers.elements()]
    factors = [variable.name for variable in variables if variable.is_factor]
    bases = references(model.options.reference, [response, *model.roles.variables])
    options = replace(
        model.options,
        degree=1,
        no_intercept=not model.design.has_intercept,
        reference=[f"{name}={level}" for name, level in bases.items() if name in factors],
    )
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
    formula = formula_text(
        response, [*[INTERCEPT] * model.design.has_intercept, *terms], model.table
    )
    return replace(
        options, response=(), predictors=(), formula=formula, categorical=(), no_intercept=False
    )
