"""The exact value of a term, with the points where it has none."""

from fractions import Fraction

import pytest
import sympy

from symq.model.evaluate import evaluate
from symq.model.exact import Undecided, Undefined
from symq.readers.language import read_expression, read_model

pytestmark = pytest.mark.lowest

MODEL = read_model("state n in 0..\na: n -> n + 1 at 1")


def value(text):
    """At n = 0."""
    return evaluate(read_expression(text, MODEL), {MODEL.variables[0].symbol: 0})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.1 + 0.2", Fraction(3, 10)),
        ("n^n", 1),
        ("sum(k for k in 1..n)", 0),
        ("prod(2 for k in 3..n)", 1),
        ("1 / n if n > 0 else 7", 7),
        ("n > 0 and 1 / n > 1", False),
        ("1 / n > 1 or n = 0", True),
        ("(n - 7) mod 3", 2),
        ("floor(n - 1/2)", -1),
        ("binomial(n - 1, 3)", -1),
        ("binomial(3, n - 1)", 0),
        ("sqrt(n + 2) * sqrt(n + 8)", 4),
        ("(1 + sqrt(n + 2))^2 = 3 + 2 * sqrt(2)", True),
        ("exp(n + 1) > 2.718281828459045", True),
        ("sum((1/3)^k for k in n..)", Fraction(3, 2)),
        ("sum(k * (1/2)^k for k in 0..)", 2),
        ("sum(2^k / k! for k in 0..)", sympy.exp(2)),
        ("sum(2^k / prod(min(i, 3) for i in 1..k) for k in 0..)", 9),
    ],
)
def test_value(text, expected):
    assert value(text) == expected


@pytest.mark.parametrize(
    "text",
    ["n / n", "(n - 1)!", "log(n)", "sqrt(n - 1)", "1 mod n", "sum(1 / k for k in n + 1..)"],
)
def test_undefined(text):
    with pytest.raises(Undefined):
        value(text)


@pytest.mark.parametrize("text", ["sum(1 / k^2 for k in n + 1..)", "(n + 9)^(n + 9)^9"])
def test_what_is_beyond_evaluation_is_not_called_undefined(text):
    with pytest.raises(Undecided):
        value(text)
