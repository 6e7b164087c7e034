"""The graphs of `fit` and `influence`, by what they are about."""

from functools import partial

from regdiag.commands._survey.output import SurveyOutput
from regdiag.core.arrays import Floats
from regdiag.core.wording import plural
from regdiag.presentation.findings.refit import removal_phrase
from regdiag.presentation.plots import predictor_graphs
from regdiag.presentation.plots.canvas import Graphs
from regdiag.presentation.plots.curve_graphs import LONGEST_LABEL, has_one_predictor, heights_of
from regdiag.presentation.plots.kind_graphs import graphs_of
from regdiag.presentation.plots.predictor_graphs import scatter_matrix
from regdiag.presentation.plots.subject import Subject


def graphs(output: SurveyOutput, subject: Subject) -> Graphs:
    """The graphs of the rows, the residuals, the terms and the data, in that order."""
    own = graphs_of(subject)
    yield from own.row_graphs()
    yield from own.residual_graphs()
    yield from term_graphs(subject)
    yield from scatter_matrix(subject) if subject.design.kind.is_linear else ()
    yield from own.data_graphs(partial(_refitted, output))


def data_graphs(output: SurveyOutput, subject: Subject) -> Graphs:
    """The fitted curve or, for a linear model of several predictors, their scatter matrix."""
    if subject.design.kind.is_linear and not has_one_predictor(output.model):
        return scatter_matrix(subject)
    return graphs_of(subject).data_graphs(partial(_refitted, output))


def term_graphs(subject: Subject) -> Graphs:
    """The added-variable and component-plus-residual graphs of a linear model."""
    if subject.design.kind.is_linear:
        yield from predictor_graphs.added_variable_graphs(subject)
        yield from predictor_graphs.component_residual_graphs(subject)


def _refitted(output: SurveyOutput, name: str, grid: Floats) -> dict[str, Floats]:
    refit = output.comparison()
    if refit.diagnosis is None:
        return {}
    label = f"refit without {removal_phrase(refit)}"
    # A list that is cut in the middle would name the wrong rows.
    if len(label) > LONGEST_LABEL and not refit.terms:
        label = f"refit without {plural(len(refit.rows), 'row')}"
    fits = {label: refit.diagnosis.fit.predict}
    return heights_of(fits, output.diagnosis.design, name, grid)
