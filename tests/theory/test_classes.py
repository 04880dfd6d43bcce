"""Networks with classes: product forms against full generators, and what is refused."""

import json
from fractions import Fraction as F
from itertools import product
from textwrap import indent

import pytest
import sympy
from generator import Network

import symq
from symq.api.solving import solve
from symq.derivation.classes import derive_network
from symq.errors import ModelError
from symq.kernel import terms as t
from symq.model.evaluate import evaluate
from symq.model.specialise import specialise
from symq.model.spelling import text
from symq.model.text import model_text
from symq.readers.language import read_expression, read_model
from symq.readers.load import load
from symq.render.document import render
from symq.render.options import Options
from symq.tactics.prove import prove

NODES = """\
class a, b
node f: fifo(2) at 3
node p: ps
node s: lifo at 4
node d: infinite at 2
serve p[a] in 2 stages at 5 with 1/3
serve p[a] at 2 with 2/3
serve p at 7
serve s[b] in 2 stages at 9
"""
A = """\
route f[a] -> p
route p[a] -> s with 1/2
route p[a] -> d with 1/2
route s[a] -> f
route d[a] -> f
"""
B = """\
route f[b] -> s
route s[b] -> d with 1/4
route s[b] -> p with 3/4
route p[b] -> f
"""
CLOSED = f"{NODES}{A}{B}route d[b] -> f\npopulation 2 at f[a]\npopulation 1 at f[b]\n"
MIXED = f"{NODES}{A}{B}population 1 at f[a]\narrive f[b] at 1/50\n"
OPEN = f"{NODES}{A.replace('d[a] -> f', 'd[a] -> s[b]')}{B}arrive p[a] at 1/50\n"


def chain(arrivals, start, room, after_d):
    """The same networks, written for the generator."""
    nodes = {"f": ("fifo", 2), "p": ("ps", 1), "s": ("lifo", 1), "d": ("infinite", 1)}
    rates = {"f": 3, "p": 7, "s": 4, "d": 2}
    services = {(x, k): [(1, 1, rate)] for x, rate in rates.items() for k in "ab"}
    services |= {("p", "a"): [(F(1, 3), 2, 5), (F(2, 3), 1, 2)], ("s", "b"): [(1, 2, 9)]}
    routes = {
        "fa": {"pa": 1},
        "pa": {"sa": F(1, 2), "da": F(1, 2)},
        "sa": {"fa": 1},
        "fb": {"sb": 1},
        "sb": {"db": F(1, 4), "pb": F(3, 4)},
        "pb": {"fb": 1},
        **after_d,
    }
    routes = {tuple(x): {tuple(y): p for y, p in row.items()} for x, row in routes.items()}
    rates = {tuple(x): rate for x, rate in arrivals.items()}
    return Network(nodes, services, routes, rates, list(map(tuple, start)), room)


def solved(source):
    solution = solve(read_model(source))
    assert solution.verdict == "proved", solution.reason
    return solution


def at(pi, counts):
    values = {t.integer(f"{x}[{k}]"): 0 for x, k in product("fpsd", "ab")}
    return evaluate(pi, values | {t.integer(f"{x}[{k}]"): n for (x, k), n in counts})


def table(solution):
    rows = ((x.name, v) for x in solution.nodes for v in x.values)
    return {(row, v.name): v.exact for row, v in rows} | {v.name: v.exact for v in solution.values}


def test_a_closed_network_agrees_with_its_generator():
    law = chain({}, ["fa", "fa", "fb"], 0, {"da": {"fa": 1}, "db": {"fb": 1}}).law()
    solution = solved(CLOSED + "find two = prob(f >= 2)\nfind none = prob(d = 0)")
    assert {counts: at(solution.pi, counts) for counts in law} == law
    found = table(solution)

    def mean(f):
        return sum(
            p * f(lambda x, k, n=dict(counts): n.get((x, k), 0)) for counts, p in law.items()
        )

    for x, k in product("fpsd", "ab"):
        assert found[f"{x}[{k}]", "L"] == mean(lambda n, x=x, k=k: n(x, k))
    assert found["two"] == mean(lambda n: n("f", "a") + n("f", "b") >= 2)
    assert found["none"] == mean(lambda n: n("d", "a") + n("d", "b") == 0)
    assert found["f", "throughput"] == mean(lambda n: 3 * min(n("f", "a") + n("f", "b"), 2))
    assert found["d[b]", "throughput"] == mean(lambda n: 2 * n("d", "b"))
    assert (found["a", "L"], found["b", "L"], solution.unique) == (2, 1, True)


