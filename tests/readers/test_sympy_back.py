"""Terms written as SymPy expressions keep their value."""

import pytest
import sympy as sp

from symq import Jump, e
from symq.model.evaluate import evaluate
from symq.readers.language import read_expression, read_model
from symq.readers.sympy_back import Writer, symbols_of

MODEL = read_model(
    """
    param J in 1..
    param r[i, j] >= 0 for i in 1..J, j in 1..J
    param phi[i](m) > 0 for i in 1..J, m in 1..
    let a = [[1, 2], [3, 4]]
    let twice = 2 * n
    state n in 0..
    state s in {up, down}
    state v[i] in 0.. for i in 1..J
    move[i]: v -> v - e[i] + e[1], s -> up at r[i, 1] when s = down for i in 2..J
    """
)
SYMBOLS = symbols_of(MODEL)
WRITER = Writer.of(MODEL, SYMBOLS)
n, s, v, r, phi, J, up, down = map(SYMBOLS.get, ["n", "s", "v", "r", "phi", "J", "up", "down"])


def written(text):
    return WRITER.expression(read_expression(text, MODEL))


@pytest.mark.parametrize(
    "text",
    [
        "twice^2 / (n + 1)! - min(n, 2) + abs(1 - n) + floor(n / 2) + n mod 2",
        "prod(2 for k in 3..n) + sum(k for k in 3..n)",
        "sum(sum(k * l for l in 2..k) for k in 0..n)",
        "a[1 + n mod 2, 2] if 1 <= n < 3 or not n != 0 else binomial(n, 2)",
    ],
)
def test_the_value_is_kept(text):
    term = read_expression(text, MODEL)
    for value in range(5):
        expected = evaluate(term, {MODEL.variables[0].symbol: value})
        assert written(text).subs(n, value).doit() == expected


def test_a_range_that_cannot_run_backwards_is_left_alone():
    k = sp.Symbol("k", integer=True)
    assert written("prod(phi[1](k) for k in 1..n)") == sp.Product(phi(1, k), (k, 1, n))


def test_names_in_a_counterexample():
    names = ["J", "r[1,2]", "phi[1](2)", "phi([0,-1])", "phi(1/2)"]
    assert list(map(WRITER.name, names)) == [J, r[1, 2], phi(1, 2), phi((0, -1)), phi(sp.S.Half)]


def test_a_transition():
    i = sp.Symbol("i", integer=True)
    assert WRITER.jump(MODEL.transitions[0]) == Jump(
        {v: v - e[i] + e[1], s: up},
        r[i, 1],
        when=sp.Eq(s, down),
        label=("move", i),
        over=((i, 2, J),),
    )
