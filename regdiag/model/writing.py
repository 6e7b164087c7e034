"""Terms as the text of a formula, and variables from such text."""

import re
from collections.abc import Container, Sequence
from dataclasses import replace

from regdiag.core.wording import number_text
from regdiag.model.formula.expression import Expression
from regdiag.model.formula.smooths import Smooth
from regdiag.model.formula.terms import INTERCEPT, Part, Term, Variable
from regdiag.reading.data_table import DataTable


def operand_text(variable: Variable) -> str:
    """A variable as a formula writes it: with backticks if need be, and C(...) for a factor."""
    if variable.formula:
        return variable.formula
    bare = re.fullmatch(r"[^\W\d][\w.]*", variable.name)
    name = variable.name if bare else f"`{variable.name}`"
    return f"C({name})" if variable.is_factor else name


def _part_text(part: Part, texts: Container[str]) -> str:
    if len(part.variables) == 1:
        variable = part.variables[0]
        return operand_text(
            replace(variable, is_factor=False) if variable.name in texts else variable
        )
    powers = Term((part,)).powers.items()
    return f"I({'*'.join(operand_text(v) + f'**{p}' * (p > 1) for v, p in powers)})"


def formula_text(response: Variable, terms: Sequence[Term], table: DataTable) -> str:
    """The formula that gives this response and these terms on this table."""
    texts = {column.name for column in table.columns if column.kind == "text"}
    written = (":".join(_part_text(part, texts) for part in term.parts) for term in terms)
    right = " + ".join(filter(None, written)) or "1"
    left = operand_text(replace(response, is_factor=False))
    return f"{left} ~ {'0 + ' * (INTERCEPT not in terms)}{right}"


def is_writable(name: str) -> bool:
    """Whether a formula can name that column, which backticks round it must be able to do."""
    return "`" not in name


def computed_variable(operand: Expression) -> Variable:
    """The variable whose values an expression of a formula gives."""
    name = operand.text.replace("`", "")
    return Variable(name, operand.columns, operand.compile(), formula=operand.text)


def smooth_variable(argument: Variable, smooth: Smooth, formula: str) -> Variable:
    """The smooth term of a numeric variable, which a formula writes in this way."""
    return replace(argument, formula=formula, smooth=smooth, argument=argument)


def derived(formula: str, source: Variable) -> Variable | None:
    """The variable of a formula in one column. None if no formula can name that column."""
    return computed_variable(Expression(formula, str)) if is_writable(source.name) else None


def smoothed(variable: Variable, smooth: Smooth) -> Variable:
    """The smooth term of a numeric variable, in place of any that it has.

    `Term.power(smoothed(x, NaturalSpline(3)))` is the term ns(x, 3).
    """
    return smooth_variable(variable.plain, smooth, smooth.call(operand_text(variable.plain)))


def rounded(value: float, digits: int) -> str:
    """The shortest text of a value at so many significant digits."""
    return number_text(float(f"{value:.{digits}g}"))
