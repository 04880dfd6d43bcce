"""What the prover hands back beside a verdict, and the models that it refuses."""

from dataclasses import replace

import pytest
from paths import MODELS

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.model.specialise import specialise
from symq.model.spelling import text
from symq.model.text import transition_text
from symq.readers.language import read_model
from symq.readers.load import load
from symq.tactics.prove import applicable, prove
from symq.theory.chain.jumps import summed
from symq.theory.chain.process import Process

QUEUE = """
param lambda, mu > 0
state n in 0..
arrival: n -> n + 1 at lambda
service: n -> n - 1 at mu
"""


def result(source, claim, seconds=60):
    [found] = prove(read_model(source), [claim], seconds)
    return found


def test_reversed_rates_are_derived_in_their_simplest_form():
    [found] = prove(replace(load("gordon-newell"), reversed=()), ["kelly"])
    [move] = found.reversed
    assert text(move.guard) == "n[j] >= 1"
    assert text(move.rate) == "mu[j] * v[i] * r[i, j] / v[j]"


def test_derived_reversed_rates_prove_kelly_when_they_are_guessed():
    source = """
param lambda, kappa, mu1, mu2 > 0
state a, b in 0..
arrival: a -> a + 1 at lambda
removal: a -> a - 1 at kappa
transfer: a -> a - 1, b -> b + 1 at mu1
departure: b -> b - 1 at mu2
guess pi ~ (lambda / (mu1 + kappa))^(a + b) * (mu1 / mu2)^b
"""
    lines = [f"reversed {transition_text(x)}\n" for x in result(source, "kelly").reversed]
    assert result(source + "".join(lines), "kelly").verdict == "proved"
    assert result(source + "".join(lines[1:]), "kelly").verdict == "refuted"


def test_the_rate_of_a_poisson_stream_is_handed_back():
    found = result(QUEUE + "guess pi ~ (lambda / mu)^n\noutput service", "poisson")
    assert [(name, text(rate)) for name, rate in found.rates] == [("service", "lambda")]


def test_a_dense_network_of_fixed_size_is_proved_without_listing_its_faces():
    model = specialise(load("jackson"), {t.integer("J"): t.number(14)})
    assert [x.verdict for x in prove(model, ["kelly", "global"])] == ["proved"] * 2


def test_no_time_gives_unknown():
    found = result(QUEUE + "guess pi ~ (lambda / mu)^(n + 7)", "global", seconds=0)
    assert (found.verdict, found.reason) == ("unknown", "time ran out")


def test_a_failed_pairing_of_events_refutes_nothing():
    # With one class, joining at the back is undone by leaving at the front.
    source = """
param a, b > 0
state x in sequences of 1..1
join: x -> insert(x, len(x) + 1, 1) at a
leave: x -> remove(x, 1) at b
guess pi ~ (a / b)^len(x)
"""
    assert result(source, "detailed").verdict == "unknown"


@pytest.mark.parametrize(
    ("extra", "line", "words"),
    [
        ("assume lambda < mu\nassume mu < lambda", 7, "contradict"),
        ("where n < 0", 6, "empty"),
        ("leak: n -> n - 1 at 5 - n", 6, "negative (-1) in the state n = 6"),
        ("leak: n -> n - 1 at 1 / (n - 40)^2", 6, "undefined in the state n = 40"),
    ],
)
def test_a_model_that_is_no_markov_chain_is_refused(extra, line, words):
    with pytest.raises(ModelError) as refusal:
        result(f"{QUEUE}{extra}\nguess pi ~ 1", "global")
    assert words in refusal.value.problem
    assert refusal.value.place.line == line


def test_claims_apply_only_where_they_make_sense():
    assert applicable(read_model(QUEUE)) == ("kolmogorov",)
    assert "poisson" not in applicable(read_model(QUEUE + "guess pi ~ 1"))
    with pytest.raises(ModelError, match="needs a stream"):
        result(QUEUE + "guess pi ~ 1", "poisson")


BIRTH_DEATH = """
param lambda(n), mu(n) > 0 for n in 0..
param G > 0
let w(n) = prod(lambda(k - 1) / mu(k) for k in 1..n)
assume G = sum(w(n) for n in 0..)
state n in 0..
up: n -> n + 1 at lambda(n)
down: n -> n - 1 at mu(n)
"""


def test_a_series_that_an_assumption_mentions_converges():
    assert result(BIRTH_DEATH + "guess pi = w(n) / G", "normalised").verdict == "proved"


@pytest.mark.parametrize("guess", ["= 2 * w(n) / G", "~ w(n) * lambda(n)", "~ w(n) * 2^n"])
def test_another_series_is_not_taken_for_the_assumed_one(guess):
    assert result(f"{BIRTH_DEATH}guess pi {guess}", "normalised").verdict != "proved"


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("param p(p) > 0", "both for the family and for its index"),
        (
            "param J in 1..\nparam p[j] > 0 for j in 1..J\nassume sum(p[j] for j in 0..J) = 1",
            "index out of range",
        ),
    ],
)
def test_a_family_that_is_misused_is_refused(lines, words):
    with pytest.raises(ModelError, match=words):
        result(f"{QUEUE}{lines}\nguess pi ~ 1", "global")


def test_the_sign_of_a_sum_of_cases_is_decided_without_a_regress():
    process = Process(load(str(MODELS / "more/sized-open-migration.symq")))
    total = t.add(*(summed(x, t.when(x.guard, x.rate)) for x in process.jumps))
    assert not process.states.proves(t.Gt(total, t.ZERO))
    assert process.states.proves(t.Ge(total, t.ZERO))
