"""Documents and the solver arrange a formula in the same way."""

import pytest
from solving import model

from symq.kernel import terms as t
from symq.model.spelling import text
from symq.readers.language import read_expression
from symq.simplify.readable import Reader
from symq.simplify.scope import Scope
from symq.simplify.tidy import checked, comparison
from symq.theory.chain.process import Process

QUEUE = """param lambda, mu, nu > 0
param c in 1..
state n in 0..
arrival: n -> n + 1 at lambda
service: n -> n - 1 at mu
"""


@pytest.mark.parametrize(
    ("written", "tidied"),
    [
        ("nu - lambda + mu", "mu + nu - lambda"),
        ("lambda^n * lambda / (mu * mu^n)", "(lambda / mu)^(n + 1)"),
        ("2^n * 2^n", "4^n"),
    ],
)
def test_both_write_a_formula_alike(written, tidied):
    process = Process(model(QUEUE))
    term = read_expression(written, process.model)
    assert text(Reader(process).expanded(term, process.states)) == tidied
    assert text(checked(term, Scope.of(process).within(process.states))) == tidied


def test_a_bound_has_the_state_on_its_left():
    process = Process(model(QUEUE))
    n, c = t.integer("n"), t.integer("c")
    scope = Scope.of(process).within(process.states)
    assert text(comparison(t.Ge(t.plus(c, -1), n), scope)) == "n < c"
    assert text(comparison(t.Gt(t.ONE, n), scope)) == "n = 0"
