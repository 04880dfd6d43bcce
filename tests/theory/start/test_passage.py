"""Hitting times against linear algebra in mpmath, and proposals that must be refused."""

import random
from fractions import Fraction

import mpmath
import pytest

from symq.api.solving import solve
from symq.kernel import terms as t
from symq.model.evaluate import evaluate
from symq.model.spelling import text
from symq.readers.language import read_model
from symq.search.passage.adviser import Adviser
from symq.theory.chain.process import process_of
from symq.theory.passage.first_step import first_step
from symq.theory.recurrence.drift import Drift
from symq.theory.theorem import Unsupported

QUEUE = """
param lambda, mu > 0
state n in 0..
arrival: n -> n + 1 at lambda
service: n -> n - 1 at mu
start n = 1
"""


def answers(source):
    return {x.name: x for x in solve(read_model(source)).values}


def at(value, **numbers):
    model = read_model(
        "".join(f"let {x} = {y}\n" for x, y in numbers.items()).replace("lam ", "lambda ")
        + f"state x_ in 0..1\nflip: x_ -> 1 - x_ at 1\nfind v = {text(value.exact)}"
    )
    [found] = solve(model).values
    return mpmath.inf if found.exact is t.INFINITY else found.decimal


def random_rates(seed, size, discrete):
    chance = random.Random(seed)
    pairs = [(i, j) for i in range(size) for j in range(size) if i != j and chance.random() < 0.3]
    return {x: Fraction(chance.randint(1, 3), 3 * size if discrete else 2) for x in pairs}


def written(rates, size, discrete):
    jumps = (f"j{i}_{j}: n -> {j} at {q} when n = {i}" for (i, j), q in rates.items())
    return "time discrete\n" * discrete + f"state n in 0..{size - 1}\n" + "\n".join(jumps) + "\n"


def transform(rates, size, discrete, s):
    """From each state, of the time to hit the last, on the paths that do."""
    s, last = mpmath.mpf(s), size - 1
    left, right = mpmath.eye(size), mpmath.matrix([0] * last + [1])
    for i in range(last):
        left[i, i] = mpmath.expm1(s) if discrete else s
    for (i, j), q in rates.items():
        if i != last:
            left[i, i] += mpmath.mpf(q.numerator) / q.denominator
            left[i, j] -= mpmath.mpf(q.numerator) / q.denominator
    return mpmath.lu_solve(left, right)[0]


@pytest.mark.parametrize("seed", range(24))
def test_random_chains_agree_with_their_transforms(seed):
    size, discrete = 4 + seed % 3, bool(seed % 2)
    rates, time = (
        random_rates(seed, size, discrete) or {(0, 1): Fraction(1)},
        f"hit(n = {size - 1})",
    )
    found = answers(
        written(rates, size, discrete)
        + f"start n = 0\nfind ever = prob({time} < inf)\nfind whole = mean({time})\n"
        + f"find part = mean({time} given {time} < inf)\n"
        + f"find spread = var({time} given {time} < inf)\n"
        + f"find fading = mean(exp(-{time} / 2))"
    )
    with mpmath.workdps(80):
        h = mpmath.mpf(10) ** -15
        a, b, c = (transform(rates, size, discrete, k * h) for k in (1, 2, 3))
        ever, first, second = float(a), float((a - b) / h), float((a - 2 * b + c) / h**2)
        fading = float(transform(rates, size, discrete, 0.5))
    assert found["ever"].decimal == pytest.approx(ever, abs=1e-9)
    assert found["fading"].decimal == pytest.approx(fading)
    assert (found["whole"].exact is t.INFINITY) == (ever < 1 - 1e-9)
    if ever < 1e-9:
        assert found["part"].is_undefined
    else:
        assert found["part"].decimal == pytest.approx(first / ever)
        assert found["spread"].decimal == pytest.approx(second / ever - (first / ever) ** 2)


LINES = {
    "constant": ("p", "1 - p"),
    "lazy": ("p / 2", "1/4"),
    "linear": ("p * (N - n) / N", "n / (2 * N)"),
}


@pytest.mark.parametrize("kind", LINES)
@pytest.mark.parametrize("p", ["1/2", "1/3"])
def test_a_formula_in_the_size_agrees_with_the_listed_chain(kind, p):
    up, down = LINES[kind]
    chain = (
        f"state n in 0..N\nup: n -> n + 1 at {up} when n > 0\n"
        f"down: n -> n - 1 at {down} when n < N\n"
        "start n = 1\nfind top = prob(hit(n = N) < hit(n = 0))\n"
        "find steps = mean(hit(n = 0 or n = N))"
    )
    general = answers("time discrete\nparam p in (0, 1/2]\nparam N in 2..\n" + chain)
    listed = answers(f"time discrete\nlet p = {p}\nlet N = 5\n" + chain)
    for name, value in general.items():
        assert at(value, p=p, N=5) == pytest.approx(listed[name].decimal)