@pytest.mark.parametrize(
    ("source", "network"),
    [
        (MIXED, chain({"fb": F(1, 50)}, ["fa"], 2, {"da": {"fa": 1}, "db": {}})),
        (OPEN, chain({"pa": F(1, 50)}, [], 2, {"da": {"sb": 1}, "db": {}})),
    ],
    ids=["mixed", "open"],
)
def test_open_classes_agree_with_the_generator_of_a_finite_room(source, network):
    law, pi = network.law(), solved(source).pi
    bare = pi.replace(lambda x: isinstance(x, t.Exp), lambda x: t.ONE)
    whole = sum(at(bare, counts) for counts in law)
    assert {counts: at(bare, counts) / whole for counts in law} == law


def test_the_measures_of_a_mixed_network_are_those_of_its_law():
    source = """\
        class a, b
        node f: fifo(3) at 3
        node d: infinite at 2
        population 3 at f[a]
        route f -> d
        route d[a] -> f
        arrive f[b] at 1/2
        find none = prob(d = 0)
        find many = prob(f > 3)
    """
    solution = solved(source)
    sites = list(product("fd", "ab"))
    states = [(k, i, 3 - k, j) for k, i, j in product(range(4), range(14), range(9))]
    law = {n: float(at(solution.pi, zip(sites, n, strict=True))) for n in states}
    found = {name: float(evaluate(x, {})) for name, x in table(solution).items()}
    assert sum(law.values()) == pytest.approx(1)
    for place, (x, k) in enumerate(sites):
        assert found[f"{x}[{k}]", "L"] == pytest.approx(sum(p * n[place] for n, p in law.items()))
    assert found["none"] == pytest.approx(sum(p for n, p in law.items() if n[2] + n[3] == 0))
    assert found["many"] == pytest.approx(sum(p for n, p in law.items() if n[0] + n[1] > 3))


def test_a_fixed_route_is_a_class_for_each_visit():
    nodes = "node x: fifo at 5\nnode y: ps at 3\n"
    fixed = table(solved(f"{nodes}route r: x -> y -> x\npopulation 3 of r"))
    steps = "route x[a] -> y\nroute y[a] -> x[b]\nroute x[b] -> x[a]\npopulation 3 at x[a]"
    free = table(solved(f"{nodes}class a, b\n{steps}"))
    assert (fixed["x", "L"], fixed["r", "throughput"]) == (free["x", "L"], free["y", "throughput"])


def test_symbols_give_what_numbers_give():
    source = """\
        param lambda, m > 0
        param p in (0, 1)
        param c, k, N in 1..
        class a, b
        node x: fifo(c) at 2
        node y: lifo in k stages at 9
        node z: infinite with mean m
        arrive x[a] at lambda
        route x -> x with p
        route y -> z
        route z -> y
        population N at y[b]
    """
    model = read_model(source)
    numbers = {"lambda": 1, "m": 3, "p": F(1, 3), "c": 2, "k": 2, "N": 2}
    values = {x.name: numbers[x.name.name] for x in model.parameters}
    special = solve(specialise(model, {x: t.number(v) for x, v in values.items()}))
    counts = {t.integer(x): n for x, n in (("x[a]", 3), ("y[b]", 1), ("z[b]", 1))}
    general = solve(model)
    assert evaluate(general.pi, values | counts) == evaluate(special.pi, counts)
    assert [evaluate(x, values | {sympy.Symbol("lambda"): 3}) for x in general.conditions] == [
        False
    ]
    assert read_expression(text(general.pi), model) is not None
    partly = table(solve(specialise(model, {t.integer("N"): t.number(2)})))
    assert {name: evaluate(x, values) for name, x in partly.items()} == table(special)


def test_only_the_mean_of_a_symmetric_node_matters():
    laws = ("at 1/2", "in 3 stages at 3/2", "with mean 2")
    for discipline in ("ps", "lifo", "infinite", "ps(2)"):
        found = [solved(f"class a\nnode x: {discipline} {law}\narrive x at 1/4") for law in laws]
        assert len({table(x)["L"] for x in found}) == 1
        assert ["Barbour" in str(x.cited) for x in found] == [False, False, True]
    assert table(found[0])["L"] == F(8, 15)


@pytest.mark.parametrize(
    ("lines", "hypothesis"),
    [
        ("node x: fifo at 3\nserve x[b] at 4", "the same for every class, but `x[a]` has rate 3"),
        ("param mu, nu > 0\nnode x: fifo at mu\nserve x[b] at nu", "the same for every class"),
        ("node x: fifo(2) in 2 stages at 9", "exponential, but that of `x[a]` has 2 stages"),
        ("node x: fifo with mean 1/9", "exponential, but that of `x[a]` is given only by its mean"),
        ("node x: fifo\nserve x at 5 with 1/2\nserve x at 6 with 1/2", "`x[a]` is a mixture"),
        ("node x: lifo(2) at 3\nserve x[b] at 4", "LIFO with several servers"),
    ],
)
def test_a_broken_hypothesis_is_named(lines, hypothesis):
    rest = "node y: ps at 9\narrive x[a] at 1\narrive x[b] at 1\nroute x -> y"
    model = read_model(f"class a, b\n{lines}\n{rest}")
    solution, results = solve(model), prove(model, ("quasireversible", "stationary"))
    assert solution.pi is None
    for answer in (solution, *results):
        assert answer.verdict == "unknown"
        assert "the node `x`" in answer.reason
        assert hypothesis in answer.reason


