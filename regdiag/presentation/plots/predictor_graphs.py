"""Graphs against the predictors: residuals, partial residuals, and the scatter matrix."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from regdiag.core.arrays import Floats
from regdiag.diagnostics.partial_residuals import (
    Component,
    added_term,
    added_variable,
    additive_variables,
    component,
)
from regdiag.model.formula.terms import Variable
from regdiag.presentation.plots.across import Across
from regdiag.presentation.plots.canvas import Canvas, Graphs
from regdiag.presentation.plots.panel import Panel
from regdiag.presentation.plots.subject import Subject, name_text

PANELS_PER_PAGE = 12  # four rows of three fit on paper

Item = TypeVar("Item")
_MOST_IN_MATRIX = 7  # with more predictors, the panels are too small to read
_MATRIX_INCHES = 7.5
_SMALLEST_PANEL_INCHES = 1.6


def pages(
    subject: Subject,
    name: str,
    title: str,
    items: Sequence[Item],
    draw: Callable[[Panel, Item], None],
) -> Graphs:
    """Figures with a panel for each item, as many as it takes, up to the subject's limit."""
    shown = items[: subject.most_panels]
    for page, start in enumerate(range(0, len(shown), PANELS_PER_PAGE), start=1):
        part = shown[start : start + PANELS_PER_PAGE]
        canvas = Canvas(subject, title, len(part))
        if len(items) > len(shown):
            canvas.legend.remarks.append(
                f"Only the first {len(shown)} of {len(items):,} are drawn."
            )
        for item in part:
            draw(canvas.add_panel(), item)
        yield name if page == 1 else f"{name}_{page}", canvas


def residuals_vs_fitted(subject: Subject) -> Graphs:
    """The weighted residuals against the fitted values."""
    canvas = Canvas(subject, "Residuals against fitted values")
    _draw_residuals(subject, canvas.add_panel(), Across.fitted(subject))
    yield "residuals_vs_fitted", canvas


def _draw_residuals(subject: Subject, panel: Panel, across: Across) -> None:
    residuals = subject.measures["weighted_residual"]
    across.draw_residuals(panel, residuals, f"Residual{subject.weighted}")


def along_variables(
    subject: Subject, name: str, title: str, draw: Callable[[Panel, Across], None]
) -> Graphs:
    """`pages` with a panel along each of the model's variables."""

    def along(panel: Panel, variable: Variable) -> None:
        draw(panel, Across.variable(subject, variable))

    return pages(subject, name, title, subject.design.variables, along)


def residuals_vs_predictors(subject: Subject) -> Graphs:
    """The weighted residuals against each variable."""
    title, draw = "Residuals against each predictor", partial(_draw_residuals, subject)
    return along_variables(subject, "residuals_vs_predictors", title, draw)


def added_variable_graphs(subject: Subject) -> Graphs:
    """An added-variable (partial regression) plot for each estimated slope."""
    fit = subject.fit

    def draw(panel: Panel, position: int) -> None:
        if (term := subject.design.regressors[position].term).has_curve:
            panel.points(*added_term(subject.measures, fit.estimated(term)))
            panel.curve("slope 1: the whole term", np.positive, solid=True)
            panel.describe(name_text(f"{term.name} | others"), f"{subject.response} | others")
            return
        panel.points(*added_variable(subject.measures, position))
        line = partial(np.multiply, fit.coefficients[position])
        panel.curve("slope: the coefficient", line, solid=True)
        panel.describe(name_text(f"{fit.names[position]} | others"), f"{subject.response} | others")

    positions = [
        position
        for position, regressor in enumerate(subject.design.regressors)
        if regressor.term.parts
        and not np.isnan(fit.coefficients[position])
        and (not regressor.term.has_curve or position == fit.estimated(regressor.term)[0])
    ]
    title = f"Added-variable plots{subject.weighted}"
    yield from pages(subject, "added_variable", title, positions, draw)


def _component(subject: Subject, variable: Variable) -> Callable[[Floats], Floats]:
    """A straight line is known from its ends, which spares two predictions for every row."""
    design, values = subject.design, subject.design.values[variable]
    ends = np.array([values.min(), values.max()])
    is_curved = variable.is_curve or any(term.powers[variable] > 1 for term in design.terms)
    if variable.is_factor or is_curved or not np.ptp(ends):
        return component(subject.fit, variable)
    slope = np.diff(Component(subject.fit, variable)(ends))[0] / np.ptp(ends)
    middle = np.average(values, weights=design.weights)
    return lambda x: slope * (x - middle)


def component_residual_graphs(subject: Subject) -> Graphs:
    """A component-plus-residual (partial residual) plot for each variable in no interaction."""
    design, residuals = subject.design, subject.measures["residual"]

    def draw(panel: Panel, variable: Variable) -> None:
        part, across = _component(subject, variable), Across.variable(subject, variable)
        panel.points(across.values, part(design.values[variable]) + residuals)
        if variable.is_factor:
            heights = part(np.array(list(design.levels[variable]), dtype=float))
            panel.level_lines(np.arange(len(heights), dtype=float), heights)
        else:
            grid = across.grid(across.values)
            panel.line("fitted component", grid, part(grid), solid=True)
        across.label(panel, "Component + residual")

    variables = additive_variables(design)
    yield from pages(
        subject, "component_residual", "Component-plus-residual plots", variables, draw
    )


def _strongest(subject: Subject) -> list[Variable]:
    """The predictors with the largest |t|, in the model's order."""
    strength = dict.fromkeys(subject.design.variables, 0.0)
    sizes = np.nan_to_num(np.abs(subject.diagnosis.tests.t))
    for regressor, size in zip(subject.design.regressors, sizes, strict=True):
        for variable in regressor.term.powers:
            strength[variable] = max(strength[variable], size)
    chosen = sorted(strength, key=lambda variable: -strength[variable])[:_MOST_IN_MATRIX]
    return [variable for variable in strength if variable in chosen]


def scatter_matrix(subject: Subject) -> Graphs:
    """A scatter matrix of the data: each pair once, with the response along the bottom."""
    variables = _strongest(subject)
    size = len(variables)
    if not size:
        return
    inches = max(_MATRIX_INCHES / size, _SMALLEST_PANEL_INCHES)
    canvas = Canvas(subject, "Scatter matrix", size * size, size, (inches, 0.85 * inches))
    if size < len(subject.design.variables):
        canvas.legend.remarks.append(
            f"The {size} predictors with the largest |t|, of {len(subject.design.variables):,}."
        )
    axes = [Across.variable(subject, variable) for variable in variables]
    axes.append(Across(subject.design.response, subject.design.y))
    names = [name_text(across.name, int(10 * inches)) for across in axes]
    for row in range(size):
        for column in range(row + 1):
            panel, bottom = canvas.add_panel(row * size + column), row == size - 1
            panel.points(axes[column].values, axes[row + 1].values)
            panel.axes.locator_params(nbins=3 if size > 3 else 5)
            axes[column].set_ticks(panel)
            axes[row + 1].set_ticks(panel, vertical=True)
            panel.describe(names[column] * bottom, names[row + 1] * (column == 0))
            panel.axes.tick_params(labelbottom=bottom, labelleft=column == 0)
            panel.axes.xaxis.offsetText.set_visible(bottom)
            panel.axes.yaxis.offsetText.set_visible(column == 0)
    yield "scatter_matrix", canvas
