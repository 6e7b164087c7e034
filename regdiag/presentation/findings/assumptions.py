"""What a failed test of an assumption shows."""

from regdiag.core import numerals
from regdiag.core.notes import Note, Notes, Pointer
from regdiag.core.options.standard_errors import CLUSTERED, HAC
from regdiag.core.wording import capitalised
from regdiag.diagnostics.assumptions import battery as tests
from regdiag.diagnostics.assumptions.battery import Battery, Result, quick_battery
from regdiag.diagnostics.assumptions.normality import Shape, shape_of
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.presentation.views import view_of


def symptom_of(result: Result, battery: Battery) -> str:
    """What a failure shows, with its size."""
    key, effect = result.test.key, result.outcome.effect
    if result.test.assumption == tests.NORMALITY:
        return f"the residuals are not normal ({_shape_phrase(shape_of(battery.residuals))})"
    if key == "cook_weisberg":
        return f"the scatter {'grows' if effect > 0 else 'shrinks'} with the fitted value"
    if result.test.assumption == tests.INDEPENDENCE:
        return f"each residual is correlated with the one before (r = {effect:z.2f})"
    if key == "breusch_pagan":
        return "the scatter changes with the predictors"
    if key == "cusum":
        return "the fit drifts from the earlier rows to the later"
    share = f"({numerals.percent(effect)} of the scatter)"
    return {
        "reset": f"the model misses a curve {share}",
        "lack_of_fit": f"the model misses by more than replicates differ {share}",
        "zero_mean": f"the model misses a constant {share}",
    }[key]


def _shape_phrase(shape: Shape) -> str:
    return f"skewness {shape.skewness:z.2f} and kurtosis {shape.kurtosis:.2f}, against 0 and 3"


def _checks(diagnosis: Diagnosis) -> Pointer:
    return view_of(diagnosis.design).further_checks


def assumptions_warning(diagnosis: Diagnosis, consequence: str = "") -> Notes:
    """A warning of clearly failed tests, but for those that robust errors allow for."""
    if not diagnosis.design.kind.has_normal_errors:
        return
    battery = quick_battery(diagnosis)
    allowed = [tests.VARIANCE] * bool(diagnosis.sandwich)
    allowed += [tests.INDEPENDENCE] * (diagnosis.se in (HAC, CLUSTERED))
    failures = [
        result
        for result in battery.clear_failures(bool(diagnosis.verdict.confirmed))
        if result.test.assumption not in allowed
    ]
    if failures:
        symptoms = "; ".join(symptom_of(result, battery) for result in failures)
        if battery.diagnosis is not diagnosis:
            symptoms = f"in a sample of the rows, {symptoms}"
        yield Note("assumptions", f"{capitalised(symptoms)}{consequence}", see=_checks(diagnosis))


def shape_warning(diagnosis: Diagnosis) -> Notes:
    """What no cause covers. The chi-square law of the test is far too thin in the tail."""
    battery = Battery(diagnosis)
    result = battery.run("jarque_bera", tests.CLEAR**2)
    if result.matters and not diagnosis.verdict.confirmed:
        symptom = capitalised(symptom_of(result, battery))
        yield Note("assumptions", symptom, see=_checks(diagnosis))
