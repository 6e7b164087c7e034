"""Tables with one or two planted faults of form, and how the advised model predicts new rows."""

import numpy as np
import pandas as pd

import regdiag

# For each: the true formula, the mean on the scale of that formula, and the scatter there.
FORMS = {
    "parabola": ("y ~ a + b + c + I(a**2)", lambda t: t.line - 0.5 * (t.a - 5) ** 2, 1.5),
    "logarithm": ("y ~ log(a) + b + c", lambda t: t.line - 2 * t.a + 12 * np.log(t.a), 0.8),
    "reciprocal": ("y ~ I(1/a) + b + c", lambda t: t.line - 2 * t.a + 25 / t.a, 1.0),
    "product": ("y ~ a * b + c", lambda t: t.line + 0.4 * (t.a - 5) * (t.b - 5), 1.5),
    "groups": ("y ~ a + b + c + lot", lambda t: t.line + 5 * (t.lot == "q"), 1.5),
    "growth": ("log(y) ~ a + b + c", lambda t: t.line / 8, 0.15),
    "power_law": (
        "log(y) ~ log(a) + log(b) + c",
        lambda t: np.log(t.a**1.7 * t.b**0.6) + 0.1 * t.c,
        0.15,
    ),
    "root": ("sqrt(y) ~ a + b + c", lambda t: t.line / 2 - 8, 0.4),
    "parabola_product": (
        "y ~ a * b + c + I(a**2)",
        lambda t: t.line + 0.4 * (t.a - 5) * (t.b - t.a),
        1.5,
    ),
    "two_curves": (
        "y ~ log(a) + b + c + I(b**2)",
        lambda t: 10 * np.log(t.a) + 0.4 * (t.b - 4) ** 2 + t.c,
        0.8,
    ),
    "growth_parabola": (
        "log(y) ~ a + b + c + I(b**2)",
        lambda t: t.line / 8 - 0.05 * (t.b - 5) ** 2,
        0.15,
    ),
    "growth_groups": (
        "log(y) ~ a + b + c + lot",
        lambda t: t.line / 8 + 0.6 * (t.lot == "q"),
        0.15,
    ),
    "growth_product": (
        "log(y) ~ a * b + c",
        lambda t: t.line / 8 - 0.04 * (t.a - 5) * (t.b - 5),
        0.15,
    ),
    "sound": ("y ~ a + b + c", lambda t: t.line, 1.5),
}
BACK = {"y": np.positive, "log(y)": np.exp, "sqrt(y)": np.square}


def table(name, rng, n):
    formula, mean, scatter = FORMS[name]
    frame = pd.DataFrame(
        {"a": rng.uniform(1, 10, n), "b": rng.uniform(1, 10, n), "c": rng.normal(size=n)}
    )
    frame["lot"] = rng.choice(["p", "q", "r"], n)
    modelled = rng.normal(mean(frame.assign(line=20 + 2 * frame.a + frame.b + frame.c)), scatter)
    return frame.assign(y=BACK[formula.split()[0]](modelled))


def keywords(options):
    return {
        flag[2:]: int(v) if flag == "--lags" else v
        for flag, v in zip(options[::2], options[1::2], strict=True)
    }


def error_ratio(name, seed, n):
    """Of the advised model to the true one, both fitted to n rows. With the number of steps."""
    rng = np.random.default_rng([seed, n, *name.encode()])
    old, new = table(name, rng, n), table(name, rng, 1000)
    advised = regdiag.advise(old, formula="y ~ a + b + c")

    def error(**options):
        found = regdiag.predict(old, new=new, **options).predictions
        return np.sqrt(np.mean((found.get("original_fitted", found.fitted) - new.y) ** 2))

    return error(**keywords(advised.advice.options[0])) / error(formula=FORMS[name][0]), len(
        advised.steps
    )
