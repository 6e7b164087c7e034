"""The public functions, named as the commands."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TypeAlias, TypedDict, Unpack

import pandas as pd

from regdiag.api.result import Names, PathLike, Result
from regdiag.command_options import (
    FitOptions,
    FragilityOptions,
    GpcrOptions,
    GroupsOptions,
    PredictOptions,
    RidgeOptions,
    RobustOptions,
    SelectOptions,
    TransformOptions,
    parse_readings,
)
from regdiag.commands.check.output import check_output
from regdiag.commands.collinearity.output import collinearity_output
from regdiag.commands.columns.output import columns_output
from regdiag.commands.fit.output import fit_output
from regdiag.commands.fragility.output import fragility_output
from regdiag.commands.gpcr.output import gpcr_output
from regdiag.commands.groups.output import groups_output
from regdiag.commands.influence.output import influence_output
from regdiag.commands.predict.output import predict_output
from regdiag.commands.report.output import page_output
from regdiag.commands.ridge.output import ridge_output
from regdiag.commands.robust.output import robust_output
from regdiag.commands.select.search import select_output
from regdiag.commands.transform.output import transform_output
from regdiag.model.build import Model, build_model
from regdiag.options.modelling import ModelOptions, ReadOptions, as_texts, split_options
from regdiag.options.request import page_request
from regdiag.reading import read_like, read_table
from regdiag.reading.data_table import DataTable
from regdiag.reading.frame import read_frame
from regdiag.system.files import Sources, replacing

Rows: TypeAlias = str | int | Iterable[int]
Point: TypeAlias = str | Mapping[str, object]
Readings: TypeAlias = float | str | Iterable[float]


class Options(TypedDict, total=False):
    """The options of the command line that every function takes."""

    response: Names | None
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


def fit(
    data: PathLike | pd.DataFrame,
    *,
    refit_without: Rows | None = "outliers",
    refit_drop: Names = (),
    se: str | None = None,
    **options: Unpack[Options],
) -> Result:
    """Fit a linear model, test its terms, find the rows that distort it, and refit without them.

    The options are those of `regdiag fit`. Rows are numbered from 1, whatever a DataFrame's index.
    Raises RegdiagError if the data cannot be read or modelled.
    """
    own = _fit_options(refit_without, refit_drop, se)
    model, sources = _load("fit", data, options)
    return Result(fit_output(model, own), sources)


def influence(
    data: PathLike | pd.DataFrame, *, keep_columns: bool = False, **options: Unpack[Options]
) -> Result:
    """Every residual and influence measure for each row, and which rows they flag.

    The options are those of `regdiag influence`; otherwise as `fit`.
    """
    model, sources = _load("influence", data, options)
    return Result(influence_output(model, keep_columns), sources)


def collinearity(data: PathLike | pd.DataFrame, **options: Unpack[Options]) -> Result:
    """How far the predictors repeat each other, and which rows hide or create that."""
    model, sources = _load("collinearity", data, options)
    return Result(collinearity_output(model), sources)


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
    model, sources = _load("gpcr", data, options)
    return Result(gpcr_output(model, own), sources)


def ridge(
    data: PathLike | pd.DataFrame, *, k: float | None = None, **options: Unpack[Options]
) -> Result:
    """Ridge regression. Without `k`, it is chosen by leave-one-out error."""
    own = RidgeOptions(k)
    model, sources = _load("ridge", data, options)
    return Result(ridge_output(model, own), sources)


def transform(data: PathLike | pd.DataFrame, **options: Unpack[Options]) -> Result:
    """The power of the response that suits the model, by Box-Cox or Yeo-Johnson."""
    own = TransformOptions(options.pop("family", None))
    model, sources = _load("transform", data, options)
    return Result(transform_output(model, own), sources)


def check(
    data: PathLike | pd.DataFrame, *, order_by: str | None = None, **options: Unpack[Options]
) -> Result:
    """Tests of normality, constant variance, independence, stability and functional form."""
    model, sources = _load("check", data, options)
    return Result(check_output(model, None if order_by is None else str(order_by)), sources)


def select(
    data: PathLike | pd.DataFrame,
    *,
    method: str = "subsets",
    criterion: str | None = None,
    f_in: float | None = None,
    f_out: float | None = None,
    keep: Names = (),
    max_degree: int | None = None,
    **options: Unpack[Options],
) -> Result:
    """Compare subsets of the terms, or polynomials of rising degree, and name the best."""
    own = SelectOptions(method, criterion, max_degree, f_in, f_out, as_texts(keep))
    model, sources = _load("select", data, options)
    return Result(select_output(model, own), sources)


def predict(
    data: PathLike | pd.DataFrame,
    *,
    at: Point | Iterable[Point] = (),
    new: PathLike | pd.DataFrame | None = None,
    inverse: Readings | Iterable[Readings] = (),
    tolerance: float | None = None,
    P: float | None = None,
    **options: Unpack[Options],
) -> Result:
    """Predictions `at` points such as {"a": 1, "b": 2}, or at the rows of a `new` table.

    `inverse` calibrates instead. It takes a reading, or a list with an entry for each sample:
    a reading, or a list of replicates.
    """
    points = (at,) if isinstance(at, str | Mapping) else tuple(at)
    samples = (
        inverse if isinstance(inverse, Iterable) and not isinstance(inverse, str) else [inverse]
    )
    readings = tuple(parse_readings(",".join(as_texts(sample))) for sample in samples)
    own = PredictOptions(points, new is not None, readings, P, tolerance)
    model, sources = _load("predict", data, options)
    if isinstance(new, str | os.PathLike):
        table = read_like(Path(new), model.table, model.roles.predictors)
        return Result(predict_output(model, own, table), [*sources, Path(new).stat()])
    frame = None if new is None else _table(new, model.table.options.for_cells())[0]
    return Result(predict_output(model, own, frame), sources)


def robust(
    data: PathLike | pd.DataFrame, *, method: str = "lts", seed: int = 0, **options: Unpack[Options]
) -> Result:
    """A fit that outliers cannot pull, with the rows that least squares masks or swamps."""
    own = RobustOptions(method, seed)
    model, sources = _load("robust", data, options)
    return Result(robust_output(model, own), sources)


def groups(data: PathLike | pd.DataFrame, *, size: int = 2, **options: Unpack[Options]) -> Result:
    """The sets of rows with the largest joint Cook distance."""
    own = GroupsOptions(size)
    model, sources = _load("groups", data, options)
    return Result(groups_output(model, own), sources)


def fragility(
    data: PathLike | pd.DataFrame,
    *,
    term: Names = (),
    max_rows: int | None = None,
    **options: Unpack[Options],
) -> Result:
    """The fewest rows whose removal changes each coefficient's significance or sign."""
    own = FragilityOptions(as_texts(term), max_rows)
    model, sources = _load("fragility", data, options)
    return Result(fragility_output(model, own), sources)


