"""Every table that the sources print, to the digits that they print."""

import json

import pandas as pd
import pytest
from support import DATA, assert_as_printed, record, sample

import regdiag

VERDICTS = json.loads((DATA / "verdicts.json").read_text())
STEAM = {"formula": "steam ~ heat + production + heat:policy"}
TABLE_5_4_3 = pd.DataFrame(
    {"x": [11, 12, 13, 14, 15, 32], "y": [16.3, 16.8, 20.1, 27.3, 28.3, 50.3]}
)


def premiums_with(row, premium):
    frame = pd.read_csv(sample("premiums"))
    frame.loc[row - 1, "premium"] = premium
    return frame


EXHIBITS = {
    "meloun_2002_table_2": (sample("cadmium"), {}),
    "minitab_5_2_1": (sample("premiums"), {}),
    "minitab_5_2_2": (premiums_with(36, 1491), {}),
    "sas_5_2_3": (sample("crystal"), {}),
    "sas_5_2_4": (premiums_with(23, 1278), {}),
    "minitab_5_3_1": (sample("mammals"), {}),
    "minitab_5_4_1": (sample("bad_leverage"), {}),
    "minitab_5_4_2": (sample("bad_leverage"), {"exclude": 10}),
    "minitab_5_4_3": (sample("good_leverage"), {}),
    "sas_5_4_4": (sample("good_leverage"), {}),
    "sas_5_4_5": (TABLE_5_4_3, {}),
    "sas_5_4_5_without_6": (TABLE_5_4_3, {"exclude": 6}),
    "minitab_5_6_1": (sample("heights"), {}),
    "statgraphics_table_9": (sample("steam"), STEAM),
    "statgraphics_table_10": (sample("steam"), STEAM),
    "statgraphics_table_11": (sample("steam"), {**STEAM, "exclude": 4}),
    "chatterjee_table_2": (sample("satisfaction"), {}),
    "chatterjee_table_2_without_10": (sample("satisfaction"), {"exclude": 10}),
    "chatterjee_table_3": (sample("masking"), {}),
}

# Printed cells that are off by more than their last digit, with R's value in their place.
SLIPS = {
    "chatterjee_table_2": {(5, "standardized"): "-0.052"},
    "chatterjee_table_3": {(5, "hat"): "0.33", (2, "jackknife"): "-0.53"},
    "minitab_5_4_3": {(10, "dffits"): "0.432763"},
    "sas_5_4_5": {(6, "cook"): "55.16401", (6, "dffits"): "-18.56174"},
}

