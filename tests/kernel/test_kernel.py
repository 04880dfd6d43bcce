"""What the kernel must show, and the near misses that it must not."""

import pytest
from formulas import POINTS, at, condition, context, number

from symq.kernel import clock, equality
from symq.kernel import terms as t
from symq.kernel.equality import failures, holds
from symq.kernel.field import Field
from symq.kernel.hypotheses import equations
from symq.kernel.relations import Multiple

pytestmark = pytest.mark.lowest

SHIFTED = "(v - e[u])[i]"

TRUE = [
    "0^0 = 1",
    "p^(n + 1) = p * p^n",
    "p^(n - 1) * p = p^n | n >= 1",
    "x / x = 1 | x != 0",
    "sqrt(x^2) = abs(x)",
    "(-1)^(2 * n) = 1",
    "exp(log(a) * n) = a^n",
    "n! = n * (n - 1)! | n >= 1",
    "binomial(n, m) = 0 | m > n",
    "binomial(n + 1, c) = binomial(n, c) + binomial(n, c - 1)",
    "(n + 2) mod 2 = n mod 2",
    "(n + 1) mod (n + 2) = n + 1",
    "(2 * n + 1) mod (n + 1) = n",
    "(-1) mod (n + 1) = n",
    "floor((n + c) / c) = floor(n / c) + 1",
    "sum(a for k in c..n) = 0 | n < c",
    "prod(a for k in c..n) = a^max(n - c + 1, 0)",
    "prod(g(k) for k in 1..n + 1) = g(n + 1) * prod(g(k) for k in 1..n)",
    "sum(w[i] if i != u else 0 for i in 1..J) = sum(w[j] for j in 1..J) - w[u]",
    "sum(sum(r[i, j] for j in 1..J) for i in 1..J) = sum(sum(r[j, i] for j in 1..J) for i in 1..J)",
    "sum(mu[i] for i in 1..J) >= mu[u]",
    "sum(p^k for k in 0..) = 1 / (1 - p) | p < 1",
    "sum(a^k / k! for k in 0..) = exp(a)",
    "sum(binomial(n, k) * (-1)^k for k in 0..n) = 0^n",
    f"prod(mu[i]^{SHIFTED} for i in 1..J) * mu[u] = prod(mu[i]^v[i] for i in 1..J)",
    "insert(s, 1, u)[2] = s[1] | len(s) >= 1",
    "Phi(v + e[u] - e[u]) = Phi(v)",
    "exp(x)^n = exp(x * n)",
    "log(a^n) = n * log(a)",
    "prod(mu[i]^n for i in 1..J) = prod(mu[i] for i in 1..J)^n",
    "sum(1 / (k * (k + 1)) for k in 1..n) = n / (n + 1)",
    "sum((p * (n - k) - 1) * p^k / (n - k)! for k in 0..n) = -1 / n! | p > 0",
    "len(s if n = 0 else insert(s, 1, u)) = len(s) + min(n, 1)",
]

