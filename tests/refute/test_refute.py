"""The search for counterexamples: it finds faults however far out, and only faults."""

from fractions import Fraction
from pathlib import Path

import pytest
from paths import MODELS

from symq.kernel.terms import TRUE
from symq.model.space import membership
from symq.readers.language import read_expression, read_file, read_model
from symq.refute.loops import unbalanced_loop
from symq.refute.search import contradictory, counterexample, empty_for, search_claim, witness
from symq.resources import derivations

RATES = "param lambda, mu > 0\nlet rho = lambda / mu\n"
MM1 = RATES + "state n in 0..\narrival: n -> n + 1 at lambda\nservice: n -> n - 1 at mu\n"
JACKSON = Path(derivations()["jackson"]).read_text(encoding="utf-8")


def search(model, claim, hint=None, steps=300_000):
    model = read_model(model) if isinstance(model, str) else model
    hint = read_expression(hint, model) if hint else TRUE
    if claim == "kolmogorov":
        return unbalanced_loop(model, hint=hint, steps=steps)
    return search_claim(model, claim, hint=hint, steps=steps)


def stated(holds, *folders):
    return [
        pytest.param(model, a.claim, id=f"{path.stem}-{a.claim}")
        for folder in folders
        for path in sorted((MODELS / folder).glob("*.symq"))
        for model in [read_file(path)]
        for a in model.assertions
        if a.holds == holds and a.claim not in ("normalised", "stationary")
    ]


@pytest.mark.parametrize(("model", "claim"), stated(False, "core", "any-size", "ordered", "traps"))
def test_false_claims_are_refuted(model, claim):
    found = search(model, claim)
    assert found.lhs is None or found.lhs != found.rhs


@pytest.mark.parametrize(("model", "claim"), stated(True, "traps"))
def test_true_claims_are_not(model, claim):
    assert search(model, claim, steps=1_500) is None


def test_the_simplest_counterexample_comes_first():
    found = search(MM1 + "guess pi ~ rho^n / (n + 1)", "global")
    assert (found.parameters, found.state) == ({"lambda": 1, "mu": 2}, {"n": 0})
    assert (found.lhs, found.rhs) == (1, Fraction(1, 2))


@pytest.mark.parametrize("hint", [None, "n = 1001"])
def test_a_fault_in_one_far_state(hint):
    found = search(MM1 + "guess pi ~ rho^n * (2 if n = 1001 else 1)", "global", hint)
    assert abs(found.state["n"] - 1001) <= 1


def test_a_fault_for_one_number_of_servers():
    text = (
        RATES + "param c in 1..\nstate n in 0..\narrival: n -> n + 1 at lambda\n"
        "service: n -> n - 1 at mu * min(n, c, 40)\n"
        "guess pi ~ prod(rho / min(k, c) for k in 1..n)"
    )
    found = search(text, "detailed", "c > 40 and n + 1 > 40")
    assert (found.parameters["c"], found.state) == (41, {"n": 40})


def test_a_fault_at_five_queues_satisfies_the_traffic_equations():
    text = JACKSON.replace("at eta[i] for", "at (2 if i = 5 else 1) * eta[i] for")
    p, queues = search(text, "global", "J >= 5").parameters, range(1, 6)
    assert p["J"] == 5
    for j in queues:
        inside = sum(p[f"lambda[{i}]"] * p[f"r[{i},{j}]"] for i in queues)
        assert p[f"lambda[{j}]"] == p[f"eta[{j}]"] + inside < p[f"mu[{j}]"]
        assert sum(p[f"r[{j},{k}]"] for k in range(6)) == 1


def test_rates_that_are_tied_by_nonlinear_equations_still_differ():
    text = Path(derivations()["gelenbe"]).read_text(encoding="utf-8")
    found = search(text.replace("mu[i] * s[i, j] for", "mu[j] * s[i, j] for", 1), "global")
    assert found.parameters["mu[1]"] != found.parameters["mu[2]"]


def test_an_undefined_guess_is_refuted_where_it_is_undefined():
    found = search(MM1 + "guess pi ~ rho^n / (lambda - mu)", "detailed")
    assert found.parameters["lambda"] == found.parameters["mu"]
    assert (found.equation, found.lhs) == ("the guess is undefined", None)


