"""Notes on what was left out of a model, and on why a number is undefined."""

import math
import re
from collections import Counter
from itertools import pairwise

import numpy as np

from regdiag.core import storage
from regdiag.core.names import folded, matches, split_lists
from regdiag.core.notes import REFIT, Note, Notes, Sentences
from regdiag.core.options.standard_errors import CLUSTERED, HAC
from regdiag.core.wording import (
    agree,
    by_reason,
    listed,
    listing,
    number_text,
    plain_number,
    plural,
    quoted,
    row_listing,
)
from regdiag.diagnostics.changes import relearnt_coefficients
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.sandwich import Sandwich, usual_lags
from regdiag.methods.refitting import Refit
from regdiag.model.build import Model
from regdiag.model.column_traits import looks_like_identifier
from regdiag.model.design import Design
from regdiag.model.formula.expression import Expression
from regdiag.model.ols.least_squares import Fit
from regdiag.model.roles import AS_ASKED
from regdiag.model.settings import holds_codes
from regdiag.presentation.findings import cells
from regdiag.presentation.findings.guess import guess_notes
from regdiag.presentation.findings.smooths import smooth_notes
from regdiag.presentation.views import view_of
from regdiag.reading.numbers import resembles_number
from regdiag.reading.records import LARGEST_WHOLE
from regdiag.reading.wanted import Wanted

_WITH_ATTACHMENT = re.compile(r"[^\w]{0,3}\d[\d.,]*( ?[^\d\s.,-].{0,11}| ?± ?[\d.,]+)?")
# With fewer, the CR1 estimate is known to be biased downwards.
_ENOUGH_CLUSTERS = 20
_CLOCK_UNITS = {"date": "days since 1970-01-01", "time": "seconds"}
# A sentence has room for so many aliased columns.
_MOST_ALIASED = 5


def model_notes(model: Model) -> Notes:
    """What was guessed, left out or doubted in reading the table and building the model."""
    if codes := cells.codes_in_use(model):
        yield cells.missing_code_note(codes)
    yield from model.table.notes
    yield from _hidden(model)
    yield from _codes_as_numbers(model)
    yield from model.roles.condition.notes if model.roles.condition else ()
    yield from guess_notes(model)
    if model.event is not None:
        message = (
            f"The event, whose chance is modelled, is {model.design.response} = {model.event}."
        )
        yield Note("event", message, routine=model.event == "1")
    yield from _formula_notes(model)
    yield from smooth_notes(model.design)
    yield from _weight_notes(model)
    yield from _coded_predictors(model)
    yield from _numbers_as_levels(model)
    yield from _levels_of_one_number(model)
    yield from cells.lookalike_notes(model)
    for name, text in model.roles.condition.unmatched if model.roles.condition else ():
        yield Note("where_unmatched", f"--where names {quoted(text)}, which {name} does not hold.")
    reasons = model.roles.passed_over.items()
    if unasked := {name: why for name, why in reasons if why not in AS_ASKED}:
        only_label = model.roles.label is not None and list(unasked) == [model.roles.label.name]
        routine = only_label or model.options.names_predictors
        yield Note(
            "passed_over", f"Passed over: {by_reason(unasked)}. -x adds a column.", routine=routine
        )
    if len(model.missing):
        gaps = [f"{name} ({count:,})" for name, count in model.missing_by_column.items()]
        doubtful = [
            c.name
            for c in model.table.columns
            if c.na_may_be_level and c.name in model.missing_by_column
        ]
        hint = f" If NA is a level of {listing(doubtful)}, add --keep-text NA." if doubtful else ""
        yield Note(
            "missing",
            f"Left out {plural(len(model.missing), 'row')} with missing values: "
            f"{row_listing(model.missing.tolist())}. The gaps are in {listing(gaps)}.{hint}",
        )
    if len(model.zero_weight):
        rows = row_listing(model.zero_weight.tolist())
        is_count = (model.roles.trials or model.roles.offset) and not model.roles.weights
        why = "having no trials or exposure" if is_count else "a weight of 0"
        yield Note("zero_weight", f"Left out, for {why}: {rows}.")
    for factor, levels in model.design.levels.items():
        if len(levels) == 1 and model.design.has_intercept:
            yield Note(
                "single_level",
                f"The factor {factor.name} has only one level in the rows used, "
                "so it has no effect to estimate.",
            )
    numeric = {name for v in model.design.variables if not v.is_factor for name in v.sources}
    for column in model.table.columns:
        if column.kind in _CLOCK_UNITS and column.name in numeric | {*model.roles.response.sources}:
            unit = _CLOCK_UNITS[column.kind]
            yield Note(column.kind, f"The {column.kind}s in {column.name} count as {unit}.")


