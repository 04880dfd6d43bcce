"""Each addition to the language has its equal in Python, and ranges of values have tables."""

import json

import pytest
from sympy import Eq, Function, Idx, IndexedBase, Ne, Product, Rational, oo, symbols
from typer.testing import CliRunner

import symq
from symq import Jump, Model, e
from symq.cli.main import app

n, v, z = symbols("n v z")
lam, mu, time = symbols("lambda mu t", positive=True)
c, K = symbols("c K", integer=True, positive=True)
i, j, k = symbols("i j k", cls=Idx, range=(1, K))
JUMPS = [Jump({n: n + 1}, lam, label="arrival"), Jump({n: n - 1}, c * mu, label="service")]


def queue(**more):
    return Model(state={n: (0, oo)}, transitions=JUMPS, **more)


def says(model, *lines):
    assert symq.parse(str(model)) == model
    for line in lines:
        assert line in str(model)


@pytest.mark.parametrize(
    ("measure", "written"),
    [
        (symq.var(n, given=n > 0), "var(n given n > 0)"),
        (symq.prob(Eq(n, 0), seen_by=JUMPS[0]), "prob(n = 0 seen by arrival)"),
        (symq.mean(n, at=0), "mean(n at 0)"),
        (symq.mean(n, at=oo, start={n: 2}), "mean(n at inf from n = 2)"),
        (symq.prob(symq.first_return(Eq(n, 0)) < oo), "prob(return(n = 0) < inf)"),
        (symq.mean(symq.total(n, Eq(n, 0)) - symq.hit(n > 2)), "total(n until n = 0) - hit(n > 2)"),
        (symq.mean(symq.count("service", until=Eq(n, 0))), "count(service until n = 0)"),
        (symq.least(c, symq.mean(n) < 1), "least(c such that mean(n) < 1)"),
        (symq.maximum(symq.mean(n), mu), "maximum(mean(n) over mu)"),
    ],
)
def test_a_measure(measure, written):
    start = [({n: 1}, 0.25), ({n: c}, 0.75)]
    says(queue(start=start, find={"x": measure}), written, "start n = c with 3/4")
    assert queue(start=start).find({"x": measure}) == queue(start=start, find={"x": measure})


def test_waits_at_a_node_with_priorities():
    desk, a, b = symbols("desk a b")
    model = Model(
        nodes={desk: symq.Node(discipline="priority")},
        classes=[a, b],
        services={
            symq.at(desk, a): symq.Service(lasting=(0, 1)),
            desk: symq.Service(mean=1, second=3),
        },
        arrivals={symq.at(desk, a): 0.25, symq.at(desk, b): 0.25},
        find={"w": symq.mean(symq.wait(symq.at(desk, a))), "s": symq.mean(symq.stay("desk"))},
    )
    says(model, "priority", "lasting 0 to 1", "with moments 1, 3", "wait(desk[a])", "stay(desk)")


def test_lists_and_functions_of_their_counts():
    x, f, p = IndexedBase("x"), Function("f", positive=True), symbols("p")
    place = symq.first(Eq(x[p], k), (p, 1, symq.length(x)))
    present = symq.exists(Eq(x[p], k), (p, 1, symq.length(x)))
    model = Model(
        state={x: symq.Sequences(1, K)},
        transitions=[Jump({x: symq.remove(x, place)}, symq.count(x, k), when=present & (K > 1))],
        assume=[symq.each(f(v + e[k]) >= f(v), v)],
        guess=Product(f(symq.counts(symq.part(x, 1, p))), (p, 1, symq.length(x))),
    )
    says(model, "first(p in 1..len(x) if x[p] = k)", "any(x[p] = k", "f(counts(x[1..p]))", "any v")


def test_vectors_and_families_of_sequences():
    m, x, y = IndexedBase("m"), IndexedBase("x"), IndexedBase("y", integer=True)
    row = symq.vector(y[k, i], i)
    jump = Jump({m: m - row + e[1]}, 1, when=m >= row)
    says(
        Model(state={m[i]: (0, oo)}, transitions=[jump], start={m[i]: 0}), "m[i] = 0 for i in 1..K"
    )
    changes = {x[i]: symq.remove(x[i], 1), x[j]: symq.insert(x[j], 1, x[i, 1])}
    jump = Jump(changes, 1, when=Ne(i, j) & (symq.length(x[i]) > 0))
    says(Model(state={x[i]: symq.Sequences(1, 2)}, transitions=[jump]), "insert(x[j], 1, x[i][1])")


def test_unknowns_meanings_and_lemmas():
    says(queue(guess=z**n, unknown=[z], meanings={n: "the queue"}), "unknown z", "meaning n:")
    lemmas = {"a": symq.Lemma(n * (n + 1), n**2 + n, n**2 + 1, when=n > 0), "b": n**2 >= n}
    report = symq.prove(queue(lemmas=lemmas), ["a", "b"])
    assert (report["a"].link, report["b"].verdict) == (2, "proved")
    assert json.loads(report.json())["results"][0]["link"] == 2


def test_a_table_of_solutions():
    model = queue(find={"L": symq.mean(n)}).subs({lam: 3, mu: 2})
    table = symq.solve_each(model, {c: range(1, 4)})
    assert [table[x].verdict for x in table] == ["refuted", "proved", "proved"] and not table
    assert (table[2].values["L"], table[3].decimals["L"]) == (3, 1)
    assert "no stationary distribution" in repr(table)
    source = table.latex()
    assert (
        "$2$ & $3$" in source and source.count(r"\node[spot]") == 2 and "The case $c = 2$" in source
    )
    assert "<svg" in table.html()


def test_a_table_of_verdicts():
    model = queue(guess=(lam / (2 * mu)) ** n, proportional=True)
    table = symq.prove_each(model, {c: [2, 3], mu: [Rational(1, 2)]}, "detailed")
    assert [bool(x) for x in table.values()] == [True, False] and table[2, Rational(1, 2)]
    [overall] = json.loads(table.json())["results"]
    assert overall["verdict"] == "refuted" and "these values only" in overall["reason"]
    assert overall["counterexample"]["parameters"]["c"] == "3"
    assert "Detailed balance fails" in table.latex()


@pytest.mark.parametrize(
    ("arguments", "code", "shown"),
    [
        ("prove M/M/c/c --claim detailed --set c=1..2", 0, "proved, over these values only"),
        ("solve M/M/c --set c=1..2 --set lambda=3 --set mu=2", 1, "no stationary distribution"),
        ("solve M/M/c --set c=0..2", 2, "c = 0"),
        ("show M/M/c --set c=1..2", 2, "one value"),
        ("solve M/M/1 --find a=mean(n) --find b=2*a --set lambda=1 --set mu=3", 0, "b = 1"),
        ("solve M/M/1 --find a=inf --json", 0, '"exact": "inf"'),
        ("solve M/M/1 --find mu=mean(n)", 2, "already declared"),
    ],
)
def test_the_command_line(arguments, code, shown):
    done = CliRunner().invoke(app, arguments.split())
    assert done.exit_code == code and shown in done.output


def test_an_open_claim_names_the_sizes_at_which_it_was_proved():
    lines = str(symq.load("cuts-by-induction")).splitlines()
    model = symq.parse("\n".join(x for x in lines if not x.startswith(("lemma", "prove"))))
    report = symq.prove(model, "detailed")
    assert report["detailed"].checked == tuple({model.symbols["N"]: x} for x in (2, 3, 4))
    assert not report and json.loads(report.json())["results"][0]["checked"][0] == {"N": "2"}
    assert "for $N = 2$" in report.latex()
