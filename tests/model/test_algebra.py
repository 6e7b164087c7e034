"""The terms of a formula, against formulaic's and R's."""

import itertools
import random

import pytest
from formulaic import Formula
from support import random_frame

import regdiag
from regdiag.model.formula import parse_formula


def terms_of(right):
    terms = parse_formula(f"y ~ {right}", str, lambda _: []).terms
    return [":".join(operand.text for operand in term) or "1" for term in terms]


def generated(rng, depth):
    if depth == 0 or rng.random() < 0.15:
        return rng.choice("abcde")
    left, right = (generated(rng, depth - 1) for _ in range(2))
    left, right = (f"({side})" if rng.random() < 0.6 else side for side in (left, right))
    if rng.random() < 0.1:
        return f"({left} + {right}){rng.choice(['^', '**'])}{rng.randint(1, 3)}"
    return f"{left} {rng.choice('+++-**/::')} {right}"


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
