"""Elimination loses no solution, and an assumed equation proves its multiples and nothing else."""

import random
from fractions import Fraction

import pytest
from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming, equal
from symq.kernel.poly import read
from symq.model.evaluate import evaluate
from symq.theory.conditions.elimination import systems

a, b, x, y = SYMBOLS = tuple(map(Symbol, "abxy"))
POSITIVE = assuming([t.Gt(s, t.ZERO) for s in SYMBOLS], Context())


def through(point, chance):
    """A random polynomial that is zero at `point`."""
    terms = [
        t.mul(
            t.number(chance.choice((-2, -1, 1, 3))),
            *chance.choices(SYMBOLS, k=chance.randint(1, 2)),
        )
        for _ in range(2)
    ]
    return t.sub(t.add(*terms), t.number(evaluate(t.add(*terms), point)))


@pytest.mark.parametrize("seed", range(40))
def test_a_planted_solution_is_in_some_system(seed):
    """Small whole values make leading coefficients vanish often."""
    chance = random.Random(seed)
    point = {s: Fraction(chance.randint(1, 3)) for s in SYMBOLS}
    zeros = [through(point, chance) for _ in range(3)]
    zeros[0] = t.mul(zeros[0], t.sub(x, t.mul(a, y)))
    found = systems(zeros, (x, y), POSITIVE)
    assert any(all(evaluate(row, point) == 0 for _, row in system.rows) for system in found)


def test_a_vanishing_coefficient_is_a_case_of_its_own():
    zeros = [t.sub(t.mul(t.sub(a, b), x), t.sub(a, t.ONE))]
    atoms = [{atom for atom, _ in system.rows} for system in systems(zeros, [x], POSITIVE)]
    assert atoms == [{x}, {a, b}]


def test_signs_rule_a_system_out_only_where_they_are_known():
    zeros = [t.add(x, y)]
    assert not list(systems(zeros, (x, y), POSITIVE))
    assert list(systems(zeros, (x, y), Context()))


def test_multiples_of_a_quadratic():
    zero = t.sub(t.add(t.mul(a, a, x, x), t.mul(b, b)), t.mul(y, y))
    context = assuming([t.Eq(zero, t.ZERO)], Context())
    assert equal(read(t.mul(zero, t.add(x, t.mul(a, y)))).expanded().term(), t.ZERO, context)
    assert not equal(t.add(t.mul(zero, x), a), t.ZERO, context)
    assert not equal(zero, t.ZERO, assuming([t.Eq(t.mul(zero, x, x), t.ZERO)], Context()))