def test_an_overloaded_node_has_no_equilibrium():
    model = read_model("class a\nnode x: ps with mean 2\narrive x at 1/2")
    solution, [result] = solve(model), prove(model, ["stationary"])
    assert (solution.verdict, [x.node for x in solution.overloads]) == ("refuted", ["x"])
    assert (result.verdict, result.counterexample.lhs) == ("refuted", 1)


def test_customers_who_cannot_overtake_have_no_unique_law():
    nodes = "node x: fifo at 1\nnode y: fifo at 2\nroute a: x -> y\nroute b: x -> y\n"
    assert solved(f"{nodes}population 2 of a\npopulation 2 of b").unique is None


def test_a_wrong_guess_at_a_product_form_is_refuted():
    source = "class a\nnode x: ps with mean 2\narrive x at 1/4\nguess pi ~ "
    guesses = ("2^(-x[a])", "3^(-x[a])")
    verdicts = [prove(read_model(source + x), ["stationary"])[0].verdict for x in guesses]
    assert verdicts == ["proved", "refuted"]


OWN = """\
discipline mine
    param alpha, mu > 0
    assume alpha < mu
    state n in 0..
    join: n -> n + 1 at alpha
    leave: n -> n - 1 at mu
    guess pi ~ (alpha / mu)^n
    class job: in join out leave
"""


def test_a_users_node_gives_what_the_standard_one_does():
    rest = "node y: ps with mean 1/4\narrive x at 1\nroute x -> y with 1/2\nroute y -> x\n"
    own, standard = (
        table(solved(x + rest)) for x in (f"{OWN}node x: mine(mu = 3)\n", "node x: fifo at 3\n")
    )
    assert all(own[x] == standard[x] for x in ("L", "W", ("x", "L"), ("y", "L")))
    assert solve(read_model(f"{OWN}node x: mine(mu = 2)\n{rest}")).verdict == "unknown"


def test_a_users_ordered_node_takes_sizes_and_members():
    stack = indent(model_text(load("lifo")), "    ")
    rest = "class a, b\narrive x[a] at 1\nroute x[a] -> x[b]\n"
    own = solved(f"discipline stack\n{stack}node x: stack(K = 2, m[1] = 1/4, m[2] = 1/2)\n{rest}")
    assert evaluate(own.pi, {t.integer("x_x"): (2, 1, 2)}) == F(1, 4) * F(1, 16)


def test_a_users_node_must_be_quasi_reversible():
    blocking = OWN.replace("n in 0..", "n in 0..3")
    solution = solve(read_model(f"{blocking}node x: mine(mu = 3)\narrive x at 1"))
    assert (solution.verdict, solution.pi) == ("unknown", None)
    assert "`quasireversible` is refuted for the node `x`" in solution.reason


@pytest.mark.parametrize(
    ("lines", "problem"),
    [
        ("class a, b\nnode x: ps at 1\narrive x at 1/2", "which class is meant at `x`"),
        ("class a, b\nnode x: ps at 1\narrive x[a] at 1/2", "no customer is ever in `b`"),
        ("class a\nnode x: ps at 1\narrive x[c] at 1/2", "`c` is not a class"),
        ("class a\nnode x: ps\narrive x at 1/2", "has no service time"),
        ("class a\nnode x: pss at 1\narrive x at 1/2", "not a queue discipline"),
        ("class a\nnode x: ps at 1\narrive x at 1 / (x + 2)", "cannot depend on the state"),
        ("class a\nnode x: ps at 1\narrive x at 1\nroute x -> x", "can never leave"),
        ("class a\nnode x: ps at 1\npopulation 2", "nobody can leave a closed network"),
        ("class a, b\nnode x: ps at 1\nroute x -> x\npopulation 2", "says where it starts"),
        ("class a, b\nnode x: ps at 1\nroute x -> x[b]\npopulation 2 at x[a]", "keep coming back"),
        ("node x: ps at 1\nroute r: x\npopulation 2 of r\npopulation 1 of r", "other customers"),
        ("node x: ps at 1\nroute r: x\npopulation 2 of r\narrive r at 1", "both arrivals and"),
        ("node x: ps at 1\nroute r: x -> y\narrive r at 1", "`y` is not a node"),
        ("node x: ps\nserve x at 2 with 1/2\narrive x at 1", "total probability 1/2"),
        ("node x: ps in 1.5 stages at 9\narrive x at 1", "cannot have 3/2 stages"),
        ("node x: ps in 0 stages at 9\narrive x at 1", "has a stage"),
        ("node x: ps lasting -1 to 2\narrive x at 1", "a possible law"),
        ("node x: ps with mean -1\narrive x at 1", "positive time"),
        ("class a\nnode x: ps at 1\narrive x at -1", "not negative"),
        ("param p > 0\nclass a\nnode x: ps at 9\narrive x at 1\nroute x -> x with p", "when p ="),
        ("class a\nnode x: ps at 2\narrive x at 1\nwhere x < 3", "cannot have this line"),
        ("class a\nnode x: ps at 2\narrive x at 1\nfind f = flow(y)", "`y` is not a node"),
        (f"{OWN}node x: mine\narrive x at 1", "needs a value for `mu`"),
        (f"{OWN}node x: mine(nu = 3)\narrive x at 1", "has no parameter `nu`"),
        (f"{OWN}node x: mine(mu = 3, alpha = 1)\narrive x at 1", "arrives at rate alpha"),
        (f"{OWN}node x: mine(mu = 3)\nroute x -> x\npopulation 2", "by a closed class"),
        (f"{OWN}    reversed oops\nnode x: mine(mu = 3)", "<text>:9:"),
    ],
)
def test_bad_input_is_refused_with_its_place(lines, problem):
    with pytest.raises(ModelError) as caught:
        solve(read_model(lines))
    assert problem in str(caught.value)
    assert caught.value.place is not None


