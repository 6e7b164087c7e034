"""From --curve or --equation, with --start and --fix, to a `Curve`."""

import difflib
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from regdiag.core.names import find_name, folded, matches
from regdiag.core.options.laws import DOSE, LAWS, RATIO, Law
from regdiag.core.options.modelling import ModelOptions
from regdiag.core.options.values import assignments
from regdiag.core.wording import listing, number_text, plural, quoted
from regdiag.errors import OptionError, RegdiagError
from regdiag.model.design import Design
from regdiag.model.formula.expression import PI, Expression
from regdiag.model.formula.terms import Term, Variable
from regdiag.model.nonlinear.curve import Curve, tree_of
from regdiag.reading.data_table import DataTable

EQUATION = "--equation"
# A name of so many letters or more looks like a column that it resembles this closely.
_FEWEST_LETTERS, _ALIKE = 3, 0.7
# Every level adds columns to the Jacobian. More curves than this are better fitted --by.
_MOST_LEVELS = 30


def named_curve(options: ModelOptions, terms: Sequence[Term]) -> Curve:
    """The law of --curve in the one numeric predictor of these terms."""
    variables = [variable for term in terms for variable in term.powers.elements()]
    if len(variables) != 1 or variables[0].is_factor:
        names = listing([term.name + " (text)" * any(v.is_factor for v in term.powers)
                         for term in terms if term.parts]) or "none"  # fmt: skip
        raise OptionError(
            f"--curve takes one numeric predictor, but this model has {names}. Name one with -x. "
            "For groups, use --compare or --by; for several predictors, --equation."
        )
    if variables[0].smooth:
        raise OptionError(
            f"--curve takes no smooth term such as {variables[0].label}. Write "
            f"{variables[0].name} alone."
        )
    law = LAWS[str(options.curve)]
    curve = Curve(str(options.curve), law, tree_of(law.equation), {"x": variables[0]})
    return _with_values(curve, options)


def written_curve(
    options: ModelOptions, table: DataTable, variable_of: Callable[[str], Variable]
) -> tuple[Expression, Curve]:
    """The response and the curve of --equation. A name that is no column is a parameter."""
    sides = re.split(r"~(?=(?:[^`]*`[^`]*`)*[^`]*$)", str(options.equation))
    if len(sides) != 2 or not all(side.strip() for side in sides):
        raise OptionError(
            f"{EQUATION} needs the response, a ~ and the curve, as in 'y ~ a*exp(-k*x) + c'."
        )
    left, right = (side.strip() for side in sides)
    response = Expression(left, lambda name: table.column(name, EQUATION).name, EQUATION)

    def as_typed(name: str) -> str:
        if name == PI and PI not in table.names:
            raise RegdiagError("pi is the number")
        return name

    expression = Expression(right, as_typed, EQUATION)
    if response.factor or expression.factor:
        raise OptionError(f"{EQUATION} takes no factor. For groups, use --compare or --by.")
    given = {*assignments(options.start), *assignments(options.fix)}
    columns = _columns_among(expression.columns, table, response.columns, given)
    for name in re.findall(r"`([^`]*)`", right):
        columns.setdefault(name, table.column(name, EQUATION).name)
    parameters = [name for name in expression.columns if name not in columns]
    if not columns:
        others = [quoted(name) for name in table.names if name not in response.columns]
        raise RegdiagError(
            f"{table.origin.name} ({EQUATION}): none of {listing(parameters) or 'its names'} is a "
            f"column, so the curve has no predictor. Write one of {listing(others)}."
        )
    if not parameters:
        raise OptionError(
            f"{EQUATION} has no parameter, as every name in it is a column. Give each parameter a "
            "name that no column has."
        )
    if "e" in {*parameters} - given and re.search(r"(?<![\w.])e\s*(\^|\*\*)", right):
        raise OptionError(f"{EQUATION} has no constant e. Write exp(x) for e^x.")
    unused = [name for name in table.names if name not in (*columns.values(), *response.columns)]
    curve = Curve(
        "",
        Law(right, dict.fromkeys(parameters, "")),
        expression.tree,
        {typed: variable_of(name) for typed, name in columns.items()},
        lookalikes=_lookalikes([name for name in parameters if name not in given], unused),
    )
    return response, _with_values(curve, options)


def _columns_among(
    names: Sequence[str], table: DataTable, responses: Collection[str], given: Collection[str]
) -> dict[str, str]:
    """The column behind each name that is one.

    Case is ignored as elsewhere, but V and v, or K and k, are often different things in one
    equation. So a single letter must match exactly, unless no name does.
    """
    found = {name: name for name in names if name in table.names}
    has_exact, taken = bool(found), {*found, *responses}
    for name in names:
        is_open = name not in (*found, *given) and (len(name) > 1 or not has_exact)
        if is_open and len(alike := matches(name, table.names)) == 1 and alike[0] not in taken:
            found[name] = alike[0]
    return {name: found[name] for name in names if name in found}


def _lookalikes(parameters: Sequence[str], unused: Sequence[str]) -> dict[str, str]:
    by_folded, found = {folded(name): name for name in unused}, {}
    for name in parameters:
        cutoff = _ALIKE if len(name) >= _FEWEST_LETTERS else 1.0
        for alike in difflib.get_close_matches(folded(name), by_folded, 1, cutoff):
            found[name] = by_folded[alike]
    return found


def _with_values(curve: Curve, options: ModelOptions) -> Curve:
    roles = curve.law.parameters

    def values(texts: Sequence[str], option: str) -> dict[str, float]:
        found = {}
        for typed, value in assignments(texts).items():
            if typed in curve.inputs and not curve.name:
                raise OptionError(
                    f"{option} names {quoted(typed)}, which is a column. Give the parameter "
                    f"another name in {EQUATION}."
                )
            name = find_name(typed, list(roles), "parameter", option)
            if roles[name] in (DOSE, RATIO) and value <= 0:
                raise OptionError(f"{option} takes a value above 0 for {name}.")
            found[name] = value
        return found

    fixed, start = values(options.fix, "--fix"), values(options.start, "--start")
    if both := [name for name in start if name in fixed]:
        raise OptionError(f"--start and --fix both name {listing(both)}. Keep one.")
    if len(fixed) == len(roles):
        raise OptionError("--fix holds every parameter, which leaves nothing to fit. Free one.")
    return replace(curve, fixed=fixed, start=start)


def check_rows(curve: Curve, design: Design, table: DataTable) -> None:
    """Refuse a value of x that the law does not take, and levels that cannot be compared."""
    if curve.law.least is not None:
        (least, is_taken), x = curve.law.least, curve.inputs["x"]
        values = design.values[x]
        if (beyond := values < least if is_taken else values <= least).any():
            index = int(design.rows[beyond.argmax()]) - 1
            hint = "Correct it"
            if curve.law.is_of_doses and values.min() < 0 and x.compute is None:
                hint = f"If it is a logarithm, write I(10^{x.name}) in a --formula. Else correct it"
            raise RegdiagError(
                f"{table.place(index)}: --curve {curve.name} needs {x.name} "
                f"{'of at least' if is_taken else 'above'} {least:g}, but this one is "
                f"{number_text(values[beyond.argmax()])}. {hint}, or {table.way_out(index)}."
            )
    if curve.factor and not 1 < (count := len(design.levels[curve.factor])) <= _MOST_LEVELS:
        raise RegdiagError(
            f"{table.origin.name} (--compare): {quoted(curve.factor.name)} has "
            f"{plural(count, 'level')} in the rows used. Name a column with 2 to {_MOST_LEVELS}, "
            "or fit each level alone with --by."
        )
