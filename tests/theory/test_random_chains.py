"""A claim that is proved about a random small model is true of its listed states."""

from contextlib import suppress
from unittest.mock import patch

import pytest
from chains import HEAD, KINDS, VALUES, Chain, random_model
from formulas import at, effort
from hypothesis import given
from hypothesis import strategies as st

from symq.kernel import clock
from symq.readers.language import read_model
from symq.tactics import judging, prove
from symq.theory.chain.process import process_of
from symq.theory.loops import kolmogorov
from symq.theory.sums.totals import total

pytestmark = pytest.mark.filterwarnings("ignore:The recursion limit will not be reset")

CLAIMS = ("global", "detailed", "kelly", "partial", "poisson", "normalised", "kolmogorov")
ROUTES = ("by_cycles", "by_height", "by_squares", "by_guess")


def unsearched(process, name, argue, search):
    return judging.judge(process, name, argue, None)


def proved(model):
    """Every argument is tried by itself, with no search for a counterexample to stop it."""
    process = process_of(model)
    for name in (*CLAIMS, *ROUTES):
        with suppress(*judging.OBSTACLES), clock.allowance(10_000):
            if name in ROUTES:
                getattr(kolmogorov, name)(process)
                yield "kolmogorov", name
            else:
                with patch.object(prove, "judge", unsearched):
                    result = prove.examine(process, name)
                if result.is_proved:
                    yield name, name


def check_model(rng):
    model = read_model(text := random_model(rng))
    chains, found = {numbers: Chain(model, numbers) for numbers in VALUES}, list(proved(model))
    for claim, argument in found:
        for numbers, chain in chains.items():
            assert chain.satisfies(claim), f"{argument} is wrong at {numbers} for\n{text}"
    return found


def check_total(rng):
    spaces, weights, guards, changes = KINDS[rng.choice(list(KINDS))]
    weight = " * ".join(rng.choices(weights, k=rng.choice((1, 2))))
    weight += rng.choice(("", "", f" if {rng.choice(guards)} else 0"))
    ranges = changes[0][2] and f"for {changes[0][2]}"
    text = f"{HEAD}{rng.choice(spaces)}\nup: {changes[0][0]} at 1 {ranges}\nguess pi ~ {weight}"
    model = read_model(text)
    with suppress(*judging.OBSTACLES), clock.allowance(10_000):
        if (found := total(model, model.guess.term)) is not None:
            for chain in (Chain(model, numbers) for numbers in VALUES):
                assert at(found, chain.values) == sum(chain.pi.values()), text


@effort(10)
@given(st.randoms(use_true_random=True))
def test_a_total_is_the_sum_over_the_listed_states(rng):
    check_total(rng)


@effort(3)
@given(st.randoms(use_true_random=True))
def test_what_is_proved_is_true(rng):
    check_model(rng)
