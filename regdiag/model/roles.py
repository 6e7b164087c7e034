"""Decide which column is the response, which are predictors, and why the rest are not."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np

from regdiag.core.names import matches, split_lists
from regdiag.core.options.modelling import ModelOptions
from regdiag.core.wording import listing, quoted
from regdiag.errors import OptionError, RegdiagError
from regdiag.model import column_traits as traits
from regdiag.model.formula.condition import Condition
from regdiag.model.formula.expression import Expression
from regdiag.model.formula.smooth_call import SmoothCall
from regdiag.model.formula.terms import INTERCEPT, Part, Term, Variable, powers_of
from regdiag.model.nonlinear.curve import Curve
from regdiag.model.weights import Weighting
from regdiag.model.writing import computed_variable, operand_text, smooth_variable
from regdiag.reading.data_table import Column, DataTable

NOT_CHOSEN, SELECTS, OTHER_USE = AS_ASKED = "not chosen", "selects the rows", "has another use"


@dataclass(frozen=True, eq=False)
class Roles:
    """What each column is in a model: response, term, weight, label, or passed over."""

    response: Variable
    terms: tuple[Term, ...]
    weights: Weighting | None
    label: Column | None
    # The reason for each column that is not in the model.
    passed_over: dict[str, str]
    other_responses: tuple[Variable, ...]
    cluster: Column | None = None
    trials: Column | None = None
    offset: Variable | None = None
    condition: Condition | None = None
    # Parts of the formula, such as a/b, that nest one amount in another.
    ratios: tuple[str, ...] = ()
    # Of --curve or --equation. The terms then only list its predictors, behind an intercept.
    curve: Curve | None = None

    @property
    def variables(self) -> list[Variable]:
        """The variables that the terms are made of, in order of appearance."""
        return list(dict.fromkeys(variable for term in self.terms for variable in term.powers))

    @property
    def predictors(self) -> list[str]:
        """The names of the columns that the terms are made of."""
        return list(dict.fromkeys(name for v in self.variables for name in v.sources))

    @property
    def numeric_beside_terms(self) -> list[str]:
        """The columns of the weights, the offset and the trials."""
        names = [name for part in (self.weights, self.offset) if part for name in part.sources]
        return [*names, *([self.trials.name] if self.trials else [])]

    @property
    def beside_terms(self) -> list[str]:
        """The columns of the weights, the offset, the trials and the clusters."""
        return [*self.numeric_beside_terms, *([self.cluster.name] if self.cluster else [])]


def label_among(table: DataTable, roles: Roles, used: Collection[str]) -> Column | None:
    """The labels of another table's rows: by the same name, if it has that."""
    if roles.label is not None and roles.label.name in table.names:
        return table.column(roles.label.name, "--id")
    return traits.default_label(table, used)


def _codes_of(name: str) -> Variable:
    """A labelled scale as a number. A formula must spell that out, as its bare name is a factor."""
    plain = Variable(name, (name,))
    return replace(plain, formula=f"I({operand_text(plain)})")


def assign_roles(
    table: DataTable,
    options: ModelOptions,
    cluster: str | None = None,
    set_aside: Sequence[str] = (),
) -> Roles:
    """Give each column its role. Those that are `set_aside` enter the model only by name."""
    return _Chooser(table, options, cluster, set_aside).choose()


