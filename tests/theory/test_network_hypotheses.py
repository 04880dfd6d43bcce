"""Each theorem about a network with classes, or about M/G/1, is used only where it applies."""

from dataclasses import replace
from fractions import Fraction as F

import pytest
from sympy import Symbol

from symq.api.solving import solve
from symq.errors import ModelError
from symq.kernel import terms as t
from symq.model.evaluate import evaluate
from symq.model.exact import Undefined
from symq.readers.language import read_model
from symq.solver.guessed_measures import check_guess
from symq.tactics.networks import form_of
from symq.tactics.pollaczek import offered
from symq.tactics.prove import examine, prove
from symq.tactics.quasireversible import argue
from symq.theory.chain.process import Process, process_of
from symq.theory.networks import equilibrium, pollaczek
from symq.theory.networks.nodes import Provers
from symq.theory.networks.product import product_form
from symq.theory.theorem import Unsupported

# Quasi-reversible only because of its assumption: otherwise arrivals depend on the state.
MATCHED = """\
discipline matched
    param alpha, beta, mu > 0
    assume beta = alpha
    assume alpha < mu
    state n in 0..
    join: n -> n + 1 at alpha + (beta - alpha) * min(n, 1)
    leave: n -> n - 1 at mu
    guess pi ~ (alpha / mu)^n
    class job: in join out leave
"""
# It passes on at most one customer in unit time, and loses the others.
CAPPED = """\
discipline capped
    param alpha > 0
    assume alpha <= 1
    state n in 0..
    join: n -> n + 1 at alpha
    leave: n -> n - 1 at n * min(alpha, 1) / alpha
    lose: n -> n - 1 at n * (1 - min(alpha, 1) / alpha)
    guess pi ~ alpha^n / n!
    class job: in join out leave
"""


def result(source, claim):
    [found] = prove(read_model(source), [claim])
    return found


def values(source):
    solution = solve(read_model(source))
    assert solution.is_proved, solution.reason
    rows = {f"{row.name} {x.name}": x for row in solution.nodes for x in row.values}
    return rows | {x.name: x for x in solution.values}


def test_a_users_node_is_quasi_reversible_only_under_its_assumptions():
    network = MATCHED + "node x: matched(beta = {}, mu = 3)\narrive x at 1"
    assert result(network.format(1), "quasireversible").is_proved
    wrong = result(network.format(2), "quasireversible")
    assert wrong.is_unknown
    assert "the node `x` needs" in wrong.reason


@pytest.mark.parametrize(("rate", "mean", "verdict"), [(3, "1/2", "unknown"), (1, "2", "refuted")])
def test_an_overload_needs_the_customers_to_get_there(rate, mean, verdict):
    source = (
        f"{CAPPED}node x: capped\nnode y: ps with mean {mean}\narrive x at {rate}\nroute x -> y"
    )
    assert result(source, "stationary").verdict == solve(read_model(source)).verdict == verdict


def test_a_negative_arrival_rate_is_not_hidden_by_another():
    with pytest.raises(ModelError, match="not negative"):
        result("class a\nnode x: ps at 9\narrive x at -1\narrive x at 2", "stationary")


def test_a_time_is_undefined_where_nobody_comes():
    found = values("param a >= 0\nclass c\nnode x: ps at 1 + a\narrive x at a")
    for name in ("W", "x W", "c W"):
        assert evaluate(found[name].exact, {Symbol("a"): 2}) == 1
        with pytest.raises(Undefined):
            evaluate(found[name].exact, {Symbol("a"): 0})
    assert evaluate(found["L"].exact, {Symbol("a"): 0}) == 0


@pytest.mark.parametrize(
    "lines",
    [
        "arrive x[a] at 0\narrive x[b] at 1",
        "population 0 at x[a]\nroute x[a] -> x\narrive x[b] at 1",
    ],
)
def test_a_class_without_customers_has_no_time(lines):
    found = values(f"class a, b\nnode x: ps at 2\n{lines}")
    assert (found["x[a] L"].exact, found["x[b] W"].exact) == (0, 1)
    assert (found["x[a] W"].exact, found["x[a] W"].reason) == (None, "it is undefined")


