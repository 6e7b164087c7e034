"""Everything that the page of `report` shows, from one fit."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

from regdiag.command_options import FitOptions, FragilityOptions, GroupsOptions, RobustOptions
from regdiag.commands.check.output import CheckOutput, check_of
from regdiag.commands.collinearity.output import CollinearityOutput, collinearity_of
from regdiag.commands.fit.output import FitOutput
from regdiag.commands.fragility.output import FragilityOutput, fragility_of
from regdiag.commands.groups.output import GroupsOutput, groups_of
from regdiag.commands.robust.output import RobustOutput
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.errors import RegdiagError
from regdiag.joint.fragility import SIGNIFICANCE
from regdiag.language.notes import Note
from regdiag.language.wording import listing, plural
from regdiag.model.build import Model
from regdiag.procedure.fitting import diagnose, fit_robustly
from regdiag.procedure.refitting import refit_model
from regdiag.resistant.masking import why_unchecked
from regdiag.surveying.output import masking_finder

_EXACT = "the fit is exact, so there is no scatter to judge by"
_MOST_PARAMETERS = 50
# A significant term is called fragile if this share of the rows, or two of them, undo it.
_FRAGILE_SHARE = 0.01

Part = TypeVar("Part")


@dataclass(frozen=True, eq=False)
class PageOutput:
    """A part that does not apply is the reason why."""

    options: FitOptions
    order_by: str | None
    fit: FitOutput
    check: CheckOutput | str
    collinearity: CollinearityOutput | str
    robust: RobustOutput | str
    groups: GroupsOutput | str
    fragility: FragilityOutput | str

    @property
    def findings(self) -> list[Note]:
        brief = any(note.code in ("assumptions", "masking") for note in self.fit.findings)
        cluster = (
            []
            if isinstance(self.robust, str)
            else self.robust.findings[: bool(self.robust.steering)]
        )
        return [*cluster, *self.fit.findings, *(() if brief else self._doubted()), *self._fragile()]

    def _doubted(self) -> Iterator[Note]:
        """Failures too weak for `fit` to mention, but no mere chance among so many tests."""
        if isinstance(self.check, str):
            return
        ran = [result for result in self.check.battery.results if result.status != "not_run"]
        clear = [
            r for r in ran if r.matters and r.outcome.p * len(ran) < self.check.diagnosis.alpha
        ]
        if names := list(dict.fromkeys(result.test.assumption for result in clear)):
            yield Note(
                "assumptions", f"The tests cast doubt on {listing(names)}: see 'regdiag check'."
            )

    def _fragile(self) -> Iterator[Note]:
        if isinstance(self.fragility, str):
            return
        diagnosis, names = self.fragility.diagnosis, []
        few = max(2 if diagnosis.fit.n >= 20 else 1, _FRAGILE_SHARE * diagnosis.fit.n)
        for goal, found in self.fragility.search.found.items():
            regressor = diagnosis.design.regressors[goal.position]
            claimed = regressor.term.parts and diagnosis.tests.significant[goal.position]
            if claimed and goal.change == SIGNIFICANCE and len(found.members) <= few:
                names.append(f"{regressor.name} ({plural(len(found.members), 'row')})")
        if names:
            message = f"Leaving out a few chosen rows undoes the significance of {listing(names)}."
            yield Note("fragility", message)


def _unless(reason: str | None, build: Callable[[], Part]) -> Part | str:
    return reason or build()


def _why_no_collinearity(diagnosis: Diagnosis) -> str | None:
    slopes = len(diagnosis.fit.names) - diagnosis.design.has_intercept
    return (
        "the model has one slope at most, so no predictor can repeat another"
        if slopes < 2
        else None
    )


def _collinearity(model: Model, diagnosis: Diagnosis) -> CollinearityOutput | str:
    try:
        return _unless(_why_no_collinearity(diagnosis), lambda: collinearity_of(model, diagnosis))
    except RegdiagError:
        return "no predictor varies in the rows used"


def page_output(model: Model, options: FitOptions, order_by: str | None) -> PageOutput:
    diagnosis = diagnose(model, options.se)
    plain, fit = diagnosis.classical, diagnosis.fit
    exact = _EXACT if fit.exact else None
    check = check_of(model, plain, order_by)
    no_robust, wanted = exact or why_unchecked(fit), options.without == "robust"
    robust = fit_robustly(model, plain, RobustOptions()) if wanted or not no_robust else None
    refit = refit_model(model, diagnosis, options, robust)
    few = exact or ("too few rows would be left" if fit.df < 3 else None)
    slow = f"with more than {_MOST_PARAMETERS} parameters it is slow; 'regdiag fragility' does it"
    return PageOutput(
        options,
        order_by,
        FitOutput(
            "fit",
            model,
            diagnosis,
            masking_finder(diagnosis, robust),
            refit,
            refit_is_robust=wanted,
        ),
        exact or check,
        _collinearity(model, plain),
        RobustOutput("robust", model, plain, robust, 0) if robust else str(no_robust),
        _unless(few, lambda: groups_of(model, plain, GroupsOptions())),
        _unless(
            few or (slow if fit.m > _MOST_PARAMETERS else None),
            lambda: fragility_of(model, plain, FragilityOptions()),
        ),
    )