def _formula_notes(model: Model) -> Notes:
    """Where a formula is valid, but may well mean something else than its writer thinks."""
    for text in model.roles.ratios:
        yield Note(
            "nested_amounts",
            f"In a formula, {text} nests terms: a/b means a + a:b. For a ratio, write I({text}).",
        )
    present = [term.powers for term in model.roles.terms]
    for term in model.roles.terms:
        for variable in (v for v in term.powers if v.formula and not v.smooth):
            opposite = Expression(variable.formula, str).complement
            rest = term.powers - Counter([variable])
            if not opposite or not rest or rest in present:
                continue
            if opposite.text not in (v.formula for v in model.roles.variables):
                yield Note(
                    "comparison_as_number",
                    f"{variable.name} counts as 1 or 0, so {term.name} acts only where it holds. "
                    f"For an effect on each side, as in R, nest the rest in it: {variable.name}/x.",
                )


def _weight_notes(model: Model) -> Notes:
    roles, options = model.roles, model.options
    if roles.weights is None or roles.weights.compute is None:
        return
    both = [name for name in roles.weights.sources if name in roles.predictors]
    if both and len(roles.predictors) > 1 and not options.names_predictors:
        yield Note(
            "weights_and_predictor",
            f"{listing(both)} of --weights {agree(len(both), 'is a predictor', 'are predictors')} "
            "too, by default. If that is not meant, name the predictors with -x.",
        )
    if roles.weights.follows_fit:
        yield Note(
            "fitted_weights",
            "The weights come from least squares on the whole model, repeated until they were "
            "stable. A refit finds its own; all else takes them as given.",
            routine=True,
        )


def _coded_predictors(model: Model) -> Notes:
    design = model.design
    plain = [v for v in design.variables if not (v.is_factor or v.compute)]
    for name in (
        v.name for v in plain if looks_like_identifier(v.name) and holds_codes(design.values[v])
    ):
        yield Note(
            "coded_groups",
            f"{name} looks like codes of groups, but is fitted as an amount, so that 2 lies midway "
            "between 1 and 3. If they are codes, name it in --categorical.",
        )


def _numbers_as_levels(model: Model) -> Notes:
    declared = split_lists(model.options.categorical, model.table.names)
    for factor, levels in model.design.levels.items():
        texts = list(levels.values())
        alike = [text for text in texts if _WITH_ATTACHMENT.fullmatch(text)]
        meant = any(matches(name, [factor.name]) for name in declared)
        is_text = model.table.column(factor.name, "-x").kind == "text"
        attached = [text for text in alike if not resembles_number(text) or text[0] in "<>≤≥~"]
        if is_text and not meant and attached and 2 * len(alike) > len(texts) > 2:
            yield Note(
                "numbers_as_levels",
                f"{factor.name} holds numbers with something attached, such as "
                f"{quoted(attached[0])}, and was fitted as a factor of {len(texts):,} levels. If "
                "they are amounts, leave only the numbers in the file; if not, name it in "
                "--categorical.",
            )


def _levels_of_one_number(model: Model) -> Notes:
    for factor, levels in model.design.levels.items():
        values = {text: plain_number(text.replace(",", ".")) for text in levels.values()}
        numbers = [(text, value) for text, value in values.items() if not math.isnan(value)]
        for (text, value), (other, same) in pairwise(sorted(numbers, key=lambda pair: pair[1])):
            if value == same and abs(value) < LARGEST_WHOLE:
                yield Note(
                    "same_number",
                    f"In {factor.name}, {quoted(text)} and {quoted(other)} are different levels, "
                    "though they are the same number. If they are one level, write them alike.",
                )
                break


