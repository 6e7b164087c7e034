"""The graphs of `fit` and `influence`, by what they are about."""

from collections.abc import Iterator

from regdiag.command_options import FitOptions
from regdiag.diagnostics.partial import additive_variables
from regdiag.findings.rows import removal_phrase
from regdiag.language.notes import Note
from regdiag.language.wording import listing
from regdiag.plots import predictor_graphs
from regdiag.plots.canvas import Graphs
from regdiag.plots.curve_graphs import Curve, curve_graphs, has_one_predictor
from regdiag.plots.index_graphs import index_graphs, qq_graphs
from regdiag.plots.influence_graphs import influence_graphs
from regdiag.plots.scatter_matrix import scatter_matrix
from regdiag.plots.subject import Subject
from regdiag.procedure import refitting as procedure
from regdiag.surveying.output import FitOutput


def fit_graphs(output: FitOutput, subject: Subject) -> Graphs:
    yield from row_graphs(subject)
    yield from residual_graphs(subject)
    yield from term_graphs(subject)
    yield from scatter_matrix(subject)
    yield from _curves(output, subject)


def data_graphs(output: FitOutput, subject: Subject) -> Graphs:
    """With one predictor, its curve shows all that a scatter matrix would."""
    return _curves(output, subject) if has_one_predictor(output.model) else scatter_matrix(subject)


def row_graphs(subject: Subject) -> Graphs:
    if not subject.fit.exact:
        yield from influence_graphs(subject)
        yield from qq_graphs(subject)
    yield from index_graphs(subject)


def residual_graphs(subject: Subject) -> Graphs:
    if not subject.fit.exact:
        yield from predictor_graphs.residuals_vs_fitted(subject)
        yield from predictor_graphs.residuals_vs_predictors(subject)


def term_graphs(subject: Subject) -> Graphs:
    yield from predictor_graphs.added_variable_graphs(subject)
    yield from predictor_graphs.component_residual_graphs(subject)


def _curves(output: FitOutput, subject: Subject) -> Graphs:
    if has_one_predictor(output.model):
        refit = output.refit or procedure.refit(output.model, output.diagnosis, FitOptions())
        curves = [Curve("fit to all rows", subject.fit.predict)]
        if refit.diagnosis is not None:
            label = f"refit without {removal_phrase(refit)}"
            curves.append(Curve(label, refit.diagnosis.fit.predict))
        yield from curve_graphs(subject, curves)


def omissions(output: FitOutput) -> Iterator[Note]:
    design = output.diagnosis.design
    if output.diagnosis.fit.exact:
        yield Note("plots_omitted", "The fit is exact, so the graphs of residuals are not drawn.")
    additive = additive_variables(design)
    if names := [variable.name for variable in design.variables if variable not in additive]:
        yield Note(
            "plots_omitted",
            f"There is no component-plus-residual plot for {listing(names)}: "
            "in an interaction, a predictor has no effect of its own.",
        )
