"""A claim that is proved about a random small model is true of its listed states."""

from contextlib import suppress
from unittest.mock import patch

from chains import VALUES, Chain, random_model
from formulas import effort
from hypothesis import given
from hypothesis import strategies as st

from symq.kernel import clock
from symq.prover import kolmogorov, verdicts
from symq.prover.prove import THEOREMS, process_of
from symq.readers.language import read_model

CLAIMS = ("global", "detailed", "kelly", "partial", "poisson")
ROUTES = ("by_cycles", "by_height", "by_squares", "by_product", "by_guess", "criterion")


def proved(model):
    """Every argument is tried by itself, with no search for a counterexample to stop it."""
    process = process_of(model)
    for name in (*CLAIMS, *ROUTES):
        with suppress(*verdicts.OBSTACLES), clock.limit(2):
            if name in ROUTES:
                getattr(kolmogorov, name)(process)
                yield "kolmogorov", name
            else:
                with patch.object(verdicts, "search_claim", return_value=None):
                    result = THEOREMS[name](process)
                if result.verdict == "proved":
                    yield name, name


def check_model(rng):
    model = read_model(text := random_model(rng))
    chains, found = {numbers: Chain(model, numbers) for numbers in VALUES}, list(proved(model))
    for claim, argument in found:
        for numbers, chain in chains.items():
            assert chain.satisfies(claim), f"{argument} is wrong at {numbers} for\n{text}"
    return found


@effort(12)
@given(st.randoms(use_true_random=True))
def test_what_is_proved_is_true(rng):
    check_model(rng)
