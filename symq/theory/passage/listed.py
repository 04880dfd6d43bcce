"""The first-step equations of a chain that can reach only finitely many states before it stops.

First the states are set apart whose value is plainly 0, or infinite. Each of the rest leads out
of the rest, so their equations have just one solution.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cache, partial

from symq.kernel import terms as t
from symq.kernel.equality import holds
from symq.kernel.normal import is_defined
from symq.kernel.syntax import free
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.model.folding import fold
from symq.theory.passage.problems import Problem, by_jump, by_waiting, gain, lower, reward, shrinks
from symq.theory.start.equations import Equation, Linear, solution
from symq.theory.start.reach import STAY, Reach
from symq.theory.theorem import Unsupported


@dataclass(frozen=True, eq=False)
class Table:
    """The `values` in the states of `reach`. Those that have `equations` are neither of these."""

    problem: Problem
    reach: Reach
    values: Mapping[int, Term]
    equations: Mapping[int, Equation]
    zero: Collection[int]
    infinite: Collection[int]
    lower: tuple[Table, ...]


class Tables:
    def __init__(self, reach: Reach) -> None:
        self.reach, self._known = reach, dict[Problem, Table]()

    def of(self, problem: Problem, linear: Linear) -> Table:
        if problem not in self._known:
            below = {x: self.of(x, linear) for x in lower(problem) if not x.is_trivial}
            self._known[problem] = _solved(problem, self.reach, below, linear)
        return self._known[problem]


def _solved(
    problem: Problem, reach: Reach, below: Mapping[Problem, Table], linear: Linear
) -> Table:
    zero, infinite = _set_apart(problem, reach)
    values = {i: reach.at(problem.terminal, i) for i in reach.stopped}
    values |= dict.fromkeys(zero, ZERO) | dict.fromkeys(infinite, INFINITY)
    effects = cache(partial(by_jump, problem, process=reach.process))
    waiting = by_waiting(problem, reach.process)

    def equation(i: int) -> Equation:
        own, others, constant = [x.rate for x in reach.events[i]], [], []
        steps = [(ONE, a, other, i) for a, other in waiting]
        steps += [(x.rate, *y, x.target) for x in reach.events[i] for y in effects(x.jump)]
        for rate, share, other, j in steps:
            if (factor := fold(t.Mul, (rate, reach.at(share, i)))) is ZERO:
                continue
            if other == problem and j not in values:
                others.append((j, factor))
            else:
                table = (
                    values if other == problem else below[other].values if other in below else {}
                )
                constant.append(fold(t.Mul, (factor, table.get(j, ONE))))
            _require(t.Eq(factor, factor) if free(factor) else t.TRUE, reach)
        return Equation(fold(t.Add, own), tuple(others), fold(t.Add, constant))

    if not all(is_defined(x, reach.context) for x in set(values.values()) - {INFINITY}):
        raise Unsupported("its value may be undefined where the chain stops")
    equations = {i: equation(i) for i in reach.moving if i not in values}
    found = solution(equations, linear)
    # A weight above 1 may make the mean infinite, but then no solution is positive.
    if not all(holds(reach.at(shrinks(problem), i), reach.context) for i in equations):
        signs = (*found.values(), *(x.base for x in problem.discounts))
        _require(t.all_of(*(t.Gt(x, ZERO) for x in signs)), reach, "it may be infinite")
        _require(t.TRUE if problem.terminal is ONE else t.FALSE, reach, "it may be infinite")
    return Table(problem, reach, values | found, equations, zero, infinite, tuple(below.values()))


def _require(condition: Term, reach: Reach, why: str = "a reward may be undefined") -> None:
    if condition is not t.TRUE and not holds(condition, reach.context):
        raise Unsupported(why)


def _set_apart(problem: Problem, reach: Reach) -> tuple[set[int], set[int]]:
    moving = set(reach.moving)
    trapped = moving - reach.leading_to(reach.stopped)
    if problem.end is not None or not trapped:
        return trapped, set()
    active = {i for i in moving if any(_gains(x, reach, i) for x in set(problem.factors))}
    quiet = moving - reach.leading_to(active)
    endless = reach.leading_to(moving - reach.leading_to(reach.stopped | quiet))
    if endless and len(set(problem.factors)) > 1:
        raise Unsupported("one of its factors may be infinite")
    return quiet, endless


def _gains(time: Term, reach: Reach, i: int) -> bool:
    """Whether `time` may grow in a state. It must never fall."""
    jumps = (x.jump for x in reach.events[i] if x.jump is not STAY)
    amounts = {
        reach.at(x, i) for x in (reward(time), *(gain(time, y, reach.process) for y in jumps))
    }
    for amount in amounts:
        _require(
            t.Ge(amount, ZERO), reach, "the chain may never stop, and a reward may be negative"
        )
    return any(reach.is_true(t.Gt(x, ZERO), i) for x in amounts)
