"""Sums over the state space, against adding up the states one by one."""

from fractions import Fraction
from itertools import product

import pytest
from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.convergence import convergence
from symq.kernel.equality import assuming, equal, holds
from symq.model import exact
from symq.model.evaluate import evaluate
from symq.model.evaluate import holds as is_true
from symq.model.space import membership
from symq.readers.language import read_model
from symq.theory.chain.process import Process
from symq.theory.sums.totals import total

REALS = "param a, b in (0, 1)\nparam J, N in 1..\nparam p[i] in (0, 1) for i in 1..J\n"
VECTOR = "state n[i] in 0.. for i in 1..J\n"
WORDS = "state x in sequences of 1..J\n"
GEOMETRIC = "prod((1 - p[i]) * p[i]^n[i] for i in 1..J)"
POISSON = "prod(p[i]^n[i] / n[i]! for i in 1..J)"
LEVEL, LOAD = "sum(n[i] for i in 1..J)", "sum(p[i] for i in 1..J)"


def model_of(space, term, answer="0"):
    first = space.split()[1].strip(",").partition("[")[0]
    lines = f"stay: {first} -> {first} at 1\nlet answer = {answer}\nguess pi ~ {term}\n"
    return read_model(REALS + space + lines)


@pytest.mark.parametrize(
    ("space", "term", "answer"),
    [
        ("state n in 0..\n", "n * (1 - a) * a^n", "a / (1 - a)"),
        ("state n in 0..\n", "(n - 3) * (1 - a) * a^n", "a / (1 - a) - 3"),
        ("state n in 0..\n", "(1 - a) * a^n * (1 if n >= N else 0)", "a^N"),
        ("state n in ..\n", "a^abs(n)", "(1 + a) / (1 - a)"),
        ("state n in ..\n", "n * a^abs(n)", "0"),
        ("state n in 0..\nwhere n mod 2 = 1\n", "a^n", "a / (1 - a^2)"),
        ("state m, n in 0..\nwhere n <= m\n", "a^m * b^n", "1 / ((1 - a) * (1 - a * b))"),
        ("state m, n in 0..\nwhere m + n = N\n", "a^m * b^n / (m! * n!)", "(a + b)^N / N!"),
        ("state l, m, n in 0..\nwhere l + m + n = N\n", "1", "(N + 1) * (N + 2) / 2"),
        (VECTOR, GEOMETRIC, "1"),
        (VECTOR, f"n[1] * {GEOMETRIC}", "p[1] / (1 - p[1])"),
        (VECTOR, f"(1 if n[J] = 0 else 0) * {GEOMETRIC}", "1 - p[J]"),
        (VECTOR, f"{LEVEL} * {GEOMETRIC}", "sum(p[i] / (1 - p[i]) for i in 1..J)"),
        (VECTOR, f"n[1] * n[1] * {GEOMETRIC}", "p[1] * (1 + p[1]) / (1 - p[1])^2"),
        (VECTOR, f"{GEOMETRIC} * {GEOMETRIC}", "prod((1 - p[i]) / (1 + p[i]) for i in 1..J)"),
        (VECTOR, POISSON, f"exp({LOAD})"),
        ("state n[i, k] in 0.. for i in 1..J, k in 1..N\nassume N * p[i] < 1 for i in 1..J\n",
         "prod(sum(n[i, k] for k in 1..N)! * prod(p[i]^n[i, k] / n[i, k]! for k in 1..N)"
         " for i in 1..J)", "prod(1 / (1 - N * p[i]) for i in 1..J)"),
        (VECTOR, f"a^{LEVEL}", "1 / (1 - a)^J"),
        (VECTOR + f"where {LEVEL} = N\n", POISSON, f"{LOAD}^N / N!"),
        (VECTOR + f"where {LEVEL} = N\n", "1", "binomial(N + J - 1, N)"),
        (VECTOR + "where n[i] <= 1 for i in 1..J\n", POISSON, "prod(1 + p[i] for i in 1..J)"),
        (f"state n[i] in 0..1 for i in 1..J\nwhere {LEVEL} = N\n", "1", "binomial(J, N)"),
        (WORDS, "prod(p[x[i]] / i for i in 1..len(x))", f"exp({LOAD})"),
        (WORDS + "where len(x) = N\n", "1", "J^N"),
        (WORDS + f"assume {LOAD} < 1\n", "len(x) * prod(p[x[i]] for i in 1..len(x))",
         f"{LOAD} / (1 - {LOAD})^2"),
    ],
)  # fmt: skip
def test_closed_forms(space, term, answer):
    model = model_of(space, term, answer)
    found = total(model, model.guess.term)
    assert found is not None
    assert equal(found, model.definitions[-1].body, Process(model).parameters)


