"""Solving chains whose states cannot be listed. The formulas are those of the textbooks."""

import math
import pickle
from dataclasses import replace
from fractions import Fraction as F

import pytest
from solving import RATES, at, exact, model, pasted, shown, solved

from symq.api.solving import solve
from symq.model.spelling import text
from symq.solver.solve import with_guess

QUEUE = "state n in 0..\narrival: n -> n + 1 at {}\nservice: n -> {} at {}\n"
ERLANG = """state n in 0..
state p in 1..{k}
where n > 0 or p = 1
arrival: n -> n + 1 at lambda
stage: p -> p + 1 at {k} * mu when n > 0
done: n -> n - 1, p -> 1 at {k} * mu when p = {k}
find L = mean(n)
"""
SET_UP = """param lambda, mu, theta > 0
state s in {off, on}
state n in 0..
where s = off or n > 0
arrival: n -> n + 1 at lambda
ready: off -> on at theta
service: n -> n - 1 at mu when s = on and n > 1
last: n -> 0, s -> off at mu when s = on and n = 1
find L = mean(n)
"""


@pytest.mark.parametrize(
    ("name", "settings", "expected"),
    [
        ("blocked-tandem", "lambda=1 mu1=2 mu2=3", {"throughput": 0.846625767}),
        ("central-server", "N=6", {"throughput": 0.857927645, "at_disk": 1.23573376}),
        ("erlang-loss", "lambda=2 mu=1 c=3", {"blocking": 4 / 19}),
        ("feedback-network", "mu1=50 mu2=25 mu3=100", {"lambda2": 25 / 4, "L": 47 / 60}),
        ("guard-channels", "lambda1=3 lambda2=1 mu=1 c=6 g=2", {"handoff_share": 0.339330025}),
        ("impatient", "lambda=2 nu=1 eta=1/2", {"idle": 0.0746294415, "lost": 0.537314721}),
        ("impatient-at-the-service-rate", "lambda=2 nu=1 eta=1", {"idle": math.exp(-2)}),
        ("pairs", "lambda=3 mu=4", {"L": 1}),
        ("shared-capacity", "lambda1=1 lambda2=1 mu1=2 mu2=3 c=3", {"full": 13 / 115}),
        ("supermarket", "", {"Wq_minutes": 1.13525499, "L": 33.4235033}),
        ("three-machines", "", {"all_working": 9 / 43}),
    ],
)
def test_values(name, settings, expected):
    found = {x.name: x.decimal for x in solved(f"solve/{name}.symq", settings).values}
    assert {key: found[key] for key in expected} == pytest.approx(expected)


@pytest.mark.parametrize(
    "name",
    [
        "solve/central-server",
        "solve/erlang-loss",
        "solve/feedback-network",
        "solve/impatient",
        "solve/pairs",
        "more/fixed-reset-finite",
        "core/catastrophes",
        "more/fixed-breakdowns-frozen",
        "more/fixed-inventory-backorders",
        "more/fixed-reaction-binding",
        "more/fixed-walk-two-sided",
        "more/sized-on-off-sources",
    ],
)
def test_pi_pasted_back_is_proved(name):
    assert pasted(f"{name}.symq", solved(f"{name}.symq")) == "proved"


def test_formulas_are_written_as_in_a_textbook():
    solution = solved("solve/mm1.symq")
    assert text(solution.shown) == "(1 - rho) * rho^n"
    assert text(solution.pi) == "(1 - lambda / mu) * (lambda / mu)^n"
    assert list(map(text, solution.conditions)) == ["lambda < mu"]
    assert shown(solution) == {
        "L": "rho / (1 - rho)",
        "Lq": "rho^2 / (1 - rho)",
        "W": "1 / (mu - lambda)",
        "busy": "rho",
    }
    assert pickle.loads(pickle.dumps(solution)).pi == solution.pi


def test_the_names_of_the_model_are_kept():
    solution = solved("core/catastrophes.symq")
    assert (text(solution.pi), solution.definitions) == ("(1 - z) * z^n", ())


