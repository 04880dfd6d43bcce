"""Laws that no fixed search names: fitted products, unknown constants, and named totals."""

import math
from dataclasses import replace

import pytest
from sympy import Symbol

from symq.api.solving import solve
from symq.kernel import terms as t
from symq.model.evaluate import evaluate
from symq.model.space import assumed
from symq.model.specialise import specialise
from symq.model.spelling import text
from symq.readers.language import read_model
from symq.readers.load import load
from symq.render.document import of_solution
from symq.render.options import Options
from symq.search.discovery import fitting
from symq.theory.chain.process import process_of
from symq.theory.laws.quadratic import with_quadratic
from symq.theory.laws.weighted import finite_total, weighted_if_finite
from symq.theory.theorem import Unsupported

ZERO_RANGE = """param L in 2..
param N in 1..
param g(k) > 0 for k in 1..
param d[i] > 0 for i in 1..L
state n[i] in 0..N for i in 1..L
where sum(n[i] for i in 1..L) = N
hop[i]: n -> n - e[i] + e[i mod L + 1] at 3 * d[i] * g(n[i]) for i in 1..L"""
REDUNDANCY = """param K in 1..
param lambda[k], mu[k] > 0 for k in 1..K
state x in sequences of 1..K
let speed(i) = sum(mu[k] for k in 1..K if count(x[1..i], k) > 0)
arrival[k]: x -> insert(x, len(x) + 1, k) at 2 * lambda[k] for k in 1..K
leave[i]: x -> remove(x, i) at speed(i) - speed(i - 1) for i in 1..len(x)"""
ENVIRONMENT = """param M in 2..
param lambda, mu > 0
param v[k] > 0 for k in 1..M
state n in 0..
state s in 1..M
arrival: n -> n + 1 at lambda * v[s]
service: n -> n - 1 at mu * v[s] * n
turn: s -> s mod M + 1 at v[s]"""
STACK = """param K in 1..
param lambda[k] > 0 for k in 1..K
param mu(k) > 0 for k in 1..
state x in sequences of 1..K
push[k]: x -> insert(x, 1, k) at lambda[k] for k in 1..K
pop: x -> remove(x, 1) at mu(len(x)) when len(x) > 0
"""


def model_of(source):
    return read_model(source, "test")


@pytest.mark.parametrize(
    ("source", "weight"),
    [
        (ZERO_RANGE, "prod(1 / (g(k) * d[i]) for i in 1..L, k in 1..n[i])"),
        (REDUNDANCY, "prod(2 * lambda[x[i]] / speed(i) for i in 1..len(x))"),
        (ENVIRONMENT, "1 / v[s] * (lambda / mu)^n / n!"),
    ],
)
def test_fitted_products(source, weight):
    assert text(next(fitting.products(model_of(source))).weight) == weight


def test_nothing_is_fitted_where_there_is_no_product():
    source = ENVIRONMENT.replace("lambda * v[s]", "lambda")
    assert not list(fitting.products(model_of(source)))


def test_a_ring_is_solved_with_a_named_constant():
    found = solve(model_of(ZERO_RANGE + "\nfind L1 = mean(n[1])"))
    assert found.is_proved
    assert not found.conditions
    assert text(found.definitions[-1].body).endswith("for n in states)")
    assert found.values[0].exact is not None


def test_a_total_that_may_be_infinite_is_a_condition():
    found = solve(model_of(STACK + "find L = mean(len(x))\nfind idle = prob(len(x) = 0)"))
    assert [text(x).endswith("in states) < inf") for x in found.conditions] == [True]
    assert [x.exact is not None for x in found.values] == [False, True]


@pytest.mark.parametrize(
    ("guess", "is_assumed"),
    [("lambda[x[i]] / mu(i)", False), ("lambda[x[i]] / mu(i + 1)", True), ("0 * mu(i)", True)],
)
def test_a_named_total_needs_balance_positive_weights_and_its_condition(guess, is_assumed):
    model = model_of(f"{STACK}guess pi ~ prod({guess} for i in 1..len(x))")
    condition = finite_total(process_of(model)) if is_assumed else t.TRUE
    with pytest.raises(Unsupported):
        weighted_if_finite(process_of(assumed(model, [condition])), process_of(model))


@pytest.fixture(scope="module")
def signals():
    return solve(load("mutual-signals"))


@pytest.mark.parametrize("rates", [(3, 2, 4, 6), (1, 1, 1, 2), (2, 5, 7, 9)])
def test_unknown_constants_solve_the_traffic_equations(signals, rates):
    a1, a2, mu1, mu2 = rates
    x = y = 0
    for _ in range(200):
        x, y = a1 / (mu1 + mu2 * y), a2 / (mu2 + mu1 * x)
    model = load("mutual-signals")
    values = dict(zip((p.head for p in model.parameters), rates, strict=True))
    numeric = solve(specialise(model, {k: t.number(v) for k, v in values.items()}))
    expected = x / (1 - x), y / (1 - y), (1 - x) * (1 - y)
    for formula, number, right in zip(signals.values, numeric.values, expected, strict=True):
        assert math.isclose(float(evaluate(formula.exact, values)), right)
        assert math.isclose(number.decimal, right)


def test_the_formula_of_a_root_needs_its_own_quadratic_rising(signals):
    process, x = process_of(signals.model), Symbol("x")
    a1, a2, mu1, mu2 = (p.head for p in load("mutual-signals").parameters)
    parts = t.mul(mu1, mu1), t.sub(t.mul(a1, mu1), t.mul(mu2, t.add(a2, mu1))), t.mul(a1, mu2)
    style, ends = signals.proof.statement.laws[0].style, (t.ZERO, t.ONE)
    with_quadratic(process, style, x, parts, ends)
    for wrong in (tuple(map(t.neg, parts)), (*parts[:2], t.mul(a1, mu1))):
        with pytest.raises(Unsupported):
            with_quadratic(process, style, x, wrong, ends)


def test_unknown_constants_may_need_a_condition():
    source = """param L in 2..
param alpha, beta in (0, 1)
state s[i] in 0..1 for i in 1..L
enter: s -> s + e[1] at alpha
hop[i]: s -> s - e[i] + e[i + 1] at 1 for i in 1..L - 1
leave: s -> s - e[L] at beta
unknown z > 0
guess pi ~ prod(z^s[i] for i in 1..L)"""
    found = solve(model_of(source))
    assert found.is_proved
    assert list(map(text, found.conditions)) == ["alpha + beta = 1"]
    assert solve(replace(model_of(source), unknowns=(), ansatz=None)).verdict == "unknown"


def test_the_document_gives_the_root(signals, typeset):
    source = of_solution(load("mutual-signals"), signals, Options())
    assert "We eliminate the constants" in source
    assert r"\sqrt" in source
    assert typeset(source).pages <= 4
