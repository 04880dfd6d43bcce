"""Jumps and flows of one instance. Jumps into a state are checked against a search forwards."""

import math
from collections import Counter
from fractions import Fraction
from itertools import product

import pytest

from symq.model.evaluate import Array
from symq.model.exact import Undecided
from symq.model.instance import BadRate, Instance, Jump
from symq.model.states import describe, positions, recognise
from symq.readers.language import read_model

LINE, PLANE = "state n in 0..\n", "state m, n in 0..\n"
VECTOR, QUEUE = "state n[i] in 0.. for i in 1..2\n", "state x in sequences of 1..2\n"


def instance(text):
    return Instance(read_model(text), {})


def window(chain, size):
    """The states with no number, and no length, beyond `size`."""

    def options(v):
        if v.sequence:
            return [x for n in range(size + 1) for x in product((1, 2), repeat=n)]
        numbers = range(-size, size + 1)
        if not v.ranges:
            return numbers
        places = positions(v, {})
        return [Array(x, places) for x in product(numbers, repeat=len(places))]

    return [state for state in product(*map(options, chain.model.variables)) if state in chain]


@pytest.mark.parametrize(
    "text",
    [
        LINE + "a: n -> n - 1 at n",
        LINE + "a: n -> max(n - 3, 0) at n + 1",
        LINE + "a: n -> n - min(n, 2) at n + 1",
        LINE + "a: n -> floor(n / 2) at n",
        LINE + "a: n -> 2 * n + 1 at 1",
        LINE + "a: n -> 0 at n when n <= 4",
        LINE + "a[k]: n -> n + k at k for k in 1..n",
        LINE + "a[k]: n -> n - k at k for k in 1..min(n, 3)",
        LINE + "a: n -> n + 1 if n < 2 else n - 2 at 1",
        "state n in 0..4\na: n -> (n + 2) mod 5 at n + 1",
        "state n in -5..5\na: n -> -n at 1\nb: n -> n^2 - 2 at 2",
        PLANE + "a: m -> n, n -> m at m + 1",
        PLANE + "a: m -> 0, n -> n + m at m",
        PLANE + "where m + n <= 4\na: m -> 0, n -> 0 at m + 2 * n",
        VECTOR + "a[i, j]: n -> n - e[i] + e[j] at i + 2 * j for i in 1..2, j in 1..2",
        VECTOR + "a[i]: n -> n - e[i] + e[i + 1] at 1 for i in 1..1",
        VECTOR + "a[i]: n -> n - min(n[i], 2) * e[i] at i for i in 1..2",
        VECTOR + "a[i]: n -> n + e[i] at i for i in 1..min(n[1] + n[2], 2)",
        VECTOR + "a: n -> n + e[1 if n[1] <= n[2] else 2] at 1",
        VECTOR + "state s in 1..2\na: n -> n - e[s], s -> 3 - s at s",
        QUEUE + "a[k, i]: x -> insert(x, i, k) at i + k for k in 1..2, i in 1..len(x) + 1",
        QUEUE + "a[i]: x -> remove(x, i) at x[i] for i in 1..len(x)",
        QUEUE + "a: x -> replace(x, 1, x[1] + 1) at 1",
        QUEUE + "a: x -> insert(remove(x, 1), len(x), x[1]) at x[1]",
    ],
)
def test_the_jumps_into_a_state_are_those_out_of_others(text):
    chain = instance(text)
    near, far = (3, 4) if text.startswith(QUEUE) else (3, 8)
    expected = [x for n in window(chain, far) for x in chain.jumps(n)]
    targets = window(chain, near)
    found = [x for n in targets for x in chain.jumps(n, into=True)]
    assert found
    assert Counter(found) == Counter(x for x in expected if x.target in targets)


def test_rates_add_up_and_a_jump_to_the_same_state_is_no_transition():
    chain = instance(LINE + "a: n -> n + 1 at 2\nb: n -> n + 1 at 3\nc: n -> n at 7\nguess pi ~ 1")
    assert (chain.q((0,), (1,)), chain.q((0,), (0,)), chain.rate_out((0,))) == (5, 0, 5)
    assert chain.flow_out((0,), chain.model.transitions) == 12


def test_the_rate_of_a_jump_that_leaves_the_space_is_not_evaluated():
    chain = instance(LINE + "a: n -> n - 1 at 1 / n")
    assert chain.jumps((0,)) == []
    assert chain.jumps((2,)) == [Jump((2,), (1,), Fraction(1, 2))]


@pytest.mark.parametrize(("rate", "value"), [("n - 2", -1), ("1 / (n - 1)", None)])
def test_a_bad_rate_is_reported_with_its_state(rate, value):
    with pytest.raises(BadRate) as raised:
        instance(LINE + f"a: n -> n + 1 at {rate}").jumps((1,))
    assert (raised.value.source, raised.value.rate) == ((1,), value)


def test_infinitely_many_jumps_are_summed_but_not_listed():
    chain = instance(
        LINE + "reset: n -> 0 at 3\nbatch[k]: n -> n + k at (1/2)^k for k in 1..\n"
        "guess pi ~ (1/3)^n"
    )
    assert chain.flow_in((0,)) == Fraction(3, 2)
    assert (chain.rate_out((1,)), chain.q((1,), (3,))) == (4, Fraction(1, 4))
    with pytest.raises(Undecided):
        chain.jumps((0,), into=True)


def test_a_flow_from_infinitely_many_states():
    text = LINE + "a[k]: n -> n - k at 1 for k in 1..n\nguess pi ~ "
    assert instance(text + "(1/2)^n").flow_in((2,)) == Fraction(1, 4)
    assert instance(text + "2^n").flow_in((2,)) == math.inf


def test_a_state_is_shown_by_name_and_read_back():
    model = read_model("state s in {up, down}\n" + VECTOR + QUEUE + "a: up -> down at 1")
    shown = {"s": "down", "n": [0, 3], "x": [2, 1]}
    assert recognise(model, shown, {}) == (2, (0, 3), (2, 1))
    assert describe(model, recognise(model, shown, {})) == shown