# Each is false or undefined at one of the points.
NOT_TRUE = [
    "0^n = 0",
    "p^(n - 1) * p = p^n",
    "p^n > 0",
    "p^(n - m) * p^m = p^n",
    "x / x = 1",
    "0 * (1 / x) = 0",
    "0 = 0 * (1 / x)",
    "(a - b) / (a - b) = 1",
    "sqrt(x^2) = x",
    "sqrt(x)^2 = x",
    "(x^2)^(1/2) = x",
    "(-1)^(n / 2) * (-1)^(n / 2) = (-1)^n",
    "exp(log(x)) = x",
    "log(x^2) = 2 * log(x)",
    "n! = n * (n - 1)!",
    "(n - m)! >= 1",
    "binomial(z, c) >= 0",
    "binomial(n, m) = n! / (m! * (n - m)!)",
    "binomial(z, z) = 1",
    "n mod 0 = n",
    "0 mod n = 0",
    "(2 * n + 2) mod (n + 1) = n + 1",
    "n mod z >= 0 | z != 0",
    "floor(z / 2) * 2 = z",
    "floor(-x) = -floor(x)",
    "min(a, 1 / n) <= a",
    "sum(1 for k in c..n) = n - c + 1",
    "sum((p * (n - k) - 1) * p^k / (n - k)! for k in c..n) = -p^c / (n - c)! | p > 0",
    "prod(a for k in c..n) = a^(n - c + 1)",
    "sum(a for k in 1..n) > 0",
    "sum(1 / k for k in 0..n) = sum(1 / k for k in 0..n)",
    "prod(g(k) for k in 1..n) = prod(g(k) for k in 1..n + 1) / g(n + 1)",
    "prod(phi(k) for k in 1..n - 1) * phi(n) = prod(phi(k) for k in 1..n)",
    "prod(g(k) for k in 1..n) > 0",
    "sum(w[i] if i != c else 0 for i in 1..J) = sum(w[i] for i in 1..J) - w[c]",
    "sum(w[i] for i in 2..J - 1) = sum(w[i] for i in 1..J) - w[1] - w[J]",
    "sum(r[i, u] for i in 1..J) = sum(r[u, i] for i in 1..J)",
    "sum(sum(w[j] for j in 1..i) for i in 1..J) = J * sum(w[j] for j in 1..J)",
    "sum(w[i] for i in 1..J) >= w[u] | sum(w[i] for i in 1..J) > 0",
    "sum(mu[i] for i in 1..J) > mu[u]",
    "sum(p^k for k in 0..n) = (1 - p^(n + 1)) / (1 - p)",
    "sum(binomial(n, k) * (-1)^k for k in 0..n) = 0",
    "sum(binomial(n - 1, k) * a^k for k in 0..n - 1) = (1 + a)^(n - 1)",
    f"prod(w[i]^{SHIFTED} for i in 1..J) * w[u] = prod(w[i]^v[i] for i in 1..J)",
    "(v + e[1] + e[J])[1] = v[1] + 1",
    "(v + e[J + 1])[1] = v[1]",
    "Phi(v + e[u + 1]) > 0",
    "Phi(remove(s, 1)) > 0",
    "mu[c] > 0",
    "phi(n - 1) > 0",
    "s[1] >= 1",
    "len(remove(s, 1)) = len(s) - 1",
    "len(insert(s, 3/2, 1)) > 0 | len(s) >= 1",
    "len(insert(s, 1, floor(1 / n))) > 0",
    "insert(s, 1, u)[2] = s[2] | len(s) >= 2",
    "a = b | a * p = b * p",
    "x = 1 | x^2 = 1",
    "n = 0 | n * m = 0",
]


def is_shown(line):
    """By either of the kernel's two ways in. After a bar come the hypotheses."""
    claim, *facts = line.split(" | ")
    known = context(*facts)
    return holds(condition(claim), known) or not any(failures(condition(claim), (), known))


def fails_somewhere(line):
    claim, *facts = map(condition, line.split(" | "))
    return any(all(at(fact, x) for fact in facts) and not at(claim, x) for x in POINTS)


@pytest.mark.parametrize("line", TRUE)
def test_shown(line):
    assert is_shown(line)


@pytest.mark.parametrize("line", NOT_TRUE)
def test_not_shown(line):
    assert fails_somewhere(line)
    assert not is_shown(line)


@pytest.mark.parametrize(
    "series", ["p^k for k in 0..", "1 / k for k in 1..", "(-1)^k for k in 0..", "k! for k in 0.."]
)
def test_a_series_that_may_diverge_does_not_even_equal_itself(series):
    assert not is_shown(f"sum({series}) = sum({series})")


def test_nothing_is_shown_after_the_deadline():
    with pytest.raises(clock.OutOfTime), clock.limit(0):
        is_shown("(n + 17)! > 0 | n > 17")


def test_a_wrong_answer_from_the_search_proves_nothing(monkeypatch):
    def careless(goal, known, context):
        return {Multiple(known[0], (), t.ONE, t.TRUE, ()): 1}

    monkeypatch.setattr(equality.advisor, "combination", careless)
    assert not is_shown("sum(mu[i] for i in 1..J) = 2 | sum(w[i]^2 for i in 1..J)^2 = 1")


def test_a_multiple_of_an_equation_does_not_sum_over_its_symbols():
    [equation] = equations(context("sum(w[i] for i in 1..J) = 1"))
    ranges = (t.Range(number("J"), t.ONE, number("c")),)
    assert Multiple(equation, (), t.ONE, t.TRUE, ranges).term is t.ZERO


def test_a_field_does_not_take_a_root_for_a_whole_power():
    with pytest.raises(KeyError):
        Field([number("a")]).of(number("sqrt(a)"))
