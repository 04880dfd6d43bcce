"""What is to be found until a stop, and the equations that a first step gives for it.

Each of `hit`, `return`, `total` and `count` adds up along the path: at a rate while the chain
waits, and by an amount at each jump. A product of such sums, taken after the first jump, is a
combination of shorter products. So the moments are found one after another.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import NamedTuple

from symq.kernel import terms as t
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.folding import fold
from symq.model.measures import Count, Total
from symq.theory.chain.jumps import Jump, after, matches, summed
from symq.theory.chain.process import Process
from symq.theory.start.reach import STAY


class Discount(NamedTuple):
    """`base` to the power `time`, which is exp(-`rate` * `time`)."""

    time: Term
    base: Term
    rate: Term


@dataclass(frozen=True)
class Problem:
    """The mean of the product of `factors` and `discounts`, times `end` where the chain stops.

    A path that never stops counts for 0, unless `end` is None. With a `tally`, so does a path on
    which that sum, whose terms are 0 or 1, does not come to that number.
    """

    stop: Term
    end: Term | None = ONE
    factors: tuple[Term, ...] = ()
    discounts: tuple[Discount, ...] = ()
    tally: tuple[Term, int] | None = None
    # For a reader: the event of which `end` is the indicator.
    event: Term = field(default=t.TRUE, compare=False)

    @property
    def is_trivial(self) -> bool:
        return self.end is None and not (self.factors or self.discounts or self.tally)

    @property
    def terminal(self) -> Term:
        """The value in a state of the stop."""
        if self.factors or (self.tally and self.tally[1]):
            return ZERO
        return ONE if self.end is None else self.end

    @property
    def is_power_of_time(self) -> bool:
        is_power = len(set(self.factors)) == 1 and not self.discounts
        return is_power and not isinstance(self.factors[0], Total | Count)


def reward(time: Term) -> Term:
    """What `time` gains in a unit of time, or in a step."""
    return time.reward if isinstance(time, Total) else ZERO if isinstance(time, Count) else ONE


def gain(time: Term, jump: Jump, process: Process) -> Term:
    """What `time` gains by `jump`."""
    if isinstance(time, Count):
        return t.when(matches(jump, [x.events for x in time.events.args]), ONE)
    return reward(time) if process.model.discrete else ZERO


def moves(process: Process) -> tuple[Jump, ...]:
    """The jumps, and in discrete time the step that stays put."""
    if not process.model.discrete:
        return process.jumps
    rest = t.sub(ONE, t.add(*(summed(x, x.rate) for x in process.jumps)))
    return (*process.jumps, replace(STAY, rate=rest))


def _without(problem: Problem, most: int) -> Iterator[tuple[tuple[Term, ...], int, Problem]]:
    """Each choice of at most so many factors, the ways to make it, and what it leaves."""
    sizes = range(min(most, len(problem.factors)) + 1)
    for taken, ways in Counter(x for k in sizes for x in combinations(problem.factors, k)).items():
        left = Counter(problem.factors) - Counter(taken)
        yield taken, ways, replace(problem, factors=tuple(left.elements()))


def by_jump(problem: Problem, jump: Jump, process: Process) -> list[tuple[Term, Problem]]:
    """After `jump`, the quantity is this combination of quantities from the new state."""
    gains = ((x.base, gain(x.time, jump, process)) for x in problem.discounts)
    weight = t.mul(*(fold(t.Pow, x) for x in gains if x[1] is not ZERO))
    if problem.tally:
        time, number = problem.tally
        counted, fewer = gain(time, jump, process), replace(problem, tally=(time, number - 1))
        found = [(fold(t.Add, (ONE, t.neg(counted))), problem), *[(counted, fewer)] * (number > 0)]
    else:
        found = [
            (t.mul(t.number(ways), weight, *(gain(x, jump, process) for x in taken)), left)
            for taken, ways, left in _without(problem, len(problem.factors))
        ]
    return [x for x in found if x[0] is not ZERO]


def by_waiting(problem: Problem, process: Process) -> list[tuple[Term, Problem]]:
    """While the chain waits, the quantity grows at the rate of this combination."""
    if process.model.discrete:
        return []
    found = [(t.neg(t.mul(x.rate, reward(x.time))), problem) for x in problem.discounts]
    for taken, ways, left in _without(problem, 1):
        found += [(t.mul(t.number(ways), reward(x)), left) for x in taken]
    return [x for x in found if x[0] is not ZERO]


def lower(problem: Problem) -> list[Problem]:
    """Those that its equations mention."""
    if problem.tally:
        time, number = problem.tally
        return [replace(problem, tally=(time, number - 1))] * (number > 0)
    return [left for taken, _, left in _without(problem, len(problem.factors)) if taken]


def residual(problem: Problem, process: Process, value: Callable[[Problem], Term]) -> Term:
    """What is 0 outside the stop, if `value` gives each quantity as a function of the state."""
    parts = [t.mul(rate, value(other)) for rate, other in by_waiting(problem, process)]
    for jump in moves(process):
        later = (t.mul(a, after(value(x), jump)) for a, x in by_jump(problem, jump, process))
        change = t.add(*later)
        if change != value(problem):
            parts.append(summed(jump, t.mul(jump.rate, t.sub(change, value(problem)))))
    return t.add(*parts)


def shrinks(problem: Problem) -> Term:
    """The condition under which no discount makes anything larger."""

    def is_small(x: Discount) -> Term:
        own = t.Ge(x.rate, ZERO) if isinstance(x.base, t.Exp) else t.between(ZERO, x.base, ONE)
        return t.all_of(own, t.Ge(reward(x.time), ZERO))

    return t.all_of(*map(is_small, problem.discounts))
