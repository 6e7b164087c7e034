"""Check a request to `select` against the data, run its search, and make its report."""

import math
from collections.abc import Sequence
from dataclasses import replace

from regdiag.commands.inputs import Inputs
from regdiag.commands.select import USUAL_DEGREE, SelectCommand
from regdiag.commands.select.output import DegreeOutput, SelectOutput, StepOutput, SubsetOutput
from regdiag.core.names import find_name, split_lists
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.kinds import diagnose
from regdiag.errors import OptionError, RegdiagError
from regdiag.methods.selection.degree import search_degrees
from regdiag.methods.selection.space import ModelSpace
from regdiag.methods.selection.stepwise import Rule, walk
from regdiag.methods.selection.subsets import MOST_TERMS, search_subsets
from regdiag.model.build import Model, too_few_rows
from regdiag.model.formula.terms import INTERCEPT, Term
from regdiag.model.ols.checks import check_degree, fit_design


def _degree_output(model: Model, options: SelectCommand) -> SelectOutput:
    if model.options.degree != 1:
        raise OptionError("--method degree does not take --degree. --max-degree sets the highest.")
    if model.options.formula is not None:
        raise OptionError("--method degree does not take --formula. Use -y and -x.")
    search = search_degrees(model, options.max_degree, USUAL_DEGREE, options.criterion or "mep")
    model = replace(model, design=model.design.with_degree(search.best))
    scores, best = list(search.scores.values()), search.scores[search.best]
    return DegreeOutput(model, diagnose(model), options, search.yardstick, scores, best, search)


def _space(model: Model, options: SelectCommand) -> ModelSpace:
    design, place = model.design, model.table.origin.name
    by_name = {term.name: term for term in design.terms if term.parts}
    names = list(by_name)
    keep = [
        by_name[find_name(n, names, "term", "--keep")] for n in split_lists(options.keep, names)
    ]
    if options.method == "subsets" and len({*by_name.values()} - {*keep}) > MOST_TERMS:
        raise RegdiagError(
            f"{place}: {len(by_name):,} terms have too many subsets; the limit is {MOST_TERMS} "
            "besides those of --keep. Use --method stepwise, or name fewer with -x."
        )
    if model.options.degree > 1:
        check_degree(model, model.options.degree, "--degree")
    space = ModelSpace(fit_design(design, model, saturated=True), keep)
    if not space.free:
        raise RegdiagError(
            f"{place}: no term is left to choose. Name more with -x, or --keep fewer."
        )
    if space.score(()).m >= design.n:
        raise RegdiagError(too_few_rows(model.table, design.n, "the terms of --keep", {}))
    if not space.fit.df and options.method in ("subsets", "backward"):
        raise RegdiagError(
            f"{place}: --method {options.method} needs more rows than parameters, and has "
            f"{design.n:,} for {len(design.regressors):,}. Use --method stepwise or forward."
        )
    if options.criterion == "cp" and not space.fit.df:
        raise RegdiagError(f"{place}: Cp needs more rows than parameters. Use --criterion bic.")
    return space


def _diagnose(model: Model, terms: Sequence[Term]) -> Diagnosis:
    if not terms and not model.design.has_intercept:
        raise RegdiagError(
            f"{model.table.origin.name}: no term is strong enough to enter, and without an "
            "intercept that leaves no model. Keep the intercept, or give --keep a term."
        )
    kept = {INTERCEPT, *terms}
    design = replace(model.design, terms=tuple(t for t in model.design.terms if t in kept))
    return diagnose(replace(model, design=design))


def _terms_output(model: Model, options: SelectCommand) -> SelectOutput:
    space = _space(model, options)
    if options.method == "subsets":
        search = search_subsets(space, options.criterion or "mep")
        scores, best = search.scores, search.scores[0]
    else:
        rule = Rule(options.method, options.criterion, options.f_to_enter, options.f_to_leave)
        path = walk(space, rule)
        scores, best = path.scores, path.scores[-1]
    common = (model, _diagnose(model, best.terms), options, space.yardstick, scores, best)
    if options.method == "subsets":
        return SubsetOutput(*common, space, search.per_size, search.every_size)
    return StepOutput(*common, space, path)


def select_output(options: SelectCommand, inputs: Inputs) -> SelectOutput:
    """Search the subsets, steps or degrees, and diagnose the model that is chosen."""
    model = options.load(inputs)
    output = (_degree_output if options.method == "degree" else _terms_output)(model, options)
    by_f = isinstance(output, StepOutput) and options.criterion is None
    if not by_f and output.yardstick.value(output.best, output.criterion) == math.inf:
        raise RegdiagError(
            f"{model.table.origin.name}: a row of leverage 1 leaves MEP undefined for every model. "
            "Use --criterion aic; 'regdiag fit' names the row."
        )
    return output
