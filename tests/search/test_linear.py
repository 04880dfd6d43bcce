"""Large equations in plain numbers, which are solved from a few seed unknowns."""

import random

import pytest

from symq.kernel.field import Field
from symq.kernel.terms import number
from symq.search.linear import Singular, null_vector

SIZE = 60


def solution(rows):
    field = Field([])
    found = null_vector(field, [{x: field.of(number(a)) for x, a in row.items()} for row in rows])
    return {x: a.leading_coefficient() for x, a in found.items()}


@pytest.mark.parametrize("shortcuts", [0, 1, 5])
def test_a_random_chain_is_balanced(shortcuts):
    chance = random.Random(shortcuts)
    rows = [{i: 0} for i in range(SIZE)]
    for i in range(SIZE):
        for j in {(i + 1) % SIZE, *chance.sample(range(SIZE), shortcuts)} - {i}:
            rows[j][i] = chance.randint(1, 9)
            rows[i][i] -= rows[j][i]
    found = solution(rows[1:])
    assert all(found[i] * found[0] > 0 for i in range(SIZE))
    assert all(sum(a * found[x] for x, a in row.items()) == 0 for row in rows)


def test_the_last_unknown_may_be_zero():
    found = solution([*({i: 1, i + 1: -1} for i in range(SIZE - 2)), {SIZE - 1: 1}])
    assert found[0] == found[SIZE - 2] != 0 == found[SIZE - 1]


def test_equations_that_repeat_are_singular():
    rows = [{i: 1, i + 1: -1} for i in range(SIZE - 1)]
    with pytest.raises(Singular):
        solution([*rows[:20], rows[0], *rows[21:]])
