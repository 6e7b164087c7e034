"""The graphs of `fit`: the overview, and then those of `influence`."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import PurePath

import numpy as np

from regdiag.advice import candidate_remedy as kinds
from regdiag.advice.inquiry import Cause
from regdiag.commands._survey import graphs as survey
from regdiag.commands.fit.aspects import FORM_CAUSES, Aspects, Judgement, Status
from regdiag.commands.fit.output import FitOutput
from regdiag.core import numerals
from regdiag.core.arrays import Floats, Mask
from regdiag.core.safe_text import printable
from regdiag.core.wording import plural, shortened
from regdiag.diagnostics.glm.diagnosis import GlmDiagnosis
from regdiag.diagnostics.rowset import RowSet
from regdiag.diagnostics.verdict import Verdict
from regdiag.model.formula.terms import Variable
from regdiag.model.ols.least_squares import Fit
from regdiag.model.response_scale import ResponseScale
from regdiag.presentation.findings.families import mean_name
from regdiag.presentation.plots import family_graphs, overview_graphs, style
from regdiag.presentation.plots.canvas import Canvas, Graphs
from regdiag.presentation.plots.curve_graphs import draw_curves, has_one_predictor
from regdiag.presentation.plots.overview_graphs import Across
from regdiag.presentation.plots.panel import Panel
from regdiag.presentation.plots.subject import Subject, name_text

# The sign repeats the colour, for print in grey.
_LOOKS = {
    Status.CAUSE: ("✗ ", style.VERMILION),
    Status.SYMPTOM: ("↳ ", "#8F5A00"),
    Status.DOUBT: ("! ", "#8F5A00"),
    Status.SOUND: ("✓ ", "#00785A"),
    Status.UNJUDGED: ("", "#555555"),
}
_LONGEST_DETAIL, _LONGEST_FINDING, _LONGEST_RESPONSE, _LONGEST_TERMS = 52, 560, 40, 70
_MOST_PARTS = _MOST_LABELS = 4

Part = tuple[str, Judgement, Callable[[Panel], None]]


def graphs(output: FitOutput, subject: Subject) -> Graphs:
    yield "overview", overview(output)
    yield from survey.graphs(output, subject)


def overview(output: FitOutput) -> Canvas:
    aspects = Aspects(output)
    subject, whole = _marked(output, aspects), aspects.whole
    parts, (sign, colour) = list(_parts(output, aspects, subject)), _LOOKS[whole.status]
    inches = (3.5, 3.25) if len(parts) > 4 else (4.2, 3.4) if len(parts) == 4 else (4.2, 4.0)
    canvas = Canvas(subject, sign + whole.verdict, len(parts), panel_inches=inches)
    finding = shortened(printable(whole.detail), _LONGEST_FINDING)
    canvas.introduce(
        colour, (finding, style.INK), (_provenance(output), _LOOKS[Status.UNJUDGED][1])
    )
    for topic, judgement, draw in parts:
        panel = canvas.add_panel()
        if topic != "Influence":
            panel.size = replace(panel.size, most_labels=_MOST_LABELS)
        draw(panel)
        sign, colour = _LOOKS[judgement.status]
        words = ": ".join(filter(None, [topic, judgement.verdict]))
        panel.headline(
            sign + words, colour, shortened(printable(judgement.detail), _LONGEST_DETAIL)
        )
    return canvas


def _marked(output: FitOutput, aspects: Aspects) -> Subject:
    """Rows are marked as the findings name them. Least squares alone may blame others."""
    blamed, suspects, none = aspects.blamed, aspects.suspects, RowSet(np.empty(0, np.intp))
    named = np.union1d(blamed.rows, suspects.rows)
    either = output.diagnosis.by_influence.subset(RowSet(named).holds(output.model.design.rows))
    looks = list(style.SYMBOLS)
    looks[1] = replace(looks[1], label=aspects.suspects_label)
    looks[3] = replace(looks[3], label="row to check")
    verdict = Verdict(either, blamed, none, none, lambda: either)
    return Subject(output.model, output.diagnosis, verdict, looks)


def _provenance(output: FitOutput) -> str:
    model, diagnosis = output.model, output.diagnosis
    design, terms = model.design, [term.name for term in model.design.terms if term.parts]
    terms = terms or ["1"] if design.has_intercept else ["0", *terms]
    sides = (design.response, _LONGEST_RESPONSE), (" + ".join(terms), _LONGEST_TERMS)
    facts = [" ~ ".join(shortened(*side) for side in sides)]
    facts += [design.family.name] if design.family else []
    facts += [f"weights {model.options.weights}"] * bool(model.options.weights)
    facts += [PurePath(model.table.origin.name).name, plural(design.n, "row")]
    facts[-1] += f" of {len(model.table):,}" * (design.n < len(model.table))
    facts[-1] += f", where {shortened(str(model.options.where), _LONGEST_TERMS)}" * bool(
        model.filtered
    )
    if (share := diagnosis.summary.r_squared_centred) >= 0:
        facts.append(f"R² = {numerals.percent(share)}")
    return printable("  ·  ".join(facts))


def _parts(output: FitOutput, aspects: Aspects, subject: Subject) -> Iterator[Part]:
    diagnosis, found = output.diagnosis, aspects.inflation
    has_scatter = not diagnosis.fit.exact
    if isinstance(diagnosis, GlmDiagnosis):
        has_scatter = bool(diagnosis.glm.df and not diagnosis.glm.separated.all())
    if not found or not has_scatter:
        plain = Judgement(Status.UNJUDGED, "")
        yield "The data and the fit", plain, partial(_draw_data, output, subject)
    if has_scatter:
        yield "Form", aspects.form, partial(_draw_form, aspects, subject)
        yield "Variance", aspects.variance, partial(_draw_variance, aspects, subject)
        if not subject.design.family:
            draw = partial(overview_graphs.draw_normality, subject=subject)
            yield "Normality", aspects.normality, draw
        yield "Influence", aspects.influence, partial(_draw_influence, aspects, subject)
        if not subject.design.family:
            yield "Independence", aspects.independence, partial(_draw_order, aspects, subject)
    if found:
        draw = partial(overview_graphs.draw_inflation, found=found)
        yield "Collinearity", aspects.collinearity, draw


def _draw_data(output: FitOutput, subject: Subject, panel: Panel) -> None:
    diagnosis, design = output.diagnosis, subject.design
    if isinstance(diagnosis, GlmDiagnosis) and not diagnosis.glm.separated.all():
        family_graphs.draw_data(panel, subject)
    elif has_one_predictor(output.model) and not design.family:
        (name,) = output.model.roles.predictors
        x = output.model.used_values(name)
        grid = np.linspace(x.min(), x.max(), 400)
        with np.errstate(all="ignore"):
            heights = {"fit": _along(subject.fit, name, grid), **_mended(output, name, grid)}
        draw_curves(panel, subject, x, design.y, grid, heights)
        panel.describe(name_text(name), subject.response)
    else:
        is_single = len(design.variables) == 1
        across = (
            Across.variable(subject, design.variables[0]) if is_single else Across.fitted(subject)
        )
        panel.points(across.values, design.y)
        if not is_single:
            panel.curve("fit", np.positive, solid=True)
        elif across.has_levels:
            places, firsts = np.unique(across.values, return_index=True)
            means = subject.measures.at(firsts)["fitted"]
            panel.axes.hlines(means, places - 0.3, places + 0.3, color=style.INK, zorder=4)
        across.set_ticks(panel)
        panel.describe(name_text(across.name), subject.response)


def _along(fit: Fit, name: str, grid: Floats) -> Floats:
    return fit.predict({v: v.values({name: grid}) for v in fit.design.variables}, len(grid))


def _mended(output: FitOutput, name: str, grid: Floats) -> dict[str, Floats]:
    """The curve of the first remedy, where that has one on the same axes."""
    cause, response = output.inquiry.first, output.model.design.response
    if cause is None or cause.mended is None or cause.name not in (*kinds.FORM, kinds.OUTLIERS):
        return {}
    heights, scale = (
        _along(cause.mended.diagnosis.fit, name, grid),
        ResponseScale(cause.mended.model),
    )
    if cause.mended.model.design.response != response:
        if scale.name != response or not scale.is_invertible:
            return {}
        heights = scale.back(scale.reaches(heights))
    return {"fit without the rows to check" if cause.rows else "fit with the remedy": heights}


def _variables(subject: Subject, cause: Cause | None) -> list[Variable]:
    """Those of the model in which the cause lies, in its order."""
    variables = subject.design.variables
    names = cause.columns if cause else ()
    found = (next((v for v in variables if name in v.sources), None) for name in names)
    return list(dict.fromkeys(filter(None, found)))


def _draw_form(aspects: Aspects, subject: Subject, panel: Panel) -> None:
    """Against whatever shows the cause best."""
    cause = aspects.cause(*FORM_CAUSES)
    kind, variables = cause and cause.name, _variables(subject, cause)
    variables.sort(key=lambda variable: variable.is_factor)
    if cause and kind == kinds.GROUP:
        across = Across.groups(subject, cause.columns[0])
    elif variables and kind != kinds.RESPONSE_SCALE:
        across = Across.variable(subject, variables[0])
    else:
        across = Across.fitted(subject)
    if isinstance(subject.diagnosis, GlmDiagnosis):
        if kind in (None, kinds.INTERACTION) or not (variables or kind == kinds.GROUP):
            across = replace(Across.fitted(subject), name=f"Fitted {mean_name(subject.model)}")
        family_graphs.draw_binned(
            panel, subject.diagnosis.glm, across.values, name_text(across.name)
        )
        across.set_ticks(panel)
    elif kind == kinds.INTERACTION and len(variables) > 1:
        overview_graphs.draw_in_parts(panel, subject, across, _split(subject, variables[1]))
    else:
        overview_graphs.draw_residuals(panel, subject, across)


def _split(subject: Subject, variable: Variable) -> list[tuple[str, Mask]]:
    values, name = subject.design.values[variable], shortened(printable(variable.name), 20)
    if variable.is_factor:
        levels = list(subject.design.levels[variable].items())[:_MOST_PARTS]
        return [
            (f"{name} = {shortened(printable(text), 16)}", values == code) for code, text in levels
        ]
    middle = np.median(values)
    high = values > middle if middle < values.max() else values == middle
    return [(f"trend at low {name}", ~high), (f"trend at high {name}", high)]


def _draw_variance(aspects: Aspects, subject: Subject, panel: Panel) -> None:
    diagnosis = subject.diagnosis
    if isinstance(diagnosis, GlmDiagnosis) and family_graphs.has_likelihood(diagnosis.glm):
        family_graphs.draw_quantile_residuals(panel, diagnosis.glm)
        return
    drivers = (
        [] if subject.design.family else _variables(subject, aspects.cause(kinds.UNEQUAL_VARIANCE))
    )
    across = Across.variable(subject, drivers[-1]) if drivers else Across.fitted(subject)
    overview_graphs.draw_sizes(panel, subject, across)


def _draw_influence(aspects: Aspects, subject: Subject, panel: Panel) -> None:
    overview_graphs.draw_influence(panel, subject)
    panel.also_label(aspects.strongest)


def _draw_order(aspects: Aspects, subject: Subject, panel: Panel) -> None:
    cause = aspects.cause(*kinds.DEPENDENCE)
    if cause and cause.name == kinds.CLUSTERS:
        overview_graphs.draw_residuals(panel, subject, Across.groups(subject, cause.columns[0]))
    else:
        overview_graphs.draw_order(panel, subject)