def test_a_node_times_a_visit_and_the_network_a_stay():
    found = values("class a\nnode x: fifo at 4\narrive x at 1\nroute x -> x with 1/2")
    assert [found[x].exact for x in ("x W", "x Wq", "W", "a W")] == [F(1, 2), F(1, 4), 1, 1]


def test_cycles_and_arrivals_are_not_added_up():
    nodes = "node x: ps at 2\nnode y: ps at 2\n"
    found = values(f"{nodes}route x -> x\npopulation 2 at x\narrive y at 1")
    assert found["L"].exact == 3
    assert not {"throughput", "W"} & found.keys()


def test_customers_who_may_never_leave_leave_the_law_open():
    source = "param p in [0, 1]\nclass a\nnode x: ps at 2\narrive x at 1 - p\nroute x -> x with p"
    solution = solve(read_model(source))
    assert (solution.is_proved, solution.unique) == (True, None)
    assert "other stationary distributions" in solution.reason


@pytest.mark.parametrize(
    "source",
    [
        "node q: ps lasting 1/2\narrive q at 1",
        "node q: lifo lasting 1/2\narrive q at 1",
        "node q: fifo(2) lasting 1/2\narrive q at 1",
        "node q: fifo lasting 1/8\narrive q at 1\nroute q -> q with 1/2",
        "class a, b\nnode q: fifo lasting 1/8\narrive q[a] at 1\nroute q[a] -> q[b]",
        "node q: fifo lasting 1/8\nroute r: q -> q\narrive r at 1",
        "node q: fifo lasting 1\nroute q -> q\npopulation 2",
        "node q: fifo at 2\narrive q at 1\nwhere q < 3",
        "node q: fifo at 2\narrive q at 1\nabandon: q -> q - 1 at q",
        "node q: fifo at 2 + q\narrive q at 1",
        "node q: fifo at 2\narrive q at 1 / (1 + q)",
        "time discrete\nnode q: fifo at 1/2\narrive q at 1/4",
    ],
)
def test_the_pollaczek_khinchine_formula_is_about_m_g_1_alone(source):
    with pytest.raises(ModelError, match="one `fifo` node"):
        result(source, "pollaczek")
    with pytest.raises(Unsupported):
        pollaczek.traffic(process_of(read_model(source)))


def test_a_wrong_proposal_for_a_mean_of_m_g_1_is_not_taken():
    process = process_of(read_model("node q: fifo lasting 1/2\narrive q at 1"))
    proof = pollaczek.pollaczek(process, offered(process), lambda term, _: t.mul(t.number(2), term))
    assert evaluate(proof.statement.evidence.others[-1].value, {}) == F(3, 4)


def test_the_theorems_check_their_own_hypotheses():
    model = read_model("param a > 0\nclass c\nnode x: ps at 2\narrive x at a")
    process, other = (
        process_of(model),
        process_of(read_model("class c\nnode x: ps at 2\narrive x at 1")),
    )
    network = form_of(process, examine)
    for attempt in (
        lambda: equilibrium.stationary(process, network),
        lambda: equilibrium.stationary(process, form_of(other, examine)),
        lambda: equilibrium.never_stable(process, network),
        lambda: product_form(Process(replace(model, discrete=True)), Provers(argue, examine)),
        lambda: product_form(process, Provers(lambda _: network, examine)),
    ):
        with pytest.raises(Unsupported):
            attempt()


def test_the_properties_and_the_citations_are_read_off_theorems():
    found = result("class a\nnode x: ps with mean 1/2\narrive x at 1", "stationary")
    assert all(found.properties.values())
    assert ["Kelly" in found.cited[0], "Barbour" in found.cited[1]] == [True, True]


@pytest.mark.parametrize(
    ("service", "formula", "verdict"),
    [
        ("ps lasting 1", "a / (1 - a)", "proved"),
        ("ps lasting 1", "a + a^2 / (2 * (1 - a))", "refuted"),
        ("fifo lasting 1", "a + a^2 / (2 * (1 - a))", "proved"),
        ("fifo lasting 1", "a / (1 - a)", "refuted"),
    ],
)
def test_a_guessed_mean_is_judged_wherever_there_is_an_equilibrium(service, formula, verdict):
    lines = f"param a > 0\nnode q: {service}\narrive q at a\nfind L = mean(q)\nguess L = {formula}"
    assert check_guess(read_model(lines), "L").verdict == verdict
