"""Lemmas: true ones are proved and used, and nothing is built on a false one."""

import random

import pytest

from symq.kernel import terms as t
from symq.readers.language import read_model
from symq.refute.search import witness
from symq.render.document import latex
from symq.tactics import lemmas as tactic
from symq.tactics.prove import prove
from symq.tactics.sizes import small_cases, smallest
from symq.theory import lemmas
from symq.theory.chain.process import process_of
from symq.theory.counterexamples.sizes import by_special_case
from symq.theory.theorem import Unsupported

CHAIN = """
param N in 2..
param lambda, mu > 0
param w[k] > 0 for k in 0..N
assume (lambda + mu) * w[k] = lambda * w[k - 1] + mu * w[k + 1] for k in 1..N - 1
state n in 0..N
arrival: n -> n + 1 at lambda
service: n -> n - 1 at mu
guess pi ~ w[n]
"""
BOUNDARY = "assume mu * w[1] = lambda * w[0]\n"
CUT = "lemma cut: mu * w[k + 1] = lambda * w[k] for k in 0..N - 1 by induction on k\n"
CLOSED = "lemma closed: w[k] = w[0] * (lambda / mu)^k for k in 0..N by induction on k\n"
PLAIN = "state n in 0..\nup: n -> n + 1 at 1\ndown: n -> n - 1 at 2\nguess pi ~ 2^(-n)\n"


def verdicts(source, *claims):
    return [x.verdict for x in prove(read_model(source), claims)]


@pytest.mark.parametrize(
    "cut", [CUT, "lemma cut: pi(n + 1) * mu = pi(n) * lambda when n < N by induction on n\n"]
)
def test_a_lemma_carries_later_ones_and_claims(cut):
    assert verdicts(CHAIN + BOUNDARY + cut + CLOSED, "cut", "closed", "detailed") == 3 * ["proved"]


def test_without_the_lemma_the_claim_is_open_but_small_sizes_are_proved():
    model = read_model(CHAIN + BOUNDARY)
    assert prove(model, ["detailed"])[0].is_unknown
    found = [(at[t.integer("N")], x.verdict) for at, x in small_cases(model, "detailed")]
    assert found == [(2, "proved"), (3, "proved"), (4, "proved")]


def test_nothing_is_built_on_a_false_base_case():
    assert verdicts(CHAIN + CUT + CLOSED, "cut", "closed", "detailed") == 3 * ["refuted"]


def test_a_lemma_cannot_use_a_later_one():
    bare = CUT.replace("cut", "bare").replace(" by induction on k", "")
    assert verdicts(CHAIN + BOUNDARY + bare + CUT, "bare", "cut") == ["unknown", "proved"]
    assert verdicts(CHAIN + BOUNDARY + CUT + bare, "bare") == ["proved"]


@pytest.mark.parametrize(
    ("lemma", "link"),
    [
        ("pi(n + 1) = 2^(-n - 1) = 2^(-n) / 2 = pi(n) / 3 = pi(n) / 4", 3),
        ("n < n + 1 <= 2 * n", 2),
        ("n / n = 1", 1),
        ("k^2 < 50 for k in 0.. by induction on k", 1),
        # The step holds wherever the case before it is claimed too.
        ("k = k + 1 when k > 3 for k in 0.. by induction on k", 1),
        ("j <= k for k in 0.., j in 0..2 * k by induction on k", 1),
        ("n < 3 when n != 3 by induction on n", 1),
    ],
)
def test_the_first_false_link_is_named(lemma, link):
    [result] = prove(read_model(f"{PLAIN}lemma a: {lemma}"), ["a"])
    assert result.is_refuted and result.counterexample.link == link


def test_random_recurrences_are_judged_as_their_values_say():
    chance = random.Random(1)
    for _ in range(8):
        a, b = chance.sample((2, 3, 5), 2)
        start, slip = chance.randrange(3), chance.choice((0, 1))
        source = f"""{PLAIN}param u(k) real for k in {start}..
assume u({start}) = {a**start + b**start}
assume u({start + 1}) = {a ** (start + 1) + b ** (start + 1) + slip}
assume u(k + 2) = {a + b} * u(k + 1) - {a * b} * u(k) for k in {start}..
lemma f: u(k) = {a}^k + {b}^k for k in {start}.. by induction on k"""
        process = process_of(read_model(source))
        if slip:
            with pytest.raises(Unsupported):
                lemmas.by_links(process, "f")
        else:
            assert lemmas.by_links(process, "f").statement.evidence.depth == 2


def test_a_point_at_which_the_lemma_holds_refutes_nothing(monkeypatch):
    model = read_model(CHAIN + BOUNDARY + CLOSED.replace(" by induction on k", ""))
    given = (t.Eq(t.integer("k"), t.ONE), t.Eq(t.integer("n"), t.ZERO))
    monkeypatch.setattr(tactic, "counterexample", lambda model, *_, **__: witness(model, given))
    assert witness(model, given) and prove(model, ["closed"])[0].is_unknown


def test_the_lemma_of_another_model_is_no_help():
    [cut] = prove(read_model(CHAIN + BOUNDARY + CUT), ["cut"])
    with pytest.raises(Unsupported):
        _ = lemmas.Assisted(process_of(read_model(CHAIN + CUT)).model, (cut.proof,)).states


def test_a_refutation_is_lifted_only_from_a_case_of_the_same_model():
    wrong, right = read_model(CHAIN), read_model(CHAIN + BOUNDARY)
    values, result = small_cases(wrong, "detailed")[-1]
    assert result.about(wrong, "detailed").is_refuted
    [small] = prove(next(smallest(wrong))[1], ["detailed"])
    with pytest.raises(Unsupported):
        by_special_case(process_of(right), right, values, small.refutation)


def test_small_sizes_meet_the_assumptions():
    model = read_model(PLAIN + "param a, b in 1..\nassume a < b")
    assert [list(at.values()) for at, _ in smallest(model)] == [[1, 2], [2, 3], [3, 4]]


def test_the_document_cites_each_lemma_where_it_is_used():
    model = read_model(CHAIN + BOUNDARY + CUT + CLOSED)
    source = latex(model, prove(model, ["detailed"]))
    assert source.count("by the induction hypothesis") == 2
    assert r"by \eqref{lemma:1}" in source.partition(r"\section{Detailed balance}")[2]
