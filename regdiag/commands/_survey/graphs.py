"""The graphs of `fit` and `influence`, by what they are about."""

from regdiag.commands._survey.output import SurveyOutput
from regdiag.presentation.findings.refit import removal_phrase
from regdiag.presentation.plots import family_graphs, predictor_graphs
from regdiag.presentation.plots.canvas import Graphs
from regdiag.presentation.plots.curve_graphs import Curve, curve_graphs, has_one_predictor
from regdiag.presentation.plots.index_graphs import index_graphs, qq_graphs
from regdiag.presentation.plots.influence_graphs import influence_graphs
from regdiag.presentation.plots.scatter_matrix import scatter_matrix
from regdiag.presentation.plots.subject import Subject


def graphs(output: SurveyOutput, subject: Subject) -> Graphs:
    yield from row_graphs(subject)
    yield from residual_graphs(subject)
    yield from term_graphs(subject)
    if subject.design.family:
        yield from family_graphs.data_graphs(subject)
        return
    yield from scatter_matrix(subject)
    yield from _curves(output, subject)


def data_graphs(output: SurveyOutput, subject: Subject) -> Graphs:
    """With one predictor, its curve shows all that a scatter matrix would."""
    if subject.design.family:
        return family_graphs.data_graphs(subject)
    return _curves(output, subject) if has_one_predictor(output.model) else scatter_matrix(subject)


def row_graphs(subject: Subject) -> Graphs:
    if subject.design.family:
        yield from family_graphs.row_graphs(subject)
        return
    if not subject.fit.exact:
        yield from influence_graphs(subject)
        yield from qq_graphs(subject)
    yield from index_graphs(subject)


def residual_graphs(subject: Subject) -> Graphs:
    if subject.design.family:
        yield from family_graphs.residual_graphs(subject)
    elif not subject.fit.exact:
        yield from predictor_graphs.residuals_vs_fitted(subject)
        yield from predictor_graphs.residuals_vs_predictors(subject)


def term_graphs(subject: Subject) -> Graphs:
    if not subject.design.family:
        yield from predictor_graphs.added_variable_graphs(subject)
        yield from predictor_graphs.component_residual_graphs(subject)


def _curves(output: SurveyOutput, subject: Subject) -> Graphs:
    if has_one_predictor(output.model):
        refit = output.comparison()
        curves = [Curve("fit to all rows", subject.fit.predict)]
        if refit.diagnosis is not None:
            label = f"refit without {removal_phrase(refit)}"
            curves.append(Curve(label, refit.diagnosis.fit.predict))
        yield from curve_graphs(subject, curves)
