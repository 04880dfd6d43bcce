"""The Pollaczek-Khinchine transforms, against computations that do not use them."""

import re

import mpmath
import pytest
import sympy

import symq
from symq.readers.load import load
from symq.tactics.prove import prove
from symq.theory.claims import transform

ONE_STAGE = "node a: fifo at 2"
MIXED = "node a: fifo\nserve a in 2 stages at 6 with 3/4\nserve a at 1 with 1/4"
# Each law, with the mean of a function of its service time.
LAWS = {
    ONE_STAGE: lambda f: erlang(f, 1, 2),
    "node a: fifo lasting 1/2": lambda f: f(0.5),
    "node a: fifo in 3 stages at 5": lambda f: erlang(f, 3, 5),
    "node a: fifo lasting 1/4 to 3/4": lambda f: 2 * mpmath.quad(f, [0.25, 0.75]),
    MIXED: lambda f: 0.75 * erlang(f, 2, 6) + 0.25 * erlang(f, 1, 1),
}
RATE, STATES = 0.75, 45


def erlang(f, k, rate):
    def density(x):
        return rate**k * x ** (k - 1) * mpmath.exp(-rate * x) / mpmath.factorial(k - 1)

    return mpmath.quad(lambda x: f(x) * density(x), [0, 5, 20, 80], method="gauss-legendre")


def result(law, rate="3/4"):
    return symq.prove(symq.parse(f"{law}\narrive a at {rate}"), "transform")["transform"]


def formulas(law):
    """Each as a function of its one variable."""
    parts = (re.match(r"(\w+)\((\w)\) = (.*), for", x).groups() for x in result(law).formulas)
    return {f: sympy.lambdify(x, sympy.sympify(y), "mpmath") for f, x, y in parts}


def left_behind(mean):
    """The law of the chain at departures, by running it."""

    def chance(k):
        return float(mean(lambda x: mpmath.exp(-RATE * x) * (RATE * x) ** k / mpmath.factorial(k)))

    arrivals, law = [chance(k) for k in range(STATES)], [1.0] + [0.0] * (STATES - 1)
    for _ in range(300):
        lowered = [law[0] + law[1], *law[2:], 0.0]
        law = [sum(lowered[i] * arrivals[n - i] for i in range(n + 1)) for n in range(STATES)]
    return law


@pytest.mark.parametrize("law", LAWS)
def test_they_agree_with_the_chain_at_departures(law):
    found, chances = formulas(law), left_behind(LAWS[law])
    for z in (0.2, 0.7):
        s, expected = RATE * (1 - z), sum(p * z**n for n, p in enumerate(chances))
        service = LAWS[law](lambda x, s=s: mpmath.exp(-s * x))
        values = found["G"](z), found["phi"](s), found["phi_q"](s) * service
        assert list(map(float, values)) == pytest.approx([expected] * 3, abs=1e-7)


def test_the_wait_is_right_beyond_the_arrival_rate():
    """In M/M/1 it is 0, or with chance rho exponential of rate mu - lambda."""
    assert formulas(ONE_STAGE)["phi_q"](5) == pytest.approx(5 / 8 + 3 / 8 * 1.25 / 6.25)


@pytest.mark.parametrize("rate", ["2", "3"])
def test_an_overloaded_queue_has_none(rate):
    assert result("node a: fifo lasting 1/2", rate).verdict == "refuted"


@pytest.mark.parametrize("law", ["node a: ps at 2", "node a: fifo(2) at 2"])
def test_another_queue_is_refused(law):
    with pytest.raises(symq.ModelError, match="one `fifo` node"):
        result(law)


@pytest.mark.parametrize("part", ["_number", "_wait"])
def test_the_kernel_rejects_a_formula_that_is_upside_down(monkeypatch, part):
    right = getattr(transform, part)
    monkeypatch.setattr(transform, part, lambda *terms: right(*terms)[::-1])
    [found] = prove(load("pollaczek-khinchine-transform"), ["transform"])
    assert found.is_unknown and "of the transform" in found.reason


def test_the_document_uses_letters_that_the_model_leaves_free(typeset):
    source = "param z, s > 0\nassume z * s < 1\nnode N: fifo lasting s\narrive N at z"
    latex = symq.prove(symq.parse(source), "transform").latex()
    assert "G(z')" in latex and r"\phi_q(s')" in latex
    assert typeset(latex).pages == 2
