"""Hypotheses that are easily overlooked in questions about a start."""

from dataclasses import replace

import pytest

from symq.kernel import terms as t
from symq.readers.language import read_model
from symq.solver.solve import findings
from symq.tactics.prove import prove
from symq.theory.chain.process import process_of
from symq.theory.conclusion import conclude
from symq.theory.evolution.moment import moment
from symq.theory.evolution.uniformisation import by_uniformisation
from symq.theory.theorem import Unsupported

RUIN = """
state n in 0..3
up: n -> n + 1 at 1 when n > 0
down: n -> n - 1 at 1 when n < 3
start n = 1
"""


@pytest.mark.parametrize("top, steps", [(1, 2000), (40, 3)])
def test_a_first_step_that_stays_put_is_a_return(top, steps):
    model = read_model(f"""
time discrete
state n in 0..{top}
up: n -> n + 1 at 1/2
down: n -> 0 at 1/10000 when n > 0
start n = 0
find back = prob(return(n = 0) <= {steps})
""")
    process = process_of(model)
    bounds = by_uniformisation(process, process.model.measures[0].term).statement.bounds
    assert list(map(float, bounds)) == pytest.approx([1 - 0.9999 ** (steps - 1) / 2] * 2)


def test_a_falling_level_needs_a_finite_mean_jump_from_below_too():
    model = read_model("""
state n in 0..
burst: n -> k at 1 / (k * (k + 1)) when n = 0 for k in 1..
down: n -> n - 1 at 1
""")
    ergodic, recurrent = prove(model, ("ergodic", "recurrent"))
    assert not ergodic.is_proved and not recurrent.is_refuted


@pytest.mark.parametrize("outer", ["{}", "1 / ({})"])
def test_infinity_does_not_absorb_a_measure_with_no_value(outer):
    asked = outer.format("mean(hit(n = 0)) + prob(n = 1 given n = 7 at 1)")
    [value] = conclude(model := read_model(f"{RUIN}find x = {asked}"), findings(model)).values
    assert value.exact is None


def test_an_infinite_deadline_is_not_a_limit_of_finite_ones():
    process = process_of(read_model(RUIN + "find x = prob(hit(n = 0) <= inf)"))
    with pytest.raises(Unsupported):
        moment(process, process.model.measures[0].term, is_signed=True)


def test_a_condition_that_always_holds_is_not_stated():
    source = "param a > 0\n{}" + RUIN + "find x = a * prob(hit(n = 0) < inf)"
    model, narrower = (
        read_model(source.format(x)) for x in ("", "assume 1 > 0 and a + 1 > 0 and a < 2")
    )
    found = replace(findings(model), quantities=findings(narrower).quantities)
    [value] = conclude(model, found).values
    assert value.exact is not None and [type(x) for x in value.conditions] == [t.Lt]
