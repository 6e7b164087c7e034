"""The diagnostic graphs, drawn without a display."""

import os
import warnings
from collections.abc import Iterator
from pathlib import Path

import matplotlib.style
from matplotlib.figure import Figure

from regdiag import procedure
from regdiag.diagnostics.partial import additive_variables
from regdiag.errors import RegdiagError
from regdiag.files import replacing, write_error
from regdiag.notes import Note
from regdiag.options import RefitOptions
from regdiag.plots import data_graphs, predictor_graphs, remedy_graphs, style
from regdiag.plots.canvas import Canvas
from regdiag.plots.curve_graphs import Curve, curve_graphs, has_one_predictor
from regdiag.plots.index_graphs import index_graphs, qq_graphs
from regdiag.plots.influence_graphs import influence_graphs
from regdiag.plots.subject import Subject
from regdiag.results.collinearity_report import CollinearityReport
from regdiag.results.findings import removal_phrase
from regdiag.results.fit_report import FitReport
from regdiag.results.report import Output, Report
from regdiag.results.select_report import DegreeReport
from regdiag.results.shrinkage_report import ShrinkageReport
from regdiag.results.transform_report import TransformReport
from regdiag.wording import listing

# Without a date, the same data give the same file.
_METADATA = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}


def _canvases(report: Output) -> Iterator[tuple[str, Canvas]]:
    if not isinstance(report, Report):
        return iter(())
    subject = Subject(report.model, report.diagnosis)
    match report:
        case CollinearityReport():
            return remedy_graphs.collinearity_graphs(report, subject)
        case ShrinkageReport():
            return remedy_graphs.shrinkage_graphs(report, subject)
        case TransformReport():
            return remedy_graphs.transform_graphs(report, subject)
        case DegreeReport():
            return remedy_graphs.degree_graphs(report, subject)
    assert isinstance(report, FitReport)
    return _fit_graphs(report, subject)


def _fit_graphs(report: FitReport, subject: Subject) -> Iterator[tuple[str, Canvas]]:
    if not subject.fit.exact:
        yield from influence_graphs(subject)
        yield from qq_graphs(subject)
        yield from predictor_graphs.residual_graphs(subject)
    yield from index_graphs(subject)
    yield from predictor_graphs.added_variable_graphs(subject)
    yield from predictor_graphs.component_residual_graphs(subject)
    yield from data_graphs.scatter_matrix(subject)
    if has_one_predictor(report.model):
        refit = report.refit or procedure.refit(report.model, report.diagnosis, RefitOptions())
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
    report: Output, folder: Path, format: str, source: os.stat_result | None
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
            with replacing(paths[-1], source) as file:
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
