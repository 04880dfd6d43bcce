"""Waits, stays and counts, against a queue that lists its customers."""

from __future__ import annotations

import math
import random
from fractions import Fraction

import mpmath
import pytest
from queues import Queue

from symq.api.solving import solve
from symq.kernel import terms as t
from symq.kernel.syntax import substitute
from symq.model.enclosure import approximate
from symq.model.folding import closed
from symq.readers.language import read_model
from symq.solver.waiting import Adviser


def answers(text, *measures):
    lines = (f"find x{k} = {x}" for k, x in enumerate(measures))
    return solve(read_model("\n".join((text, *lines)), "model")).values


def agree(text, expected, tolerance=1e-8):
    for (asked, number), value in zip(expected.items(), answers(text, *expected), strict=True):
        assert value.decimal == pytest.approx(number, rel=tolerance, abs=1e-11), (
            asked,
            value.reason,
        )


def times(queue, site="d", kind=0, tails=("wait", "stay"), transforms=True):
    found = {}
    for name in ("wait", "stay"):
        time, x = queue.time(name, kind), f"{name}({site})"
        found[f"mean({x})"] = time.moment(1)
        found[f"var({x})"] = time.moment(2) - time.moment(1) ** 2
        found[f"mean({x}^3)"] = time.moment(3)
        found[f"prob({x} = 0)"] = 1 - time.tail(0)
        if transforms:
            found[f"mean(exp(-2 * {x}))"] = time.transform(2)
        if name in tails:
            found[f"prob({x} > 3/4)"] = time.tail(0.75)
    return found


@pytest.mark.parametrize("seed", range(9))
def test_finite_rooms(seed):
    pick = random.Random(seed).randint
    discipline, servers, room = ("fifo", "lifo", "ps")[seed % 3], pick(1, 3), pick(2, 5)
    come, serve, slope = pick(1, 5), pick(1, 4), seed // 6
    rate = f"{serve} * (1 + d)" if slope else serve
    text = f"node d: {discipline}({servers}) at {rate}\narrive d at {come}/(d + 1)\n"
    queue = Queue(
        discipline, [lambda n: come / (n + 1)], [(1, serve)], room, servers, lambda n: 1 + slope * n
    )
    agree(f"{text}where d <= {room}", times(queue))


@pytest.mark.parametrize(("come", "servers"), [(1, 1), (3, 3), (4, 3)])
def test_poisson_arrivals_with_no_limit(come, servers):
    queue = Queue("fifo", [lambda n: come], [(1, 2)], 80, servers)
    agree(f"node d: fifo({servers}) at 2\narrive d at {come}", times(queue))


def test_a_formula_holds_where_two_rates_meet():
    text = "param lambda in (0, 6)\nnode d: fifo(3) at 2\narrive d at lambda"
    [value] = answers(text, "prob(stay(d) > 1)")
    [rate] = value.exact.free_symbols
    for come in (3, 4):
        found = approximate(substitute(value.exact, {rate: t.number(come)})).decimal
        queue = Queue("fifo", [lambda n, x=come: x], [(1, 2)], 80, 3)
        assert found == pytest.approx(queue.time("stay").tail(1))


def test_a_long_room():
    queue = Queue("fifo", [lambda n: 3], [(1, 1)], 70, 3)
    expected = {f"prob({x}(d) > 5)": queue.time(x).tail(5) for x in ("wait", "stay")}
    agree("node d: fifo(3) at 1\narrive d at 3\nwhere d <= 70", expected)


def test_arrivals_that_slow_down_at_a_threshold():
    queue = Queue("fifo", [lambda n: 3 if n < 2 else 1], [(1, 3)], 40)
    agree("node d: fifo at 3\narrive d at (3 if d < 2 else 1)", times(queue))


def test_newest_first_and_sharing_with_no_limit():
    stack = Queue("lifo", [lambda n: 1], [(1, 4)], 25)
    agree("node d: lifo at 4\narrive d at 1", times(stack, tails=()))
    stay = Queue("ps", [lambda n: 1], [(1, 4)], 25).time("stay")
    agree("node d: ps at 4\narrive d at 1", {"mean(stay(d)^2)": stay.moment(2)})


@pytest.mark.parametrize("stages", [2, 3])
def test_erlang_service(stages):
    queue = Queue("fifo", [lambda n: 1], [(stages, 12)], 18)
    counts = {
        "var(d)": queue.mean(lambda n: n * n) - queue.mean(lambda n: n) ** 2,
        "prob(d > 2)": queue.mean(lambda n: n > 2),
        "mean((1/3)^d)": queue.mean(lambda n: 3.0**-n),
        "mean(max(d - 2, 0)^2)": queue.mean(lambda n: max(n - 2, 0) ** 2),
    }
    agree(f"node d: fifo in {stages} stages at 12\narrive d at 1", times(queue) | counts, 1e-7)


