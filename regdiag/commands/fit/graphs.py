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
from regdiag.core.wording import plural, printable, shortened
from regdiag.diagnostics.rowset import RowSet
from regdiag.model.formula.terms import Variable
from regdiag.model.response_scale import ResponseScale
from regdiag.presentation.plots import overview_graphs, style
from regdiag.presentation.plots.across import Across
from regdiag.presentation.plots.canvas import Canvas, Graphs
from regdiag.presentation.plots.kind_graphs import graphs_of
from regdiag.presentation.plots.panel import Panel
from regdiag.presentation.plots.subject import Marks, Subject
from regdiag.presentation.views import view_of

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
    """The overview, and then the graphs of the survey of the rows."""
    yield "overview", overview(output)
    yield from survey.graphs(output, subject)


def overview(output: FitOutput) -> Canvas:
    """One page with a panel for each assumption, headed by its verdict."""
    aspects = Aspects(output)
    subject, whole = _marked(output, aspects), aspects.whole
    if (cause := output.inquiry.first) and cause.mended:
        # A law of doses that is advised shows only on its own axis.
        subject.has_dose_axis |= view_of(cause.mended.model.design).has_dose_axis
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
    blamed, suspects = aspects.blamed, aspects.suspects
    named = np.union1d(blamed.rows, suspects.rows)
    either = output.diagnosis.by_influence.subset(RowSet(named).holds(output.model.design.rows))
    labels = {1: aspects.suspects_label, 3: "row to check"}
    return Subject(output.model, output.diagnosis, Marks(either, blamed, labels=labels))


def _provenance(output: FitOutput) -> str:
    model, diagnosis = output.model, output.diagnosis
    design = model.design
    sides = (design.response, _LONGEST_RESPONSE), (output.view.right_side, _LONGEST_TERMS)
    facts = [" ~ ".join(shortened(*side) for side in sides)]
    facts += filter(None, [output.view.family_name])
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
    is_normal = subject.design.kind.has_normal_errors
    if not found or not diagnosis.has_scatter:
        draw = partial(graphs_of(subject).draw_data, others=partial(_mended, output))
        yield "The data and the fit", Judgement(Status.UNJUDGED, ""), draw
    if diagnosis.has_scatter:
        yield "Form", aspects.form, partial(_draw_form, aspects, subject)
        yield "Variance", aspects.variance, partial(_draw_variance, aspects, subject)
        if is_normal:
            draw = partial(overview_graphs.draw_normality, subject=subject)
            yield "Normality", aspects.normality, draw
        yield "Influence", aspects.influence, partial(_draw_influence, aspects, subject)
        if is_normal:
            yield "Independence", aspects.independence, partial(_draw_order, aspects, subject)
    if found:
        draw = partial(overview_graphs.draw_inflation, found=found)
        yield "Collinearity", aspects.collinearity, draw


def _mended(output: FitOutput, name: str, grid: Floats) -> dict[str, Floats]:
    """The curve of the first remedy, where that has one on the same axes."""
    cause, response = output.inquiry.first, output.model.design.response
    if (
        cause is None
        or cause.mended is None
        or cause.name not in (*kinds.FORM, kinds.LACK_OF_FIT, kinds.OUTLIERS)
    ):
        return {}
    variables = cause.mended.model.roles.variables
    if any(variable.is_factor for variable in variables):
        return {}
    fit, scale = cause.mended.diagnosis.fit, ResponseScale(cause.mended.model)
    heights = fit.predict({v: v.values({name: grid}) for v in variables}, len(grid))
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
    across, parts = None, None
    if cause and kind == kinds.GROUP:
        across = Across.groups(subject, cause.columns[0])
    elif variables and kind != kinds.RESPONSE_SCALE:
        across = Across.variable(subject, variables[0])
    if kind == kinds.INTERACTION:
        parts = _split(subject, variables[1]) if len(variables) > 1 else []
    graphs_of(subject).draw_form(panel, across, parts)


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
    drivers = _variables(subject, aspects.cause(kinds.UNEQUAL_VARIANCE))
    across = Across.variable(subject, drivers[-1]) if drivers else None
    graphs_of(subject).draw_variance(panel, across)


def _draw_influence(aspects: Aspects, subject: Subject, panel: Panel) -> None:
    overview_graphs.draw_influence(panel, subject, graphs_of(subject).cook_residuals(panel))
    panel.also_label(aspects.strongest)


def _draw_order(aspects: Aspects, subject: Subject, panel: Panel) -> None:
    cause = aspects.cause(*kinds.DEPENDENCE)
    if cause and cause.name == kinds.CLUSTERS:
        overview_graphs.draw_residuals(panel, subject, Across.groups(subject, cause.columns[0]))
    else:
        overview_graphs.draw_order(panel, subject)
