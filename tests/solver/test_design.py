"""The least value that meets a target, and the best value, against direct calculations."""

import math
from fractions import Fraction as F

import pytest
from solving import RATES, at, model

from symq.api.solving import solve

QUEUE = "state n in 0..{}\narrival: n -> n + 1 at {}\nservice: n -> n - 1 at {}\n"


def answers(source, *measures):
    lines = (f"find x{place} = {x}\n" for place, x in enumerate(measures))
    return solve(model(source + "".join(lines))).values


def erlang(load, lines):
    lost = F(1)
    for k in range(1, lines + 1):
        lost = load * lost / (k + load * lost)
    return lost


def test_lines_of_an_exchange():
    fewest, best, never = answers(
        "param c in 1..\n" + QUEUE.format("c", 8, "n"),
        "least(c such that prob(n = c) <= 1/1000)",
        "argmax(5 * flow(arrival) - 2 * c over c)",
        "least(c such that prob(n = c) + c < 1)",
    )
    assert fewest.exact == next(c for c in range(1, 99) if erlang(8, c) <= F(1, 1000))
    assert best.exact == max(range(1, 99), key=lambda c: 40 * (1 - erlang(8, c)) - 2 * c)
    assert never.is_undefined


def test_values_with_no_equilibrium_are_passed_over():
    source = "param c in 1..\n" + QUEUE.format("", 4, "min(n, c)")
    asked = "least(c such that mean(n) >= 0)", "greatest(c such that mean(min(n, c)) >= c / 2)"
    assert [x.exact for x in answers(source, *asked)] == [5, 8]


def test_a_tie_goes_to_the_least_value():
    source = "param K in 1..\n" + QUEUE.format("K", 1, 1)
    best, low = answers(source, "argmin(mean(n) + 3 / K over K)", "minimum(mean(n) + 3 / K over K)")
    assert (best.exact, at(low.exact)) == (2, F(5, 2))


def test_a_later_optimum_is_not_missed():
    source = "param K in 1..\n" + QUEUE.format("K", 1, 1)
    cost = "(K - 2)^2 * (K - 30)^2 - mean(n)"
    asked = f"argmin({cost} over K)", f"greatest(K such that {cost} <= 0)"
    assert [x.exact for x in answers(source, *asked)] == [30, 30]


def test_a_gain_that_always_rises_has_no_answer():
    [best] = answers("param K in 1..\n" + QUEUE.format("K", 1, 1), "argmax(flow(arrival) over K)")
    assert best.exact is None


def test_each_value_is_solved_where_there_is_no_formula():
    source = "param b in 2..4\nstate n in 0..\nup: n -> n + 1 at 2\ndown: n -> max(n - b, 0) at 1\n"
    assert answers(source, "least(b such that mean(n) < 1000)")[0].exact == 3


def test_rates_with_symbols():
    best, slowest, load = answers(
        RATES + "param a, T > 0\n" + QUEUE.format("", "lambda", "mu"),
        "argmin(a * mu + mean(n) over mu)",
        "least(mu such that mean(n) / lambda <= T)",
        "greatest(lambda such that mean(n) / lambda <= T)",
    )
    assert (at(best.exact, lambda_=8, a=2), at(slowest.exact, lambda_=8, T=2)) == (10, F(17, 2))
    assert [at(t, mu=1, T=F(1, 2)) for t in load.conditions] == [False]


def test_a_cost_that_is_not_convex():
    best, strict, endless = answers(
        "param mu > 0\n" + QUEUE.format(4, 3, "mu"),
        "argmin(mu + 20 * prob(n = 4) + mean(n) over mu)",
        "least(mu such that prob(n = 4) < 1/100)",
        "argmin(mean(n) over mu)",
    )

    def cost(mu):
        weights = [(3 / mu) ** n for n in range(5)]
        return mu + (20 * weights[4] + sum(n * x for n, x in enumerate(weights))) / sum(weights)

    assert best.decimal == pytest.approx(min((k / 1000 for k in range(1, 20_000)), key=cost), 1e-3)
    assert strict.is_undefined
    assert endless.is_undefined


def test_an_optimum_at_an_end():
    source = "param mu in [3, 4]\n" + QUEUE.format("", 1, "mu")
    asked = "argmin(mu + mean(n) over mu)", "argmax(mu + mean(n) over mu)"
    assert [x.exact for x in answers(source, *asked)] == [3, 4]


def test_the_best_split_of_a_flow():
    source = "param p in [0, 1]\nnode a: fifo at 4\nnode b: fifo at 2\n"
    [best] = answers(
        source + "arrive a at 4 * p\narrive b at 4 - 4 * p\n", "argmin(mean(a + b) over p)"
    )
    assert best.decimal == pytest.approx(math.sqrt(2) / 2)


def test_a_target_with_an_exponential():
    stay, wait = answers(
        "param mu > 0\nnode desk: fifo at mu\narrive desk at 2\n",
        "least(mu such that prob(stay(desk) > 1) <= 1/20)",
        "least(mu such that prob(wait(desk) > 1) <= 1/20)",
    )
    assert stay.decimal == pytest.approx(2 + math.log(20))
    assert 2 / wait.decimal * math.exp(2 - wait.decimal) == pytest.approx(1 / 20)
