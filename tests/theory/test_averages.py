"""The hypotheses of Little's law, of the sojourn times and of the times along routes."""

from fractions import Fraction

import pytest
import sympy

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.measures.averages import Adviser
from symq.model.evaluate import evaluate
from symq.model.spelling import text
from symq.readers.language import read_model
from symq.solver.solve import with_guess
from symq.tactics import marginals
from symq.tactics.prove import prove

DESK = "node a: fifo at 4; arrive a at 1"
LINE = "state n in 0..; up: n -> n + 1 at 1; down: n -> n - 1 at 2"


def result(source, claim):
    model = read_model(source.replace("; ", "\n"))
    [found] = prove(model if model.guess else with_guess(model), [claim])
    return found


def formulas(source, claim):
    found = result(source, claim)
    assert found.is_proved, found.reason
    return {text(x.left): x for x in found.formulas}


def numbers(source, claim):
    return {name: evaluate(x.right, {}) for name, x in formulas(source, claim).items()}


@pytest.mark.parametrize(
    ("source", "why"),
    [
        ("node a: ps at 2; arrive a at 1; where a <= 3", "order of arrival"),
        ("node a: lifo at 2; arrive a at 1; truncate a <= 3", "order of arrival"),
        ("node a: infinite at 2; arrive a at 1; where a <= 3", "nobody waits"),
        (f"{DESK}; route a -> a; leave: a -> a - 1 at 2", "joins again"),
        (f"{DESK}; route a -> a with 1/2; where a <= 4", "joins again"),
        (f"{LINE}; again: n -> n at 4 when n > 0", "joins again"),
        (f"{DESK}; quit: a -> a - 1 at 1", "nobody deserts"),
        ("node a: fifo at a; arrive a at 1", "equal servers"),
        (f"{LINE}; quit: n -> n - 1 at 2 * max(n - 1, 0)", "equal servers"),
        ("state n in 0..2; a: n -> n + 2 at 1; b: n -> n - 1 at 3", "one move at a time"),
        ("param r in [0, 1); node a: fifo at 1; arrive a at r; guess pi ~ r^a", "positive"),
        (
            "node a: fifo at 1; node b: ps at 1; route a -> b; route b -> a; population 3"
            "; where b <= 1",
            "blocked",
        ),
    ],
)
def test_no_sojourn_time_is_given_outside_its_hypotheses(source, why):
    found = result(source, "sojourn")
    assert found.is_unknown and why in found.reason, found.reason


def test_a_limit_keeps_the_order_of_service():
    found = formulas("node a: fifo at 2; arrive a at 1; where a <= 3", "sojourn")
    # Those who are admitted find 0, 1 or 2 others in the proportions 4 : 2 : 1.
    wanted = sum(Fraction(w, 7) * Fraction(2, 3) ** (n + 1) for n, w in enumerate((4, 2, 1)))
    assert evaluate(found["phi(s)"].right, {sympy.Symbol("s"): 1}) == wanted


def test_a_sojourn_time_says_what_it_is_about():
    assert result(LINE, "sojourn").reason == "for service in order of arrival"
    assert result(DESK, "sojourn").reason == ""
    loop = f"{DESK}; node b: fifo at 4; route a -> b; route b -> a with 1/2"
    assert "one visit" in result(loop, "sojourn").reason
    assert evaluate(formulas(loop, "sojourn")["W_a"].right, {}) == Fraction(1, 2)


@pytest.mark.parametrize(
    "source",
    [
        f"{DESK}; route a -> a with 1/2",
        "state a in 0..; up: a -> a + 1 at 1; go: a -> a - 1 at 2; go: a -> a at 2 when a > 0",
    ],
)
def test_little_tells_a_visit_from_the_stay(source):
    found = numbers(source, "little")
    assert (found["Lambda_a"], found["W_a"]) == (2, Fraction(1, 2))
    assert (found["Lambda"], found["W"]) == (1, 1)


def test_little_counts_visits_where_customers_come_in_pairs():
    source = "node a: fifo at 2; route a -> a with 1/2; where a <= 2; pair: a -> a + 2 at 1"
    found = numbers(f"{source}; guess pi ~ 1", "little")
    assert (found["W_a"], found["W"]) == (Fraction(3, 4), Fraction(3, 2))


@pytest.mark.parametrize(
    "source",
    [
        "state n in 0..2; up: n -> n + 1 at 1 when n = 0; down: n -> n - 1 at 1 when n = 1"
        "; guess pi ~ 1",
        "node a: lifo at 2; arrive a at 1; where a >= 1; guess pi ~ (1/2)^a",
    ],
)
def test_little_gives_no_time_where_a_customer_stays_for_ever(source):
    assert result(source, "little").is_unknown


def test_little_gives_no_stay_where_some_customers_never_leave():
    closed = "state x, y in 0..; where x + y = 1; go: x -> x - 1, y -> y + 1 at 1"
    found = numbers(
        f"{LINE}; {closed}; back: y -> y - 1, x -> x + 1 at 1; guess pi ~ 2^-n", "little"
    )
    assert (found["W_n"], found["W_x"], "W" in found) == (1, 1, False)


def test_little_says_when_it_takes_for_granted_that_customers_leave():
    assert "stays for ever" in result(f"{LINE}; where n >= 1", "little").reason
    assert result(LINE, "little").reason == ""


def test_a_time_has_a_condition_if_nobody_may_come():
    source = "param r in [0, 1); node a: fifo at 1; arrive a at r; guess pi ~ r^a"
    assert text(formulas(source, "little")["W"].condition) == "Lambda > 0"


def test_a_route_that_may_not_be_taken_has_a_condition():
    source = (
        f"param p in [0, 1]; {DESK}; node b: ps at 4; arrive b at 1; route a -> b with p"
        "; guess pi ~ (1/4)^a * ((1 + p) / 4)^b"
    )
    found = formulas(source, "routes")
    assert found["T(b)"].condition is t.TRUE
    for name, p in (("T(a, b)", 0), ("T(a)", 1)):
        assert not evaluate(found[name].condition, {sympy.Symbol("p"): p})


@pytest.mark.parametrize("extra", ["quit: a -> a - 1 at a", "where a <= 3"])
def test_routes_need_plain_queues(extra):
    assert result(f"{DESK}; {extra}", "routes").is_unknown


@pytest.mark.parametrize("claim", ["little", "sojourn", "routes", "marginals"])
def test_discrete_time_is_refused(claim):
    source = "time discrete; state n in 0..1; a: n -> n + 1 at 1/2; b: n -> n - 1 at 1/2"
    with pytest.raises(ModelError, match="continuous time"):
        result(f"{source}; guess pi ~ 1", claim)


def test_wrong_advice_changes_no_value(monkeypatch):
    source = f"{DESK}; route a -> a with 1/2"
    right = numbers(source, "little")
    monkeypatch.setattr(Adviser, "value", lambda self, averages, term, _: t.plus(term, 1))
    monkeypatch.setattr(Adviser, "derived", lambda self, averages, term, _: t.plus(term, 1))
    monkeypatch.setattr(Adviser, "rate", lambda self, process, term, _: t.plus(term, 1))
    monkeypatch.setattr(Adviser, "event", lambda self, process, condition: t.negate(condition))
    assert numbers(source, "little") == right


def test_no_value_of_a_count_can_be_left_out(monkeypatch):
    ranges = marginals._LevelAdviser.ranges
    monkeypatch.setattr(marginals._LevelAdviser, "ranges", lambda *x: ranges(*x)[1:])
    assert result(f"{LINE}; where n <= 2", "marginals").is_unknown
