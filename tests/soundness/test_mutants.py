"""A few one-token mutants of the derivations. `python tests/soundness/mutants.py` runs more."""

from collections import Counter
from dataclasses import replace
from types import SimpleNamespace

import pytest
from soundness import mutants

from symq.readers.language import read_model
from symq.tactics.prove import prove

QUEUE = (
    "param lambda, mu > 0\nassume lambda < mu\nstate n in 0..\n"
    "arrival: n -> n + 1 at lambda\nservice: n -> n - 1 at mu\n"
)


def test_no_verdict_on_a_mutant_is_wrong():
    tally = Counter()
    assert list(mutants.faults(10, tally, seconds=0.05)) == []
    assert min(tally["proved"], tally["refuted"]) > 0


@pytest.mark.parametrize(
    ("text", "claim"),
    [
        ("guess pi ~ (lambda / mu)^(2 * n)", "global"),
        ("guess pi = (lambda / mu)^n / 100", "normalised"),
        ("guess pi ~ (mu / lambda)^n", "stationary"),
        ("pair: n -> n + 2 at 1", "kolmogorov"),
    ],
)
def test_a_false_proof_would_be_noticed(monkeypatch, text, claim):
    forged = SimpleNamespace(claim=claim, verdict="proved", is_proved=True)
    monkeypatch.setattr(mutants, "prove", lambda *_, **__: [forged])
    [fault] = mutants.examine(read_model(QUEUE + text), Counter(), 20)
    assert fault.startswith(f"{claim} is proved, but")


def test_a_false_counterexample_would_be_noticed():
    model = read_model(QUEUE + "guess pi ~ (1/3)^n")
    found = prove(model, ["global"])[0].counterexample
    mu = found.parameters["mu"]

    def fault(**changes):
        return mutants.refutation_fault(model, "global", replace(found, **changes))

    assert fault() is None
    assert fault(parameters={"lambda": mu, "mu": mu}) == "a hypothesis fails"
    assert fault(parameters={"lambda": mu / 3, "mu": mu}) == "it does not fail again"
    assert fault(lhs=found.lhs + 1) == "it does not fail again"
