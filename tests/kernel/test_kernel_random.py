"""Whatever the kernel says about a random formula is so at every point that is tried."""

from contextlib import contextmanager, suppress

from formulas import POINTS, at, condition, context, effort, formula, number
from hypothesis import given
from hypothesis import strategies as st

from symq.errors import ModelError
from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.equality import gaps, holds
from symq.kernel.normal import Stuck, branches
from symq.model.exact import Undecided, compare

RANDOMS = st.randoms(use_true_random=True)


@contextmanager
def attempt():
    """Giving up is always allowed."""
    with suppress(ModelError, Stuck, clock.OutOfTime, RecursionError), clock.allowance(15_000):
        yield


def hypotheses(rng):
    return [formula(rng, "test", rng.choice((0, 1, 2))) for _ in range(rng.choice((0, 0, 1, 2)))]


def check(facts, said, test):
    conditions = [condition(fact) for fact in facts]
    for place, point in enumerate(POINTS):
        with suppress(Undecided):
            if all(at(x, point) for x in conditions):
                assert test(point), f"{said}, given {facts}, fails at point {place}"


def is_same(a, b):
    return a is not None and b is not None and not compare(a, b)


def check_normal_form(rng):
    sort = rng.choice(("real", "total", "total", "factor", "whole"))
    facts, text = hypotheses(rng), formula(rng, sort, rng.choice((1, 2, 3)))
    with attempt():
        term = number(text)
        found = branches(term, context(*facts))

        def agrees(point):
            taken = [x.term() for guard, x in found if at(t.all_of(*guard), point)]
            return len(taken) == 1 and is_same(at(taken[0], point), at(term, point))

        check(facts, text, agrees)


def check_gaps(rng):
    facts = hypotheses(rng)
    parts = (f"({formula(rng, 'factor', 1)} if {formula(rng, 'test', 0)} else 0)" for _ in "ab")
    text = " - ".join(parts)
    with attempt():
        term = number(text)
        found = list(gaps(term, context(*facts)))
        if not any(gap.problem for gap in found):
            left = t.any_of(*(t.all_of(*gap.conditions) for gap in found))
            check(facts, text, lambda x: at(left, x) or is_same(at(term, x), 0))


def check_condition(rng):
    facts, text = hypotheses(rng), formula(rng, "test", rng.choice((1, 2, 3)))
    with attempt():
        known = context(*facts)
        for claim in (condition(text), t.negate(condition(text))):
            if holds(claim, known):
                check(facts, f"holds({text})", lambda x, claim=claim: at(claim, x))
            if known.proves(claim):
                check(facts, f"proves({text})", lambda x, claim=claim: at(claim, x) is not False)


@effort(60)
@given(RANDOMS)
def test_a_normal_form_has_the_value_of_its_term(rng):
    check_normal_form(rng)


@effort(40)
@given(RANDOMS)
def test_a_term_is_zero_outside_its_gaps(rng):
    check_gaps(rng)


@effort(40)
@given(RANDOMS)
def test_a_condition_that_is_shown_is_true(rng):
    check_condition(rng)
