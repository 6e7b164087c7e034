"""Tables with one planted fault or none, and the causes that may come first for each."""

import numpy as np
import pandas as pd

FORM = ("curvature", "response_scale")
SHAPES = {}


def shape(*causes):
    def register(make):
        SHAPES[make.__name__] = (make, causes)
        return make

    return register


def table(name, seed, n):
    """The columns x and z are the predictors, and any other is unused."""
    rng = np.random.default_rng([seed, n, *name.encode()])
    x, z, e = rng.uniform(1, 10, n), rng.normal(20, 3, n), rng.normal(size=n)
    columns = {"x": x, "z": z} | SHAPES[name][0](x, z, 8 + 3 * x + z, e, rng)
    return pd.DataFrame(columns)


@shape(None)
def sound(x, z, line, e, rng):
    return {"lot": rng.choice(list("abc"), len(x)), "y": line + e}


@shape(None)
def rounded(x, z, line, e, rng):
    return {"y": np.rint(line + 0.6 * e)}


@shape(None)
def scores(x, z, line, e, rng):
    return {"y": np.rint(2.5 + 0.1 * x + 0.6 * e).clip(1, 5)}


@shape("outliers")
def slipped_decimal(x, z, line, e, rng):
    return {"y": (line + e) / np.where(np.arange(len(x)) == 4, 10, 1)}


@shape("outliers")
def far_cluster(x, z, line, e, rng):
    far = np.arange(len(x)) < 0.3 * len(x)
    return {"x": np.where(far, 25 + 0.01 * x, x), "y": np.where(far, 35 + 0.1 * e, line + e)}


@shape("curvature")
def arch(x, z, line, e, rng):
    return {"y": line - 0.5 * (x - 5) ** 2 + e}


@shape(*FORM)
def plateau(x, z, line, e, rng):
    return {"y": 60 - 50 * np.exp(-0.6 * x) + 0.5 * e}


@shape(*FORM)
def growth(x, z, line, e, rng):
    return {"y": np.exp(0.6 * x + 0.1 * e)}


@shape("response_scale")
def multiplicative(x, z, line, e, rng):
    return {"y": np.exp(0.25 * x + 0.15 * z + 0.4 * e)}


@shape("interaction")
def crossed(x, z, line, e, rng):
    return {"y": line + 0.3 * (x - 5) * (z - 20) + e}


@shape("unequal_variance")
def funnel(x, z, line, e, rng):
    x = np.resize([1.0, 3, 10, 30, 60, 100], len(x))
    return {"x": x, "y": 5 + z + 3 * x + 0.1 * x * e}


@shape("autocorrelation")
def drift(x, z, line, e, rng):
    return {"y": line + np.convolve(e, 0.9 ** np.arange(30))[: len(e)]}


@shape("group")
def second_lot(x, z, line, e, rng):
    lot = rng.permutation(np.resize(list("aab"), len(x)))
    return {"lot": lot, "y": line + 5 * (lot == "b") + e}


@shape("clusters", "group")
def subjects(x, z, line, e, rng):
    who = np.arange(len(x)) // 3
    return {"subject": who, "y": line + rng.normal(0, 4, len(x))[who] + e}


@shape("binary_response")
def pass_or_fail(x, z, line, e, rng):
    return {"y": (x + 3 * e > 6).astype(int)}


@shape("count_response")
def counts(x, z, line, e, rng):
    return {"y": rng.poisson(np.exp(0.35 * x - 1.8))}