def fit_notes(diagnosis: Diagnosis) -> Notes:
    """Which terms are aliased, and why some of the fit's numbers are undefined or in doubt."""
    fit = diagnosis.fit
    if fit.aliased:
        reasons = [_alias_phrase(fit, aliased) for aliased in fit.aliased]
        reasons, rest = reasons[:_MOST_ALIASED], reasons[_MOST_ALIASED:]
        more = f"; and {len(rest):,} more" if rest else ""
        yield Note(
            "aliased",
            f"Dropped, for adding nothing to the other terms: {'; '.join(reasons)}{more}.",
        )
    yield from view_of(diagnosis.design).fit_notes(diagnosis, _robust_error_notes(diagnosis))


def _sandwich_phrase(diagnosis: Diagnosis, sandwich: Sandwich) -> str:
    if diagnosis.se == HAC:
        reach = f"between rows up to {sandwich.lags:,} apart in the file"
        return f"HAC (Newey-West), which allows for uneven scatter and for correlation {reach}"
    if diagnosis.se == CLUSTERED:
        within = f"within each of the {sandwich.df + 1:,} values of {diagnosis.errors.cluster}"
        return f"CR1, which allows for uneven scatter and for correlation {within}"
    return f"{diagnosis.se.upper()}, which allows for uneven scatter"


def _robust_error_notes(diagnosis: Diagnosis) -> Notes:
    fit, sandwich, kind = diagnosis.fit, diagnosis.sandwich, diagnosis.se.upper()
    if sandwich is None or fit.exact:
        return
    yield Note(
        "robust_errors",
        f"The standard errors, t-tests and intervals are {_sandwich_phrase(diagnosis, sandwich)}. "
        "The other tests and the measures per row make no such allowance.",
        routine=True,
    )
    if diagnosis.se == CLUSTERED and sandwich.df < _ENOUGH_CLUSTERS - 1:
        yield Note(
            "few_clusters",
            f"With {plural(sandwich.df + 1, 'cluster')}, clustered standard errors are uncertain, "
            "and tend to be too small.",
        )
    if diagnosis.se == HAC and sandwich.lags > max(fit.n / 4, usual_lags(fit.n)):
        message = f"With {sandwich.lags:,} lags in {fit.n:,} rows, the standard errors tend to be "
        yield Note("many_lags", f"{message}too small. Use fewer --lags.")
    resting = sandwich.rests_on_leverage_one(fit.sensitivity)
    if names := [fit.names[j] for j in np.flatnonzero(resting)]:
        effect = "undefined" if sandwich.corrects_leverage else "too small, and not to be trusted"
        yield Note(
            "robust_leverage_one",
            f"A row of leverage 1 shows nothing of its own scatter, so the {kind} standard "
            f"{agree(len(names), 'error', 'errors')} of {listed(names, 'is', 'are')} {effect}. "
            "--se classical takes it from the others.",
        )
    if names := [fit.names[j] for j in np.flatnonzero((diagnosis.tests.std_error == 0) & ~resting)]:
        units = "clusters" if diagnosis.se == CLUSTERED else "rows"
        yield Note(
            "robust_no_scatter",
            f"The {units} that decide {listing(names)} do not scatter, so {kind} gives no test "
            "there.",
        )


def _alias_phrase(fit: Fit, aliased: int) -> str:
    regressors = fit.design.regressors
    parts = [regressors[j].name for j in fit.dependencies[aliased] if regressors[j].term.parts]
    reason = f"is a linear function of {listing(parts, 5)}" if parts else "is constant"
    return f"{regressors[aliased].name} {reason}"