# Coefficients: estimate, std_error, t, p. Then: sum_sq, F, and s, R², adjusted R².
FITS = {
    "minitab_5_2_1": (
        [
            "6.90 -5.0996 0.039533",
            "24.52 0.3894 0.001209",
            "0.28 -13.10 32.69",
            "0.780 0.000 0.000",
        ],
        ["2492087 58038 2550125", "708.49", "41.94 0.977 0.976"],
    ),
    "minitab_5_2_2": (
        ["101.8 -6.244 0.037324", "104.6 1.662 0.005161", "0.97 -3.76 7.23", "0.338 0.001 0.000"],
        ["2476278 1056902 3533181", "38.66", "179.0 0.701 0.683"],
    ),
    "sas_5_2_3": (
        ["0.001429 0.503429", "0.59938725 0.03519723", "0.002 14.303", "0.9981 0.000"],
        ["230.63070 13.52819 244.15889", "204.578", "1.06177 0.9446 0.9400"],
    ),
    "sas_5_2_4": (
        [
            "-53.402539 -2.472629 0.040413",
            "96.13561819 1.52683741 0.00474230",
            "-0.555 -1.619 8.522",
            "0.5823 0.1149 0.000",
        ],
        ["2214896.6332 892283.67239 3107180.3056", "40.958", "164.43509 0.7128 0.6954"],
    ),
    "minitab_5_3_1": (
        ["-5.939 0.19969 0.9021", "5.636 0.08829 0.2753", "-1.05 2.26 3.28", "0.303 0.034 0.003"],
        [None, None, "0.7261 0.823 0.807"],
    ),
    "minitab_5_4_1": (
        ["14.521 -0.1055", "4.006 0.8599", "3.63 -0.12", "0.007 0.905"],
        ["0.81 429.47 430.28", "0.02", "7.327 0.002"],
    ),
    "minitab_5_4_2": (
        ["1.627 4.5133", "1.629 0.4988", "1.00 9.05", "0.351 0.000"],
        ["305.55 26.13 331.68", "81.86", "1.932 0.921 0.910"],
    ),
    "minitab_5_4_3": (
        ["1.3701 4.6052", "0.9910 0.2127", "1.38 21.65", "0.204 0.000"],
        ["1539.7 26.3 1566.0", "468.59", "1.813 0.983 0.981"],
    ),
    "sas_5_4_4": (
        ["1.370110 4.605234", "0.99103083 0.21274399", "1.383 21.647", "0.2042 0.000"],
        ["1539.71399 26.28701 1566.00100", "468.585", "1.81270 0.9832 0.9811"],
    ),
    "sas_5_4_5": (
        ["1.219517 1.564772", "3.48898438 0.19715657", "0.350 7.937", "0.7443 0.0014"],
        ["761.07908 48.32925 809.40833", "62.991", "3.47596 0.9403 0.9254"],
    ),
    "sas_5_4_5_without_6": (
        ["-23.090000 3.450000", "8.13387362 0.62201286", "-2.839 5.547", "0.0657 0.0116"],
        ["119.02500 11.60700 130.63200", "30.764", "1.96698 0.9111 0.8815"],
    ),
    "minitab_5_6_1": (
        [
            "5.15 -0.769 1.0113 0.6355 0.0926 -0.1343 0.2104 -0.5891",
            "56.80 1.082 0.4744 0.2934 0.3953 0.2915 0.3799 0.3616",
            "0.09 -0.71 2.13 2.17 0.23 -0.46 0.55 -1.63",
            "0.929 0.491 0.054 0.051 0.819 0.653 0.590 0.129",
        ],
        ["81.597 64.148 145.746", "2.18", "2.312 0.560 0.303"],
    ),
    # Statgraphics pads its six significant digits with zeros, which are left off here.
    "statgraphics_table_10": (
        [
            "3.93783 4.30712 0.00665141 -0.564076",
            "0.770987 0.292279 0.00209879 0.311449",
            "5.10752 14.7363 3.16917 -1.81114",
            "0.0001 0.0000 0.0060 0.0889",
        ],
        ["78.4827 4.06502 82.5477", "102.97", "0.504047 0.950756 0.941522"],
    ),
    "statgraphics_table_11": (
        [
            "1.97828 3.76801 0.0122702 -0.240399",
            "0.447636 0.155532 0.00124091 0.153280",
            "4.4194 24.2266 9.8881 -1.56837",
            "0.0005 0.0000 0.0000 0.1376",
        ],
        ["76.2320 0.850463 77.0824", "448.18", "0.238112 0.988967 0.98676"],
    ),
}


@pytest.mark.parametrize("path", sorted((DATA / "printed").glob("*.csv")), ids=lambda p: p.stem)
def test_measures_per_row(path):
    data, options = EXHIBITS[path.stem]
    printed = pd.read_csv(path, dtype=str).astype({"row": int}).set_index("row")
    for cell, value in SLIPS.get(path.stem, {}).items():
        printed.loc[cell] = value
    found = regdiag.influence(data, **options).observations.set_index("row")
    # The 2002 paper rounds twice: row 12's fitted value of 14.5647 is its 14.57.
    slack = 0.55 if path.stem.startswith("meloun") else 1.0
    for column in printed:
        assert_as_printed(found.loc[printed.index, column], printed[column], slack)


@pytest.mark.parametrize("exhibit", FITS)
def test_coefficients_and_analysis_of_variance(exhibit):
    data, options = EXHIBITS[exhibit]
    coefficients, (sum_sq, f, statistics) = FITS[exhibit]
    result = regdiag.fit(data, **options)
    for column, printed in zip(["estimate", "std_error", "t", "p"], coefficients, strict=True):
        assert_as_printed(result.coefficients[column], printed)
    found = result.summary[["sigma", "r_squared", "adj_r_squared"]].iloc[0]
    assert_as_printed(found[: len(statistics.split())], statistics)
    if sum_sq:
        assert_as_printed(result.anova.sum_sq[:3], sum_sq)
        assert_as_printed(result.anova.f[0], f)


