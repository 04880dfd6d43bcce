"""Kolmogorov's criterion with no guess: each argument, where it applies and where it must not."""

from contextlib import suppress

import pytest

from symq.readers.language import read_model
from symq.render.document import latex
from symq.tactics.prove import prove
from symq.theory.chain.obligations import OBSTACLES
from symq.theory.chain.process import process_of
from symq.theory.loops import kolmogorov

PLANE = """
param a, b > 0
state m, n in 0..
east: m -> m + 1 at a
west: m -> m - 1 at m / (m + n)
north: n -> n + 1 at b
south: n -> n - 1 at n / (m + n)
"""
TRIANGLE = """
param a, b, c, x, y, z {}
state s in {{sun, rain, snow}}
cloud: sun -> rain at a
cool: rain -> snow at b
clear: snow -> sun at c
dry: rain -> sun at x
thaw: snow -> rain at y
freeze: sun -> snow at z
"""
LOOP = "assume a * b * c = x * y * z"
STACK = """
param K in 1..
param a[k], mu[k] >= 0 for k in 1..K
state x in sequences of 1..K
push[k]: x -> insert(x, len(x) + 1, k) at a[k] for k in 1..K
"""
MIGRATION = """
param J, N in 1..
param r[i, j] >= 0 for i in 1..J, j in 1..J
state n[i] in 0.. for i in 1..J
where sum(n[i] for i in 1..J) = N
move[i, j]: n -> n - e[i] + e[j] at n[i] * r[i, j] for i in 1..J, j in 1..J
"""
GRID = """
state x, y in 0..4
east: x -> x + 1 at {}
west: x -> x - 1 at 1
north: y -> y + 1 at 1
south: y -> y - 1 at 1
"""

BALANCED = {
    "vanishing rates": (
        "Tree",
        "param b(n), d(n) >= 0 for n in 0..\nstate n in 0..\n"
        "birth: n -> n + 1 at b(n)\ndeath: n -> n - 1 at d(n)",
    ),
    "no way back": ("Tree", "state n in 0..\none: n -> n + 1 at 1\ntwo: n -> n + 2 at n"),
    "stack": ("Tree", STACK + "pop: x -> remove(x, len(x)) at mu[x[len(x)]] * len(x)"),
    "triangle": ("Cycles", TRIANGLE.format("> 0") + LOOP),
    "triangle with gaps": ("Cycles", TRIANGLE.format(">= 0") + LOOP),
    "shared server": ("Squares", PLANE),
    "wrong guess": ("Squares", PLANE + "guess pi ~ a^m"),
    "right guess": ("Potential", PLANE + "guess pi ~ a^m * b^n * binomial(m + n, m)"),
    "diagonal": (
        "Squares",
        "param a, b, c > 0\nstate m, n in 0..\n"
        "east: m -> m + 1 at a\nwest: m -> m - 1 at m\nnorth: n -> n + 1 at b\n"
        "south: n -> n - 1 at n\nover: m -> m - 1, n -> n + 1 at c * b * m\n"
        "back: m -> m + 1, n -> n - 1 at c * a * n",
    ),
    "many queues": (
        "Squares",
        "param J in 1..\nparam a[i], mu[i] > 0 for i in 1..J\nstate n[i] in 0.. for i in 1..J\n"
        "arrival[i]: n -> n + e[i] at a[i] for i in 1..J\n"
        "service[i]: n -> n - e[i] at mu[i] * n[i] / sum(n[k] for k in 1..J) for i in 1..J",
    ),
    "migration": ("Potential", MIGRATION + "assume r[i, j] = r[j, i] for i in 1..J, j in 1..J"),
    "hole": ("Potential", GRID.format("2") + "where x != 2 or y != 2"),
    "ageing": ("Levels", PLANE + "state k in 0..\nage: k -> k + 1 at m\nleap: k -> k + 2 at n"),
}

UNBALANCED = {
    "triangle": TRIANGLE.format("> 0"),
    "guess of zero": TRIANGLE.format("> 0") + "guess pi ~ 0^s",
    "constant of zero": TRIANGLE.format("> 0") + "guess pi = 0",
    "hole": GRID.format("2 if x = 2 and y < 2 else 1") + "where x != 2 or y != 2",
    "wall": GRID.format("2 if x = 2 and y < 2 else 1").replace(
        "y + 1 at 1", "y + 1 at 0 if x = 2 else 1"
    ),
    "one way": GRID.format("0 if y = 3 else 1"),
    "diagonal": PLANE + "over: m -> m - 1, n -> n + 1 at 1\nback: m -> m + 1, n -> n - 1 at 1",
    "two steps": "state n in 0..\nup: n -> n + 2 at 1\ndown: n -> n - 1 at 1",
    "far out": "state n in 0..\nup: n -> n + 1 at 1\ndown: n -> n - 1 at 1\n"
    "skip: n -> n + 2 at 1 when n = 500",
    "queue": STACK + "serve: x -> remove(x, 1) at mu[x[1]]",
}


@pytest.mark.parametrize("name", BALANCED)
def test_proved(name):
    argument, text = BALANCED[name]
    [result] = prove(read_model(text), ["kolmogorov"])
    assert (result.verdict, type(result.evidence).__name__) == ("proved", argument)


@pytest.mark.parametrize("name", UNBALANCED)
def test_no_argument_goes_through_and_a_loop_is_found(name):
    model = read_model(UNBALANCED[name])
    with suppress(*OBSTACLES):
        pytest.fail(f"proved by {kolmogorov.criterion(process_of(model))}")
    [result] = prove(model, ["kolmogorov"])
    assert result.verdict == "refuted"
    assert len(result.counterexample.loop) >= 3
    assert result.counterexample.lhs != result.counterexample.rhs


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("vanishing rates", "namely $n - 1$"),
        ("triangle", r"\eqref{hyp:1}"),
        ("diagonal", "stand in for the jump"),
        ("hole", r"\eqref{weights}"),
        ("ageing", "lies on no loop"),
    ],
)
def test_the_worked_solution_gives_the_argument(name, words, typeset):
    model = read_model(BALANCED[name][1])
    source = latex(model, prove(model, ["kolmogorov"]))
    assert words in source
    assert "Overfull" not in typeset(source).log