def report(
    data: PathLike | pd.DataFrame,
    output: PathLike,
    *,
    refit_without: Rows | None = "outliers",
    refit_drop: Names = (),
    se: str | None = None,
    order_by: str | None = None,
    top: int | None = None,
    **options: Unpack[Options],
) -> Result:
    """Write the page of `regdiag report` to an .html file, and return the result of its `fit`."""
    from regdiag.page.render import render_page  # matplotlib is slow to import

    own, request = _fit_options(refit_without, refit_drop, se), page_request(Path(output), top)
    model, sources = _load("report", data, options)
    whole = page_output(model, own, order_by)
    page, _ = render_page(whole, request, str(output))
    with replacing(Path(output), sources) as file:
        file.write(page.encode())
    return Result(whole.fit, sources)


def columns(data: PathLike | pd.DataFrame, **options: Unpack[Options]) -> Result:
    """How the data are read: each column's type, gaps, range and role."""
    table, modelling, sources = _read("columns", data, options)
    return Result(columns_output(table, modelling), sources)


def _fit_options(without: Rows | None, drop: Names, se: str | None) -> FitOptions:
    rows = "" if without is None else ",".join(as_texts(without))
    return FitOptions.parse(rows or "none", as_texts(drop), se)


def _load(command: str, data: PathLike | pd.DataFrame, options: Options) -> tuple[Model, Sources]:
    table, modelling, sources = _read(command, data, options)
    return build_model(table, modelling, several=command == "influence"), sources


def _read(
    command: str, data: PathLike | pd.DataFrame, options: Options
) -> tuple[DataTable, ModelOptions, Sources]:
    if unknown := sorted(options.keys() - Options.__annotations__.keys()):
        raise TypeError(f"{unknown[0]!r} is no option. Use {', '.join(Options.__annotations__)}.")
    reading, modelling = split_options(command, options)
    table, sources = _table(data, reading, digest=command == "report")
    return table, modelling, sources


def _table(
    data: PathLike | pd.DataFrame, options: ReadOptions, digest: bool = False
) -> tuple[DataTable, Sources]:
    if isinstance(data, pd.DataFrame):
        return read_frame(data, options), []
    if not isinstance(data, str | os.PathLike):
        raise TypeError(f"Give a path or a pandas DataFrame, not {type(data).__name__}.")
    return read_table(Path(data), options, digest), [Path(data).stat()]
