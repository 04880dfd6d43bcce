"""Searches that count their steps, and work that is not done twice."""

import pytest

from symq.derivation.scope import Scope
from symq.derivation.writer import Writer
from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.advice import hasty
from symq.model.spelling import text
from symq.readers.language import read_model
from symq.readers.load import load
from symq.render.sandbox import Sandbox
from symq.solver.holds_if import holds_if
from symq.theory.balance.global_balance import balance
from symq.theory.chain.process import Process, process_of
from symq.theory.recurrence.irreducible import connected
from symq.theory.theorem import succeeds

LINE = """
param J in 1..
param lambda > 0
param p[i], q[i] {} for i in 1..J
{}
state n[i] in 0.. for i in 1..J
enter: n -> n + e[1] at lambda
leave[i]: n -> n - e[i] at p[i] for i in 1..J
give_up[i]: n -> n - e[i] at {} for i in 1..J
"""


def test_an_allowance_ends_work_and_an_inner_one_cannot_extend_it():
    taken = 0
    with pytest.raises(clock.OutOfTime), clock.allowance(10), clock.allowance(100):
        for _ in range(100):
            clock.tick(3)
            taken += 1
    assert taken == 3
    assert clock.remaining() > 0


def test_the_real_condition_is_soon_found():
    with clock.allowance(60_000):
        [found] = holds_if(load("transposed-traffic"), "global")
    assert "sum(lambda[j] * r[j, i] for j in 1..J) + eta[i] = lambda[i]" in text(found)


@pytest.mark.parametrize(
    ("bounds", "assumption", "rate", "is_shown"),
    [
        (">= 0", "", "q[i]", False),
        (">= 0", "assume p[i] + q[i] = 1 for i in 1..J", "q[i]", True),
        (">= 0", "assume p[i] <= 1 for i in 1..J", "1 - p[i]", True),
        ("in [0, 1]", "", "1 - p[i]", True),
    ],
)
def test_jumps_that_cannot_all_be_switched_off_connect(bounds, assumption, rate, is_shown):
    process = process_of(read_model(LINE.format(bounds, assumption, rate)))
    assert (connected(process, recurrent=True) is not None) == is_shown


def test_an_open_network_is_soon_given_up_as_maybe_reducible():
    process = process_of(load("gelenbe"))
    assert process.jumps and process.sources
    with clock.allowance(1000):
        assert connected(process, recurrent=True) is None


def test_what_fails_in_haste_is_tried_again():
    process = Process(process_of(load("gelenbe")).model)
    with hasty():
        assert not succeeds(balance, process)
    assert succeeds(balance, process)


def test_a_step_names_its_hypothesis_without_trying_the_others(monkeypatch):
    writer = Writer(load("jackson"))
    monkeypatch.delattr(Scope, "equal")
    for label, line in writer.equations.items():
        equation, ranges = t.unbind(t.ForAll, line.condition)
        assert Scope(writer).given(t.within(ranges)).used(*equation.args) == (label,)
    assert len(writer.equations) == 2


def test_a_compiled_template_follows_its_source_and_its_filters(tmp_path):
    def filled(source, how):
        (tmp_path / "a.tex.j2").write_text(source)
        sandbox = Sandbox(tmp_path)
        sandbox.filters["shown"] = how
        return sandbox.get_template("a.tex.j2").render()

    source = "((( 'a'|shown )))((* set b = 'b'|shown *))((( b )))"
    assert filled(source, str.upper) == "AB"
    assert filled(source, str.lower) == "ab"
    assert filled("c", str.upper) == "c"
