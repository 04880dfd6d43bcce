"""The claim `productform`, against exact laws and against proposals that are wrong."""

import random
from dataclasses import replace
from itertools import product

import pytest
from sympy import Matrix, ones, zeros

from symq.kernel import terms as t
from symq.model.model import Guess
from symq.model.space import assumed
from symq.readers.language import read_model
from symq.readers.load import load
from symq.tactics.prove import prove
from symq.theory.chain.process import process_of
from symq.theory.claims.productform import productform
from symq.theory.conditions.necessity import by_window
from symq.theory.conditions.products import corners
from symq.theory.theorem import Unsupported

TANDEM = """param a, b, c > 0
state m, n in 0..
arrival: m -> m + 1 at a
transfer: m -> m - 1, n -> n + 1 at b
departure: n -> n - 1 at c
"""


def verdict(source):
    return prove(read_model(source, "test"), ["productform"])[0]


@pytest.mark.parametrize("seed", range(12))
def test_random_small_chains(seed):
    """Every other one is made of two independent chains."""
    chance, states = random.Random(seed), list(product(range(2), range(3)))
    own = {(k, i, j): chance.randint(1, 5) for k in (0, 1) for i in range(3) for j in range(3)}
    lines, generator = ["state m in 0..1", "state n in 0..2"], zeros(6, 6)
    for (i, old), (j, new) in product(enumerate(states), repeat=2):
        if len(moved := [k for k in (0, 1) if old[k] != new[k]]) == 1:
            rate = own[moved[0], old[moved[0]], new[moved[0]]] + (seed % 2) * (i == 4)
            lines.append(
                f"j{i}{j}: m -> {new[0]}, n -> {new[1]} at {rate} "
                f"when m = {old[0]} and n = {old[1]}"
            )
            generator[i, j] = rate
    generator -= Matrix.diag(*(generator * ones(6, 1)))
    is_product = generator.T.nullspace()[0].reshape(2, 3).rank() == 1
    assert verdict("\n".join(lines)).verdict == ("proved" if is_product else "refuted")


@pytest.mark.parametrize(
    ("rates", "expected"),
    [
        ((1, 2, 3, 5, 3, 5), "proved"),
        ((1, 1, 3, 6, 5, 4), "proved"),
        ((1, 2, 3, 5, 3, 6), "refuted"),
        ((1, 1, 2, 2, 4, 4), "refuted"),
    ],
)
def test_coupled_processors_at_numbers(rates, expected):
    source = """state m, n in 0..
a: m -> m + 1 at {}
b: n -> n + 1 at {}
c: m -> m - 1 at {} if n > 0 else {}
d: n -> n - 1 at {} if m > 0 else {}"""
    assert verdict(source.format(*(rates[k] for k in (0, 1, 2, 4, 3, 5)))).verdict == expected


def test_without_stability_the_answer_says_so():
    assert "wherever the chain has one" in verdict(TANDEM).reason
    stable = verdict(TANDEM + "assume a < b\nassume a < c")
    assert (stable.verdict, stable.reason) == ("proved", "")


def test_a_chain_that_is_never_stable_is_not_given_a_product():
    assert verdict(TANDEM + "assume a > b").verdict == "unknown"


def test_a_shared_server_is_refuted():
    source = """param a, b, mu > 0
state m, n in 0..
one: m -> m + 1 at a
two: n -> n + 1 at b
first: m -> m - 1 at mu * m / (m + n)
second: n -> n - 1 at mu * n / (m + n)
guess pi ~ binomial(m + n, m) * (a / mu)^m * (b / mu)^n"""
    assert verdict(source).verdict == "refuted"
    with pytest.raises(Unsupported, match="not written as a product"):
        productform(process_of(model := read_model(source, "test")), model)


def test_a_closed_network_is_a_product_on_its_states():
    source = """state n[i] in 0.. for i in 1..3
where sum(n[i] for i in 1..3) = 3
move[i]: n -> n - e[i] + e[i mod 3 + 1] at {} for i in 1..3"""
    assert verdict(source.format("i")).verdict == "proved"
    assert verdict(source.format("i + n[i mod 3 + 1]^2")).verdict == "refuted"


def test_a_proposal_may_not_bring_conditions_or_another_chain():
    model = read_model(TANDEM + "guess pi ~ (a / b)^m * (a / b)^n", "test")
    process, (_, b, c) = process_of(model), (x.head for x in model.parameters)
    with pytest.raises(Unsupported, match="needs a condition"):
        productform(process, assumed(model, [t.Eq(b, c)]))
    with pytest.raises(Unsupported, match="another chain"):
        productform(process, replace(model, transitions=()))
    with pytest.raises(Unsupported):
        productform(process, replace(model, guess=Guess(t.ZERO, exact=False)))


def test_the_condition_of_coupled_processors_cannot_be_narrowed():
    model = load("coupled-processors")
    process, (_, _, mu1, mu2, nu1, nu2) = process_of(model), (x.head for x in model.parameters)
    states = list(corners(process))[1]
    by_window(process, model, (t.Eq(t.add(mu1, mu2), t.add(nu1, nu2)),), states)
    for narrower in (t.Eq(mu1, nu1), t.FALSE):
        with pytest.raises(Unsupported):
            by_window(process, model, (narrower,), states)
