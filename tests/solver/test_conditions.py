"""The condition under which a refuted claim holds, and the proof that it holds nowhere else."""

import random
from dataclasses import replace
from fractions import Fraction

import pytest

from symq.kernel import terms as t
from symq.model.evaluate import evaluate, holds
from symq.model.instance import Instance
from symq.model.spelling import text
from symq.readers.language import read_model
from symq.readers.load import load
from symq.search.discovery.probes import probes
from symq.solver.demands import necessity
from symq.solver.holds_if import repair
from symq.theory.chain.process import process_of
from symq.theory.conditions.consequences import consequences

SCHLOGL = """param a, b, c, d > 0
state n in 0..
make: n -> n + 1 at a + c * n * (n - 1)
lose: n -> n - 1 at b * n + d * n * (n - 1) * (n - 2)
guess pi ~ (a / b)^n / n!"""
STACK = """param K in 1..
param lambda[k], mu[k] > 0 for k in 1..K
state x in sequences of 1..K
arrival[k]: x -> insert(x, len(x) + 1, k) at lambda[k] for k in 1..K
service: x -> remove(x, 1) at mu[x[1]] when len(x) > 0
guess pi ~ prod(lambda[x[i]] / mu[x[i]] for i in 1..len(x))"""
MIGRATION = """param J in 2..
param q[i, j] > 0 for i in 1..J, j in 1..J
param w[i] > 0 for i in 1..J
state n[i] in 0.. for i in 1..J
move[i, j]: n -> n - e[i] + e[j] at q[i, j] * n[i] for i in 1..J, j in 1..J
guess pi ~ prod(w[i]^n[i] / n[i]! for i in 1..J)"""
TRIANGLE = """param a, b, c, d > 0
state s in {x, y, z}
one: x -> y at a
two: y -> z at b
three: z -> x at 1
back: y -> x at c
again: z -> y at d
last: x -> z at 1"""
EITHER = """param a, b, c > 0
state n in 0..1
up: n -> 1 at a * a + b * c
down: n -> 0 at a * b + a * c
guess pi ~ 1"""


def model_of(source):
    return read_model(source, "test") if "\n" in source else load(source)


@pytest.mark.parametrize(
    ("source", "claim", "condition"),
    [
        ("open-exclusion", "global", "alpha + beta = 1"),
        ("coupled-processors", "productform", "mu1 + mu2 = nu1 + nu2"),
        (SCHLOGL, "detailed", "a * d = b * c"),
        (TRIANGLE, "kolmogorov", "a * b = c * d"),
        (EITHER, "global", "a = c or a = b"),
        (STACK, "global", "all(mu[j] = mu[k] for k in 1..K, j in 1..K)"),
        (MIGRATION, "detailed", "all(q[i, j] * w[i] = q[j, i] * w[j] for i in 1..J, j in 1..J)"),
    ],
)
def test_exact_conditions(source, claim, condition):
    found, is_necessary = repair(model := model_of(source), claim).about(model, claim)
    assert (text(found), is_necessary) == (condition, True)


def test_a_condition_that_is_only_enough_is_not_called_necessary():
    model = model_of(EITHER)
    a, b, _ = (x.head for x in model.parameters)
    assert necessity(model, "global", (t.Eq(a, b),)) is None


def test_proofs_count_only_for_what_they_are_about():
    found = repair(model := model_of(EITHER), "global")
    assert replace(found, results=found.results[:1] * 2).about(model, "global") == (None, False)
    assert found.about(model, "detailed") == (None, False)
    narrower = replace(found, conditions=found.conditions[0].args[:1], results=found.results[:1])
    assert narrower.about(model, "global") == (narrower.conditions[0], False)


def test_a_guess_that_may_be_zero_forces_nothing():
    model = model_of("param z >= 0\n" + SCHLOGL.replace("~ ", "~ z * "))
    _, a, b, c, d = (x.head for x in model.parameters)
    assert necessity(model, "global", (t.Eq(t.mul(a, d), t.mul(b, c)),)) is None


@pytest.mark.parametrize("seed", range(8))
def test_a_consequence_vanishes_just_where_its_state_is_balanced(seed):
    chance, model = random.Random(seed), model_of(SCHLOGL)
    process = process_of(model)
    values = {x.head: Fraction(chance.randint(1, 2)) for x in model.parameters}
    chain, count = Instance(model, values), 0
    for probe in probes(process, "global", 4):
        state = tuple(map(int, probe.states[0]))
        found = [
            x for x in consequences(process, "global", probe) if holds(t.all_of(*x.given), values)
        ]
        is_balanced = chain.flow_in(state) == chain.flow_out(state)
        assert all(evaluate(x.zero, values) == 0 for x in found) == is_balanced
        count += len(found)
    assert count
