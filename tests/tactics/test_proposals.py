"""A wrong proposal for a further claim is replaced or refused, and never reported."""

from dataclasses import replace
from fractions import Fraction

import pytest
from sympy import Symbol

from symq.kernel import terms as t
from symq.model.evaluate import evaluate
from symq.readers.language import read_model
from symq.readers.load import load
from symq.tactics.prove import prove
from symq.theory.chain.process import process_of
from symq.theory.claims.embedded import jump_chain
from symq.theory.claims.equations import kolmogorov_equations
from symq.theory.claims.explosive import explodes
from symq.theory.theorem import Unsupported

N, TWO = t.integer("n"), t.number(2)
QUEUE = "state n in 0..3; up: n -> n + 1 at 2; down: n -> n - 1 at 3 * n"
FAULTS = {
    "none": lambda rows: rows,
    "dropped": lambda rows: rows[1:],
    "doubled": lambda rows: tuple(replace(x, right=t.mul(TWO, x.right)) for x in rows),
    "widened": lambda rows: (replace(rows[0], condition=t.TRUE), *rows[1:]),
    "swapped": lambda rows: (replace(rows[0], left=rows[-1].left), *rows[1:]),
}


def model(source):
    return read_model(source.replace("; ", "\n"))


def result(source, claim):
    return prove(model(source), [claim])[0]


def applying(rows, at):
    return [x for x in rows if evaluate(x.condition, at)]


@pytest.mark.parametrize("fault", FAULTS)
def test_the_backward_equations_stay_true(fault):
    right = result(QUEUE, "equations").evidence
    wrong = replace(right, backward=FAULTS[fault](right.backward))
    rows = kolmogorov_equations(process_of(model(QUEUE)), wrong).statement.evidence.backward
    for n, change in enumerate([18, 153, 1260, -8100]):
        at = {N: n, Symbol("t"): 0, right.chance: lambda _, state: 10 ** state[0]}
        found = applying(rows, at)
        assert {(evaluate(x.left.arguments, at)[0], evaluate(x.right, at)) for x in found} == {
            (n, change)
        }


@pytest.mark.parametrize("fault", FAULTS)
def test_the_jump_chain_stays_true(fault):
    right = result(QUEUE, "embedded").evidence
    wrong = replace(right, rates=FAULTS[fault](right.rates), chances=FAULTS[fault](right.chances))
    found = jump_chain(process_of(model(QUEUE)), wrong).statement.evidence
    for n, (rate, up) in enumerate([(2, 1), (5, Fraction(2, 5)), (8, Fraction(1, 4)), (9, 0)]):
        at = {N: n}
        assert {evaluate(x.right, at) for x in applying(found.rates, at)} == {rate}
        rows = applying(found.chances, at)
        chances = {(evaluate(x.left.arguments, at), evaluate(x.right, at)) for x in rows}
        wanted = {((n, n + 1), up), ((n, n - 1), 1 - up)}
        assert {x for x in chances if x[1]} == {x for x in wanted if x[1]}


def test_chances_that_are_to_be_added_say_so():
    assert "added" in result(f"{QUEUE}; reset: n -> 0 at 1", "embedded").reason
    assert not result(QUEUE, "embedded").reason


@pytest.mark.parametrize("part", ["birth", "death", "mean", "lowest"])
@pytest.mark.parametrize("step", [1, 2])
def test_a_wrong_passage_is_refused(part, step):
    source = f"state n in 0..; up: n -> n + {step} at 2 * 4^n; down: n -> n - 1 at 4^n"
    right = result(source, "explosive").evidence
    wrong = replace(right, **{part: t.plus(getattr(right, part), 1)})
    with pytest.raises(Unsupported):
        explodes(process_of(model(source)), wrong, lambda term, _: term)


def test_values_that_leave_no_state_refute_nothing():
    growth = "param a in 0..; state n in 0..; where a >= 2; up: n -> n + 1 at a^n"
    assert not result(growth, "explosive").is_refuted
    queue = "param a in 1..; state n in 0..2; up: n -> n + 1 at a; down: n -> n - 1 at 1"
    assert not result(f"{queue}; guess pi ~ 1; truncate n + a <= 1", "truncation").is_refuted


@pytest.mark.parametrize("claim", ["equations", "embedded", "explosive"])
def test_a_network_with_classes_has_no_transitions_to_examine(claim):
    assert prove(load("M/G/1"), [claim])[0].is_unknown
