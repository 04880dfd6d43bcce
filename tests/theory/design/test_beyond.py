"""Arguments that rule out all later values of a parameter."""

from __future__ import annotations

from fractions import Fraction

from symq.api.solving import solve
from symq.kernel import terms as t
from symq.readers.language import read_model
from symq.theory.design.dominance import Dominance

SWITCH = """
param c in 1..
state n in 0..1
up: n -> n + 1 at 1
down: n -> n - 1 at c
"""


def test_a_zero_divisor_does_not_rule_out_the_other_alternatives() -> None:
    line = "find g = greatest(c such that c = 1 or c = 10 or prob(n = 0) / (c - 10)^2 < 0)"
    [value] = solve(read_model(SWITCH + line, "model")).values
    assert not value.is_answered or value.decimal == 10


def test_a_constant_exponent_is_read_as_a_constant() -> None:
    c = t.integer("c")
    power = t.Pow(t.number(2), t.Pow(c, t.ZERO))
    assert Dominance(c, 1).truth(t.Gt(power, t.number(Fraction(3, 2))))
