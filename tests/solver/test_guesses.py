"""Guessed measures, conditions that repair a guess, and the document of a solution."""

import pytest
from manual import DOCS, refreshed
from solving import MODELS, RATES, model

from symq.api.solving import solve
from symq.kernel.terms import all_of
from symq.model.spelling import text
from symq.readers.language import read_model
from symq.readers.load import load
from symq.render.document import of_solution
from symq.render.options import Options
from symq.solver.guessed_measures import check_guess
from symq.solver.holds_if import holds_if
from symq.tactics.prove import prove

QUEUE = RATES + "state n in 0..\narrival: n -> n + 1 at lambda\nservice: n -> n - 1 at mu\n"
MEASURES = "find L = mean(n)\nfind W = L / flow(arrival)\n"


@pytest.mark.parametrize(
    ("name", "formula", "verdict"),
    [
        ("L", "lambda / (mu - lambda)", "proved"),
        ("W", "L / lambda", "proved"),
        ("L", "lambda / mu", "refuted"),
        ("W", "(lambda - 1) / ((lambda - 1) * (mu - lambda))", "refuted"),
    ],
)
def test_a_guessed_measure(name, formula, verdict):
    result = check_guess(read_model(f"{QUEUE}{MEASURES}guess {name} = {formula}", "test"), name)
    assert result.verdict == verdict
    if result.counterexample:
        values = result.counterexample.parameters
        assert values["lambda"] < values["mu"]
        assert result.counterexample.lhs != result.counterexample.rhs


def test_a_measure_is_not_proved_where_it_was_not_examined():
    source = "param a >= 0\nstate s in {x, y}\nthere: x -> y at a\nback: y -> x at a\n"
    chain = read_model(source + "find p = prob(s = x)\nguess p = 1/2", "test")
    assert check_guess(chain, "p").verdict == "unknown"


@pytest.mark.parametrize(
    ("name", "claim", "condition"),
    [
        ("traps/no-stability", "stationary", "rho < 1"),
        ("traps/ring", "detailed", "a = b"),
        ("traps/ring", "kolmogorov", "a = b"),
        ("traps/explosive", "stationary", None),
        ("traps/wrong-far-out", "detailed", None),
    ],
)
def test_holds_if(name, claim, condition):
    found = holds_if(load(MODELS / f"{name}.symq"), claim)
    assert (text(all_of(*found)) if found else None) == condition


def test_a_repair_does_not_contradict_the_assumptions():
    chain = read_model(QUEUE + "assume lambda < mu\nguess pi ~ 1", "test")
    assert prove(chain, ["detailed"])[0].verdict == "refuted"
    assert holds_if(chain, "detailed") == ()


@pytest.mark.parametrize(
    ("source", "settings", "phrases"),
    [
        ("solve/pairs.symq", "", ["Far from the boundary", "Substitution", r"\frac{z}{1 - z}"]),
        ("solve/central-server.symq", "N=3", ["traffic equations", "Buzen"]),
        ("matrices/two-closed-classes.csv", "", ["mixtures", "4/19", "period"]),
        ("M/M/3", "lambda=7 mu=2", ["no stationary distribution", "$4$ servers"]),
    ],
)
def test_the_document(source, settings, phrases, typeset):
    chain = model(source, settings)
    document = of_solution(chain, solve(chain), Options())
    assert [x for x in phrases if x not in " ".join(document.split())] == []
    assert "Overfull" not in typeset(document).log


def test_the_examples_in_the_manual():
    page = DOCS / "solving.md"
    assert refreshed(page) == page.read_text("utf-8")


CLIENTS = """
param lambda, mu > 0
param N in 1..
state n in 0..N
request: n -> n + 1 at (N - n) * lambda
answer: n -> n - 1 at mu
find U = prob(n > 0)
find R = mean(n) / flow(answer)
"""


@pytest.mark.parametrize(
    ("formula", "verdict"),
    [
        ("N / (mu * U) - 1 / lambda", "proved"),
        ("N / (mu * U) - 1 / mu", "refuted"),
        # Right wherever it is defined, but with one client nobody waits.
        ("(N / (mu * U) - 1 / lambda) * prob(n > 1) / prob(n > 1)", "refuted"),
    ],
)
def test_an_identity_between_measures_that_are_quotients_of_sums(formula, verdict):
    assert check_guess(model(f"{CLIENTS}guess R = {formula}"), "R", 8).verdict == verdict


def test_a_guess_may_add_up_measures_over_the_queues():
    source = (
        "param p in (0, 1)\nstate n[i] in 0.. for i in 1..2\n"
        "up[i]: n -> n + e[i] at p for i in 1..2\ndown[i]: n -> n - e[i] at 1 for i in 1..2\n"
        "find L = mean(n[1] + n[2])\nguess L = sum(mean(n[i]) for i in 1..2)"
    )
    assert check_guess(model(source), "L").verdict == "proved"
