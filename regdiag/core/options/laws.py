"""The laws of --curve. Nothing here is numerical, so that --help can list them."""

from collections.abc import Mapping
from typing import NamedTuple

# What a parameter is, which says where to look for it. A dose and a ratio are positive.
LINEAR, POSITION, DOSE, RATE, SHAPE, RATIO = "linear", "position", "dose", "rate", "shape", "ratio"


class Law(NamedTuple):
    """A curve in x that goes by a name."""

    equation: str
    # What each parameter is, in the order of the tables.
    parameters: Mapping[str, str]
    # What it means that a parameter runs away, and the cure beside fixing it. The first that
    # applies is told. {up} and {down} are 'higher' and 'lower', or the reverse if `sense` is < 0.
    cures: Mapping[str, tuple[str, str]] = {}
    sense: str = ""
    # The least x that it takes, if there is one, and whether it takes that very value.
    least: tuple[float, bool] | None = None
    # Whether x is a dose, which is drawn on a logarithmic axis.
    is_of_doses: bool = False
    # Two parameters, of which the first is the greater.
    ordered: tuple[str, str] | None = None
    # The same curve with those two the other way round, if there is one: each new value by the old.
    mirror: Mapping[str, str] = {}
    # Further doses, each with its words and its equation.
    derived: Mapping[str, tuple[str, str]] = {}
    # Parameters whose names mislead if they come out negative, each with what that means.
    if_negative: Mapping[str, str] = {}


_FROM_ZERO = (0.0, True)
_NO_PLATEAU = "the data show no plateau", "measure at higher {x}"
_NO_TOP = "the data show no upper plateau", "measure at {up} {x}"
_NO_BOTTOM = "the data show no lower plateau", "measure at {down} {x}"
_A_STEP = "the data show a step, but not its slope", "measure more values of {x} within the step"
_ONE_PHASE = "the data do not show two phases", "use --curve decay or exponential"
_GROWS = "that part grows without bound instead of dying away"
_GROWTH = {"top": LINEAR, "rate": RATE, "midpoint": POSITION}
_RESPONSE = {"bottom": LINEAR, "top": LINEAR, "ec50": DOSE, "hill": SHAPE}

LAWS = {
    "michaelis-menten": Law(
        "vmax*x/(km + x)",
        {"vmax": LINEAR, "km": DOSE},
        {"vmax": _NO_PLATEAU, "km": ("the data show only the plateau", "measure at lower {x}")},
        least=_FROM_ZERO,
    ),
    "decay": Law(
        "plateau + amplitude*exp(-rate*x)",
        {"plateau": LINEAR, "amplitude": LINEAR, "rate": RATE},
        {"plateau": _NO_PLATEAU, "rate": _A_STEP},
        if_negative={"rate": "the curve gets ever steeper, and never reaches its plateau"},
    ),
    "exponential": Law("amplitude*exp(rate*x)", {"amplitude": LINEAR, "rate": RATE}),
    "biexponential": Law(
        "amplitude1*exp(-rate1*x) + amplitude2*exp(-rate2*x)",
        {"amplitude1": LINEAR, "rate1": RATE, "amplitude2": LINEAR, "rate2": RATE},
        dict.fromkeys(("rate1", "rate2", "amplitude1", "amplitude2"), _ONE_PHASE),
        ordered=("rate1", "rate2"),
        mirror={
            **{f"{name}1": f"{name}2" for name in ("amplitude", "rate")},
            **{f"{name}2": f"{name}1" for name in ("amplitude", "rate")},
        },
        if_negative={"rate1": _GROWS, "rate2": _GROWS},
    ),
    "power": Law(
        "amplitude*x^exponent", {"amplitude": LINEAR, "exponent": SHAPE}, least=_FROM_ZERO
    ),
    "logarithmic": Law(
        "intercept + slope*log10(x)",
        {"intercept": LINEAR, "slope": LINEAR},
        least=(0.0, False),
        is_of_doses=True,
    ),
    "logistic": Law(
        "top/(1 + exp(-rate*(x - midpoint)))", _GROWTH, {"top": _NO_TOP, "rate": _A_STEP}, "rate"
    ),
    "gompertz": Law(
        "top*exp(-exp(-rate*(x - midpoint)))", _GROWTH, {"top": _NO_TOP, "rate": _A_STEP}, "rate"
    ),
    "4pl": Law(
        "bottom + (top - bottom)/(1 + (ec50/x)^hill)",
        _RESPONSE,
        {"top": _NO_TOP, "bottom": _NO_BOTTOM, "hill": _A_STEP},
        "hill",
        _FROM_ZERO,
        is_of_doses=True,
        ordered=("top", "bottom"),
        mirror={"top": "bottom", "bottom": "top", "hill": "-hill"},
    ),
    "5pl": Law(
        "bottom + (top - bottom)/(1 + (ec50/x)^hill)^asymmetry",
        {**_RESPONSE, "asymmetry": RATIO},
        {
            "top": _NO_TOP,
            "bottom": _NO_BOTTOM,
            "asymmetry": ("the data do not show how lopsided the curve is", "use --curve 4pl"),
            "hill": _A_STEP,
        },
        "hill",
        _FROM_ZERO,
        is_of_doses=True,
        ordered=("top", "bottom"),
        derived={"half_way_dose": ("half-way dose", "ec50/(2^(1/asymmetry) - 1)^(1/hill)")},
    ),
}
