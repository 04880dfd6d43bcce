"""Near misses of the drift conditions, and of the equations E[Qf] = 0."""

from types import SimpleNamespace

import pytest
from solving import model

from symq.kernel import terms as t
from symq.kernel.terms import MINUS_ONE, ONE, ZERO
from symq.theory.chain.obligations import OBSTACLES
from symq.theory.chain.process import process_of
from symq.theory.moments.drift import Lyapunov, by_drift, finite_moments, foster
from symq.theory.moments.law import by_relations
from symq.theory.moments.relations import in_balance

n, TWO = t.integer("n"), t.number(2)
LEVEL = Lyapunov((ONE,), ZERO, ONE)
EMPTY = t.when(t.Eq(n, ZERO), ONE)


def queue(up="n + 1 at 1", down="n - 1 at 2"):
    return process_of(model(f"state n in 0..\nup: n -> {up}\ndown: n -> {down}\n"))


@pytest.mark.parametrize(
    ("chain", "function"),
    [
        ({"up": "n + 2 at 1"}, LEVEL),
        ({"up": "n + 3 at 1"}, Lyapunov((MINUS_ONE,), ZERO, ONE)),
        ({"up": "n + 3 at 1"}, Lyapunov((ZERO,), t.neg(n), ONE)),
        ({"up": "n + 3 at 1"}, Lyapunov((ONE,), ZERO, t.plus(n, 1))),
        ({"up": "n + 1 at n + 1", "down": "n - 1 at n + 2"}, LEVEL),
    ],
)
def test_foster_needs_each_hypothesis(chain, function):
    with pytest.raises(OBSTACLES):
        foster(queue(**chain), function)


@pytest.mark.parametrize(
    "chain",
    [{}, {"up": "n + 1 at 0", "down": "n - 1 at 0"}, {"up": "n + 1 at n^2 + 1", "down": "0 at n"}],
)
def test_overload_needs_each_hypothesis(chain):
    with pytest.raises(OBSTACLES):
        by_drift(queue(**chain), LEVEL)


def test_heavy_batches_have_no_high_moments():
    process = queue("n + k at 1 / k^5 for k in 1..", "n - 1 at 9")
    with pytest.raises(OBSTACLES):
        finite_moments(process, foster(process, LEVEL), 4)


def test_an_equation_must_be_the_generator():
    stable = foster(process := queue(), LEVEL)
    assert in_balance(process, stable, n, ((ONE, MINUS_ONE), (EMPTY, TWO))).statement.test == n
    with pytest.raises(OBSTACLES):
        in_balance(process, stable, n, ((ONE, MINUS_ONE), (EMPTY, ONE)))


def test_a_test_function_may_not_grow_fast():
    """Q 2^n is the indicator of 0, whose mean is not 0."""
    stable = foster(process := queue(), LEVEL)
    with pytest.raises(OBSTACLES, match="polynomial"):
        in_balance(process, stable, t.Pow(TWO, n), ((EMPTY, ONE),))


def test_a_proposal_cannot_change_a_mean():
    stable = foster(process := queue(), LEVEL)
    parts = {in_balance(process, stable, n, ((ONE, MINUS_ONE), (EMPTY, TWO))): ONE}
    liar = SimpleNamespace(parts=lambda _: (parts, TWO), arranged=lambda _: ONE)
    assert by_relations(process, EMPTY, liar).statement.row == ((ONE, ONE / 2),)
    with pytest.raises(OBSTACLES):
        by_relations(process, EMPTY, SimpleNamespace(parts=lambda _: ({}, ZERO)))