@pytest.mark.parametrize(
    ("up", "down", "failure"),
    [
        ("-lambda", "mu", "negative"),
        ("lambda", "mu * (n - 1) / (n - 1)", "undefined"),
        ("mu", "lambda", "not mirrored"),
    ],
)
def test_wrong_reversed_rates(up, down, failure):
    text = f"reversed up: n -> n + 1 at {up}\nreversed down: n -> n - 1 at {down}\n"
    assert failure in search(MM1 + text + "guess pi ~ rho^n", "kelly", "n = 1").equation


def test_a_jump_to_the_same_state_counts_in_balance_lines_and_outputs_only():
    text = MM1 + "again: n -> n at mu when n > 0\nguess pi ~ rho^n\noutput service, again\n"
    text += "balance queue: out service, again = in arrival"
    assert search(text, "global", steps=1_500) is None
    assert search(text, "partial").state == {"n": 1}
    found = search(text, "poisson")
    assert (found.state, found.target, found.lhs, found.rhs) == ({"n": 0}, {"n": 1}, 1, 3)


def test_a_loop_with_its_two_products():
    found = search(
        "state n in 0..2\non: n -> (n + 1) mod 3 at 2\nback: n -> (n - 1) mod 3 at 1", "kolmogorov"
    )
    assert ([x["n"] for x in found.loop], found.lhs, found.rhs) == ([0, 1, 2], 8, 1)


def test_the_loop_round_a_large_hole_is_the_shortest():
    text = (
        "state x, y in 0..\nwhere not (5 <= x <= 10 and 5 <= y <= 10)\n"
        "east: x -> x + 1 at 2 if x = 9 and y < 5 else 1\nwest: x -> x - 1 at 1\n"
        "north: y -> y + 1 at 1\nsouth: y -> y - 1 at 1"
    )
    assert len(search(text, "kolmogorov").loop) == 28


def test_a_jump_that_lies_on_no_loop_refutes_nothing():
    assert search("state n in 0..3\ndeath: n -> n - 1 at n", "kolmogorov", steps=4_500) is None


def test_a_statement_fails_at_an_irrational_root():
    model = read_model("param z > 0\nassume z^2 = 2\nstate n in 0..\na: n -> n + 1 at z")
    statement = read_expression("n < z", model)
    point = counterexample(model, statement, given=membership(model))
    assert (point.parameters["z"] ** 2, point.state) == (2, {"n": 2})


@pytest.mark.parametrize("assumption", ["z = exp(-a)", "log(z) + 5 * a < 0", "z^3 + z = 1"])
def test_assumptions_beyond_rational_arithmetic_are_met(assumption):
    model = read_model(f"param z, a > 0\nassume {assumption}\nstate n in 0..\nu: n -> n + 1 at z")
    assert witness(model).value(model.assumptions[0].condition) is TRUE


def test_a_fault_that_needs_a_function_to_keep_rising():
    text = (
        "param b(n) > 0 for n in 1..\nassume b(n + 1) >= b(n) for n in 1..\nstate n in 0..\n"
        "up: n -> n + 1 at 1\ndown: n -> n - 1 at b(min(n, 20))\n"
        "guess pi ~ 1 / prod(b(k) for k in 1..n)"
    )
    found = search(text, "detailed", "n = 20").parameters
    assert found["b(20)"] < found["b(21)"]


def test_contradictory_assumptions():
    possible, impossible = (read_model(MM1 + f"assume rho < {x}") for x in (1, 0))
    assert witness(possible).value(read_expression("rho", possible)) < 1
    assert not contradictory(possible)
    assert contradictory(impossible)
    assert witness(impossible) is None


def test_parameters_that_leave_no_state():
    text = "param N in 0..\nstate n in {}..N\na: n -> n + 1 at 1"
    assert empty_for(read_model(text.format(1))).parameters == {"N": 0}
    assert empty_for(read_model(text.format(0))) is None


def test_too_few_customers_for_the_queues_leave_no_state():
    model = read_model(
        "param J, N in 1..\nstate n[i] in 1.. for i in 1..J\nwhere sum(n[i] for i in 1..J) = N\n"
        "a[i]: n -> n - e[i] + e[1] at 1 for i in 1..J"
    )
    assert empty_for(model).parameters == {"J": 2, "N": 1}


def test_a_counterexample_has_small_rates_where_those_will_do():
    swapped = read_model(MM1 + "assume rho < 1\nguess pi = rho * (1 - rho)^n")
    assert search_claim(swapped, "global").parameters == {"lambda": 1, "mu": 3}
