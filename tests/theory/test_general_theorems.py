"""The entries about any chain or any law. Without one of its hypotheses, each is false."""

import re

import pytest
from paths import ROOT

import symq

NETWORK = "quasi-reversible-network"


def source(name):
    [path] = (ROOT / "derivations").rglob(f"{name}.symq")
    return path.read_text()


def changed(name, old, new):
    assert old in source(name)
    return symq.parse(source(name).replace(old, new))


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
        ("any-product", "prod(w[i]", "prod(1 / w[i]", "detailed"),
        ("any-truncation", "guess pi ~ w(n)", "guess pi ~ 1 / w(n)", "global"),
        ("residual-life-density", "guess f = (1 - F) / m", "guess f = F / m", "f"),
        ("residual-life-density", "guess pi ~ T[r]", "guess pi ~ T[r] - T[r + 1]", "global"),
    ],
)
def test_a_false_twin_is_refuted(name, old, new, claim):
    assert symq.prove(changed(name, old, new), claim)[claim].verdict == "refuted"
