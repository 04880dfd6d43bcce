"""A proof says why, and shows the step that carries it."""

import pytest
from documents import written

from symq.derivation.proof import derive
from symq.readers.load import load
from symq.render.document import render
from symq.render.options import Options
from symq.tactics.prove import prove

RING = """
param J, N in 1..
param g(m) > 0 for m in 1..
state n[i] in 0.. for i in 1..J
where sum(n[i] for i in 1..J) = N
hop[i]: n -> n - e[i] + e[i mod J + 1] at g(n[i]) when n[i] > 0 for i in 1..J
guess pi ~ prod(prod(1 / g(m) for m in 1..n[i]) for i in 1..J)
"""
MIGRATION = """
param J in 1..
param alpha[j], nu[j], mu[j] > 0 for j in 1..J
param r[j, k] >= 0 for j in 1..J, k in 1..J
assume flow: alpha[j] * (mu[j] + sum(r[j, k] for k in 1..J))
    = nu[j] + sum(alpha[k] * r[k, j] for k in 1..J) for j in 1..J
state n[j] in 0.. for j in 1..J
enter[j]: n -> n + e[j] at nu[j] for j in 1..J
leave[j]: n -> n - e[j] at mu[j] * n[j] for j in 1..J
move[j, k]: n -> n - e[j] + e[k] at r[j, k] * n[j] for j in 1..J, k in 1..J
guess pi ~ prod(alpha[j]^n[j] / n[j]! for j in 1..J)
"""
CATASTROPHES = """
param N in 1..
param lambda, gamma > 0
let T(m) = prod(lambda / (lambda + gamma * j) for j in 1..m)
state n in 0..N
grow: n -> n + 1 at lambda when n < N
crash[k]: n -> n - k at gamma for k in 1..n
guess pi = T(n) if n = N else T(n) * gamma * (n + 1) / (lambda + gamma * (n + 1))
"""
QUEUE = """
param lambda, mu > 0
state n in 0..
up: n -> n + 1 at lambda
down: n -> n - 1 at mu
guess pi ~ (lambda / mu)^n
"""


@pytest.fixture
def document(tmp_path):
    def write(source, *claims, **choices):
        (path := tmp_path / "model.symq").write_text(source)
        model = load(str(path))
        return " ".join(render(derive(model, prove(model, claims)), Options(**choices)).split())

    return write


def test_jacksons_theorem_is_motivated():
    source = " ".join(written("jackson").split())
    for passage in (
        r"fed by a Poisson stream of rate $\lambda_i$",
        "A departure is then seen as an arrival",
        r"times $\lambda_i$, summed over $i$",
        "what leaves the system is what arrives",
        r"traffic \eqref{hyp:2} to make the total rates agree",
        r"\emph{open}",
    ):
        assert passage in source


def test_an_exercise_does_not_give_the_motive_away():
    assert "Where it comes from" not in written("jackson", style="exercise")


def test_only_a_right_guess_is_motivated(document):
    assert "crosses the cut" in document(QUEUE, "global")
    wrong = document(QUEUE.replace("(lambda / mu)", "(mu / lambda)"), "global")
    assert "crosses the cut" not in wrong
    assert "cannot be stationary" in wrong


def test_weights_for_detailed_balance_are_not_called_a_distribution(document):
    assert "stationary distribution" not in document(QUEUE, "detailed")


def test_a_reversible_chain_is_its_own_reversal(document):
    assert "its own reversal" in document(QUEUE, "detailed", "kelly")


@pytest.mark.parametrize("claim", ["kelly", "global"])
def test_a_sum_round_a_ring_telescopes(document, claim):
    proof = document(RING, claim).partition(r"\section{The guess}")[2]
    assert "telescopes" in proof
    assert "bmod" not in proof.partition("The flows of one site")[2].partition("telescopes")[0]


def test_a_tail_telescopes(document):
    assert "T(n) - T(n + 1)" in document(CATASTROPHES, "global")


def test_an_exchange_of_sums_is_shown(document):
    assert "double sums cancel" in document(MIGRATION, "kelly")


def test_unlike_indicators_are_collected():
    assert "different indicators" in written("gelenbe")


UNKNOWN = """
param J in 1..
param a[site] > 0 for site in 1..J
state n in 0..1
up: n -> 1 at 2 * sum(sum(a[site] * a[k] for k in 1..site) for site in 1..J) when n = 0
down: n -> 0 at 1 when n = 1
guess pi ~ 1 if n = 0 else sum(a[site] for site in 1..J)^2 + sum(a[site]^2 for site in 1..J)
"""


def test_what_is_left_has_the_models_own_indices(document, tmp_path):
    source = document(UNKNOWN, "detailed")
    assert "remains to be shown" in source
    assert "site" in source.partition("remains to be shown")[2]
    [result] = prove(load(str(tmp_path / "model.symq")), ["detailed"])
    assert "for site in 1..J" in result.reason


def test_a_remark_is_part_of_the_theorem(document):
    source = QUEUE.replace("state n in 0..", "param K in 0..\nstate n in 1..K")
    theorem = document(source, "global").partition(r"\begin{theorem}")[2]
    assert "empty for some values" in theorem
