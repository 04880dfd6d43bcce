"""A seeded sample of the faults that `python tests/soundness/injection.py` injects."""

import os
import re
import subprocess
import sys
from dataclasses import replace

import pytest
from paths import ROOT
from soundness import judge

from symq.api.solving import solve
from symq.kernel import terms as t
from symq.readers.load import load
from symq.tactics.prove import prove

SCRIPT = ROOT / "tests" / "soundness" / "injection.py"


@pytest.mark.skipif(not hasattr(os, "fork"), reason="each fault gets a fork of its own")
def test_a_fault_in_untrusted_code_gives_no_false_answer():
    done = subprocess.run([sys.executable, SCRIPT, "--sample=50"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert int(re.search(r"(\d+) functions were reached", done.stdout)[1]) > 200
    assert int(re.search(r"(\d+) with the same answer", done.stdout)[1]) > 10


def test_a_false_solution_would_be_noticed():
    model = load("M/M/1/K")
    right = solve(model)

    def faults(**changes):
        return list(judge.false_solution(model, right, replace(right, **changes)))

    def doubled(row):
        return (replace(row[0], exact=t.mul(t.number(2), row[0].exact)), *row[1:])

    assert faults() == []
    assert faults(pi=t.plus(right.pi, 1))
    assert faults(values=doubled(right.values))
    assert faults(cases=(replace(right.cases[0], values=doubled(right.cases[0].values)),))
    assert faults(definitions=(replace(right.definitions[0], body=t.ONE),))
    assert faults(unique=False)


def test_conditions_that_are_not_enough_would_be_noticed():
    right = solve(model := load("M/M/1"))
    assert list(judge.false_solution(model, right, replace(right, conditions=())))


@pytest.mark.parametrize("claim", ["kelly", "poisson", "little", "equations"])
def test_a_false_formula_would_be_noticed(claim):
    model = load("mm1")
    right = prove(model, [claim])[0].proof.statement
    wrong = replace(
        right,
        formulas=tuple(replace(x, right=t.plus(x.right, 1)) for x in right.formulas),
        reversed=tuple(replace(x, rate=t.plus(x.rate, 1)) for x in right.reversed),
        rates=tuple((name, t.plus(x, 1)) for name, x in right.rates),
    )
    assert list(judge.false_findings(model, right, right)) == []
    assert list(judge.false_findings(model, right, wrong))
