"""Queues with many servers or impatient customers, against their recurrence in mpmath."""

import json
from fractions import Fraction

import mpmath
import pytest

import symq

QUEUE = """
state n in 0..
arrival: n -> n + 1 at {0}
service: n -> n - 1 at min(n, {1})
abandon: n -> n - 1 at {2} * max(n - {1}, 0)
find waits = prob(n >= {1})
find L = mean(n)
"""


@pytest.mark.parametrize(
    ("rate", "agents", "patience"),
    [(1, 2, "3"), (100, 100, "3/7"), (90, 100, "3"), (300, 290, "1/2"), (3000, 3010, "0.37")],
)
def test_erlang_a(rate, agents, patience):
    weights, theta = [mpmath.mpf(1)], float(Fraction(patience))
    for n in range(1, 3 * agents + 100):
        weights.append(weights[-1] * rate / (min(n, agents) + theta * max(n - agents, 0)))
    total = sum(weights)
    expected = sum(weights[agents:]) / total, sum(n * x for n, x in enumerate(weights)) / total
    found = json.loads(symq.solve(symq.parse(QUEUE.format(rate, agents, patience))).json())
    decimals = [found["values"][name]["decimal"] for name in ("waits", "L")]
    assert decimals == pytest.approx(list(map(float, expected)), rel=1e-11)


@pytest.mark.parametrize(("service", "least"), [("min(n, c) / 3", 4), ("2 * min(n, c) / 21", 11)])
def test_stability_may_be_a_condition_on_an_integer(service, least):
    text = f"param c in 1..\nstate n in 0..\nup: n -> n + 1 at 1\ndown: n -> n - 1 at {service}"
    [condition] = symq.solve(symq.parse(text)).conditions
    [c] = condition.free_symbols
    assert [k for k in range(1, 20) if condition.subs(c, k)] == list(range(least, 20))
