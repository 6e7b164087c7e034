"""The terms of a formula, against formulaic's and R's."""

import itertools
import random

import numpy as np
import pytest
from formulaic import Formula
from support import codes, random_frame

import regdiag
from regdiag.model.formula.parser import parse_formula


def terms_of(right):
    terms = parse_formula(f"y ~ {right}", str, lambda _: [], is_factor=lambda _: True).terms
    return [":".join(operand.text for operand in term) or "1" for term in terms]


def generated(rng, depth):
    if depth == 0 or rng.random() < 0.15:
        return rng.choice("abcde")
    left, right = (generated(rng, depth - 1) for _ in range(2))
    left, right = (f"({side})" if rng.random() < 0.6 else side for side in (left, right))
    if rng.random() < 0.1:
        return f"({left} + {right}){rng.choice(['^', '**'])}{rng.randint(1, 3)}"
    return f"{left} {rng.choice('+++-**/::')} {right}"


@pytest.mark.slow
def test_generated_formulas_have_the_terms_of_formulaic():
    rng, compared = random.Random(1), 0
    for _ in range(1500):
        start, end = rng.choice(["", "", "0 + ", "-1 + ", "1 + "]), rng.choice(["", " - 1", " + 1"])
        right = start + generated(rng, 3) + end
        try:
            expected = list(map(str, Formula(f"y ~ {right}").rhs))
        except TypeError:  # nested in nothing, as in (a - a)/b
            with pytest.raises(regdiag.RegdiagError, match="cannot read"):
                terms_of(right)
        else:
            assert terms_of(right) == expected, right
            compared += 1
    assert compared > 1400


# From R's terms(). formulaic keeps the intercept where it is removed inside brackets.
@pytest.mark.parametrize(
    ("right", "terms"),
    [
        ("(a + b - 1)", "a b"),
        ("(0 + a) + b", "a b"),
        ("a + (b - 1)", "a b"),
        ("((-1 + a)) + b", "a b"),
        ("(a + b - 1)^2", "a b a:b"),
        ("a * (b - 1)", "a b a:b"),
        ("a / (b + 0)", "a a:b"),
        ("a:(b - 1)", "a:b"),
        ("(a - 1) + 1", "1 a"),
        ("0 + (a + 1)", "1 a"),
        ("a - (b - 1)", "1 a"),
        ("a - (b + 1)", "a"),
        ("a - 0", "1 a"),
        ("(a + b + c)^1000000", "1 a b c a:b a:c b:c a:b:c"),
    ],
)
def test_the_intercept_as_in_r(right, terms):
    assert terms_of(right) == terms.split()


def test_brackets_do_not_bring_the_intercept_back():
    fitted = regdiag.fit(random_frame(1), formula="y ~ (x1 + x2 - 1)").coefficients
    assert fitted.equals(
        regdiag.fit(random_frame(1), predictors="x1,x2", no_intercept=True).coefficients
    )


@pytest.mark.parametrize(
    "right",
    ["a +", "a b", "a:-b", "a:0", "2*a", "a + ()", "a)", "(a + b)^0", "(a + b)^1.5", "(a + b)^c"],
)
def test_what_is_no_formula(right):
    with pytest.raises(regdiag.RegdiagError, match="cannot read"):
        terms_of(right)


def test_a_power_is_refused_before_it_is_expanded():
    def crossed(count, power):
        return terms_of(f"({' + '.join(f'x{j}' for j in range(count))})^{power}")

    assert len(crossed(99, 2)) == 1 + 99 + len(list(itertools.combinations(range(99), 2)))
    for count, power in ((100, 2), (60, 8), (4000, 4000)):
        with pytest.raises(regdiag.RegdiagError, match="5,000 parameters"):
            crossed(count, power)


def amounts():
    frame = random_frame(2).rename(columns={"x1": "a", "x2": "b", "x3": "c"}) + 10
    return frame.assign(g=list("pqr") * 10, id=range(30))


@pytest.mark.parametrize(
    ("right", "advised"),
    [
        ("1/a", "I(1/a)"),
        ("b + 1/(a + 273.15) + c", "I(1/(a + 273.15))"),
        ("1/log(a)", "I(1/log(a))"),
        ("a + a^2", "I(a**2)"),
        ("a + (a)^2", "I((a)**2)"),
        ("a + a*a", "I(a*a)"),
        ("a + a:a", "I(a*a)"),
        ("a*b*a", "I(a*b*a)"),
        ("g * a*a", "I(a*a)"),
        ("a^-1", "I(a**-1)"),
        ("a^0.5 + b", "I(a**0.5)"),
        ("a^b", "I(a**b)"),
        ("10^a", "I(10**a)"),
        ("(a - 1)^2", "I((a - 1)**2)"),
        ("(a + 1)^2", "I((a + 1)**2)"),
        ("(a - b)^2", "I((a - b)**2)"),
        ("a*(1 - a)", "I(a*(1 - a))"),
        ("c + a - b", "I(a - b)"),
        ("-a", "I(-a)"),
        ("a/1e3", "I(a/1e3)"),
        ("2*a + g", "I(2*a)"),
        ("g*(a + a^2)", "I(a**2)"),
        ("(g + 1000/a):b", "I(1000/a)"),
        ("1/(1 + a^2)", "I(1/(1 + a**2))"),
        ("g*1/a", "I(1/a)"),
        ("g + g:1/a", "I(1/a)"),
        ("a - a*b", "I(a - a*b)"),
        ("a + b - a*c", "I(b - a*c)"),
        ("b + a + 273.15", "I(a + 273.15)"),
    ],
)
def test_arithmetic_is_refused_with_what_to_type(right, advised):
    with pytest.raises(regdiag.RegdiagError) as refusal:
        regdiag.fit(amounts(), formula=f"y ~ {right}")
    assert f"Write {advised} for that" in str(refusal.value)
    assert len(regdiag.fit(amounts(), formula=f"y ~ {advised}").coefficients) == 2


