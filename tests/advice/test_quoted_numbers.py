"""What is said of a remedy is what its own command prints."""

import itertools
import re

import forms
import numpy as np
import pandas as pd
import pytest
from planted import SHAPES, table
from support import sample, sweep, told

import regdiag

NUMBER = r"(-?[\d.]+(?:e[-+]\d+)?)"


def assert_rounds_to(text, value):
    digits = len(re.sub(r"e.*|\D", "", text).lstrip("0"))
    assert float(text) == pytest.approx(value, rel=0.6 * 10.0 ** (1 - digits))


def check(message, before, after):
    """Compares each quoted pair with the two commands' tables, and returns how many there were."""
    old, new = ({row["term"]: row for row in each["coefficients"]} for each in (before, after))
    pairs = {
        r"standard error of (\S+) goes": lambda term: (
            old[term]["std_error"],
            new[term]["std_error"],
        ),
        r"coefficient (?:that moves most is|of) (\S+?),?(?: moves)?": lambda term: (
            old[term]["estimate"],
            new[term]["estimate"],
        ),
        r"(scatter s) goes": lambda _: (before["summary"]["sigma"], after["summary"]["sigma"]),
        r"(deviance) goes": lambda _: (before["summary"]["deviance"], after["summary"]["deviance"]),
    }
    if before["input"]["response"] == after["input"]["response"]:
        pairs[r"the (error) in predicting a left-out row falls"] = lambda _: (
            each["summary"]["mep"] ** 0.5 for each in (before, after)
        )
    count, message = 0, message.replace("the intercept", "(Intercept)")
    for opening, values in pairs.items():
        for name, *quoted in re.findall(rf"{opening} from {NUMBER} to {NUMBER}\b", message):
            for text, value in zip(quoted, values(name), strict=True):
                assert_rounds_to(text, value)
            count += 1
    for term in re.findall(r"; (\S+) becomes significant", message):
        assert (old[term]["significant"], new[term]["significant"]) == (False, True)
    return count


@pytest.mark.parametrize("n", sweep([60, 4500]))
@pytest.mark.parametrize("errors", [[], ["--se", "hc3"], ["--cluster", "site"]], ids=" ".join)
@pytest.mark.parametrize(
    "shape", ["slipped_decimal", "arch", "crossed", "second_lot", "funnel", "drift"]
)
def test_each_pair_of_numbers_is_that_of_the_pasted_command(as_json, shape, errors, n):
    frame, rng = table(shape, 3, n), np.random.default_rng(n)
    frame["site"], frame["arm"] = rng.integers(0, 15, n), rng.choice(["drug", "placebo"], n)
    frame.to_csv("t.csv", index=False)
    options = ["-y", "y", "-x", "x,z,arm", "--reference", "arm=placebo", *errors]
    before = as_json("fit", "t.csv", *options)
    if errors and shape in ("funnel", "drift") and not before["causes"]:
        return  # those errors allow for it
    cause = before["causes"][0]
    command, *remedy = cause["remedy"]
    assert "arm[placebo]" not in cause["message"]
    if command == "robust":
        remedy = [
            *options,
            "--exclude",
            ",".join(map(str, as_json("fit", "t.csv", *options, "--top", 0)["causes"][0]["rows"])),
        ]
    assert check(cause["message"], before, as_json("fit", "t.csv", *remedy)) > 0


def test_robust_errors_change_no_prediction():
    rng = np.random.default_rng(1)
    group = np.repeat(list("abc"), 30)
    frame = pd.DataFrame({"x": rng.uniform(0, 5, 90), "g": group})
    frame["y"] = frame.x + rng.normal(size=90) * np.where(group == "c", 6, 0.5)
    result = regdiag.advise(frame, formula="y ~ x + g")
    [step] = result.steps.itertuples()
    assert step.change == "HC3 standard errors"
    press = regdiag.validate(frame, formula="y ~ x + g", folds=90).validation.rmsep[0]
    assert (step.error_before, step.error_after) == pytest.approx((press, press))


def test_no_name_of_a_column_garbles_a_sentence():
    frame = pd.read_csv(sample("hydroxypregnenolone"))
    plain = regdiag.fit(frame.set_axis(["aaa aaaa aaa", "bbbbb bbbb bbbb"], axis=1)).causes.message
    odd = regdiag.fit(frame.set_axis(["Age With Gap", "Level With Drug"], axis=1)).causes.message
    assert "The same remedy mends that" in plain[1]
    assert [
        m.replace("Age With Gap", "aaa aaaa aaa").replace("Level With Drug", "bbbbb bbbb bbbb")
        for m in odd
    ] == list(plain)


