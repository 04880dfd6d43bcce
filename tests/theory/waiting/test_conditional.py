"""Conditional measures, what events see, and independence."""

from __future__ import annotations

import random
from fractions import Fraction

import pytest

from symq.api.solving import solve
from symq.kernel import terms as t
from symq.readers.language import read_model
from symq.tactics.prove import prove


def answers(text, *measures):
    lines = (f"find x{k} = {x}" for k, x in enumerate(measures))
    return solve(read_model("\n".join((text, *lines)), "model")).values


@pytest.mark.parametrize("seed", range(4))
def test_against_the_definitions(seed):
    pick = random.Random(seed).randint
    size, come, serve = pick(2, 5), pick(1, 4), pick(1, 4)
    lines = [f"state n in 0..{size}", f"come: n -> n + 1 at {come} * ({size + 1} - n)"]
    lines += [f"go: n -> n - 1 at {serve}", f"lost: n -> n at {come} when n = {size}"]
    weights = [Fraction(1)]
    for n in range(size):
        weights.append(weights[-1] * come * (size + 1 - n) / serve)

    def mean(value, weight):
        pairs = [(n, x * weight(n)) for n, x in enumerate(weights) if weight(n)]
        return sum(value(n) * x for n, x in pairs) / sum(x for _, x in pairs)

    def offered(n):
        return size + 1 - n

    expected = {
        "mean(1 / n given n > 0)": mean(lambda n: Fraction(1, n), bool),
        "mean(1 / n seen by go)": mean(lambda n: Fraction(1, n), bool),
        "mean(n seen by come, lost, come)": mean(int, offered),
        "prob(n = 1 given n < 2 seen by come)": mean(bool, lambda n: offered(n) * (n < 2)),
        "var(n seen by go)": mean(lambda n: n * n, bool) - mean(int, bool) ** 2,
    }
    found = answers("\n".join(lines), *expected)
    assert [t.fraction(x.exact) for x in found] == list(expected.values())


def test_a_condition_that_never_holds_gives_no_value():
    [value] = answers("state n in 0..1\nflip: n -> 1 - n at 1", "mean(n given n > 1)")
    assert value.exact is None
    assert value.is_undefined


TANDEM = "a: x -> x + 1 at 1\nb: x -> x - 1, y -> y + 1 at 2\nc: y -> y - 1 at 3"
APART = "a: x -> x + 1 at 1\nb: x -> x - 1 at 2\nc: y -> y + 1 at 1\nd: y -> y - 1 at 3"
WHEELS = "a: x -> (x + 1) mod 3 at p + x\nb: y -> (y + 1) mod 3 at 1 + y"


@pytest.mark.parametrize(
    ("text", "verdict"),
    [
        (f"state x, y in 0..\n{TANDEM}", "proved"),
        (f"state x, y in 0..3\n{APART}", "proved"),
        (f"param p > 0\nstate x, y in 0..2\n{WHEELS}", "proved"),
        (f"state x, y in 0..2\n{TANDEM}", "refuted"),
        (f"param K in 1..\nstate x, y in 0..\nwhere x + y <= K\n{APART}", "refuted"),
        (f"state x, y in 0..\nwhere x <= y\n{APART}", "unknown"),
        (f"param p > 0\nstate x, y in 0..\n{TANDEM.replace('at 1', 'at p')}", "unknown"),
    ],
)
def test_independence(text, verdict):
    [result] = prove(read_model(text, "model"), ["independent"])
    assert result.verdict == verdict
