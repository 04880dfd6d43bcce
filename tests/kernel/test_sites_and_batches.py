"""The rules for rings, triangles, vectors and graphs, against exact evaluation."""

from contextlib import suppress
from dataclasses import replace

import pytest
from formulas import POINTS, SYMBOLS, at, condition, context, effort, number
from hypothesis import given
from hypothesis import strategies as st

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.equality import assuming, failures, holds
from symq.kernel.normal import Stuck, branches
from symq.model.exact import compare
from symq.readers.language import read_expression, read_model
from symq.theory.chain.process import Process

NEXT = "i mod J + 1"
SYMMETRIC = "all(r[i, j] = r[j, i] for i in 1..J, j in 1..J)"
NO_LOOPS = "all(r[i, i] = 0 for i in 1..J)"
TOTAL = "sum(v[i] for i in 1..J)"

TRUE = [
    f"sum(w[{NEXT}] for i in 1..J) = sum(w[i] for i in 1..J)",
    f"sum(r[i, {NEXT}] for i in 1..J) = sum(r[(i - 2) mod J + 1, i] for i in 1..J)",
    f"sum(w[i] for i in 1..J if {NEXT} = u) = w[(u - 2) mod J + 1]",
    "(u mod J + J - 1) mod J + 1 = u",
    f"v[u] + v[1] <= {TOTAL} | u > 1",
    "sum(g(n - k) * a^k for k in 0..n) = sum(g(k) * a^(n - k) for k in 0..n)",
    "prod(phi(n + k) for k in 1..m) * prod(phi(k) for k in 1..n) = prod(phi(k) for k in 1..n + m)",
    "sum(sum(g(k) for k in j..n) for j in 1..n) = sum(k * g(k) for k in 1..n)",
    "sum(g(k) * a^k for k in 1..n) > 0 | sum(g(k) for k in 1..n) = 1",
    "Phi(vector(v[i] + (1 if i = u else 0) for i in 1..J)) = Phi(v + e[u])",
    f"exp(sum(r[u, i] for i in 1..J)) = exp(sum(r[i, u] for i in 1..J)) | {SYMMETRIC}",
    f"exp(r[u, u]) = 1 | {NO_LOOPS}",
    "not all(v[i] = 0 for i in 1..J) | not all(v[i] = 0 or i = u for i in 1..J)",
    "(a - b) * (x + 1) = 0 | a = b",
    "sum(sum(g(k) * w[(i + k) mod J + 1] for k in 1..n) for i in 1..J)"
    " = sum(g(k) for k in 1..n) * sum(w[i] for i in 1..J)",
    "prod(exp(w[i]) for i in 1..J if v[i] > 0) = exp(sum(w[i] for i in 1..J if v[i] > 0))",
    "prod(prod(v[i] - k for k in 0..m - 1) for i in 1..J) = 0 | v[u] < m",
]
NOT_TRUE = [
    f"sum(w[{NEXT}] for i in 1..J - 1) = sum(w[i] for i in 1..J - 1)",
    f"sum(r[i, {NEXT}] for i in 1..J) = sum(r[{NEXT}, i] for i in 1..J)",
    "u mod J + 1 != u",
    "u mod J + 1 != (u - 2) mod J + 1 | J >= 2",
    "u mod J + 1 > u",
    f"v[u] + v[1] <= {TOTAL}",
    "sum(g(n - k) * a^k for k in 1..n) = sum(g(k) * a^(n - k) for k in 1..n)",
    "sum(sum(g(k) for k in j + 1..n) for j in 1..n) = sum(k * g(k) for k in 1..n)",
    "sum(g(k) * p^k for k in 1..n) > 0 | sum(g(k) for k in 1..n) = 1",
    "Phi(vector(v[i] for i in 1..J - 1)) = Phi(v)",
    "Phi(vector(v[i] + (1 if i = u else 0) for i in 1..J)) = Phi(v + e[1])",
    "exp(sum(r[u, i] for i in 1..J)) = exp(sum(r[i, u] for i in 1..J))",
    "exp(r[u, u]) = 1 | all(r[i, i] = 0 for i in 2..J)",
    "not all(v[i] = 0 or i = u for i in 1..J) | not all(v[i] = 0 for i in 1..J)",
    "prod(prod(v[i] - k for k in 0..m - 1) for i in 1..J) = 0 | v[u] <= m",
    "prod(prod(v[i] - k for k in 1..m) for i in 1..J) = 0 | v[u] < m",
    "(a - 2 * b) * (x + 1) = 0 | a = b",
]


def on_a_ring(*facts):
    ring = replace(context(), rings=frozenset({SYMBOLS["J"]}))
    return assuming(map(condition, facts), ring)


def is_shown(claim, known):
    return holds(claim, known) or not any(failures(claim, (), known))


def symmetrised(point):
    r = point[SYMBOLS["r"]]
    return {**point, SYMBOLS["r"]: lambda k, _: r(tuple(sorted(k)), ()) * (k[0] != k[1])}


def points(facts):
    everywhere = (*POINTS, *map(symmetrised, POINTS[20:]))
    return [x for x in everywhere if all(at(condition(fact), x) for fact in facts)]


@pytest.mark.parametrize("line", TRUE)
def test_shown(line):
    claim, *facts = line.split(" | ")
    assert points(facts) and all(at(condition(claim), x) for x in points(facts))
    assert is_shown(condition(claim), on_a_ring(*facts))