@pytest.mark.parametrize("shape", ["sound", "arch", "slipped_decimal", "far_cluster", "second_lot"])
def test_scripts_get_the_findings_on_rows_whatever_the_cause(shape):
    result = regdiag.fit(table(shape, 1, 60))
    said, shown = result.findings.set_index("code").message, told(result)
    assert list(said.index[: len(shown)]) == shown
    assert "influence" not in shown
    assert {"outliers", "influence"} <= set(said.index)
    assert ("refit" in said) == (result.refit_summary is not None)
    assert ("unused" in said) == (shape in ("sound", "second_lot"))
    if shape == "arch":
        assert "check" not in said["outliers"].lower()
    if shape == "second_lot":
        assert "The rows differ by lot" in said["unused"]


@pytest.mark.parametrize("slope", [0.0, 0.3])
@pytest.mark.parametrize("seed", range(4))
def test_groups_of_a_long_table_differ_in_a_slope_only_if_they_do(seed, slope):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"x": rng.uniform(1, 9, 2000), "lot": rng.choice(["p", "q"], 2000)})
    frame["y"] = frame.x + (frame.lot == "p") * (1 + slope * frame.x) + rng.normal(size=2000)
    message = regdiag.fit(frame, formula="y ~ x").findings.message[0]
    assert message.startswith("The rows differ by lot")
    assert ("and so does the effect of" in message) == bool(slope)


def test_a_level_of_one_row_has_no_scatter_to_compare():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"g": ["z", *"abc" * 40], "y": rng.normal(size=121)})
    frame.loc[frame.g == "b", "y"] *= 6
    frame["y"] += frame.g.map({"z": 0, "a": -10, "b": 0, "c": 10})
    spreads = frame.groupby("g").y.std()
    message = regdiag.fit(frame, formula="y ~ g").findings.message[0]
    assert_rounds_to(re.search(f"by up to {NUMBER} times", message)[1], spreads.b / spreads.min())


def test_scripts_get_the_failed_assumptions_beside_the_cause():
    result = regdiag.fit(table("arch", 1, 60))
    assert "misses a curve" in result.findings.set_index("code").message["assumptions"]
    assert "assumptions" not in told(result)


@pytest.mark.parametrize("name", sweep((n for n in forms.FORMS if n != "sound"), 3))
def test_fit_and_advise_share_one_search_and_each_remedy_shows_what_was_foretold(name, as_json):
    forms.table(name, np.random.default_rng(3), 80).to_csv("t.csv", index=False)
    model = ["--formula", formula := "y ~ a + b + c"]
    before = as_json("fit", "t.csv", *model)
    steps = as_json("advise", "t.csv", *model)["steps"]
    causes = [c for c in before["causes"] if c["cause"] not in ("outliers", "influential")]
    causes = [next(alike) for _, alike in itertools.groupby(causes, lambda c: c["remedy"])]
    assert [(s["cause"], s["formula"]) for s in steps] == [
        (c["cause"], c["remedy"][2]) for c in causes
    ]
    for cause, following in zip(causes, [*causes[1:], None], strict=True):
        after = as_json("fit", "t.csv", *cause["remedy"][1:])
        said = f"{cause['message']} {cause['details']}"
        checked = check(said, before, after) + check_errors(said, formula, cause["remedy"][2])
        assert checked or " from " not in said
        shown = [c["cause"] for c in after["causes"] if not c["rows"]]
        assert shown[:1] == ([following["cause"]] if following else [])
        before, formula = after, cause["remedy"][2]


def check_errors(message, before, after):
    """The errors of prediction on the measured scale, from each command's own residuals."""
    found = re.search(rf"the (median )?error in .*? row falls from {NUMBER} to {NUMBER}\b", message)
    if not found or before.split()[0] == after.split()[0]:
        return 0
    for text, run in zip(found.groups()[1:], (before, after), strict=True):
        rows = regdiag.fit("t.csv", formula=run).observations
        y, back = pd.read_csv("t.csv").y, forms.BACK[run.split()[0]]
        errors = np.abs(y - back(rows.fitted + rows.residual - rows.residual / (1 - rows.hat)))
        assert_rounds_to(text, errors.median() if found[1] else np.sqrt(np.mean(errors**2)))
    return 1


@pytest.mark.parametrize("name", SHAPES)
def test_a_finding_keeps_to_four_lines(name, cli, write):
    frame = table(name, 1, 60).rename(columns={"x": "Temperature (K)", "y": "Reaction rate"})
    path = write(frame.to_csv(index=False))
    text = cli("fit", path, "-y", "Reaction rate", "-x", "Temperature (K),z", "--brief").stdout
    bullets = re.findall(r"^- .*(?:\n  \S.*)*", text, re.MULTILINE)
    assert 0 < max(len(bullet.splitlines()) for bullet in bullets) <= 4