def test_a_tail_behind_a_boundary_has_closed_forms():
    solution = solved("solve/unequal-servers.symq")
    assert not any("sum" in text(x.exact) for x in solution.values)
    assert at(solution.values[1].exact, lambda_=2, mu1=1, mu2=3) == F(4, 3)


def test_erlang_c():
    solution = solved("M/M/c")
    values = shown(solution)
    assert (values["utilisation"], values["throughput"]) == ("a / c", "lambda")
    assert values["L"] == f"a + {values['Lq']}"
    waiting = next(x.exact for x in solution.values if x.name == "Lq")
    assert at(waiting, lambda_=2, mu=1, c=3) == F(8, 9)


def test_a_load_of_one_has_its_own_case():
    solution = solved(
        RATES
        + "param K in 1..\n"
        + QUEUE.format("lambda", "n - 1", "mu").replace("0..", "0..K")
        + "find L = mean(n)"
    )
    assert [text(x.condition) for x in solution.cases] == ["lambda != mu", "lambda = mu"]
    assert text(solution.cases[1].pi) == "1 / (K + 1)"
    assert at(solution.values[0].exact, lambda_=3, mu=3, K=4) == 2
    assert at(solution.values[0].exact, lambda_=1, mu=2, K=2) == F(4, 7)


def test_set_up_times_where_the_two_ratios_meet():
    solution = solved(SET_UP)
    assert (list(map(text, solution.conditions)), len(solution.cases)) == (["lambda < mu"], 2)
    for theta in (1, 2, 5):
        assert at(solution.values[0].exact, lambda_=1, mu=3, theta=theta) == F(1, 2) + F(1, theta)


def test_erlang_service_gives_the_pollaczek_khinchine_mean():
    assert exact(solved(RATES + ERLANG.format(k=2), "lambda=1 mu=2").values) == {"L": F(7, 8)}


def test_batch_arrivals_have_a_negative_ratio():
    source = "state n in 0..\npair: n -> n + 2 at 1\nservice: n -> n - 1 at 3\n"
    assert exact(solved(source).values) == {"L": 3}


def test_complex_ratios_leave_the_means():
    solution = solved(RATES + ERLANG.format(k=3))
    assert solution.pi is None
    assert at(solution.values[0].exact, lambda_=2, mu=3) == F(14, 9)


def test_a_root_of_a_cubic_is_defined_by_its_equation():
    source = QUEUE.format(2, "max(n - 3, 0)", 1)
    solution = solved(source)
    z = solution.values[0].decimal / (1 + solution.values[0].decimal)
    assert z + z**2 + z**3 == pytest.approx(2)
    assert pasted(source, solution) == "proved"


def test_arbitrary_rates_are_solved_if_their_series_converge():
    solution = solved("core/birth-death.symq")
    assert text(solution.shown) == "prod(lambda(k - 1) / mu(k) for k in 1..n) / G"
    assert text(solution.conditions[0]).startswith("sum(prod(")


def test_a_series_with_no_closed_form_has_a_decimal():
    solution = solved(QUEUE.format(2, "n - 1", "1 + (n - 1) * 0.3") + "find idle = prob(n = 0)")
    weights = [math.prod(2 / (1 + 0.3 * k) for k in range(n)) for n in range(80)]
    assert solution.values[0].decimal == pytest.approx(1 / sum(weights), rel=1e-12)


def test_measures_across_independent_queues():
    source = """state a, b in 0..
first: a -> a + 1 at 1
second: b -> b + 1 at 1
one: a -> a - 1 at 2
other: b -> b - 1 at 3
find both = prob(a > 0 and b > 0)
find longer = prob(a > b)
find never = 1 / prob(a < 0)
find huge = mean(3^a)
"""
    both, longer, never, huge = solved(source).values
    assert exact([both, longer]) == {"both": F(1, 6), "longer": F(2, 5)}
    assert (never.exact, never.reason) == (None, "it is undefined")
    assert huge.exact is None


