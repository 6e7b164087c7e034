"""The public functions, named as the commands."""

import os
import warnings
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import TypeAlias, TypedDict, Unpack

import pandas as pd

from regdiag.errors import OptionError
from regdiag.model.build import Model, build_model
from regdiag.options import (
    GpcrOptions,
    ModelOptions,
    RefitOptions,
    RidgeOptions,
    SelectOptions,
    TransformOptions,
    as_texts,
    split_options,
)
from regdiag.output import write
from regdiag.output.formats import DEFAULT_PLOT_DIR, PLOT_FORMATS, make_request
from regdiag.reading import read_table
from regdiag.reading.frame import read_frame
from regdiag.reading.table import DataTable
from regdiag.results.collinearity_report import collinearity_report
from regdiag.results.columns_report import columns_report
from regdiag.results.fit_report import fit_report, influence_report
from regdiag.results.report import Output
from regdiag.results.select_report import select_report
from regdiag.results.shrinkage_report import gpcr_report, ridge_report
from regdiag.results.table import Table
from regdiag.results.transform_report import transform_report
from regdiag.table_names import TABLES

PathLike: TypeAlias = str | os.PathLike[str]
Names: TypeAlias = str | Iterable[str]
Rows: TypeAlias = str | int | Iterable[int]


class Options(TypedDict, total=False):
    """The options of the command line that every function takes."""

    response: str | None
    predictors: Names | None
    formula: str | None
    categorical: Names | None
    degree: int
    no_intercept: bool
    weights: str | None
    power: float | None
    family: str | None
    exclude: Rows | None
    id: str | None
    alpha: float
    sheet: str | int | None
    sep: str | None
    decimal: str | None
    thousands: str | None
    encoding: str | None
    header_row: int | None
    no_header: bool
    first_row: int | None
    last_row: int | None
    date_order: str | None
    percent_as_fraction: bool
    na: Names | None


class Result:
    """The tables of a command, as DataFrames: `result.coefficients` or `result["summary"]`.

    A table that does not apply, such as a refit with nothing to remove, is None.
    `print(result)` shows the report as the command line does.
    """

    def __init__(self, report: Output, source: os.stat_result | None) -> None:
        self._report, self._source = report, source
        self._frames: dict[str, pd.DataFrame | None] = {}

    @property
    def tables(self) -> tuple[str, ...]:
        """The names of the tables."""
        return TABLES[self._report.command].every

    @cached_property
    def findings(self) -> pd.DataFrame:
        return _frame(write.notes_table(self._report.findings))

    @cached_property
    def notes(self) -> pd.DataFrame:
        return _frame(write.notes_table(self._report.notes(self._report.default_tables)))

    def __getitem__(self, name: str) -> pd.DataFrame | None:
        if name not in self.tables:
            raise KeyError(f"There is no table {name!r}. Choose from {', '.join(self.tables)}.")
        if name not in self._frames:
            table = self._report.table(name).cut(0)
            self._frames[name] = None if table.absent else _frame(table)
        return self._frames[name]

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name.startswith("_") or name not in self.tables:
            raise AttributeError(f"A Result has no table or attribute {name!r}.")
        return self[name]  # type: ignore[return-value]  # only the refit's tables can be None

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    def __repr__(self) -> str:
        request = make_request(self._report.command, "text", None, (), None)
        return "".join(write.render(self._report, request)).rstrip()

    def save(self, path: PathLike, *, table: Names = (), top: int | None = None) -> None:
        """Write a .txt, .json, .csv, .md or .xlsx file, as -o does."""
        request = make_request(self._report.command, None, Path(path), as_texts(table), top)
        write.save(self._report, request, Path(path), self._source)

    def plot(self, folder: PathLike = DEFAULT_PLOT_DIR, *, format: str = "png") -> list[Path]:
        """Draw the graphs, as --plots does, and return their paths."""
        from regdiag.plots import save_plots

        if format not in PLOT_FORMATS:
            raise OptionError(f"The format of a plot is one of {', '.join(PLOT_FORMATS)}.")
        paths, notes = save_plots(self._report, Path(folder), format, self._source)
        for note in notes:
            warnings.warn(note.message, stacklevel=2)
        return paths


