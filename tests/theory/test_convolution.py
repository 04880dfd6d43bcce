"""Products of power series, against multiplying out every term."""

import math
from fractions import Fraction
from functools import partial
from itertools import combinations, product
from random import Random

import pytest
from sympy import Symbol

from symq.kernel import terms as t
from symq.model.evaluate import evaluate
from symq.theory.laws.convolution import Products, Ring

X = Symbol("x")


@pytest.mark.parametrize("limits", [[0], [6], [2, 1], [1, 0, 2]])
@pytest.mark.parametrize("scale", [t.number(3), X])
def test_a_product_without_any_of_its_factors(limits, scale):
    random, ring = Random(1), Ring([scale], limits)
    tables = [{x: Fraction(random.randrange(4), 2) for x in ring.levels} for _ in range(3)]
    polynomials = (
        {level: ring.number(t.mul(t.number(c), scale)) for level, c in table.items()}
        for table in tables
    )
    products = Products(ring, [partial(ring.times, polynomial=x) for x in polynomials])
    for places in (x for size in range(3) for x in combinations(range(3), size)):
        expected = dict.fromkeys(ring.levels, 0)
        for terms in product(*(x.items() for i, x in enumerate(tables) if i not in places)):
            level = tuple(map(sum, zip(*(x for x, _ in terms), strict=True)))
            if level in expected:
                expected[level] += math.prod(3 * c for _, c in terms)
        found = [evaluate(ring.term(x), {X: 3}) for x in products.without(*places)]
        assert found == list(expected.values())


def test_dividing_undoes_multiplying():
    ring = Ring([], [3, 2])
    two, five, series = *(ring.number(t.number(k)) for k in (2, 5)), ring.unit
    quotient = ring.over(series, five, [ring.one, two])
    assert ring.times(quotient, {(0, 0): five, (1, 0): -ring.one, (0, 1): -two}) == series