@pytest.mark.parametrize("line", NOT_TRUE)
def test_not_shown(line):
    claim, *facts = line.split(" | ")
    assert not all(at(condition(claim), x) for x in points(facts))
    assert not is_shown(condition(claim), on_a_ring(*facts))


def around(rng):
    def site(index):
        return rng.choice((index, *(f"({index} + {x}) mod J + 1" for x in (0, 0, 1, -2, "J - 2"))))

    moved = rng.choice(("v", f"(v + e[{site('u')}])", f"(v + e[u] + 2 * e[{site('u')}])"))
    factors = (f"phi({moved}[{site('i')}])", f"mu[{site('i')}]", f"a^{moved}[{site('i')}]")
    body = " * ".join(rng.sample(factors, 2))
    test = rng.choice(("", "", f" if {site('i')} {rng.choice(('=', '!='))} {site('u')}"))
    return (
        f"{rng.choice(('sum', 'prod'))}({body} for i in 1..J{rng.choice(('', '', ' - 1'))}{test})"
    )


def triangle(rng):
    ends = rng.choice(("j..n", "j + 1..m", "0..j", "1..j - 1", "j..j + 2", "m..j"))
    outer = rng.choice(("a^j", "j", "(-1)^j", "p^j * j", "1 / j!"))
    return f"sum({outer} * sum(g(k) * b^k for k in {ends}) for j in {rng.choice('01c')}..n)"


def reflection(rng):
    place = rng.choice(("n - k", "n + k", "n + m - k + 1", "k - c"))
    body = f"phi({place}) * {rng.choice(('1', 'a^k', 'k', f'prod(g(j) for j in 1..{place})'))}"
    return f"{rng.choice(('sum', 'prod'))}({body} for k in {rng.choice('01c')}..{rng.choice('nm')})"


def falling(rng):
    item = rng.choice(("v[i]", "(v - e[u])[i]", "v[i] + z"))
    factor = f"prod({item} {rng.choice('+-')} k for k in {rng.choice('01c')}..{rng.choice('nm')})"
    return f"prod({rng.choice((factor, factor, f'binomial({item}, m)'))} for i in 1..J)"


def vector(rng):
    parts = ("v[i]", "(1 if i = u else 0)", "(n if i != 1 else m)", "(v + e[J])[i]", "i")
    whole = f"vector({' + '.join(rng.sample(parts, 2))} for i in 1..{rng.choice('JJJu2')})"
    return f"Phi({whole}{rng.choice(('', ' - e[1]', ' + e[u]'))})"


def graph(rng):
    moved = rng.choice(("v", "(v + e[u])"))
    edge = rng.choice(("r[i, j]", "r[j, i]", "r[i, i]", "r[u, j]", "r[j, u]"))
    return f"2^floor(2 * sum({edge} * {moved}[j] for i in 1..J, j in {rng.choice('1i')}..J))"


@pytest.mark.parametrize("kind", [around, triangle, reflection, falling, vector, graph])
@effort(12)
@given(rng=st.randoms(use_true_random=True))
def test_a_normal_form_has_the_value_of_its_term(kind, rng):
    facts = (SYMMETRIC, NO_LOOPS) if kind is graph else ()
    term, found = number(text := kind(rng)), None
    with suppress(Stuck, clock.OutOfSteps), clock.allowance(15_000):
        found = branches(term, on_a_ring(*facts))
    for point in points(facts)[::3] if found else ():
        [taken] = (x.term() for guard, x in found if at(t.all_of(*guard), point))
        assert compare(at(taken, point), at(term, point)) == 0, text


GRAPH = read_model("""
param J in 1..
param g[i, j] in 0..1 for i in 1..J, j in 1..J
param d[i] in -1..1 for i in 1..J
param Phi(v), Psi(v) > 0
param b(k) >= 0 for k in 1..
param z in (0, 1)
assume Phi(v + e[k]) >= Phi(v) for any v, k in 1..J
assume Psi(v + e[k]) = 2 * Psi(v) for any v, k in 2..J
assume sum(b(k) for k in 1..) = 1
state s[i] in 0..1 for i in 1..J
state u in 1..J
up: s -> s + e[u] at 1
""")


@pytest.mark.parametrize(
    ("claim", "is_true"),
    [
        ("Phi(s) >= Phi(s - e[u])", True),
        ("Phi(s) <= Phi(s - e[u])", False),
        ("Phi(s) > Phi(s - e[u])", False),
        ("u = 1 or Psi(s) = 2 * Psi(s - e[u])", True),
        ("Psi(s) = 2 * Psi(s - e[u])", False),
        ("sum(g[u, j] * s[j] for j in 1..J) > 0 or g[u, 1] * s[1] = 0", True),
        ("sum(d[j] * s[j] for j in 1..J) != 0 or d[1] * s[1] = 0", False),
        ("prod(1 - g[u, j] * s[j] for j in 1..J)^2 = prod(1 - g[u, j] * s[j] for j in 1..J)", True),
        ("prod(d[j] * s[j] for j in 1..J)^2 = prod(d[j] * s[j] for j in 1..J)", False),
        ("sum(b(k) * z^k for k in 1..) = sum(b(k) * z^k for k in 1..)", True),
        ("sum(b(k) / z^k for k in 1..) = sum(b(k) / z^k for k in 1..)", False),
        ("sum(b(k) * k for k in 1..) = sum(b(k) * k for k in 1..)", False),
    ],
)
def test_what_follows_from_hypotheses_on_all_arguments(claim, is_true):
    statement = read_expression(f"1 if {claim} else 0", GRAPH).condition
    assert is_shown(statement, Process(GRAPH).states) == is_true