def test_constant_service():
    def tail(s):
        return (1 - 0.25 * s / (s - 0.75 + 0.75 * mpmath.exp(-s))) / s

    late = float(mpmath.invertlaplace(tail, 3.5, method="dehoog"))
    expected = {"prob(wait(d) > 7/2)": late, "prob(stay(d) > 9/2)": late}
    expected |= {"prob(stay(d) = 1)": 0.25, "prob(stay(d) < 1)": 0, "prob(stay(d) <= 1)": 0.25}
    expected["prob(d = 1)"] = 0.25 * (math.exp(0.75) - 1)
    agree("node d: fifo lasting 1\narrive d at 3/4", expected, 1e-5)


@pytest.mark.parametrize("discipline", ["priority", "preemptive"])
def test_priorities(discipline):
    services = [(1, 16), (1, 16), (2, 20)]
    queue = Queue(discipline, [lambda n: 0.5, lambda n: 0.25, lambda n: 0.25], services, 7)
    lines = ["class a, b, c", f"node d: {discipline} at 16", "serve d[c] in 2 stages at 20"]
    lines += ["arrive d[c] at 1/4", "arrive d[b] at 1/4", "arrive d[a] at 1/2"]
    expected = {"mean(d)": queue.mean(lambda n: n), "prob(d = 0)": queue.mean(lambda n: n == 0)}
    for k, name in enumerate("abc"):
        expected |= times(queue, f"d[{name}]", k, () if k else ("wait", "stay"))
        expected[f"mean(d[{name}]^2)"] = queue.mean(lambda n: n * n, k)
        expected[f"prob(d[{name}] = 0)"] = queue.mean(lambda n: n == 0, k)
    shares = enumerate((0.5, 0.25, 0.25))
    expected["mean(wait(d))"] = sum(x * queue.time("wait", k).moment(1) for k, x in shares)
    agree("\n".join(lines), expected, 2e-3)


def test_a_finite_source():
    queue = Queue("fifo", [lambda n: (5 - n) / 2], [(3, 5)], 5)
    text = "node up: infinite at 1/2\nnode d: fifo in 3 stages at 5\n"
    expected = {f"prob(d = {k})": queue.mean(lambda n, k=k: n == k) for k in range(6)}
    expected |= {f"mean({x}(d))": queue.time(x).moment(1) for x in ("wait", "stay")}
    expected |= {"flow(d)": queue.mean(lambda n: (5 - n) / 2)}
    expected |= {"mean(up * d)": queue.mean(lambda n: (5 - n) * n)}
    agree(f"{text}route up -> d\nroute d -> up\npopulation 5", expected)


def test_a_closed_network_with_classes():
    queue = Queue("fifo", [lambda n: 5 - n], [(1, 2)], 5, 2)
    lines = ["class a, b", "node up: infinite at 1", "node d: fifo(2) at 2", "route up -> d"]
    lines += ["route d -> up", "population 2 at up[a]", "population 3 at up[b]"]
    agree("\n".join(lines), times(queue, "d[a]") | {"mean(d^2)": queue.mean(lambda n: n * n)})


@pytest.mark.parametrize(
    ("rate", "pace"), [("2 * (1 + d)", lambda n: 1 + n), ("min(d, 2)", lambda n: min(n, 2) / 2)]
)
def test_a_rate_that_varies_in_a_closed_network(rate, pace):
    queue = Queue("ps", [lambda n: 5 - n], [(1, 2)], 5, pace=pace)
    lines = ["class a, b", "node up: infinite at 1", f"node d: ps at {rate}", "route up -> d"]
    lines += ["route d -> up", "population 2 at up[a]", "population 3 at up[b]"]
    expected = {
        "mean(d[a])": queue.mean(lambda n: 0.4 * n),
        "mean(d^2)": queue.mean(lambda n: n**2),
    }
    expected |= {"mean(min(d, 1))": queue.mean(bool), "mean(stay(d))": queue.time("stay").moment(1)}
    agree("\n".join(lines), expected)


def test_a_rate_that_varies_in_an_open_network():
    queue = Queue("fifo", [lambda n: 3], [(1, 1)], 80, pace=lambda n: 2 if n < 3 else 5)
    text = "class a, b\nnode d: fifo at (2 if d < 3 else 5)\narrive d[a] at 1\narrive d[b] at 2"
    expected = {"mean(d[a])": queue.mean(lambda n: n / 3), "mean(d^2)": queue.mean(lambda n: n**2)}
    agree(text, expected | {"mean(wait(d))": queue.time("wait").moment(1)})


def test_moments_of_classes_in_a_mixed_network():
    text = "class a, b\nnode up: infinite at 1\nnode d: ps(2) at 2\narrive d[a] at 1/2\n"
    text += "route d[b] -> up\nroute up[b] -> d\npopulation 3 at up[b]"
    weights = {
        (i, j): math.comb(i + j, j)
        * 4.0**-i
        * 2.0**-j
        / 2 ** max(i + j - 1, 0)
        / math.factorial(3 - j)
        for i in range(40)
        for j in range(4)
    }

    def mean(value):
        return sum(value(*x) * y for x, y in weights.items()) / sum(weights.values())

    expected = {"mean(d[a]^2)": mean(lambda i, j: i * i), "mean(d[b]^3)": mean(lambda i, j: j**3)}
    expected["prob(d[b] = 1)"] = mean(lambda i, j: j == 1)
    agree(text, expected | {"mean(max(d - 2, 0)^2)": mean(lambda i, j: max(i + j - 2, 0) ** 2)})


