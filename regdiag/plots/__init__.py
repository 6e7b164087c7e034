"""The diagnostic graphs, drawn without a display."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import matplotlib.style
from matplotlib.figure import Figure

from regdiag import procedure
from regdiag.diagnostics.partial import additive_variables
from regdiag.errors import RegdiagError
from regdiag.files import Sources, replacing, write_error
from regdiag.notes import Note
from regdiag.options import FitOptions
from regdiag.plots import data_graphs, masking_graphs, predictor_graphs, remedy_graphs, style
from regdiag.plots.assumption_graphs import check_graphs
from regdiag.plots.canvas import Graphs
from regdiag.plots.curve_graphs import Curve, curve_graphs, has_one_predictor
from regdiag.plots.index_graphs import index_graphs, qq_graphs
from regdiag.plots.influence_graphs import influence_graphs
from regdiag.plots.prediction_graphs import calibration_graphs, prediction_graphs
from regdiag.plots.select_graphs import select_graphs
from regdiag.plots.subject import Subject
from regdiag.results.calibration_report import CalibrationReport
from regdiag.results.check_report import CheckReport
from regdiag.results.collinearity_report import CollinearityReport
from regdiag.results.findings import removal_phrase
from regdiag.results.fit_report import FitReport
from regdiag.results.fragility_report import FragilityReport
from regdiag.results.groups_report import GroupsReport
from regdiag.results.multivariate_report import MultivariateReport
from regdiag.results.predict_report import PredictReport
from regdiag.results.report import Output, Report
from regdiag.results.robust_report import RobustReport
from regdiag.results.select_report import SelectReport
from regdiag.results.shrinkage_report import ShrinkageReport
from regdiag.results.transform_report import TransformReport
from regdiag.wording import listing

# Without a date, the same data give the same file.
_METADATA = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}


def _canvases(report: Output) -> Graphs:
    if not isinstance(report, Report):
        return iter(())
    subject = Subject(report.model, report.diagnosis)
    match report:
        case CollinearityReport():
            return remedy_graphs.collinearity_graphs(report, subject)
        case CheckReport():
            return check_graphs(report, subject)
        case ShrinkageReport():
            return remedy_graphs.shrinkage_graphs(report, subject)
        case TransformReport():
            return remedy_graphs.transform_graphs(report, subject)
        case SelectReport():
            return select_graphs(report, subject)
        case RobustReport():
            return masking_graphs.robust_graphs(report, subject)
        case GroupsReport():
            return masking_graphs.group_graphs(report, subject)
        case FragilityReport():
            return masking_graphs.fragility_graphs(report, subject)
        case MultivariateReport():
            return masking_graphs.multivariate_graphs(report, subject)
        case PredictReport():
            return prediction_graphs(report, subject)
        case CalibrationReport():
            return calibration_graphs(report, subject)
    assert isinstance(report, FitReport)
    return _fit_graphs(report, subject)


def _fit_graphs(report: FitReport, subject: Subject) -> Graphs:
    if not subject.fit.exact:
        yield from influence_graphs(subject)
        yield from qq_graphs(subject)
        yield from predictor_graphs.residuals_vs_fitted(subject)
        yield from predictor_graphs.residuals_vs_predictors(subject)
    yield from index_graphs(subject)
    yield from predictor_graphs.added_variable_graphs(subject)
    yield from predictor_graphs.component_residual_graphs(subject)
    yield from data_graphs.scatter_matrix(subject)
    if has_one_predictor(report.model):
        refit = report.refit or procedure.refit(report.model, report.diagnosis, FitOptions())
        curves = [Curve("fit to all rows", subject.fit.predict)]
        if refit.diagnosis is not None:
            curves.append(
                Curve(f"refit without {removal_phrase(refit)}", refit.diagnosis.fit.predict)
            )
        yield from curve_graphs(subject, curves)


def figures(report: Output) -> Iterator[tuple[str, Figure]]:
    """Each finished figure by name. The style holds until the next one is asked for."""
    with matplotlib.style.context(["default", style.settings()]):
        for name, canvas in _canvases(report):
            yield name, canvas.finish()


def save_plots(
    report: Output, folder: Path, format: str, sources: Sources
) -> tuple[list[Path], list[Note]]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise RegdiagError(
            f"{folder} is a file. Give the plots a folder with --plot-dir."
        ) from None
    except OSError as error:
        raise write_error(folder, error) from None
    paths = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", message="Glyph .* missing")
        for name, figure in figures(report):
            paths.append(folder / f"{name}.{format}")
            with replacing(paths[-1], sources) as file:
                figure.savefig(file, format=format, metadata=_METADATA[format])
    notes = list(_omissions(report)) if isinstance(report, FitReport) else []
    for warning in caught:
        if "Glyph" not in str(warning.message):
            warnings.warn_explicit(
                warning.message, warning.category, warning.filename, warning.lineno
            )
    if any("Glyph" in str(warning.message) for warning in caught):
        message = "Some characters are in no installed font, and show as boxes in the plots."
        notes.append(Note("missing_glyphs", f"{message} Install Noto Sans CJK, or rename them."))
    return paths, notes


def _omissions(report: Report) -> Iterator[Note]:
    design = report.diagnosis.design
    if report.diagnosis.fit.exact:
        yield Note("plots_omitted", "The fit is exact, so the graphs of residuals are not drawn.")
    additive = additive_variables(design)
    if names := [variable.name for variable in design.variables if variable not in additive]:
        yield Note(
            "plots_omitted",
            f"There is no component-plus-residual plot for {listing(names)}: "
            "in an interaction, a predictor has no effect of its own.",
        )
