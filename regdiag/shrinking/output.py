"""The tables and findings of `gpcr` and `ridge`."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property, partial

import numpy as np

from regdiag.command_options import DEFAULT_PRECISION, GpcrOptions, RidgeOptions
from regdiag.commands.collinearity.output import eigenvalue_table
from regdiag.errors import OptionError, RegdiagError
from regdiag.estimators import gpcr, ridge
from regdiag.estimators.shrinkage import Components, Shrunk
from regdiag.language import numerals
from regdiag.language.notes import Note
from regdiag.language.wording import agree, listing, plural
from regdiag.model.build import Model
from regdiag.output.base import Builders, ModelOutput
from regdiag.procedure import refitting as procedure
from regdiag.system.arrays import Floats
from regdiag.tables.model_tables import coefficients_table, summary_table
from regdiag.tables.table import Cells, Table, without_clashes

PATH_STATISTICS = ("r_squared", "r_squared_pred", "mep", "aic")
# The first bit of shrinkage nearly always lowers MEP a little.
_NEGLIGIBLE_GAIN = 1e-3
_OPENINGS = {
    "mep": "The error of prediction MEP is lowest at {}",
    "significant": "With every slope significant, MEP is lowest at {}",
    "none significant": "No P makes every slope significant. MEP is lowest at {}",
    "given": "The fit is at {}",
    "default": "The fit is at the default {} (--optimize-P searches for the best)",
}


@dataclass(frozen=True, eq=False)
class ShrinkageOutput(ModelOutput):
    family = "shrinkage"
    # "P" or "k", with its value.
    parameter: str
    value: float
    # How the value was found: a key of _OPENINGS.
    choice: str
    estimator: Callable[[float], Shrunk]
    grid: Floats

    @property
    def title(self) -> str:
        return "GPCR" if self.parameter == "P" else "Ridge"

    @cached_property
    def setting(self) -> str:
        """With the digits that it takes to get this fit again."""
        for digits in range(6 if self.choice == "given" else 3, 18):
            text = f"{self.value:.{digits}g}"
            again = self.estimator(float(text))
            same_tests = again.tests.significant == self.chosen.tests.significant
            if same_tests and np.abs(again.weights - self.chosen.weights).max() < 2e-3:
                break
        return f"{self.parameter} = {text}"

    @cached_property
    def chosen(self) -> Shrunk:
        return self.estimator(self.value)

    @cached_property
    def path(self) -> dict[float, Shrunk]:
        return {
            value: self.estimator(value) for value in np.union1d(self.grid, self.value).tolist()
        }

    @property
    def _is_biased(self) -> bool:
        return bool((self.chosen.weights < 1).any())

    def _findings(self) -> Iterator[Note]:
        yield Note("choice", self._choice())
        if self._is_biased:
            yield Note("comparison", self._comparison())
        if absent := [self.chosen.tests.term[j] for j in self.chosen.absent]:
            yield Note(
                "absent",
                f"{listing(absent)} {agree(len(absent), 'has', 'have')} no part in what is kept.",
            )
        if self.chosen.summary.sigma > 0:
            yield Note("terms", self._slopes())

    def _choice(self) -> str:
        if self.choice == "mep" and not self._is_biased:
            return f"Least squares is already best: no {self.parameter} predicts better."
        opening = _OPENINGS[self.choice].format(self.setting)
        weights = self.chosen.weights
        if not self._is_biased:
            return f"{opening}, which fits as least squares does."
        if self.parameter == "k":
            if self.choice == "mep" and weights[0] < 2 * ridge.SMALLEST_WEIGHT:
                return f"{opening}, where every slope is nearly 0: the mean predicts as well."
            slopes = plural(len(self.chosen.components.spectrum.positions), "slope")
            return f"{opening}, which shrinks {slopes} to {weights.sum():.3g} degrees of freedom."
        if weights[0] < 1:
            largest = int((weights > 0).sum())
            return f"{opening}, which keeps {numerals.percent(weights[0])} of {largest} components."
        message = f"{opening}, which keeps {int((weights == 1).sum())} of {len(weights)} components"
        if parts := weights[(weights > 0) & (weights < 1)].tolist():
            message += f" and {numerals.percent(parts[0])} of the next"
            message += f" {len(parts)}" if len(parts) > 1 else ""
        return f"{message}."

    def _comparison(self) -> str:
        old, new = self.diagnosis.summary, self.chosen.summary
        before, after = (numerals.share(summary.r_squared) for summary in (old, new))
        message = f"Against least squares, R² goes from {before} to {after}"
        if math.isnan(old.mep) or math.isnan(new.mep):
            return f"{message}."
        before, after = (numerals.significant(summary.mep, 5) for summary in (old, new))
        message += f", and MEP from {before} to {after}"
        if self.choice == "mep" and new.mep > (1 - _NEGLIGIBLE_GAIN) * old.mep:
            return f"{message}. So least squares is already best, for any practical purpose."
        return f"{message}, so it predicts worse." if new.mep > old.mep else f"{message}."

    def _slopes(self) -> str:
        weak, level = self.chosen.insignificant, f"{100 * self.chosen.tests.alpha:g}% level"
        if not weak:
            other = "other " if len(self.chosen.absent) else ""
            return f"Every {other}slope is significant at the {level}."
        message = (
            f"At the {level}, {listing(weak)} {agree(len(weak), 'is', 'are')} not significant."
        )
        if self.parameter == "P" and self.choice == "mep" and len(self.chosen.weights) > 1:
            message += " --criterion significant looks for a P at which every slope is."
        return message

    def _notes(self, tables: Sequence[str]) -> Iterator[Note]:
        yield from (
            replace(note, message=f"Under least squares: {note.message}")
            for note in self._fit_notes("aliased", "exact_fit", "leverage_one")
        )
        if len(self.chosen.components.spectrum.positions) > len(self.chosen.weights):
            yield Note(
                "singular",
                f"{self.title} keeps columns that depend exactly on others, and shares their "
                "effect among them. Their tests are of that share, which the data cannot confirm.",
            )
        if len(self.chosen.absent):
            yield Note(
                "absent",
                "A slope with no part in the kept components is 0, and has no test.",
                routine=True,
            )
        weights, groups = self.chosen.weights, self.chosen.components.groups
        if self.parameter == "P" and any(
            len(weights[g]) > 1 and 0 < weights[g][0] < 1 for g in groups
        ):
            yield Note(
                "tied",
                "Components with equal eigenvalues share their weight, since nothing but rounding "
                "could rank them.",
            )
        if self.choice == "none significant":
            yield Note("none_significant", "No P makes every slope significant.", routine=True)
        if self._is_biased:
            search = (
                f" and the search for {self.parameter}"
                if self.choice not in ("given", "default")
                else ""
            )
            yield Note(
                "biased",
                f"These estimates are biased. Their t-tests and intervals ignore that bias"
                f"{search}, so they overstate the evidence for a single slope.",
            )

    def _builders(self) -> Builders:
        return {
            "coefficients": partial(coefficients_table, self.chosen),
            "summary": self._summary,
            "components": self._components,
            "path": self._path,
            "ols_coefficients": partial(coefficients_table, self.diagnosis),
            "ols_summary": partial(summary_table, self.diagnosis),
        }

    def _summary(self) -> Table:
        weights = self.chosen.weights
        record = asdict(self.chosen.summary) | {self.parameter: self.value}
        if self.parameter == "P":
            record["components_kept"] = int((weights > 0).sum())
        return Table.of_record(record | {"effective_slopes": float(weights.sum())})

    def _components(self) -> Table:
        components = self.chosen.components
        columns = eigenvalue_table(components.eigenvalues).columns
        return Table(
            {**columns, "weight": self.chosen.weights, "breakpoint": gpcr.breakpoints(components)}
        )

    def _path(self) -> Table:
        fits = list(self.path.values())
        columns: dict[str, Cells] = {self.parameter: np.array(list(self.path))}
        columns |= {
            key: np.array([getattr(f.summary, key) for f in fits]) for key in PATH_STATISTICS
        }
        columns["significant_slopes"] = [fit.tests.significant[1:].count(True) for fit in fits]
        names = without_clashes(self.chosen.tests.term, columns, "term_")
        estimates = np.array([fit.coefficients for fit in fits]).T
        return Table(columns | dict(zip(names, estimates, strict=True)))


def decompose(command: str, model: Model) -> Components:
    if not model.design.has_intercept:
        raise OptionError(
            f"{command} centres the predictors, so the model must keep the intercept."
        )
    diagnosis = procedure.diagnose_for_remedy(model)
    if diagnosis.fit.m == 1:
        raise procedure.nothing_varies(model)
    return Components(diagnosis)


def _no_mep(model: Model, option: str) -> RegdiagError:
    return RegdiagError(
        f"{model.table.origin.name}: a row of leverage 1 leaves MEP undefined, so there is nothing "
        f"to minimise. 'regdiag fit' names the row; leave it out, or give {option}."
    )


def gpcr_output(model: Model, options: GpcrOptions) -> ModelOutput:
    components = decompose("gpcr", model)
    precision, choice = options.precision, "given"
    if options.components is not None:
        if options.components > (count := len(components.eigenvalues)):
            raise RegdiagError(
                f"{model.table.origin.name}: the predictors have {plural(count, 'component')}. "
                f"Give --components {count} or fewer."
            )
        precision = gpcr.precision_keeping(components, int(options.components))
    elif options.searches:
        choice = options.criterion or "mep"
        precision = gpcr.optimal_precision(components, all_significant=choice == "significant")
        if precision is None and choice == "significant":
            precision, choice = gpcr.optimal_precision(components, False), "none significant"
        if precision is None:
            raise _no_mep(model, "--P")
    elif precision is None:
        precision, choice = DEFAULT_PRECISION, "default"
    estimator, grid = partial(gpcr.gpcr, components), gpcr.path_grid(components)
    return ShrinkageOutput(
        "gpcr", model, components.ols, "P", float(precision), choice, estimator, grid
    )


def ridge_output(model: Model, options: RidgeOptions) -> ModelOutput:
    components = decompose("ridge", model)
    k, choice = (ridge.optimal_k(components), "mep") if options.k is None else (options.k, "given")
    if k is None:
        raise _no_mep(model, "--k")
    estimator, grid = partial(ridge.ridge, components), ridge.path_grid(components, k)
    return ShrinkageOutput("ridge", model, components.ols, "k", float(k), choice, estimator, grid)
