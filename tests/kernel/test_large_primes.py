"""No answer depends on finding large prime factors."""

import math
import random

import pytest

import symq
from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import equal
from symq.kernel.integers import small_factors

P, Q, R = 2**61 - 1, 2**89 - 1, 10**9 + 7
N = t.integer("n")


def power(base, exponent=N):
    return t.Pow(t.number(base), exponent)


@pytest.mark.parametrize("n", [1, -1, -12, P * Q, 91313817422974535353, 40 * (P * Q) ** 6])
def test_the_factors_multiply_to_the_number(n):
    assert math.prod(x**times for x, times in small_factors(n)) == n


def test_bases_that_share_a_large_factor_are_compared():
    context, half = Context({}), t.div(t.ONE, t.number(2))
    assert equal(t.mul(power(P * Q), power(R)), t.mul(power(P), power(Q * R)), context)
    assert not equal(t.mul(power(P * Q), power(R)), t.mul(power(P), power(P * R)), context)
    assert equal(power((P * Q) ** 2, half), t.number(P * Q), context)
    logs = [t.Log(t.number(x)) for x in (P * P * Q, P, P * Q)]
    assert equal(logs[0], t.add(*logs[1:]), context)


def test_a_network_with_decimal_routing_is_solved():
    chance, size = random.Random(1), 12
    lines = [f"node q{i}: fifo at {chance.randint(20, 40)}" for i in range(size)]
    flows, routes = [1.5] + [0] * (size - 1), {}
    for i in range(size):
        for j in {(i + 1) % size, *chance.sample(range(size), 2)} - {i}:
            routes[i, j] = chance.randint(10, 30) / 100
    lines += [f"route q{i} -> q{j} with {p}" for (i, j), p in routes.items()]
    for _ in range(500):
        inflows = (sum(x * routes.get((i, j), 0) for i, x in enumerate(flows)) for j in range(size))
        flows = [x + 1.5 * (j == 0) for j, x in enumerate(inflows)]
    text = "\n".join([*lines, "arrive q0 at 1.5", "find L = mean(q7)"])
    load = flows[7] / int(lines[7].split()[-1])
    assert float(symq.solve(symq.parse(text)).values["L"]) == pytest.approx(load / (1 - load))