class _Chooser:
    def __init__(
        self, table: DataTable, options: ModelOptions, cluster: str | None, set_aside: Sequence[str]
    ) -> None:
        self.table, self.options = table, options
        self.by_name = {column.name: column for column in table.columns}
        self.weights = None if options.weights is None else Weighting.of(options.weights, table)
        self.cluster = self.optional(cluster, "--cluster")
        self.trials = self.optional(options.trials, "--trials")
        self.offset = None if options.offset is None else self.offset_of(options.offset)
        self.label = self.optional(options.id, "--id")
        self.condition = None if options.where is None else Condition(options.where, table)
        self.fixed = self.condition.fixed if self.condition else {}
        self.compared = self.optional(options.compare, "--compare")
        set_aside = [*set_aside, *([self.compared.name] if self.compared else [])]
        self.set_aside = {name for typed in set_aside for name in matches(typed, table.names)}
        self.categorical = self.named(options.categorical, "--categorical")
        self.responses = self.named(options.response, "-y")
        self.variables: dict[tuple[str, bool], Variable] = {}
        self.expressions: dict[str, Variable] = {}
        self.ratios: tuple[str, ...] = ()
        # Why these columns of numbers do not enter the model unasked.
        self.unfit: dict[str, str] = {}

    def optional(self, name: str | None, option: str) -> Column | None:
        return None if name is None else self.table.column(name, option)

    def offset_of(self, text: str) -> Variable:
        if matches(text, self.table.names):
            name = self.table.column(text, "--offset").name
            return Variable(name, (name,))
        try:
            return computed_variable(
                Expression(text, lambda n: self.table.column(n, "--offset").name)
            )
        except OptionError:
            raise OptionError(
                f"--offset cannot use {quoted(text)}. Give a column, or arithmetic such as "
                "log(exposure), with `backticks` round a name with spaces or signs."
            ) from None

    def is_outcome(self, column: Column) -> bool:
        """Two words, such as pass and fail, which a binomial family can take for its response."""
        takes_words = self.options.is_binomial and self.trials is None
        return takes_words and column.kind == "text" and column not in (self.label, self.cluster)

    def response(self, name: str) -> Variable:
        if self.is_outcome(self.by_name[name]):
            return self.variable(name)
        return replace(self.numeric(name, "the response"), formula="")

    def named(self, texts: Sequence[str], option: str) -> list[Column]:
        names = split_lists(texts, self.table.names)
        return list(dict.fromkeys(self.table.column(name, option) for name in names))

    def choose(self) -> Roles:
        response, terms, curve = (
            self.with_curve() if self.options.is_nonlinear else (*self.listed(), None)
        )
        if self.options.no_intercept:
            terms = [term for term in terms if term != INTERCEPT]
        if not terms:
            raise OptionError("--formula leaves no term to fit. Name a predictor after the ~.")
        variables = [variable for term in terms for variable in term.powers]
        used = {name for variable in variables for name in variable.sources}
        for column in self.categorical:
            if column.name not in used:
                raise OptionError(
                    f"--categorical names {quoted(column.name)}, which is not a predictor. "
                    "Add it to -x or --formula, or leave the option out."
                )
        plain = {v.sources[0] for v in variables if v.compute is None}
        others = tuple(self.numeric(column.name, "a response") for column in self.responses[1:])
        for each in (response, *others):
            if each.compute is None and each.name in plain:
                raise OptionError(
                    f"{quoted(each.name)} is both the response and a predictor. Make it only one."
                )
            used |= set(each.sources)
        label = self.label or traits.default_label(self.table, used)
        roles = Roles(
            response,
            tuple(terms),
            self.weights,
            label,
            {},
            others,
            self.cluster,
            self.trials,
            self.offset,
            self.condition,
            self.ratios,
            curve,
        )
        used |= {*roles.beside_terms}
        unused = (column for column in self.table.columns if column.name not in used)
        return replace(roles, passed_over={c.name: self.reason(c, label) for c in unused})

    def listed(self) -> tuple[Variable, list[Term]]:
        return self.from_columns() if self.options.formula is None else self.from_formula()

    def with_curve(self) -> tuple[Variable, list[Term], Curve]:
        from regdiag.model.nonlinear.reading import named_curve, written_curve

        if self.options.equation is None:
            response, terms = self.listed()
            curve = named_curve(self.options, terms)
        else:
            left, curve = written_curve(
                self.options, self.table, lambda name: self.numeric(name, "part of --equation")
            )
            response = self.response(left.columns[0]) if left.is_column else self.computed(left)
        variables = list(dict.fromkeys(curve.inputs.values()))
        if self.compared:
            name = self.compared.name
            if any(name in variable.sources for variable in (response, *variables)):
                raise OptionError(
                    f"--compare names {quoted(name)}, which the curve uses. Name another column."
                )
            variables.append(self.variable(name, as_factor=True))
            curve = replace(curve, factor=variables[-1])
        return response, [INTERCEPT, *map(Term.power, variables)], curve

    def candidates(self) -> list[Column]:
        """The columns that enter the model unasked."""
        found = [
            column
            for column in self.table.columns
            if column in self.categorical
            or (
                column.kind == "number"
                and column not in (self.cluster, self.label, self.trials)
                and not (self.offset and column.name in self.offset.sources)
                and not (self.weights and self.weights.keeps_to_itself(column.name))
                and not traits.is_row_counter(column)
                and not traits.is_remark(column)
                and not traits.is_setting(column)
                and not column.is_index
                and column.name not in self.fixed
                and column.name not in self.set_aside
            )
        ]
        named = [column for column in found if not column.blank_header]
        beside = list(takewhile(lambda column: column.blank_header, reversed(found)))
        if 1 < len(named) <= len(beside):
            self.unfit |= {column.name: "no name, beside the table" for column in beside}
        return [column for column in found if column.name not in self.unfit]

    def from_columns(self) -> tuple[Variable, list[Term]]:
        predictors = self.named(self.options.predictors, "-x")
        response = self.responses[0] if self.responses else None
        candidates = self.candidates()
        if response is None:
            free = [c for c in candidates if c not in predictors and c not in self.categorical]
            constants = list(takewhile(traits.is_constant, reversed(free)))
            # A response and a predictor must be left. Equal counts in unequal exposures do vary.
            is_rate = self.offset is not None or self.trials is not None
            if len(free) - len(constants) >= (1 if predictors else 2) and not is_rate:
                self.unfit |= {column.name: "constant" for column in constants}
                free, candidates = (
                    [c for c in cs if c not in constants] for cs in (free, candidates)
                )
            last = [column for column in self.table.columns if not column.is_index][-1]
            if self.is_outcome(last) and last not in predictors and len(last.texts().distinct) == 2:
                free.append(last)
            if not free:
                raise self.shortage("response", "Name it with -y")
            response = free[-1]
        predictors = predictors or [c for c in candidates if c not in (response, *self.responses)]
        predictors = predictors or self.lone_factor(response)
        if not predictors:
            role = f"predictor of {quoted(response.name)}"
            raise self.shortage(role, "Name one with -x (text becomes a factor)")
        terms = [INTERCEPT]
        for column in predictors:
            terms += powers_of(self.variable(column.name), self.options.degree)
        if self.options.degree > 1 and all(v.is_factor for v in self.variables.values()):
            raise OptionError("--degree needs a numeric predictor, and all of these are factors.")
        return self.response(response.name), terms

    def lone_factor(self, response: Column) -> list[Column]:
        """The one text column of few levels, for a one-way analysis of variance; or none."""
        taken = (response, self.cluster, self.label)
        found = [
            column
            for column in self.table.columns
            if column.kind == "text"
            and column not in taken
            and column.name not in (*self.fixed, *self.set_aside)
            and traits.holds_groups(column)
        ]
        return found if len(found) == 1 and not self.options.is_nonlinear else []

    def shortage(self, role: str, remedy: str) -> RegdiagError:
        found = [f"{quoted(c.name)} ({traits.describe(c)})" for c in self.table.columns]
        return RegdiagError(
            f"{self.table.origin.name} has no numeric column left to be the {role}; it holds "
            f"{listing(found)}. {remedy}, or check --sep."
        )

    def from_formula(self) -> tuple[Variable, list[Term]]:
        from regdiag.model.formula.parser import parse_formula  # most runs have none

        def other_columns(response: Expression) -> list[Expression]:
            names = [c.name for c in self.candidates() if c.name not in response.columns]
            return [Expression.of_column(name) for name in names]

        parsed = parse_formula(
            self.options.formula or "",
            lambda name: self.table.column(name, "--formula").name,
            other_columns,
            lambda operand: (
                bool(operand.factor)
                or (operand.is_column and self.part(operand).variables[0].is_factor)
            ),
        )
        self.ratios = parsed.ratios
        if parsed.response.factor is not None:
            raise OptionError("--formula has a factor as its response, which must be numeric.")
        if parsed.response.is_column:
            response = self.response(parsed.response.columns[0])
        else:
            response = self.computed(parsed.response)
        terms = [Term(tuple(dict.fromkeys(map(self.part, term)))) for term in parsed.terms]
        return response, list(dict.fromkeys(terms))

    def part(self, operand: Expression | SmoothCall) -> Part:
        if isinstance(operand, SmoothCall):
            return Term.power(self.smooth(operand)).parts[0]
        if operand.factor is not None or operand.is_column:
            variable = self.variable(operand.columns[0], operand.factor is not None)
            return Part(variable.name, (variable,))
        if self.options.is_nonlinear:
            variables: tuple[Variable, ...] = (self.computed(operand),)
        elif columns := operand.product:
            variables = tuple(self.numeric(name, f"part of {operand.text}") for name in columns)
        elif power := operand.power:
            variables = (self.computed(power[0]),) * power[1]
        else:
            variables = (self.computed(operand),)
        return Part(operand.text.replace("`", ""), variables)

    def smooth(self, call: SmoothCall) -> Variable:
        columns = [self.numeric(name, f"part of {call.text}") for name in call.argument.columns]
        argument = columns[0] if call.argument.is_column else self.computed(call.argument)
        variable = smooth_variable(argument, call.smooth, call.text)
        return self.expressions.setdefault(call.identity, variable)

    def computed(self, operand: Expression) -> Variable:
        for name in operand.columns:
            self.numeric(name, f"part of {operand.text}")
        return self.expressions.setdefault(operand.identity, computed_variable(operand))

    def variable(self, name: str, as_factor: bool = False) -> Variable:
        column = self.by_name[name]
        is_factor = as_factor or column.kind == "text" or column in self.categorical
        variable = Variable(name, (name,), is_factor=is_factor)
        return self.variables.setdefault((name, is_factor), variable)

    def numeric(self, name: str, role: str) -> Variable:
        column = self.by_name[name]
        if column.is_labelled_scale and column not in self.categorical:
            return self.variables.setdefault((name, False), _codes_of(name))
        variable = self.variable(name)
        if variable.is_factor:
            first = int(np.argmax(column.stray))
            what = "--categorical makes it a factor"
            if column not in self.categorical:
                what = (
                    f"it holds text such as {quoted(column.texts().at(np.array([first]))[0] or '')}"
                )
            is_pair = role == "the response" and len(column.texts().distinct) == 2
            raise RegdiagError(
                f"{self.table.place(first, name)} must be numeric to be {role}, but {what}. "
                "Choose another column, or count each word as missing with --na."
                + " For two outcomes, use --family binomial."
                * is_pair
            )
        return variable

    def reason(self, column: Column, label: Column | None) -> str:
        if column is label:
            return "labels the rows"
        if column.name in self.set_aside:
            return OTHER_USE
        if column.name in self.fixed:
            return SELECTS
        description = self.unfit.get(column.name) or traits.describe(column)
        return NOT_CHOSEN if description == "numbers" else description
