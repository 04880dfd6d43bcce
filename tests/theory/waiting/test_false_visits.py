"""Questions about visits that have a plausible false answer."""

from __future__ import annotations

import math

import pytest

from symq.api.solving import solve
from symq.kernel import terms as t
from symq.model.measures import Mean
from symq.readers.language import read_model
from symq.theory.chain.process import process_of
from symq.theory.theorem import Unsupported
from symq.theory.waiting.counts import by_times

TWO_CLASSES = """
class a, b
node think: infinite at 1
node cpu: fifo at 2
serve think[b] at 5
population 1 at think[a]
population 1 at think[b]
route think -> cpu
route cpu -> think
find x = prob(wait(cpu) > 1)
"""


def test_each_class_finds_its_own_queue() -> None:
    """They find the other there with the chances 5/7 and 1/3, and come in the ratio 7 : 15."""
    [value] = solve(read_model(TWO_CLASSES, "model")).values
    assert value.decimal == pytest.approx((7 * 5 / 7 + 15 / 3) / 22 * math.exp(-2))


@pytest.mark.parametrize(
    "arrivals", ["arrive d at 1/2", "node u: fifo at 2\narrive u at 1/2\nroute u -> d"]
)
def test_a_shared_service_of_fixed_length_may_go_undisturbed(arrivals: str) -> None:
    text = f"class a\nnode d: ps lasting 1\n{arrivals}\nfind x = prob(stay(d) = 1)"
    [value] = solve(read_model(text, "model")).values
    assert not value.is_answered or value.decimal == pytest.approx(math.exp(-1 / 2) / 2)


class Silent:
    def tidy(self, term: t.Term, _: object) -> t.Term:
        return term


def test_only_an_average_is_taken_for_one() -> None:
    process = process_of(read_model("class a\nnode d: fifo lasting 1\narrive d at 1/2", "model"))
    with pytest.raises(Unsupported):
        by_times(process, t.Add(t.ONE, Mean(t.integer("d"))), Silent())
