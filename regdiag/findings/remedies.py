"""A remedy, as the options of the command that applies it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from regdiag.causes.trial import Trial
from regdiag.diagnostics.rowset import RowSet
from regdiag.findings.command_line import arguments, command_words
from regdiag.model.writing import formula_text, is_writable
from regdiag.options.declaration import Options
from regdiag.options.modelling import ModelOptions
from regdiag.options.rows import as_ranges

# More rows than this are no list to paste.
MOST_EXCLUDED = 100


@dataclass(frozen=True, eq=False)
class Remedy:
    command: str
    trial: Trial
    options: tuple[Options, ...]
    flags: tuple[str, ...] = ()

    @property
    def arguments(self) -> list[str]:
        words = [word for options in self.options for pair in arguments(options) for word in pair]
        return [self.command, *words, *self.flags]

    @property
    def line(self) -> tuple[str, ...]:
        return (*command_words(self.command, self.trial.whole, *self.options), *self.flags)


def model_options(trial: Trial, left_out: RowSet, as_formula: bool = False) -> ModelOptions | None:
    """The whole model, with nothing left to a default. None if no command can spell it."""
    given, roles, own = trial.whole.options, trial.roles, trial.options
    if len(left_out) > MOST_EXCLUDED:
        return None
    exclude = (*given.exclude, *as_ranges(left_out.top()))
    options = replace(
        given, exclude=exclude, weights=own.weights, power=own.power, family=own.family
    )
    is_same = (roles.response, roles.terms) == (trial.whole.roles.response, trial.whole.roles.terms)
    can_write = all(map(is_writable, [*roles.response.sources, *roles.predictors]))
    if is_same and not (as_formula and can_write):
        if given.formula is not None:
            return options
        return replace(options, response=roles.response.sources, predictors=roles.predictors)
    if not can_write:
        return None
    formula = formula_text(roles.response, roles.terms, trial.table)
    return replace(
        options,
        formula=formula,
        response=(),
        predictors=(),
        categorical=(),
        degree=1,
        no_intercept=False,
    )


def remedy(trial: Trial, left_out: RowSet, other: Sequence[str] = ()) -> Remedy | None:
    """By `fit`, or by another command with its flags. Only `fit` takes the standard errors."""
    if (options := model_options(trial, left_out)) is None:
        return None
    command, *flags = other or ["fit"]
    errors = [] if other else [trial.errors]
    return Remedy(command, trial, (options, *errors, trial.whole.table.options), tuple(flags))
