"""What a report hands back can be used as a user would expect."""

import json
import pickle

import pytest
import sympy

import symq

QUEUE = """
param lambda, mu > 0
state n in 0..
arrival: n -> n + 1 at lambda
service: n -> n - 1 at mu
"""


@pytest.mark.lowest
@pytest.mark.parametrize(
    ("guess", "claim", "relation"),
    [("(1 / 2)^n", "detailed", sympy.Eq), ("(lambda / mu)^n", "stationary", sympy.Lt)],
)
def test_holds_if_can_be_tested_and_is_still_a_condition(guess, claim, relation):
    model = symq.parse(f"{QUEUE}guess pi ~ {guess}")
    lam, mu = model.symbols["lambda"], model.symbols["mu"]
    found = symq.prove(model, claim)[claim].holds_if
    plain = relation(2 * lam if relation is sympy.Eq else lam, mu)
    assert found
    assert found == plain and plain == found and found in {plain}
    assert (found != plain) is False
    for show in (str, sympy.latex, sympy.srepr, sympy.pretty, sympy.Not, sympy.simplify):
        assert show(found) == show(plain)
    assert pickle.loads(pickle.dumps(found)) == plain
    assert [bool(found.subs({lam: 1, mu: x})) for x in (2, 1)] == [True, False]
    for still_open in (found.subs(lam, 1), found.subs(sympy.Symbol("other"), 1)):
        with pytest.raises(TypeError):
            bool(still_open)


@pytest.mark.parametrize("guessed", [True, False])
def test_a_reversed_jump_that_changes_nothing_reads_back(guessed):
    jackson = symq.load("jackson")
    lines = str(jackson.subs({jackson.symbols["J"]: 2})).splitlines(keepends=True)
    bare = "".join(x for x in lines if not x.startswith("reversed"))
    report = symq.prove(symq.parse("".join(lines) if guessed else bare), "kelly")
    [result] = json.loads(report.json())["results"]
    assert any(x.startswith("move[1, 1]") for x in result["reversed"])
    again = bare + "".join(f"\nreversed {x}" for x in result["reversed"])
    assert symq.prove(symq.parse(again), "kelly")
