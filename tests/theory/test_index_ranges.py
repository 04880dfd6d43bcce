"""Indices whose ranges depend on the state or on each other, against brute force."""

import itertools
import random
from collections import Counter
from dataclasses import replace

import pytest

import symq
from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.syntax import free
from symq.model.evaluate import assignments, evaluate, holds
from symq.model.specialise import specialise
from symq.readers.language import read_model
from symq.theory.chain.jumps import after, summed
from symq.theory.chain.pairs import Rates, mirrored
from symq.theory.chain.process import process_of
from symq.theory.theorem import Unsupported

DROP = """
param L in 1..
state n[i] in .. for i in 1..L
drop[i, k]: n -> n - k * e[i] at 1 for i in 1..L, k in n[i]..n[i]
guess pi ~ 1
"""
J, L, M, N = map(t.integer, "JLmn")
STATES = [(m, n) for m in range(3) for n in itertools.product(range(3), repeat=2)]


@pytest.mark.parametrize("claim", ["global", "kelly", "partial", "detailed"])
def test_an_index_does_not_escape_from_the_source(claim):
    assert not symq.prove(symq.parse(DROP + f"prove {claim}"))[claim]


def test_no_sum_is_taken_over_tangled_ranges():
    [jump] = process_of(read_model(DROP)).jumps
    with pytest.raises(Unsupported):
        summed(replace(jump, ranges=jump.ranges[::-1]), t.ONE)


@pytest.mark.parametrize(
    "line",
    [
        "output down[n]",
        "output down[k] for k in 0..n",
        "class a[k]: in up out down[k] for k in n..n",
        "param j in 1..\nparam r[j] > 0 for j in 1..j",
    ],
)
def test_a_range_that_means_nothing_is_refused(line):
    text = "state n in 0..\nup: n -> n + 1 at 1\ndown[k]: n -> n - k at 2 for k in 1..2\n"
    with pytest.raises(ModelError, match=r"cannot depend on the state|has no value yet"):
        read_model(text + line)


def test_a_setting_is_not_captured_by_an_index():
    text = "param i, J in 1..\nparam r[i] > 0 for i in 1..J\nstate n in 0..\nup: n -> n + 1 at r[1]"
    [family] = (x for x in specialise(read_model(text), {J: t.integer("i")}).parameters if x.ranges)
    [(index, _, hi)] = family.ranges
    assert hi == t.integer("i") != index


def test_a_renamed_index_hides_no_parameter():
    text = """
    param k' in 1..
    state n in 0..
    up[k]: n -> n + 1 at k for k in 1..k'
    down[k]: n -> n - 1 at 1 for k in 1..k'
    guess pi ~ (3 * k' / 2)^n
    """
    process = process_of(read_model(text))
    [index] = (r.index for r in process.apart(process.jumps[0], [t.integer("k")]).ranges)
    assert index not in process.names


def random_jump(chance):
    """The text of a transition, and its events in a state as (target, rate)."""
    ends = ["0", "1", "m", "n[i]", "n[1]", "i", "n[i] - 1", "m - n[i]", "2"]
    a, b = chance.choices(ends, k=2)
    c, d = chance.choices([*ends, "k", "k + n[i]"], k=2)
    amount = chance.choice(["k", "-k", "j", "k - j", "n[i] - k", "-1", "m - j"])
    place = chance.choice(["i", "i", "1", "3 - i"])
    new = chance.choice(["m", "m + 1", "k", "j - m", "n[i]"])
    rate = chance.choice(["1", "1 + k^2", "i + m + j^2"])
    text = (
        f"go[i, k, j]: n -> n + ({amount}) * e[{place}], m -> {new} at {rate} "
        f"for i in 1..L, k in {a}..{b}, j in {c}..{d}"
    )

    def events(m, n):
        names = {"m": m, "n": (None, *n)}

        def value(code):
            return eval(code.replace("^", "**"), names)

        for names["i"] in (1, 2):
            for names["k"] in range(value(a), value(b) + 1):
                for names["j"] in range(value(c), value(d) + 1):
                    moved = (x + value(amount) * (value(place) == i) for i, x in enumerate(n, 1))
                    if (target := (value(new), tuple(moved))) in STATES:
                        yield target, value(rate)

    return text, events


def at(term, values):
    """No event has an index beyond 4, so the sums may stop there."""
    assert free(term) <= values.keys()
    return evaluate(
        term.xreplace({t.INFINITY: t.number(4), t.MINUS_INFINITY: t.number(-4)}), values
    )


@pytest.mark.parametrize("seed", range(25))
def test_flows_are_those_of_the_listed_events(seed):
    chance = random.Random(seed)
    text, events = random_jump(chance)
    size = chance.choice(["param L in 1..", "param L in 1..", "let L = 2"])
    head = f"{size}\nstate m in 0..2\nstate n[i] in 0..2 for i in 1..L\n"
    process = process_of(read_model(f"{head}{text}\nguess pi ~ 2^m * 3^n[1]"))
    rates = Rates(process, process.jumps)
    pairs = list(zip(process.jumps, mirrored(process, rates, rates), strict=True))
    vector = N if N in process.variables else t.Vector(t.integer("n[1]"), t.integer("n[2]"))
    flows = Counter()
    for m, n in STATES:
        for target, rate in events(m, n):
            flows[(m, n), target] += rate * 2**m * 3 ** n[0]
    for m, n in chance.sample(STATES, 5):
        values = {L: 2, M: m, N: n, t.integer("n[1]"): n[0], t.integer("n[2]"): n[1]}
        out = sum(at(process.outflow(x), values) for x in process.jumps)
        back = sum(at(process.inflow(x), values) for x in process.sources)
        assert out == sum(flows[(m, n), x] for x in STATES), text
        assert back == sum(flows[x, (m, n)] for x in STATES), text
        for jump, pair in pairs:
            for event in assignments(jump.ranges, values):
                if holds(t.all_of(*pair.given), event):
                    there = tuple(evaluate(after(x, jump), event) for x in (M, vector))
                    expected = flows[(m, n), there], flows[there, (m, n)]
                    assert tuple(at(x, event) for x in pair.statement.args) == expected, text
