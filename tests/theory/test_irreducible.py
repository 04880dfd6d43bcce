"""The claim `irreducible`, which is one module and one template."""

import pytest

import symq

QUEUE = "param a > 0\nparam b {} 0\nstate n in 0..{}\nup: n -> n + 1 at a\ndown: n -> n - 1 at b\n"
RING = "state n in 0..5\nstep: n -> (n + {}) mod 6 at 1\n"


@pytest.mark.parametrize(
    ("source", "verdict"),
    [
        (QUEUE.format(">", ""), "proved"),
        (QUEUE.format(">", "0"), "proved"),
        (QUEUE.format(">=", ""), "refuted"),
        (QUEUE.format(">=", "3"), "refuted"),
        (QUEUE.format(">", "").replace("n + 1", "n + 2").replace("n - 1", "n - 2"), "refuted"),
        (RING.format(5), "proved"),
        ("time discrete\n" + RING.format(1), "proved"),
        (RING.format(2), "refuted"),
    ],
)
def test_only_a_chain_whose_states_communicate_is_irreducible(source, verdict):
    assert symq.prove(symq.parse(source), "irreducible")["irreducible"].verdict == verdict


@pytest.mark.parametrize("source", [QUEUE.format(">", ""), RING.format(5)])
def test_its_template_is_found_by_its_name(source, typeset):
    latex = symq.prove(symq.parse(source), "irreducible").latex()
    assert "any two states communicate" in latex and "he chain is irreducible" in latex
    assert typeset(latex).pages == 1
