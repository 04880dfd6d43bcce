"""The entries about any chain or any law. Without one of its hypotheses, each is false."""

import re
import subprocess
import sys

import pytest
from paths import ROOT

import symq
from symq.readers.load import load
from symq.refute.sampling import narrowed
from symq.refute.search import witness
from symq.theory.chain.process import process_of
from symq.theory.claims.truncation import truncation
from symq.theory.theorem import Unsupported

NETWORK = "quasi-reversible-network"


def source(name):
    [path] = (ROOT / "derivations").rglob(f"{name}.symq")
    return path.read_text()


def changed(name, old, new):
    """With three states for infinitely many, where a counterexample can be found."""
    assert old in source(name)
    text = source(name).replace(old, new)
    return symq.parse(re.sub(r"\b([ijxyn]|n\[i\]) in 1\.\.(?!\w)", r"\1 in 1..3", text))


def without(name, label):
    [line] = re.findall(rf"(?m)^assume {label}:.*(?:\n .*)*", source(name))
    return changed(name, line, "")


@pytest.mark.parametrize(
    ("name", "claim"),
    [
        ("any-truncation", "truncation"),
        ("any-truncation-with-factor", "truncation"),
        ("any-product", "detailed"),
        ("residual-life-density", "f"),
        (NETWORK, "partial"),
    ],
)
def test_it_is_proved_and_cites_nothing(name, claim):
    result = symq.prove(symq.load(name), claim)[claim]
    assert (result.verdict, tuple(result.cited)) == ("proved", ())


@pytest.mark.parametrize(
    ("name", "label", "claim"),
    [
        ("any-truncation", "reversible", "detailed"),
        ("any-truncation-with-factor", "reversible", "truncation"),
        ("any-product", "reversible", "detailed"),
        (NETWORK, "departures", "partial"),
    ],
)
def test_each_hypothesis_is_needed(name, label, claim):
    assert symq.prove(without(name, label), claim)[claim].verdict == "refuted"


@pytest.mark.parametrize(
    ("name", "old", "new", "claim"),
    [
        ("residual-life-density", "guess f = (1 - F) / m", "guess f = F / m", "f"),
        ("any-truncation", "guess pi ~ w(n)", "guess pi ~ 1 / w(n)", "detailed"),
        ("any-product", "prod(w[i]", "prod(1 / w[i]", "detailed"),
    ],
)
def test_a_false_twin_is_refuted(name, old, new, claim):
    assert symq.prove(changed(name, old, new), claim)[claim].verdict == "refuted"


def test_the_kernel_needs_reversibility_on_infinitely_many_states_too(tmp_path):
    path = tmp_path / "chain.symq"
    path.write_text(re.sub("assume reversible.*", "", source("any-truncation-with-factor")))
    with pytest.raises(Unsupported):
        truncation(process_of(load(str(path))))


def test_the_network_theorem_holds_with_classes():
    report = symq.prove(symq.load(ROOT / "examples" / "quasi-reversible-classes.symq"))
    assert report["stationary"].verdict == report["poisson"].verdict == "proved"


@pytest.mark.parametrize(("extra", "is_met"), [("c(i, j) < w(i)", True), ("c(i, j) < 0", False)])
def test_constants_are_a_witness_only_if_they_meet_every_hypothesis(tmp_path, extra, is_met):
    path = tmp_path / "chain.symq"
    path.write_text(f"{source('any-truncation')}assume {extra} for i in 1.., j in 1..")
    assert bool(witness(next(narrowed(load(str(path)))))) == is_met


def test_constants_do_not_stand_for_members_that_do_not_exist(tmp_path):
    path = tmp_path / "chain.symq"
    path.write_text(f"{source('any-truncation')}assume c(i - 1, j) = 0 for i in 1.., j in 1..")
    model = load(str(path))
    assert all(x.parameters == model.parameters for x in narrowed(model))


def test_the_library_uses_assumed_equations_whatever_was_imported_before():
    code = f"import symq; print(symq.prove(symq.load('{NETWORK}'), 'partial')['partial'].verdict)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, cwd=ROOT, check=True)
    assert done.stdout.split() == [b"proved"]