@pytest.mark.parametrize(
    ("right", "count"),
    [
        ("(a + b)^2", 4),
        ("(a + b)*(a + b)", 4),
        ("a*(a + b)", 4),
        ("a*b - a", 3),
        ("a + b - a:b", 3),
        (". - id", 4),
        ("g/a", 6),
        ("g*g", 3),
        ("a - g", 2),
    ],
)
def test_the_algebra_of_terms_is_not_taken_for_arithmetic(right, count):
    result = regdiag.fit(amounts(), formula=f"y ~ {right}")
    assert len(result.coefficients) == count
    assert not codes(result) & {"nested_amounts", "comparison_as_number"}


def test_a_dot_may_stand_for_one_column():
    assert len(regdiag.fit(amounts()[["a", "y"]], formula="y ~ .^2 + .*.").coefficients) == 2


@pytest.mark.parametrize("right", ["c + a/b", "g*a/b", "g:a/b"])
def test_an_amount_nested_in_another_is_warned_of(right):
    notes = regdiag.fit(amounts(), formula=f"y ~ {right}").notes.set_index("code").message
    assert "I(a/b)" in notes["nested_amounts"]


def test_a_comparison_nests_as_two_groups():
    frame = amounts()
    high = frame.a > 10
    columns = np.column_stack([np.ones(30), high, ~high * frame.b, high * frame.b])
    result = regdiag.fit(frame, formula="y ~ I(a > 10)/b")
    assert list(result.coefficients.term[2:]) == ["I(a <= 10):b", "I(a > 10):b"]
    assert list(result.coefficients.estimate) == pytest.approx(np.linalg.lstsq(columns, frame.y)[0])
    assert "comparison_as_number" not in codes(result)
    assert "comparison_as_number" in codes(regdiag.fit(frame, formula="y ~ I(a > 10):b"))
    assert "comparison_as_number" not in codes(regdiag.fit(frame, formula="y ~ I(a > 10)*b"))


@pytest.mark.parametrize(
    ("formula", "hint"),
    [
        ("y ~ poly(a, 2, raw=TRUE)", "--degree"),
        ("y ~ bs(a, df=3)", "ns(x, 3)"),
        ("scale(y) ~ a", "I((x - 10) / 2)"),
        ("y ~ b + offset(log(a))", "--offset"),
        ("cbind(a, b) ~ c", "--trials"),
        ("y ~ I(pmax(a - 5, 0))", "(x > 5)"),
        ("y ~ a %in% g", "g/x"),
        ("1/y ~ a", "I(1/y)"),
    ],
)
def test_what_r_has_is_refused_with_the_way_to_say_it(formula, hint):
    with pytest.raises(regdiag.RegdiagError) as refusal:
        regdiag.fit(amounts(), formula=formula)
    assert hint in str(refusal.value)


@pytest.mark.parametrize(
    "text",
    ["+".join("a" * 600), "+".join("a" * 20_000), "-" * 9000 + "a", "a*0x" + "f" * 5000],
    ids=["long", "longer", "signs", "hex"],
)
@pytest.mark.parametrize("option", ["weights", "offset", "where", "formula"])
def test_endless_arithmetic_is_refused_plainly(option, text):
    given = {"where": f"{text} < -1", "formula": f"y ~ I({text})"}.get(option, text)
    with pytest.raises(regdiag.RegdiagError) as refusal:
        regdiag.fit(amounts(), family="quasipoisson", **{option: given})
    assert len(str(refusal.value)) < 600
    assert "memory" not in str(refusal.value)


def test_a_sum_of_hundreds_is_still_worked_out():
    slopes = [
        regdiag.fit(amounts(), formula=f"y ~ I({text})").coefficients.estimate[1]
        for text in ("+".join("a" * 320), "320*a")
    ]
    assert slopes[0] == pytest.approx(slopes[1])


def test_no_half_of_a_product_is_offered():
    with pytest.raises(regdiag.RegdiagError) as refusal:
        regdiag.fit(amounts(), formula="y ~ a*g*a")
    assert "I(*a)" not in str(refusal.value)
