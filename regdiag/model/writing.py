"""Terms as the text of a formula, and variables from such text."""

import re
from collections.abc import Container, Sequence
from dataclasses import replace

from regdiag.core.wording import number_text
from regdiag.model.formula.expression import Expression
from regdiag.model.formula.terms import INTERCEPT, Part, Term, Variable
from regdiag.model.roles import computed_variable
from regdiag.reading.data_table import DataTable


def operand_text(variable: Variable) -> str:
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
    texts = {column.name for column in table.columns if column.kind == "text"}
    written = (":".join(_part_text(part, texts) for part in term.parts) for term in terms)
    right = " + ".join(filter(None, written)) or "1"
    left = operand_text(replace(response, is_factor=False))
    return f"{left} ~ {'0 + ' * (INTERCEPT not in terms)}{right}"


def is_writable(name: str) -> bool:
    return "`" not in name


def derived(formula: str, source: Variable) -> Variable | None:
    """A function of one column. None if no formula can name that."""
    return computed_variable(Expression(formula, str)) if is_writable(source.name) else None


def rounded(value: float, digits: int) -> str:
    return number_text(float(f"{value:.{digits}g}"))
