"""Classes, periods and recurrence, on chains whose kind is known."""

import pytest

from symq.kernel import terms as t
from symq.readers.language import read_model
from symq.render.document import latex
from symq.tactics.prove import prove
from symq.theory.chain.process import process_of
from symq.theory.claims.irreducible import irreducible
from symq.theory.classification.recurrence import by_drift
from symq.theory.classification.structure import by_closed_set
from symq.theory.recurrence.drift import Drift
from symq.theory.theorem import Unsupported

CLAIMS = ("irreducible", "aperiodic", "recurrent", "ergodic", "transient")


def line(up, down, states="0..", steps=(1, 1), discrete=True):
    jumps = f"up: n -> n + {steps[0]} at {up}\ndown: n -> n - {steps[1]} at {down}\n"
    return "time discrete\n" * discrete + f"state n in {states}\n{jumps}"


CHAINS = {
    line("1/3", "2/3"): "irreducible aperiodic recurrent ergodic",
    line("1/2", "1/2"): "irreducible aperiodic recurrent",
    line("2/3", "1/3"): "irreducible aperiodic transient",
    line("1/2", "1/2", ".."): "irreducible recurrent",
    line("1/3", "2/3", ".."): "irreducible transient",
    line("1/3", "2/3", "..", (2, 1)): "irreducible recurrent",
    line("1/4", "3/4", "..", (2, 1)): "irreducible transient",
    line("1/4", "3/4", "0..", (2, 1)): "irreducible aperiodic recurrent ergodic",
    line("(n + 1)^2 / (n^2 + (n + 1)^2)", "n^2 / (n^2 + (n + 1)^2)"): "irreducible transient",
    line("(n + 1) / (n + 2)", "1 / (n + 2)", steps=(1, "n")): "irreducible aperiodic recurrent",
    line("1 - 1 / (n + 2)^2", "1 / (n + 2)^2", steps=(1, "n")): "irreducible aperiodic transient",
    line("(3 - n) / 3", "n / 3", "0..3"): "irreducible recurrent ergodic",
    line("1/2", "0", "0..3"): "aperiodic",
    line("2", "1", steps=(1, 0), discrete=False): "aperiodic transient",
    line("2 * n", "n", discrete=False): "aperiodic",
    line("1", "1", "0..5", (2, 2), discrete=False): "aperiodic recurrent ergodic",
    "param N in 2..\n" + line("(N - n) / N", "n / N", "0..N"): "irreducible recurrent ergodic",
    "param a, b > 0\n" + line("a", "b", discrete=False): "irreducible aperiodic",
}


@pytest.mark.parametrize("source", CHAINS)
def test_each_claim_is_settled_and_written_out(source):
    results = prove(model := read_model(source), CLAIMS)
    assert [x.claim for x in results if not x.is_refuted] == CHAINS[source].split()
    assert not any(x.is_unknown for x in results)
    assert "could not be set out" not in latex(model, results)


@pytest.mark.parametrize(
    "drift",
    [
        Drift((t.ONE,), margin=t.ONE),
        Drift((t.MINUS_ONE,), margin=t.number(1) / 3),
        Drift((t.ZERO,)),
        Drift((t.ONE,), t.mul(t.number(-2), t.integer("n")), margin=t.number(1) / 3),
    ],
)
def test_a_false_level_shows_nothing(drift):
    process = process_of(read_model(line("2/3", "1/3")))
    with pytest.raises(Unsupported):
        by_drift(process, irreducible(process), drift)


def test_a_set_that_can_be_left_is_not_closed():
    process, n = process_of(read_model(line("2/3", "1/3"))), t.integer("n")
    with pytest.raises(Unsupported):
        by_closed_set(process, t.Ge(n, t.ONE), {n: t.ONE}, {n: t.ZERO})