@pytest.mark.parametrize("name", ["bcmp", "kelly-network", "own-node", "insensitivity"])
def test_the_text_of_a_network_reads_back(name):
    model = load(name)
    assert read_model(model_text(model)) == model


def test_python_builds_the_same_network():
    cpu, desk, web, tour = sympy.symbols("cpu desk web tour")
    mine = symq.parse(OWN.partition("\n")[2])
    model = symq.Model(
        classes=[web],
        nodes={
            cpu: symq.Node(symq.Service(mean=2), discipline="ps"),
            desk: symq.Node(discipline=mine, values={mine.symbols["mu"]: 3}),
        },
        services={symq.at(cpu, web): symq.Service(8, stages=2)},
        arrivals={symq.at(cpu, web): 1},
        routes={(cpu, desk): 1, tour: [cpu]},
        population={tour: 2},
        find={"L": symq.mean(symq.at(cpu, web)), "X": symq.flow(cpu, tour)},
    )
    assert symq.parse(str(model)) == model
    solution = symq.solve(model)
    assert solution.values == {"L": 1, "X": sympy.Rational(3, 8)}
    assert solution.pi.has(symq.at(cpu, web))


def test_the_command_line_marks_what_is_cited(run):
    proof, solution = (
        json.loads(run(x, "kelly-network", "--json").out) for x in ("prove", "solve")
    )
    assert [x["verdict"] for x in proof["results"]] == ["proved"] * 3
    assert all("Kelly" in x["cited"][0] for x in (*proof["results"], solution))


def test_the_worked_solution_is_typeset(typeset):
    routes = "route a: x -> y\nroute b: x\npopulation 2 of a\narrive b at 1"
    solution = solved(f"node x: fifo(2) at 3\nnode y: fifo at 2\n{routes}")
    source = render(derive_network(solution.model, solution.results, solution), Options())
    assert "theorem of Kelly" in source
    assert "could not be" not in source
    assert "Overfull" not in typeset(source).log


NODE = "param a, mu > 0\nstate n in 0..\nup: n -> n + 1 at a\ndown: n -> n - 1 at mu\n"
CLASS = "class job: in up out down\n"


@pytest.mark.parametrize(
    ("source", "verdict"),
    [
        (f"{NODE}{CLASS}guess pi ~ (a / mu)^n", "proved"),
        (f"{NODE}{CLASS}guess pi ~ (mu / a)^n", "refuted"),
        # Reversible, but the rate of arrivals depends on the state.
        (f"{NODE.replace('at a', 'at a / (n + 1)')}{CLASS}guess pi ~ (a / mu)^n / n!", "refuted"),
        # Each class balances, but nothing else does.
        (f"{NODE}{CLASS}reset: n -> 0 at 1\nguess pi ~ (a / mu)^n", "refuted"),
        # Two streams of the same events are not independent.
        (f"{NODE}{CLASS}{CLASS.replace('job', 'twin')}guess pi ~ (a / mu)^n", "unknown"),
        (
            f"{NODE}param K in 2..\nclass c[k]: in up out down for k in 1..K\nguess pi ~ (a/mu)^n",
            "unknown",
        ),
    ],
)
def test_quasi_reversibility_of_a_node(source, verdict):
    assert prove(read_model(source), ["quasireversible"], 1)[0].verdict == verdict