@pytest.mark.parametrize(
    ("source", "why"),
    [
        (QUEUE.format(3, "n - 1", 3), "no finite total"),
        (QUEUE.format(9, "max(n - 2, 0)", 4), "no finite total"),
        ("more/fixed-walk-free.symq", "no finite total"),
        ("more/fixed-explosive-threefold.symq", "explodes"),
        ("more/fixed-pure-birth.symq", "never falls"),
    ],
)
def test_no_stationary_distribution(source, why):
    solution = solve(model(source))
    assert (solution.verdict, solution.pi) == ("refuted", None)
    assert why in solution.reason


def test_an_overloaded_node_is_named():
    source = "node a: fifo at 3\nnode b: fifo(2) at 1\narrive a at 2\nroute a -> b\n"
    solution = solve(model(source + "route b -> a with 1/4"))
    [node] = solution.overloads
    assert (solution.verdict, node.node, text(node.load), node.servers) == (
        "refuted",
        "b",
        "4/3",
        3,
    )


def test_a_chain_with_no_known_method_is_unknown():
    chain = model("more/fixed-floor-halving.symq")
    assert (solve(chain).verdict, with_guess(chain)) == ("unknown", None)


def test_running_out_of_time_is_unknown():
    solution = solve(replace(model("M/M/c/K/N"), title=("new",)), seconds=0.001)
    assert (solution.verdict, solution.reason) == ("unknown", "time ran out")


def test_a_population_that_dies_out_has_all_its_mass_at_zero():
    solution = solved(RATES + QUEUE.format("n * lambda", "n - 1", "n * mu"))
    assert text(solution.pi) == "1 if n = 0 else 0"


def test_a_remainder_in_a_measure_is_summed_by_residues():
    source = RATES + QUEUE.format("lambda", "n - 1", "mu") + "find even = prob(n mod 2 = 0)"
    assert shown(solved(source)) == {"even": "1 / (1 + rho)"}


def test_the_law_at_a_special_value_is_shortened():
    nodes = "param N in 1..\nnode a: fifo at lambda\nnode b: fifo at mu\n"
    solution = solved(f"{RATES}{nodes}route a -> b\nroute b -> a\npopulation N\nfind L = 1")
    assert text(solution.cases[-1].shown) == "1 / (N + 1)"


def test_a_finite_chain_with_no_formula_asks_for_its_size():
    jumps = "win: n -> n + 1 at 1 when n > 0\nlose: n -> n - 1 at 2 when n < N"
    solution = solve(model(f"param N in 2..\nstate n in 0..N\n{jumps}"))
    assert solution.verdict == "unknown"
    assert "with a number for N" in solution.reason


def test_an_ordered_queue_needs_no_guess():
    source = """param K in 1..
param a[k], m[k] > 0 for k in 1..K
state x in sequences of 1..K
push[k]: x -> insert(x, 1, k) at a[k] for k in 1..K
pop: x -> remove(x, 1) at m[x[1]] when len(x) > 0
find L = mean(len(x))
"""
    solution = solved(source)
    assert [x for x in ("$", "prod") if x in shown(solution)["L"]] == []
    assert list(map(text, solution.conditions)) == ["sum(a[k] / m[k] for k in 1..K) < 1"]
    assert text(solution.definitions[-1].body) == "1 / (1 - sum(a[k] / m[k] for k in 1..K))"
    assert pasted(source, solution) == "proved"


def test_products_over_the_queues_cancel_in_a_mean():
    source = """param J in 1..
param a > 0
param m[i] > a for i in 1..J
state n[i] in 0.. for i in 1..J
arrival[i]: n -> n + e[i] at a for i in 1..J
service[i]: n -> n - e[i] at m[i] for i in 1..J
find L = mean(sum(n[i] for i in 1..J))
"""
    assert shown(solved(source)) == {"L": "a * sum(1 / (m[i] - a) for i in 1..J)"}


def test_a_difference_does_not_begin_with_a_minus():
    source = "param a, b > 0\nparam K in 1..\nstate n in -K..\nup: n -> n + 1 at a\n"
    solution = solved(source + "down: n -> n - 1 at b\nfind taxis = mean(max(-n, 0))")
    assert shown(solution) == {"taxis": "(K - rho * (K + 1 - rho^K)) / (1 - rho)"}
