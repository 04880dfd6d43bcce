"""The state at a given time against mpmath's matrix exponential, and limits against powers."""

import random

import mpmath
import pytest

from symq.api.solving import solve
from symq.kernel import terms as t
from symq.kernel.syntax import substitute
from symq.model.enclosure import approximate
from symq.readers.language import read_model
from symq.search.passage.evolution import Adviser
from symq.theory.chain.process import process_of
from symq.theory.evolution import closed_form, laws
from symq.theory.theorem import Unsupported


def answers(source):
    return {x.name: x for x in solve(read_model(source)).values}


def number(value, **numbers):
    assert value.exact is not None, value.reason
    given = {
        y: t.number(1) * numbers[y.name] for y in value.exact.free_symbols if y.name in numbers
    }
    return approximate(substitute(value.exact, given)).decimal


def generator(rates, size):
    found = mpmath.zeros(size)
    for (i, j), rate in rates.items():
        found[i, j] += rate
        found[i, i] -= rate
    return found


def random_chain(seed, size, scale):
    chance = random.Random(seed)
    pairs = [(i, j) for i in range(size) for j in range(size) if i != j and chance.random() < 0.5]
    rates = {x: chance.randint(1, 2) for x in pairs or [(0, 1)]}
    jumps = "".join(
        f"j{i}_{j}: n -> {j} at {q}/{scale} when n = {i}\n" for (i, j), q in rates.items()
    )
    return generator(rates, size) / scale, f"state n in 0..{size - 1}\n{jumps}start n = 0\n"


@pytest.mark.parametrize("seed", range(16))
def test_three_states_have_a_formula_in_either_time(seed):
    matrix, chain = random_chain(seed, 3, 4)
    timed = answers(f"param t > 0\n{chain}find p = prob(n = 0 at t)\nfind m = mean(n at t)")
    later = mpmath.expm(2 * matrix)
    assert number(timed["p"], t=2) == pytest.approx(float(later[0, 0]))
    assert number(timed["m"], t=2) == pytest.approx(float(later[0, 1] + 2 * later[0, 2]))
    stepped = answers(f"time discrete\nparam k in 0..\n{chain}find p = prob(n = 0 at k)")["p"]
    for k in (0, 1, 7):
        expected = float(((mpmath.eye(3) + matrix) ** k)[0, 0])
        assert number(stepped, k=k) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("seed", range(8))
def test_larger_chains_are_enclosed_and_have_limits(seed):
    matrix, chain = random_chain(seed, 6, 1)
    found = answers(f"{chain}find p = prob(n = 0 at 3/2)\nfind end = prob(n = 5 at inf)")
    with mpmath.workdps(40):
        lo, hi = (mpmath.mpf(x.p) / x.q for x in found["p"].bounds or [found["p"].exact] * 2)
        assert lo <= mpmath.expm(1.5 * matrix)[0, 0] <= hi < lo + 1e-15
        assert found["end"].decimal == pytest.approx(
            float(mpmath.expm(200 * matrix)[0, 5]), abs=1e-12
        )


@pytest.mark.parametrize(
    ("up", "down", "start"),
    [
        ("2", "0", 0),
        ("2", "n", 0),
        ("2", "n", 3),
        ("n", "0", 2),
        ("n", "2 * n", 1),
        ("1 + n", "3 * n", 0),
        ("0", "n", 4),
        ("1", "2", 1),
    ],
)
def test_infinite_chains_agree_with_a_long_truncation(up, down, start):
    size, time = 36, mpmath.mpf(1) / 4
    rates = {(n, n + 1): eval(up) for n in range(size - 1)} | {
        (n, n - 1): eval(down) for n in range(1, size)
    }
    row, term, matrix = mpmath.zeros(1, size), mpmath.zeros(1, size), generator(rates, size) * time
    term[0, start] = 1
    with mpmath.workdps(50):
        for k in range(1, 160):
            row, term = row + term, term * matrix / k
    found = answers(
        f"state n in 0..\nup: n -> n + 1 at {up}\ndown: n -> n - 1 at {down}\nstart n = {start}\n"
        "find p = prob(n = 2 at 1/4)\nfind square = mean(n^2 at 1/4)"
    )
    assert found["p"].decimal == pytest.approx(float(row[0, 2]))
    assert found["square"].decimal == pytest.approx(
        float(sum(k**2 * row[0, k] for k in range(size)))
    )