def test_departures_from_a_server_and_roots_that_may_meet():
    queue = Queue("fifo", [lambda n: 1], [(2, 12)], 18)
    agree(
        "node d: fifo in 2 stages at 12\narrive d at 1", {"mean(d - 1 seen by d)": queue.mean(int)}
    )
    text = "param mu > 2\nclass a, b\nnode d: priority at 4\nserve d[b] at mu\n"
    [value] = answers(f"{text}arrive d[a] at 1\narrive d[b] at 1", "prob(wait(d[a]) > 1)")
    [condition] = value.conditions
    [rate] = condition.free_symbols
    assert [closed(substitute(condition, {rate: t.number(x)})) for x in (3, 4)] == [False, True]


def test_rates_that_vary_in_different_ways_have_no_product_form():
    lines = ["class a, b", "node d: ps", "serve d[a] at 9 + d", "serve d[b] at 9"]
    lines += ["arrive d[a] at 1", "arrive d[b] at 1"]
    assert "one factor" in solve(read_model("\n".join(lines), "model")).reason


def test_functions_of_the_times():
    """In M/M/1 with rates 1 and 3, the wait is 0 or, with chance 1/3, exponential of rate 2."""
    late = math.exp(-2) / 3
    expected = {
        "prob(1 < 2 * wait(d) <= 2)": math.exp(-1) / 3 - late,
        "prob(wait(d) = 0 or not wait(d) < 1)": 2 / 3 + late,
        "prob(wait(d) > -1 and stay(d) < inf)": 1,
        "mean(wait(d) given wait(d) > 1)": 1.5,
        "var(wait(d) given wait(d) > 1)": 0.25,
        "mean(min(wait(d), 1))": (1 / 3 - late) / 2,
        "mean(stay(d) - wait(d))": 1 / 3,
        "mean(stay(d) given wait(d) > 0)": 1 / 2 + 1 / 3,
        "prob(stay(d) > 1 given wait(d) = 0)": math.exp(-3),
        "mean(wait(d) * stay(d))": 1 / 6 + 1 / 18,
    }
    agree("node d: fifo at 3\narrive d at 1", expected)


def test_feedback_and_batches():
    agree("node d: fifo at 4\narrive d at 1\nroute d -> d with 1/2", {"var(stay(d))": 1 / 4})
    # One customer in three is the second of a pair, and finds one more.
    text = "node d: fifo at 5\narrive d at 1\npair: d -> d + 2 at 1"
    [number, wait, stay] = answers(text, "mean(d)", "mean(wait(d))", "mean(wait(d) + 0 * stay(d))")
    assert wait.exact == stay.exact == (number.exact + Fraction(1, 3)) / 5


@pytest.mark.parametrize(
    ("text", "asked", "why"),
    [
        ("node d: fifo at 1\narrive d at 1\nquit: d -> d - 1 at 1 when d > 1", "var", "`quit`"),
        ("node d: fifo with moments 1, 2\narrive d at 1/2", "var", "moment 3"),
        ("node d: fifo at (2 if d < 3 else 5)\narrive d at 1", "var", "varies"),
        ("node d: fifo(1 + min(d, 1)) at 2\narrive d at 1", "mean", "servers"),
        ("node d: fifo at 2\narrive d at 3", "mean", "no stationary"),
        ("node d: fifo at (0 if d < 2 else 3)\narrive d at 1", "mean", "may be 0"),
    ],
)
def test_a_hypothesis_that_fails_leaves_the_wait_unknown(text, asked, why):
    [value] = answers(text, f"{asked}(wait(d))")
    assert value.exact is None
    assert why in value.reason


def test_a_customer_who_is_never_served_has_no_mean_stay():
    [value] = answers("node d: lifo at (0 if d < 2 else 3)\narrive d at 1", "mean(stay(d))")
    assert value.exact is None


@pytest.mark.parametrize(
    ("proposal", "spoil"),
    [
        (
            "fractions",
            lambda found: found and [(t.plus(found[0][0], 1), *found[0][1:]), *found[1:]],
        ),
        ("linear", lambda found: {k: x + x for k, x in found.items()}),
        ("tidy", lambda found: t.plus(found, 1)),
    ],
)
def test_a_wrong_proposal_is_not_believed(monkeypatch, proposal, spoil):
    honest = getattr(Adviser, proposal)
    monkeypatch.setattr(Adviser, proposal, lambda *given: spoil(honest(*given)))
    [value] = answers("node d: lifo at 2\narrive d at 1\nwhere d <= 2", "prob(stay(d) > 1)")
    right = Queue("lifo", [lambda n: 1], [(1, 2)], 2).time("stay").tail(1)
    assert value.decimal == (None if proposal == "linear" else pytest.approx(right))
