"""Means with no formula for pi, against the textbooks and against truncated chains in floats."""

import random
from fractions import Fraction as F

import pytest
from solving import RATES, at, model, solved

from symq.api.solving import solve
from symq.model.spelling import text

BATCHES = "state n in 0..\nbatch: n -> n + {} at {}\nservice: n -> n - 1 at {}\n"
THRESHOLD = """param N in 1..
state n in 0..
state s in {off, on}
where (s = off and n < N) or (s = on and n > 0)
gather: n -> n + 1 at lambda when s = on or n < N - 1
light: n -> n + 1, s -> on at lambda when s = off and n = N - 1
service: n -> n - 1 at mu when s = on and n > 1
last: n -> 0, s -> off at mu when s = on and n = 1
find L = mean(n)
"""
STAGES = """param k in 1..
state n in 0..
state stage in 1..k
where n > 0 or stage = 1
arrival: n -> n + 1 at lambda
advance: stage -> stage + 1 at k * mu when n > 0
finish: n -> n - 1, stage -> 1 at k * mu when stage = k
find Lq = mean(max(n - 1, 0))
"""
PRIORITY = """state m, n in 0..
first: m -> m + 1 at 1
second: n -> n + 1 at 1/2
first_out: m -> m - 1 at 3
second_out: n -> n - 1 at 2 when m = 0
"""


def test_batches_of_any_size():
    asked = "find L = mean(n)\nfind G = mean(z^n)\n"
    sizes = "param b in 1..\nparam z in (0, 1)\n"
    solution = solved(RATES + sizes + BATCHES.format("b", "lambda", "mu") + asked)
    assert [text(x) for x in solution.conditions] == ["b * lambda < mu"]
    values = [at(x.exact, lambda_=1, mu=5, b=3, z=F(1, 2)) for x in solution.values]
    assert values == [3, F(16, 33)]


def test_thresholds_and_stages_of_any_size():
    [waiting], [line] = (solved(RATES + x).values for x in (THRESHOLD, STAGES))
    for size in (1, 2, 7):
        assert at(waiting.exact, lambda_=2, mu=3, N=size) == 2 + F(size - 1, 2)
        assert at(line.exact, lambda_=2, mu=3, k=size) == F(4, 3) * F(size + 1, 2 * size)


def test_a_formula_that_fails_at_a_small_size_is_not_given():
    source = RATES + "param b in 1..\n" + BATCHES.format("b", "lambda", "mu")
    assert solved(source + "find two = prob(n = 2)\n").values[0].exact is None


def test_priorities():
    mean, none = solved(PRIORITY + "find L = mean(n)\nfind none = prob(n = 0)\n").values
    assert at(mean.exact) == F(4, 5)
    # P(n = 0) = (1 - rho) (1 - x) mu_1 / lambda_2, where x is the transform of a busy period.
    assert none.decimal == pytest.approx(5 / 12 * (1 + 2 * (1 - (4.5 - 8.25**0.5) / 2)))


def test_rates_that_grow_with_the_level():
    [spread] = solved(RATES + BATCHES.format(3, "lambda", "n * mu") + "find v = var(n)\n").values
    assert at(spread.exact, lambda_=2, mu=5) == F(12, 5)


def test_services_in_geometric_batches():
    service = "batch[k]: n -> max(n - k, 0) at 2 * (1/2)^k for k in 1..\n"
    [mean] = solved(f"state n in 0..\nup: n -> n + 1 at 3\n{service}find L = mean(n)\n").values
    assert at(mean.exact) == 6


@pytest.mark.parametrize(("rate", "verdict"), [(2, "refuted"), (3, "refuted"), ("31/10", "proved")])
def test_stability_is_sharp(rate, verdict):
    assert solve(model(BATCHES.format(3, 1, rate))).verdict == verdict


def truncated(rates, phases, top):
    """The stationary law of the levels up to `top`, by state reduction."""
    q = {(n, a): {} for n in range(top + 1) for a in range(phases)}
    for (n, a), row in q.items():
        for (source, target, step), rate in rates.items():
            if source == a and (end := (n + step, target)) in q and end != (n, a):
                row[end] = row.get(end, 0) + rate
    states = sorted(q)
    near = {x: states[max(i - 4 * phases, 0) : i] for i, x in enumerate(states)}
    out = {}
    for x in states[:0:-1]:
        down = {y: r for y, r in q[x].items() if y < x}
        out[x] = sum(down.values())
        for y in (y for y in near[x] if x in q[y]):
            for z, r in down.items():
                q[y][z] = q[y].get(z, 0) + q[y][x] * r / out[x]
    pi = {states[0]: 1.0}
    for x in states[1:]:
        pi[x] = sum(pi[y] * q[y].get(x, 0) for y in near[x]) / out[x]
    total = sum(pi.values())
    return {x: p / total for x, p in pi.items()}


@pytest.mark.parametrize("seed", range(2))
def test_random_chains_with_phases(seed):
    chance, phases = random.Random(seed), 3
    rates = {(a, (a + 1) % phases, 0): chance.randint(1, 3) for a in range(phases)}
    for a in range(phases):
        rates[a, chance.randrange(phases), chance.randint(1, 3)] = 1
        rates[a, chance.randrange(phases), -1] = chance.randint(3, 6)
        rates[a, a, -2] = chance.randint(1, 2)
    lines = ["state n in 0..", f"state s in 0..{phases - 1}"]
    for place, ((a, b, step), rate) in enumerate(rates.items()):
        lines.append(f"jump{place}: n -> n + ({step}), s -> {b} at {rate} when s = {a}")
    lines += ["find square = mean(n^2)", "find high = prob(n > 3 and s = 1)"]
    square, high = solved("\n".join(lines)).values
    pi = truncated(rates, phases, 150).items()
    assert square.decimal == pytest.approx(sum(n * n * p for (n, _), p in pi), rel=1e-9)
    assert high.decimal == pytest.approx(sum(p for (n, s), p in pi if n > 3 and s == 1), rel=1e-9)


def test_large_batches_of_service():
    down = "down: n -> max(n - 8, 0) at 1"
    [mean] = solved(f"state n in 0..\nup: n -> n + 1 at 3\n{down}\nfind L = mean(n)\n").values
    z = mean.decimal / (1 + mean.decimal)
    assert sum(z**k for k in range(1, 9)) == pytest.approx(3)