def test_eigenvalues_that_meet_are_a_case_of_their_own():
    [found] = answers(
        "param a, b, t > 0\nstate n in 0..2\nfirst: n -> 1 at a when n = 0\n"
        "second: n -> 2 at b when n = 1\nfind p = prob(n = 1 at t from n = 0)"
    ).values()
    assert number(found, a=2, b=2, t=1) == pytest.approx(2 * mpmath.exp(-2))
    assert number(found, a=1, b=2, t=1) == pytest.approx(mpmath.exp(-1) - mpmath.exp(-2))


def test_a_periodic_chain_has_a_limit_only_from_a_balanced_start():
    chain = "time discrete\nstate n in 0..1\nflip: n -> 1 - n at 1\nfind p = prob(n = 0 at inf)\n"
    assert answers(chain + "start n = 0")["p"].is_undefined
    assert answers(chain + "start n = 0 with 1/2\nstart n = 1 with 1/2")["p"].decimal == 0.5


def test_the_long_run_of_a_chain_that_can_escape_is_not_its_stationary_law():
    chain = "state n in 0..\nsplit: n -> n + 1 at 2 * n\ndeath: n -> n - 1 at n\nstart n = 1\n"
    assert answers(chain + "guess pi = 1 if n = 0 else 0\nfind p = prob(n = 0)")["p"].decimal == 0.5


class Mistaken(Adviser):
    def modes(self, field, sequence):
        return super().modes(field, sequence)[:-1]

    def laws(self, start, clock, context):
        [n] = self.process.variables
        yield from (
            substitute(x, {clock: t.mul(t.number(2), clock)})
            for x in super().laws(start, clock, context)
        )
        yield t.when(t.Eq(n, start), t.ONE)

    def branching(self, base, clock, context):
        yield from ((t.ONE, x) for _, x in super().branching(base, clock, context))


@pytest.mark.parametrize(
    ("rule", "asked"),
    [
        (closed_form.by_moments, "mean(n at 1)"),
        (closed_form.by_eigenvalues, "prob(hit(n = 2) <= 1)"),
        (laws.by_forward_equations, "prob(n = 0 at 1)"),
        (laws.by_backward_equations, "prob(n = 0 at 1)"),
    ],
)
def test_a_near_miss_is_refused(rule, asked):
    source = (
        f"state n in 0..\nup: n -> n + 1 at 1\ndown: n -> n - 1 at n\nstart n = 0\nfind x = {asked}"
    )
    process = process_of(read_model(source))
    with pytest.raises(Unsupported):
        rule(process, process.model.measures[0].term, Mistaken(process))
    assert (
        rule(process, process.model.measures[0].term, Adviser(process)).statement.value is not None
    )


@pytest.mark.parametrize("steps", [0, 3, 4, 7])
def test_a_walk_after_any_number_of_steps_agrees_with_the_steps_one_by_one(steps):
    walk = (
        "state n in ..\nup: n -> n + 2 at 1/3\ndown: n -> n - 1 at 2/3\nstart n = 1\n"
        "find p = prob(n = 3 at k)\nfind q = prob(n > 0 at k)"
    )
    general = answers(f"time discrete\nparam k in 0..\n{walk}")
    for name, value in answers(f"time discrete\nlet k = {steps}\n{walk}").items():
        assert number(general[name], k=steps) == pytest.approx(value.decimal)


def test_states_that_never_lead_back_need_not_be_listed():
    found = answers(
        "param t > 0\nstate n in 0..\none: n -> n + 1 at 2\ntwo: n -> n + 2 at 1\nstart n = 0\n"
        "find p = prob(n = 2 at t)\nfind lands = prob(hit(n = 2) < inf)"
    )
    assert number(found["p"], t=1) == pytest.approx(3 * mpmath.exp(-3))
    assert found["lands"].decimal == pytest.approx(7 / 9)


def test_a_chain_that_has_exploded_is_not_taken_to_be_in_a_high_state():
    found = answers(
        "state n in 1..\nup: n -> n + 1 at n^2\nstart n = 1\nfind first = prob(n = 1 at 1)\n"
        "find high = prob(n > 3 at 1)\nfind limit = prob(n > 3 at inf)"
    )
    assert found["first"].decimal == pytest.approx(mpmath.exp(-1))
    assert found["high"].decimal is None and found["limit"].decimal != 1