@pytest.mark.parametrize(
    ("space", "term"),
    [
        ("state n in 0..\n", "1 / (n + 1)"),
        ("state n in 0..\n", "(a / b)^n"),
        ("state n in 0..N\n", "1 / n"),
        ("state n in ..\n", "n"),
        # Adding over n first gives 0, and over m first gives 1.
        ("state m, n in 0..\n", "(1 if n = m else 0) - (1 if n = m + 1 else 0)"),
        ("state m, n in 0..\n", "1 if n = m else -1 if n = m + 1 else 0"),
        (VECTOR, "prod(p[i]^n[i] for i in 2..J)"),
        (VECTOR, "prod(p[i]^n[1] for i in 1..J)"),
        (VECTOR, f"n[2] * {GEOMETRIC}"),
        (VECTOR, f"{LEVEL}! * {POISSON}"),
        (WORDS, "prod(p[x[i]] for i in 1..len(x))"),
    ],
)
def test_a_sum_that_may_not_exist_has_no_total(space, term):
    model = model_of(space, term)
    assert total(model, model.guess.term) is None


@pytest.mark.parametrize("where", ["l + m + n = N", "l + 2 * m + n <= N", "l + m < N and n <= l"])
@pytest.mark.parametrize("term", ["a^l * b^m / (l! * m! * n!)", "a^(l + m + n)", "l - 2 * n"])
def test_totals_agree_with_counting(where, term):
    model = model_of(f"state l, m, n in 0..\nwhere {where}\n", term)
    found = total(model, model.guess.term)
    symbols, inside = [x.symbol for x in model.variables], t.all_of(*membership(model))
    for size in (1, 4):
        values = {Symbol("a"): Fraction(1, 2), Symbol("b"): Fraction(2, 3), t.integer("N"): size}
        points = (values | dict(zip(symbols, x, strict=True)) for x in product(range(5), repeat=3))
        counted = exact.total(evaluate(model.guess.term, x) for x in points if is_true(inside, x))
        assert evaluate(found, values) == counted


@pytest.mark.parametrize(
    ("term", "converges"),
    [
        ("a^n", True),
        ("1 / (n + 1)^2", True),
        ("1 / (n + 1)", False),
        ("a^n if n < N else 1", False),
        ("1 if n < N else a^n", True),
        ("(a / b)^n", None),
        ("n / n!^2", True),
        ("1 / (n + 1) if n < N else 0", True),
        # Its sum goes through a range that begins at a threshold inside the term.
        ("prod(a / (b + k) for k in 1..n - N) / min(n, N)!", True),
    ],
)
def test_convergence_is_decided_only_where_it_does_not_depend_on_the_parameters(term, converges):
    model = model_of("state n in 0..\n", term)
    series = t.Sum(model.guess.term, t.integer("n"), t.ZERO, t.INFINITY)
    assert convergence(series, Process(model).parameters) is converges


def test_a_sum_of_positive_terms_is_positive_wherever_it_starts():
    model = model_of("state n in 1..J\n", "sum(p[k] for k in n..J)")
    assert holds(t.Gt(model.guess.term, t.ZERO), Process(model).states)


@pytest.mark.parametrize(("first", "defined"), [("0", True), ("2", False)])
def test_dividing_by_a_sum_of_positive_terms(first, defined):
    divisor = f"sum(a^k * sum(b^j for j in 0..N - k) for k in {first}..N)"
    model = model_of("state n in 0..\n", f"1 / {divisor}")
    assert equal(model.guess.term, model.guess.term, Process(model).parameters) is defined


def test_a_moment_of_a_truncated_series_is_lowered():
    lowered = "a * sum(a^k / k! for k in 0..N - 1)"
    model = model_of("state n in 0..\n", "sum(k * a^k / k! for k in 0..N)", lowered)
    assert equal(model.guess.term, model.definitions[-1].body, Process(model).parameters)


def test_a_plain_inequality_is_not_taken_for_true_where_it_is_undefined():
    x = Symbol("x")
    square = t.Ge(t.Pow(x, t.number(-2)), t.ZERO)
    assert not holds(square, Context())
    assert holds(square, assuming([t.Gt(x, t.ZERO)], Context()))
