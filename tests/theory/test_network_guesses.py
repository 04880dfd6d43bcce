"""A wrong guess about a network with classes is refuted, and a right one never is."""

import pytest

from symq.readers.language import read_model
from symq.tactics.prove import prove

OPEN = """param a, b, mu > 0
assume a + 2 * b < mu
class u, v
node p: ps at mu
serve p[v] at mu / 2
arrive p[u] at a
arrive p[v] at b
"""
CLOSED = """param mu > 0
class u, v
node p: ps at mu
node q: infinite at 1
population 2 at q[u]
population 1 at q[v]
route q -> p
route p -> q
"""
COUNTS = "binomial(p[u] + p[v], p[u]) * (a / mu)^p[u] * (2 * b / mu)^p[v]"
SHARED = "binomial(p[u] + p[v], p[u]) / (mu^(p[u] + p[v]) * q[u]! * q[v]!)"


@pytest.mark.parametrize(
    ("network", "guess", "is_wrong"),
    [
        (OPEN, "~ (a / mu)^p[u] * (2 * b / mu)^p[v]", True),
        (OPEN, f"~ {COUNTS}", False),
        (OPEN, f"= (1 - (a + b) / mu) * {COUNTS}", True),
        (OPEN, f"= (1 - (a + 2 * b) / mu) * {COUNTS}", False),
        (OPEN, "~ ((a + b) / mu)^p", True),
        (OPEN, "~ ((a + 2 * b) / mu)^p", False),
        (CLOSED, "~ 1 / (mu^p * q[u]! * q[v]!)", True),
        (CLOSED, f"~ {SHARED}", False),
        (CLOSED, f"= {SHARED} / (1/2 + 3 / (2 * mu) + 3 / mu^2 + 3 / mu^3)", False),
        (CLOSED, f"= {SHARED}", True),
    ],
)
def test_guesses(network, guess, is_wrong):
    [result] = prove(read_model(f"{network}guess pi {guess}", "test"), ["stationary"])
    assert result.is_refuted == is_wrong
    if is_wrong:
        assert result.counterexample.lhs != result.counterexample.rhs