def test_the_least_solution_is_taken_and_may_be_infinite():
    found = answers(
        QUEUE
        + "find ever = prob(hit(n = 0) < inf)\nfind time = mean(hit(n = 0))\n"
        + "find spread = var(hit(n = 0))"
    )
    rows = [[at(x, lam=lam, mu=2) for x in found.values()] for lam in (1, 2, 4)]
    assert rows == [[1, 1, 3], [1, mpmath.inf, mpmath.inf], [0.5, mpmath.inf, mpmath.inf]]


def test_the_number_served_has_the_law_of_catalan():
    [found] = answers(QUEUE + "find three = prob(count(service until n = 0) = 3)").values()
    assert at(found, lam=1, mu=2) == pytest.approx(2 * (1 / 3) ** 2 * (2 / 3) ** 3)


def test_a_total_may_be_finite_although_the_target_is_never_hit():
    found = answers(
        "state n in 0..2\nwear: n -> 1 at 2 when n = 0\nstart n = 0\n"
        "find new = mean(total((1 if n = 0 else 0) until n = 2))\n"
        "find old = mean(total(n until n = 2))\n"
        "find back = mean(return(n = 1) from n = 1)\nfind both = old - old"
    )
    assert [text(found[x].exact) for x in ("new", "old", "back")] == ["1/2", "inf", "inf"]
    assert not found["both"].is_answered


class Insisting(Adviser):
    def __init__(self, process, formula, drift=None):
        super().__init__(process)
        self.formula, self.drift = formula, drift

    def formulas(self, problem, region, left):
        yield self.formula(*self.process.variables)

    def drifts(self, region):
        yield from [self.drift] if self.drift else super().drifts(region)

    def linear(self, field, equations):
        return {i: x + field.one for i, x in super().linear(field, equations).items()}


@pytest.mark.parametrize(
    "drift", [None, Drift((t.ONE,)), Drift((t.MINUS_ONE,)), Drift((t.ONE,), side=-1)]
)
def test_the_constant_solution_is_refused_when_the_chain_can_escape(drift):
    process = process_of(
        read_model(
            QUEUE.replace("param lambda, mu > 0", "let lambda = 2\nlet mu = 1")
            + "find h = prob(hit(n = 0) < inf)"
        )
    )
    found = first_step(
        process, process.model.measures[0].term, Insisting(process, lambda n: t.ONE, drift)
    )
    assert evaluate(found.statement.value, {}) == Fraction(1, 2)


def test_a_solution_that_grows_too_fast_is_refused():
    process = process_of(
        read_model(
            QUEUE.replace("param lambda, mu > 0", "let lambda = 1\nlet mu = 2")
            + "find m = mean(hit(n = 0))"
        )
    )
    adviser = Insisting(process, lambda n: t.add(n, t.Pow(t.number(2), n), t.MINUS_ONE))
    assert (
        evaluate(first_step(process, process.model.measures[0].term, adviser).statement.value, {})
        == 1
    )


def test_a_rare_plunge_does_not_make_a_hit_certain():
    process = process_of(
        read_model(
            "state n in ..\nup: n -> n + 1 at 1\nplunge: n -> -n^4 at 2 / n^2 when n > 0\n"
            "find h = prob(hit(n <= 0) < inf from n = 1)"
        )
    )
    with pytest.raises(Unsupported):
        first_step(
            process,
            process.model.measures[0].term,
            Insisting(process, lambda n: t.ONE, Drift((t.ONE,))),
        )


def test_a_wrong_solution_of_listed_equations_is_refused():
    process = process_of(read_model(QUEUE + "find m = mean(hit(n = 3))"))
    with pytest.raises(Unsupported):
        first_step(process, process.model.measures[0].term, Insisting(process, lambda n: n))


@pytest.mark.parametrize("time", ["time discrete\n", ""])
def test_a_chain_that_only_moves_on_agrees_with_the_listed_one(time):
    chain = (
        "state n in 0..N\nnew: n -> n + 1 at (N - n) / N\nstart n = 0\n"
        "find spread = var(hit(n = N))\nfind fading = mean(exp(-hit(n = N) / 3))"
    )
    general, listed = (answers(time + x + chain) for x in ("param N in 1..\n", "let N = 4\n"))
    for name, value in general.items():
        assert at(value, N=4) == pytest.approx(listed[name].decimal)


def test_two_targets_are_both_hit():
    found = answers(
        "time discrete\nstate n in 0..2\nstep: n -> (n + 1) mod 3 at 1/2\n"
        "back: n -> (n + 2) mod 3 at 1/2\nstart n = 0\n"
        "find cover = mean(max(hit(n = 1), hit(n = 2)))\n"
        "find both = prob(hit(n = 1) < inf and hit(n = 2) < inf)"
    )
    assert [x.decimal for x in found.values()] == [3, 1]


def test_a_phase_that_cannot_change_before_the_stop_leaves_a_line():
    [found] = answers(
        "state n in 0..\nstate s in {up, down}\narrival: n -> n + 1 at 1\n"
        "service: n -> n - 1 at 3 when s = up\nfailure: up -> down at 1/2\n"
        "repair: down -> up at 2\n"
        "find fails = prob(hit(s = down) < hit(n = 0) from n = 1, s = up)"
    ).values()
    assert found.decimal == pytest.approx(1 - (4.5 - (4.5**2 - 12) ** 0.5) / 2)
