"""Solving finite chains and closed networks, and the kernel's checks on listed states."""

from fractions import Fraction as F

import pytest
from solving import at, exact, model, pasted, solved

from symq.api.solving import solve
from symq.errors import ModelError
from symq.kernel import terms as t
from symq.model.spelling import text
from symq.readers.matrices import matrix_model
from symq.theory.chain.process import process_of
from symq.theory.laws.finite import closed_classes, listed_chain
from symq.theory.theorem import succeeds

pytestmark = pytest.mark.lowest


def laws(solution):
    return [list(map(t.fraction, x.probabilities)) for x in solution.classes]


def matrix(*rows):
    return matrix_model([[t.number(F(x)) for x in row] for row in rows])


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("named-steps", [[F(2, 5), F(1, 5), F(2, 5)]]),
        ("decimal-generator", [[F(33, 52), F(21, 104), F(17, 104)]]),
        ("two-closed-classes", [[F(1, 2), F(1, 2)], [F(4, 19), F(15, 19)]]),
    ],
)
def test_matrices(name, expected):
    solution = solved(f"matrices/{name}.csv")
    assert laws(solution) == expected
    assert solution.unique == (len(expected) == 1) == (solution.pi is not None)


def test_a_symbolic_generator():
    [closed] = solved("matrices/symbolic-generator.csv").classes
    found = [at(x, lambda_=2, mu=3, f=5, r=7) for x in closed.probabilities]
    assert found == [x / F(80, 7) for x in (8, 2, F(10, 7))]


def test_periods():
    cycle = solve(matrix([0, 1, 0], [0, 0, 1], [1, 0, 0]))
    lazy = solve(matrix(["1/2", "1/2"], [1, 0]))
    continuous = solve(matrix([-1, 1], [1, -1]))
    assert [x.classes[0].period for x in (cycle, lazy, continuous)] == [3, 1, None]


def test_the_ruin_of_a_gambler():
    source = """param p in (0, 1)
state n in 0..3
win: n -> n + 1 at p when n > 0
lose: n -> n - 1 at 1 - p when n < 3
"""
    solution = solved(source)
    assert ([x.states for x in solution.classes], solution.pi) == ([({"n": 0},), ({"n": 3},)], None)
    chances = [[at(y, p=F(1, 3)) for y in x.absorption] for x in solution.transient]
    assert chances == [[F(6, 7), F(1, 7)], [F(4, 7), F(3, 7)]]


def test_a_rate_that_may_vanish_is_assumed_not_to_only_if_it_matters():
    source = "param a >= 0\nstate s in {x, y}\nthere: x -> y at a\nback: y -> x at 1\n"
    assert list(map(text, solved(source).conditions)) == ["a > 0"]
    assert solved(source + "also: x -> y at 1").conditions == ()


@pytest.mark.parametrize("rate", ["1 - 2", "-a\nalso: x -> y at 2 * a"])
def test_a_negative_rate_is_an_error(rate):
    source = f"param a > 0\nstate s in {{x, y}}\nthere: x -> y at {rate}\nback: y -> x at 1"
    with pytest.raises(ModelError, match="`there` is negative"):
        solve(model(source))


def test_elimination_with_symbols_can_be_pasted_back():
    assert pasted("solve/blocked-tandem.symq", solved("solve/blocked-tandem.symq")) == "proved"


def test_many_states_in_numbers():
    source = "state n in 0..99\nup: n -> n + 1 at 1\nreset: n -> 0 at 1\n"
    assert laws(solved(source)) == [[F(1, 2 ** min(n + 1, 99)) for n in range(100)]]


def test_a_closed_network_agrees_with_mean_value_analysis():
    rates, size = [2, 3, 5, 7, 4, 6], 60
    lines = [
        f"node q{i}: fifo at {rate}\nroute q{i} -> q{(i + 1) % 6}" for i, rate in enumerate(rates)
    ]
    solution = solved("\n".join([*lines, f"population {size}"]))
    lengths = [F(0)] * 6
    for n in range(1, size + 1):
        times = [(1 + length) / rate for length, rate in zip(lengths, rates, strict=True)]
        lengths = [n * time / sum(times) for time in times]
    assert [exact(x.values)["L"] for x in solution.nodes] == lengths
    assert exact(solution.nodes[0].values)["throughput"] == size / sum(times)
    assert (solution.classes, solution.unique) == ((), True)


def test_the_usual_table_of_a_loss_system():
    assert exact(solved("M/M/3/3", "lambda=2 mu=1").values) == {
        "utilisation": F(10, 19),
        "throughput": F(30, 19),
        "L": F(30, 19),
        "Lq": 0,
        "W": 1,
        "Wq": 0,
        "loss": F(4, 19),
    }


PAIRS = """
param x > 0
state n in 0..4
a: n -> n + 1 at 1 when n = 0 or n = 2
b: n -> n - 1 at 2 when n = 1
c: n -> n - 1 at x when n = 3
d: n -> 0 at 1 when n = 4
f: n -> 2 at 3 when n = 4
"""


@pytest.mark.parametrize(
    ("first", "chance", "is_accepted"),
    [
        (lambda x: {0: 2 * x**0, 1: x**0}, F(1, 4), True),
        (lambda x: {0: 2 * x**0, 1: x**0}, F(3, 4), False),
        (lambda x: {0: x**0, 1: x**0}, F(1, 4), False),
        (lambda x: {0: 0 * x, 1: 0 * x}, F(1, 4), False),
        (lambda x: {0: 2 * (x - 1), 1: x - 1}, F(1, 4), False),
        (lambda x: {0: 2 * x**0, 1: x**0, 4: 0 * x}, F(1, 4), False),
    ],
)
def test_the_core_accepts_only_the_laws_of_the_closed_classes(first, chance, is_accepted):
    process = process_of(model(PAIRS))
    field = listed_chain(process).field
    x = field.of(t.Symbol("x")).top
    chances = [{4: field.of(t.number(p))} for p in (chance, F(3, 4))]
    weights, same = [first(x), {2: x, 3: x**0}], lambda term: term
    assert succeeds(closed_classes, process, weights, chances, same, same) == is_accepted
    assert not succeeds(closed_classes, process, weights[:1], chances[:1], same, same)


def test_a_chain_that_is_too_large_to_list_is_refused(run, tmp_path):
    (path := tmp_path / "large.symq").write_text(
        "state a, b in 0..1000\n"
        "arrival: a -> a + 1 at 1\n"
        "transfer: a -> a - 1, b -> b + 1 at 2\n"
        "departure: b -> b - 1 at 3\n"
    )
    code, _, err = run("solve", path)
    assert code == 2
    assert "large.symq:1:" in err
    assert "more than 20,000 states" in err
