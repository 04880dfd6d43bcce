"""Setting parameters, and writing out numeric ranges, leave the chain as it was."""

from collections import Counter
from itertools import islice

import pytest

from symq.errors import ModelError
from symq.model.instance import Instance
from symq.model.space import membership
from symq.model.specialise import specialise
from symq.model.states import describe, recognise
from symq.model.unroll import unroll
from symq.readers.language import read_model, read_setting
from symq.readers.load import load
from symq.refute.search import points

QUEUE = read_model(
    "param lambda, mu > 0\nparam c in 1..\nparam w[i] > 0 for i in 1..c\nassume load: lambda < mu\n"
    "state n in 0..c\na: n -> n + 1 at lambda\nb: n -> n - 1 at mu * w[n]"
)


def given(model, *settings):
    return specialise(model, dict(read_setting(text, model) for text in settings))


@pytest.mark.parametrize(
    ("settings", "problem"),
    [
        (["lambda=-1"], "the declaration of lambda fails at lambda = -1"),
        (["lambda=2", "mu=1"], "the assumption load fails"),
        (["c=3/2"], "c must be an integer"),
        (["c=2", "w[3]=1"], r"there is no w\[3\]"),
        (["w[1]=0"], "the declaration of w fails"),
        (["lambda=mu", "mu=lambda"], "in terms of itself"),
    ],
)
def test_inadmissible_values_are_refused(settings, problem):
    with pytest.raises(ModelError, match=problem):
        given(QUEUE, *settings)


def test_values_reach_the_rates():
    model = unroll(given(QUEUE, "c=2", "mu=3", "lambda=mu/3", "w[1]=5", "w[2]=7"))
    chain = Instance(model, {})
    assert not model.parameters
    assert [chain.rate_out((n,)) for n in range(3)] == [1, 16, 21]


def test_unrolling_keeps_every_jump():
    whole = given(load("jackson"), "J=3")
    scalars = unroll(whole)
    for point in islice(points(whole, membership(whole)), 0, 40, 8):
        numbers = {p.name: point.parameters[p.name.name] for p in scalars.parameters}
        jumps = []
        for chain in (Instance(whole, point.values), Instance(scalars, numbers)):
            state = recognise(chain.model, point.state, point.values)
            found = chain.jumps(state)
            jumps.append(
                Counter((str(describe(chain.model, x.target)), chain.flow(x)) for x in found)
            )
        assert jumps[0] == jumps[1] != Counter()


def test_fifty_queues_unroll():
    model = unroll(given(load("jackson"), "J=50"))
    assert (len(model.variables), len(model.transitions)) == (50, 2600)
