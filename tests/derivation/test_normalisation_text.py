"""The worked solution for normalisation, explosion and irreducibility."""

import pytest
from paths import MODELS

from symq.readers.load import load
from symq.render.document import latex
from symq.tactics.prove import prove


def written(name, *claims):
    model = load(str(MODELS / f"{name}.symq"))
    return latex(model, prove(model, claims))


@pytest.mark.parametrize(
    ("name", "phrases"),
    [
        ("core/mmc", [r"\sum_{n=c+1}^{\infty}", "geometric series", "is bounded"]),
        ("core/mm-infinity", ["exponential series", "The level $V = n$"]),
        ("core/closed-cycle", [r"$n_1 \le N$", "positive in every state"]),
        ("ordered/fifo", ["by their length", r"\rho^n", r"since $\rho < 1$"]),
        ("more/fixed-balking-geometric", ["converges by the ratio test"]),
        ("more/fixed-fast-but-not-explosive", ["the total flow"]),
        ("more/sized-loss-network", ["without the constraints"]),
        ("traps/explosive", ["Reuter's criterion", "= 2."]),
        ("traps/no-stability", ["the guess is $-"]),
        ("more/fixed-harmonic-divergence", [r"\frac{1}{n + 1} = \infty"]),
        ("more/fixed-erlang-constant-from-one", ["where it should be $1$"]),
    ],
)
def test_each_argument_is_set_out(name, phrases):
    source = written(name, "stationary")
    assert [x for x in phrases if x not in source] == []


def test_normalisation_is_shown_once_and_typesets(typeset):
    source = written("core/tandem", "normalised", "stationary")
    assert source.count(r"\section{Normalisation}") == 1
    assert "Irreducibility" in source
    assert "Overfull" not in typeset(source).log