def test_statgraphics_intervals():
    table = regdiag.fit(sample("steam"), **STEAM).coefficients
    # Statgraphics rounds its critical t to 2.11991, which moves a limit by 5e-6 standard errors.
    printed = {
        "ci_low": [2.30341, 3.68751, 0.00220216, -1.22432],
        "ci_high": [5.57225, 4.92672, 0.0111006, 0.0961673],
    }
    for column, limits in printed.items():
        allowed = 5e-6 * (table.std_error + table[column].abs())
        assert ((table[column] - limits).abs() < allowed).all()


def test_both_halves_of_table_4(as_json):
    out = as_json(
        "fit", sample("cadmium"), "--refit-without", "8,11,12", "--refit-drop", "intercept"
    )
    halves = {
        "": (
            ["-0.0727 -0.6851 0.8962 0.8377", "0.1379 0.1917 0.1607 0.1332"],
            ["-0.5269 -3.5746 5.5761 6.2879", "0.608 0.004 0.000 0.000"],
            "2.179 0.9986 0.9972 0.21014 -36.18 0.290",
        ),
        "refit_": (
            ["-0.8545 0.9542 0.9155", "0.3715 0.2509 0.1322"],
            ["-2.3002 3.8038 6.9263", "0.044 0.003 0.000"],
            "2.228 0.9992 0.9983 0.05101 -43.55 0.170",
        ),
    }
    for prefix, (estimates, tests, statistics) in halves.items():
        table = pd.DataFrame(out[f"{prefix}coefficients"])
        for column, printed in zip(
            ["estimate", "std_error", "t", "p"], estimates + tests, strict=True
        ):
            assert_as_printed(table[column], printed, slack=0.55)
        names = ["t_critical", "r", "r_squared_centred", "mep", "aic", "sigma"]
        assert_as_printed([out[f"{prefix}summary"][name] for name in names], statistics, slack=0.5)
    assert [row["significant"] for row in out["coefficients"]] == [False, True, True, True]
    assert out["removed"] == {"rows": [8, 11, 12], "rows_count": 3, "terms": ["(Intercept)"]}


@pytest.mark.parametrize("name", VERDICTS)
def test_verdicts_and_surveys(name, as_json):
    expected = VERDICTS[name]
    out = as_json("fit", sample(name), "-x", ",".join(expected["predictors"]))
    assert {key: out["verdict"][key] for key in expected["verdict"]} == expected["verdict"]
    survey = {line["diagnostic"]: line for line in out["survey"]}
    for key, line in expected.get("survey", {}).items():
        assert {column: survey[key][column] for column in line} == line, key


@pytest.mark.parametrize(
    ("name", "terms", "estimates", "errors", "criteria"),
    [
        (
            "stackloss_as_printed",
            ["acid_conc"],
            "-52.28 0.888 0.756",
            "3.86 0.106 0.297",
            "6.94 35.30",
        ),
        (
            "sulfonamides",
            ["q35", "pyy"],
            "-20.48 -1.61 0.0063 0.0085 15.00",
            "3.58 0.24 0.0014 0.0028 1.82",
            "0.1746 -46.142",
        ),
    ],
)
def test_backward_elimination_reaches_the_2001_models(name, terms, estimates, errors, criteria):
    result = regdiag.fit(sample(name), refit_drop="insignificant")
    assert record(result.removed)["terms"] == terms
    assert_as_printed(result.refit_coefficients.estimate, estimates)
    assert_as_printed(result.refit_coefficients.std_error, errors)
    assert_as_printed(result.refit_summary[["mep", "aic"]].iloc[0], criteria)


def test_predicted_r_squared_is_the_square_of_what_the_papers_print():
    summary = record(regdiag.fit(sample("stackloss_as_printed")).summary)
    assert_as_printed(
        [summary["r_squared_pred"], summary["r_squared_pred"] ** 0.5], "0.8618 0.9283"
    )
