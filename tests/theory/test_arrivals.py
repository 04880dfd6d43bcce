"""What arrivals see does not depend on how the limits are spelt."""

import pytest

from symq.kernel import terms as t
from symq.model.evaluate import evaluate
from symq.model.spelling import text
from symq.readers.language import read_model
from symq.readers.load import load
from symq.tactics.prove import prove
from symq.theory.chain.process import process_of
from symq.theory.queues.arrivals import Proposals, arrival_theorem
from symq.theory.queues.smaller import Lowering
from symq.theory.theorem import Unsupported

DOWN = "down: n -> n - 1 at 1"
QUEUE = f"{DOWN}; guess pi ~ 2^n; up: n -> n + 1 at 2"
SOURCES = f"{DOWN}; guess pi ~ 2^n / (3 - n)!; up: n -> n + 1 at"
CYCLE = "x: a -> a - 1, b -> b + 1 at 1; y: b -> b - 1, a -> a + 1 at 2; guess pi ~ 2^a"
LINES = "down: n -> n - 1 at n; state n in 0..2; guess pi ~ binomial(5, n)"


def model(source):
    return read_model(source.replace("; ", "\n")) if ";" in source else load(source)


def result(source, claim="arrivals"):
    return prove(model(source), [claim])[0]


@pytest.mark.parametrize(
    ("source", "sizes"),
    [
        (f"state n in 0..; where n < 4; {QUEUE}", "4"),
        (f"state n in 0..; where 3 >= n; {QUEUE}", "3"),
        (f"state n in 0..; where 3 - n >= 0; {QUEUE}", "3"),
        (f"state n in 0..; where n - 3 <= 0; {QUEUE}", "3"),
        (f"state n in 0..; where not n > 3; {QUEUE}", "3"),
        (f"let K = 3; state n in 0..K; {QUEUE}", "3"),
        (f"state n in 0..3; {QUEUE} when n < 3", "3"),
        (f"state n in 0..; {QUEUE}; truncate n < 4", "4"),
        (f"param N in 0..; state n in 0..; where N - n >= 0; {QUEUE}", "N"),
        (f"param N in 1..; state n in 0..; where n < N; {QUEUE}", "N"),
        (f"state n in 0..; {QUEUE.replace('2^n', '2^n if n <= 3 else 0')} when n < 3", "3"),
        (f"state n in 0..3; {SOURCES} 2 * (3 - n)", "3"),
        (f"state n in 0..3; let idle = 3 - n; {SOURCES} 2 * idle", "3"),
        (f"state n in 0..; where n < 4; {SOURCES} 2 * (3 - n)", "3"),
        (f"{LINES}; up: n -> n + 1 at 5 - n", "2 5"),
        (f"{LINES}; up: n -> min(n + 1, 2) at 5 - n", "5"),
        (f"state a, b in 0..; where 3 = a + b; {CYCLE}", "3"),
        (f"param N in 0..; state a, b in 0..; where a + b - N = 0; {CYCLE}", "N"),
    ],
)
def test_the_smaller_system_is_found(source, sizes):
    found = result(source)
    assert found.is_proved, found.reason
    assert {" ".join(map(text, x.system.sizes)) for x in found.evidence} == {sizes}


def test_three_sources_see_two():
    [law] = result(f"state n in 0..3; {SOURCES} 2 * (3 - n)").formulas
    seen = [evaluate(t.Mul(*law.right.args[1:]), {t.integer("n"): n}) for n in range(3)]
    assert [x / seen[0] for x in seen] == [1, 2 * 2, 2 * 2 * 2]
    assert text(law.condition) == "n <= 2"


@pytest.mark.parametrize(
    "source",
    [
        f"state n in 0..3; {SOURCES} 6 - 2 * n",
        f"state n in 0..3; {SOURCES} 6 if n = 0 else 4 if n = 1 else 2",
    ],
)
@pytest.mark.parametrize("claim", ["arrivals", "admitted"])
def test_a_smaller_system_that_is_not_found_refutes_nothing(source, claim):
    assert result(source, claim).is_unknown


def test_an_index_that_ranges_with_the_state_makes_no_stream_of_its_own():
    up = "up[k]: n -> n + 1 at 1 for k in 0..n"
    assert result(f"state n in 0..; {up}; down: n -> n - 1 at 2 * n; guess pi ~ 1/2^n").is_refuted


def test_no_way_of_joining_is_passed_over():
    source = (
        "state a in 0..; state b in 0..; up: a -> a + 1 at 1; down: a -> a - 1 at 2"
        "; bind: a -> a - 2, b -> b + 1 at 4; part: a -> a + 2, b -> b - 1 at 2"
        "; guess pi ~ 1 / 2^(a + b)"
    )
    assert "`bind`" in result(source).reason


@pytest.mark.parametrize(("size", "weight"), [(3, t.ONE), (2, None), (0, None)])
def test_a_wrong_system_is_not_taken(size, weight):
    process = process_of(model(f"state n in 0..3; {QUEUE}"))
    wrong = Lowering((t.number(size),), frozenset(), weight or process.weight)
    with pytest.raises(Unsupported):
        arrival_theorem(process, Proposals(lambda _: [wrong]))