def fit(
    data: PathLike | pd.DataFrame,
    *,
    refit_without: Rows | None = "outliers",
    refit_drop: Names = (),
    **options: Unpack[Options],
) -> Result:
    """Fit a linear model, test its terms, find the rows that distort it, and refit without them.

    The options are those of `regdiag fit`. Rows are numbered from 1, whatever a DataFrame's index.
    Raises RegdiagError if the data cannot be read or modelled.
    """
    without = "" if refit_without is None else ",".join(as_texts(refit_without))
    refit = RefitOptions.parse(without or "none", as_texts(refit_drop))
    model, source = _load("fit", data, options)
    return Result(fit_report(model, refit), source)


def influence(
    data: PathLike | pd.DataFrame, *, keep_columns: bool = False, **options: Unpack[Options]
) -> Result:
    """Every residual and influence measure for each row, and which rows they flag.

    The options are those of `regdiag influence`; otherwise as `fit`.
    """
    model, source = _load("influence", data, options)
    return Result(influence_report(model, keep_columns), source)


def collinearity(data: PathLike | pd.DataFrame, **options: Unpack[Options]) -> Result:
    """How far the predictors repeat each other, and which rows hide or create that."""
    model, source = _load("collinearity", data, options)
    return Result(collinearity_report(model), source)


def gpcr(
    data: PathLike | pd.DataFrame,
    *,
    P: float | None = None,
    optimize_P: bool = False,
    criterion: str | None = None,
    components: int | None = None,
    **options: Unpack[Options],
) -> Result:
    """Generalised principal component regression, with the options of `regdiag gpcr`."""
    own = GpcrOptions(P, optimize_P, criterion, components)
    model, source = _load("gpcr", data, options)
    return Result(gpcr_report(model, own), source)


def ridge(
    data: PathLike | pd.DataFrame, *, k: float | None = None, **options: Unpack[Options]
) -> Result:
    """Ridge regression. Without `k`, it is chosen by leave-one-out error."""
    own = RidgeOptions(k)
    model, source = _load("ridge", data, options)
    return Result(ridge_report(model, own), source)


def transform(data: PathLike | pd.DataFrame, **options: Unpack[Options]) -> Result:
    """The power of the response that suits the model, by Box-Cox or Yeo-Johnson."""
    own = TransformOptions(options.pop("family", None))
    model, source = _load("transform", data, options)
    return Result(transform_report(model, own), source)


def select(
    data: PathLike | pd.DataFrame,
    *,
    method: str,
    criterion: str | None = None,
    max_degree: int | None = None,
    **options: Unpack[Options],
) -> Result:
    """Compare polynomials of rising degree (`method="degree"`), and name the best."""
    own = SelectOptions(method, criterion, max_degree)
    model, source = _load("select", data, options)
    return Result(select_report(model, own), source)


def columns(data: PathLike | pd.DataFrame, **options: Unpack[Options]) -> Result:
    """How the data are read: each column's type, gaps, range and role."""
    table, modelling, source = _read("columns", data, options)
    return Result(columns_report(table, modelling), source)


def _load(
    command: str, data: PathLike | pd.DataFrame, options: Options
) -> tuple[Model, os.stat_result | None]:
    table, modelling, source = _read(command, data, options)
    return build_model(table, modelling), source


def _read(
    command: str, data: PathLike | pd.DataFrame, options: Options
) -> tuple[DataTable, ModelOptions, os.stat_result | None]:
    if unknown := sorted(options.keys() - Options.__annotations__.keys()):
        raise TypeError(f"{unknown[0]!r} is no option. Use {', '.join(Options.__annotations__)}.")
    if not isinstance(data, str | os.PathLike | pd.DataFrame):
        raise TypeError(f"Give a path or a pandas DataFrame, not {type(data).__name__}.")
    reading, modelling = split_options(command, options)
    if isinstance(data, pd.DataFrame):
        return read_frame(data, reading), modelling, None
    return read_table(Path(data), reading), modelling, Path(data).stat()


def _frame(table: Table) -> pd.DataFrame:
    return pd.DataFrame(dict(table.columns))