def refit_notes(original: Diagnosis, refit: Refit) -> Notes:
    """The notes that the refit has and the original has not, or why there is no refit."""
    yield from refit.notes
    if refit.diagnosis is None:
        if not any(note.code == "no_refit" for note in refit.notes):
            yield Note("nothing_removed", "There is nothing to remove, so no refit.", routine=True)
        return
    already_said = {*fit_notes(original), *smooth_notes(original.design)}
    for note in (*fit_notes(refit.diagnosis), *smooth_notes(refit.diagnosis.design)):
        if note not in already_said:
            yield note.within(REFIT)
    for factor, kept in refit.diagnosis.design.levels.items():
        if lost := [
            name for code, name in original.design.levels[factor].items() if code not in kept
        ]:
            yield Note(
                "level_removed",
                f"The refit has no row left of {factor.name} = {listing(lost)}. Where all the rows "
                "of a level are outliers, they disagree, but not all of them need be wrong.",
            )
    redefined = [change.term for change in refit.changes if change.status == "redefined"]
    relearnt = relearnt_coefficients(original.design, refit.diagnosis.design)
    if names := [name for name in redefined if name in relearnt]:
        yield Note(
            "redefined",
            f"Not compared: {listing(names)}.",
            "Smooth terms learn anew from the rows of the refit, so the two estimates mean "
            "different things.",
            routine=True,
        )
    if names := [name for name in redefined if name not in relearnt]:
        yield Note(
            "redefined",
            f"Not compared: {listing(names)}. The refit codes the model differently (another base "
            "level, or another aliased column), so the two estimates mean different things.",
        )


def unit_weight_note(model: Model) -> Notes:
    """A warning that a new reading is taken to have weight 1, in a weighted fit."""
    weighting, weights = model.roles.weights, model.design.weights
    if weighting is not None and weights is not None and model.design.kind.has_normal_errors:
        known = {*model.roles.predictors, *model.roles.response.sources}
        names = listing([n for n in weighting.sources if n not in known] or weighting.sources)
        yield Note(
            "unit_weight",
            f"A new reading is taken to have weight 1, where the data have {weights.min():.3g} to "
            f"{weights.max():.3g}. Its interval depends on that: give {names} with the point.",
        )


def new_reading_notes(diagnosis: Diagnosis) -> Notes:
    """What sandwich standard errors mean for a prediction, if they are used."""
    sandwich = diagnosis.sandwich
    if sandwich is None or diagnosis.fit.exact:
        return
    yield Note(
        "robust_errors",
        f"The error of the fitted curve is {_sandwich_phrase(diagnosis, sandwich)}."
        + " A new reading is still taken to scatter by s everywhere; --weights would let that vary."
        * diagnosis.design.kind.has_normal_errors,
    )
    yield from (note for note in _robust_error_notes(diagnosis) if not note.routine)


def recursive_note(diagnosis: Diagnosis) -> Note:
    """How many first rows have no recursive residual."""
    count = int(np.isnan(diagnosis.measures["recursive"]).sum())
    return Note(
        "recursive_start",
        f"Recursive residuals are undefined for the first {plural(count, 'row')}, "
        "which it takes to estimate every parameter.",
        routine=True,
    )


def binary_sentences(design: Design) -> Sentences:
    """That the response has two values, and needs logistic regression."""
    low, high = map(number_text, storage.extremes(design.y))
    return (
        f"{design.response} takes only the values {low} and {high}, so its errors can be neither "
        "normal nor even, and no transformation mends that.",
        "It needs logistic regression.",
    )


def _codes_as_numbers(model: Model) -> Notes:
    roles = model.roles
    numeric = {n for v in (roles.response, *roles.variables) if not v.is_factor for n in v.sources}
    numeric.update(roles.numeric_beside_terms)
    for column in model.table.columns:
        if column.name in numeric and column.is_labelled_scale:
            codes = listing([f"{level.code} for {quoted(level.name)}" for level in column.levels])
            yield Note(
                "codes_as_numbers",
                f"{column.name} has value labels, and counts by its codes: {codes}. "
                "If one stands for no answer, name it in --na.",
            )


def _hidden(model: Model) -> Notes:
    roles, options = model.roles, model.options
    used = {*roles.response.sources, *roles.predictors}
    if names := [c.name for c in model.table.columns if c.hidden and c.name in used]:
        named = Wanted.by(options).each(model.table.names)
        yield Note(
            "hidden_columns",
            f"The {agree(len(names), 'column', 'columns')} {listed(names, 'is', 'are')} hidden "
            "in the sheet, but in the model. -y and -x choose the columns.",
            routine={*map(folded, names)} <= {*map(folded, named)},
        )
