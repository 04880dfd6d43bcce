"""The mean of a function of hitting times, from a start."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Protocol

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import equal, holds
from symq.kernel.normal import Stuck, decide, is_defined, normal
from symq.kernel.syntax import key, substitute
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.model.measures import ABSENT, Count, Hit, Query, Return, Total
from symq.theory.chain import state_space
from symq.theory.chain.jumps import Jump, after, summed
from symq.theory.chain.process import Process
from symq.theory.chain.rates import rates_are_nonnegative
from symq.theory.passage import formulas
from symq.theory.passage.formulas import Formula, Formulas, Series
from symq.theory.passage.listed import Table, Tables
from symq.theory.passage.parts import Part, is_settled, outcome, parts
from symq.theory.passage.problems import Problem, by_jump, by_waiting, gain, moves, reward
from symq.theory.passage.region import absorbing, beyond, is_regular
from symq.theory.quantity import Quantity, extended
from symq.theory.start.cases import by_cases, states_in
from symq.theory.start.equations import Linear
from symq.theory.start.initial import Origin, Point, is_listed, listed, origins
from symq.theory.start.reach import Reach
from symq.theory.theorem import Unsupported, inference


class Adviser(formulas.Adviser, Protocol):
    @property
    def linear(self) -> Linear: ...


@dataclass(frozen=True)
class Reading:
    """The `value` of `problem` from `state`.

    It is read off a `source`. Or it is for a return, and is a combination of `steps` over a
    `divisor`. Or it is infinite, because the chance in `escape` is below 1.
    """

    problem: Problem
    state: Point
    value: Term
    source: Table | Formula | Series | None = None
    steps: tuple[tuple[Term, Reading], ...] | None = None
    divisor: Term = ONE
    # The chance of stopping at all, where that had to be known.
    escape: Reading | None = None


@inference(uses="hitting probabilities and means are minimal solutions of first-step equations")
def first_step(process: Process, asked: Query, adviser: Adviser) -> Quantity:
    """Each case has the readings that the mean is a combination of."""
    if asked.kind == "var" or asked.given is not t.TRUE or asked.seen.args or asked.time != ABSENT:
        raise Unsupported("it is not a plain mean of hitting times")
    term = t.when(asked.argument, ONE) if asked.kind == "prob" else asked.argument

    def argue(context: Context) -> tuple[Term, list[tuple[Term, Reading | None]]]:
        solver, starts = Passage(process, context, adviser), origins(process, asked, context)
        found = [x for part in parts(term) for x in solver.weighted(part, starts)]
        total = t.add(*(t.mul(a, ONE if x is None else x.value) for a, x in found))
        return extended(total, context), found

    return by_cases(process, asked, "first_step", argue)


def _as_hit(time: Term) -> Term:
    return Hit(time.condition) if isinstance(time, Return) else time


@dataclass
class Passage:
    process: Process
    context: Context
    adviser: Adviser

    def weighted(self, part: Part, starts: Sequence[Origin]) -> list[tuple[Term, Reading | None]]:
        if self.process.mentions_state(part.coefficient):
            raise Unsupported("it mentions the state outside its times")
        if not is_defined(part.coefficient, self.context):
            raise Unsupported("it may be undefined")
        if not part.times:
            return [(part.coefficient, None)]
        problem, states = self._problem(part), [x.state for x in starts]
        if any(isinstance(x, Return) for x in part.times):
            readings = [self._returning(part, problem, x) for x in states]
        else:
            readings = self.values(problem, states)
        weights = (t.mul(part.coefficient, x.probability) for x in starts)
        return list(zip(weights, readings, strict=True))

    def _problem(self, part: Part) -> Problem:
        """The chain is stopped at the first of the times, and by then all must be settled."""
        targets = [x.condition for x in part.times]
        stop = t.any_of(*(y for x in targets for y in t.operands(t.Or, x)))
        ends = states_in(self.process, self.context, stop)
        happens = outcome(part.event, lambda x: x.condition)
        settled = is_settled(part.event, lambda x: x.condition)
        is_over = t.implies(happens, t.all_of(*(x.condition for x in part.sums)))
        if len(set(targets)) > 1 and not (
            (holds(settled, ends) or holds(t.any_of(settled, absorbing(self.process)), ends))
            and holds(is_over, ends)
        ):
            raise Unsupported("it is not settled when the first of its targets is hit")
        simpler = (x for x in t.operands(t.And, happens) if holds(t.implies(x, happens), ends))
        happens = next(simpler, happens)
        if part.tally:
            self._check_tally(part.tally[0])
        end = (
            None if part.event is t.TRUE else ONE if holds(happens, ends) else t.when(happens, ONE)
        )
        # After the first step, a return is a hit.
        factors = tuple(sorted(map(_as_hit, part.factors), key=key))
        discounts = tuple(x._replace(time=_as_hit(x.time)) for x in part.discounts)
        return Problem(stop, end, factors, discounts, part.tally, part.event)

    def _check_tally(self, time: Term) -> None:
        each, states = reward(time), states_in(self.process, self.context)
        is_step = self.process.model.discrete and holds(t.Eq(t.mul(each, each), each), states)
        if not (isinstance(time, Count) or is_step):
            raise Unsupported("of a total, only the moments and the transform are found")

    def values(self, problem: Problem, states: Sequence[Point]) -> list[Reading]:
        if problem.is_trivial:
            return [Reading(problem, x, ONE) for x in states]
        if problem.end is None and (problem.discounts or problem.tally):
            return self._if_stopped(problem, states)
        is_concrete = all(is_listed(x, self.context) for x in states)
        if is_concrete and self._can_list(problem, states):
            return self._listed(problem, states)
        try:
            return [self._by_formula(problem, x) for x in states]
        except (Unsupported, Stuck):
            with suppress(Unsupported):
                if not is_concrete:
                    return self._listed(problem, states)
            raise

    def _if_stopped(self, problem: Problem, states: Sequence[Point]) -> list[Reading]:
        """A path that never stops may be left out if it is impossible, or discounted to 0."""
        small = (
            x.time
            for x in problem.discounts
            if holds(t.Gt(x.rate, ZERO), self.context) or holds(t.Lt(x.base, ONE), self.context)
        )
        sums = [*small, *(problem.tally or ())[:1]]
        is_killed = len(problem.discounts) < 2 and any(self._is_endless(x, states[0]) for x in sums)
        chances = [] if is_killed else self.values(Problem(problem.stop), states)
        if not all(equal(x.value, ONE, self.context) for x in chances):
            raise Unsupported("the target may never be hit")
        return self.values(replace(problem, end=ONE), states)

    def _is_endless(self, time: Term, state: Point) -> bool:
        """Whether it is infinite on a path that never stops, since it keeps growing."""
        if isinstance(time, Hit | Return):
            return True
        gains = (summed(x, t.mul(x.rate, gain(time, x, self.process))) for x in self.process.jumps)
        pace = t.add(*gains) if isinstance(time, Count) else reward(time)
        least, before = t.Min(ONE, substitute(pace, state)), t.negate(time.condition)
        is_steady = t.all_of(t.Gt(least, ZERO), t.Ge(pace, least))
        return is_regular(self.process) and holds(
            is_steady, states_in(self.process, self.context, before)
        )

    def _lost(self, problem: Problem) -> Term:
        """States from which the stop is never hit, if nothing else about them matters."""
        lost, value = beyond(t.when(problem.stop, ONE), self.process, self.context)
        return (
            lost
            if value is ZERO and (problem.end is not None or problem.is_power_of_time)
            else t.FALSE
        )

    def _can_list(self, problem: Problem, states: Sequence[Point]) -> bool:
        name = (
            Reach,
            problem.stop,
            self._lost(problem),
            self.context,
            *(listed(x, self.context) for x in states),
        )
        if name not in self.process.memo:
            try:
                self.process.memo[name] = bool(self._tables(problem, states))
            except Unsupported:
                self.process.memo[name] = False
        return bool(self.process.memo[name])

    def _tables(self, problem: Problem, states: Sequence[Point]) -> tuple[Tables, list[int]]:
        starts = [listed(x, self.context) for x in states]
        stop, lost = problem.stop, self._lost(problem)
        known = self.process.memo.get(name := (Tables, stop, lost, self.context))
        if known is None or not all(x in known.reach.places for x in starts):
            reach = Reach(self.process, list(dict.fromkeys(starts)), stop, self.context, lost=lost)
            known = self.process.memo[name] = Tables(reach)
        return known, [known.reach.places[x] for x in starts]

    def _listed(self, problem: Problem, states: Sequence[Point]) -> list[Reading]:
        tables, places = self._tables(problem, states)
        table = tables.of(problem, self.adviser.linear)
        return [
            Reading(problem, x, table.values[i], table) for x, i in zip(states, places, strict=True)
        ]

    def _by_formula(self, problem: Problem, state: Point) -> Reading:
        name = (Formulas, self.context)
        known = self.process.memo.setdefault(name, Formulas(self.process, self.context))
        traps, escape, posed = self._traps(problem.stop), None, problem
        is_over = holds(substitute(problem.stop, state), self.context)
        if problem.end is None and not is_over:
            stop = t.any_of(problem.stop, *(t.Eq(*x) for trap in traps for x in trap.items()))
            is_open = traps or not known.region(stop, state, self.adviser).is_finite
            if is_open and (problem.is_power_of_time or traps):
                escape = self._by_formula(
                    Problem(problem.stop, event=t.Lt(Hit(problem.stop), INFINITY)), state
                )
            elif is_open and any(not isinstance(x, Total | Count) for x in problem.factors):
                return self._if_stopped(problem, [state])[0]
            if escape and not equal(escape.value, ONE, self.context):
                if decide(substitute(problem.stop, state), self.context):
                    return Reading(problem, state, problem.terminal)
                if problem.is_power_of_time and decide(t.Lt(escape.value, ONE), self.context):
                    return Reading(problem, state, INFINITY, escape=escape)
                if not (problem.is_power_of_time or self._is_idle(problem, traps)):
                    raise Unsupported("the chain may be trapped before it hits the target")
        if traps:
            stop = t.any_of(problem.stop, *(t.Eq(*x) for trap in traps for x in trap.items()))
            end = None if problem.end is None else t.when(problem.stop, problem.end)
            posed = replace(problem, stop=stop, end=end)
        value, source = known.at(posed, state, self.adviser)
        return Reading(posed, state, value, source, escape=escape)

    def _is_idle(self, problem: Problem, traps: Sequence[Point]) -> bool:
        """Whether the sums gain nothing in a trap."""
        amounts = [reward(x) for x in problem.factors]
        amounts += [
            t.when(y.guard, t.mul(y.rate, gain(x, y, self.process)))
            for x in problem.factors
            for y in self.process.jumps
        ]
        return all(equal(substitute(x, y), ZERO, self.context) for x in amounts for y in traps)

    def _traps(self, stop: Term) -> list[Point]:
        """The ends of a line that absorb the chain, and are no part of the stop."""
        [(n, *ends), *others] = state_space.box(self.process).values()
        is_trap = t.all_of(t.negate(stop), absorbing(self.process))
        points = ({n: x} for x in ends if not (others or x.is_infinite))
        return [x for x in points if holds(substitute(is_trap, x), self.context)]

    def _returning(self, part: Part, problem: Problem, state: Point) -> Reading:
        """At time 0 only the times that are no returns can be over."""
        now = {x: decide(substitute(x.condition, state), self.context) for x in part.times}
        over = {x for x in part.times if now[x] and not isinstance(x, Return)}
        if not any(now.values()):
            return self.values(problem, [state])[0]
        if not over:
            return self._after_step(problem, state)

        def is_now(time: Term) -> Term:
            return (
                t.TRUE
                if decide(substitute(time.condition, state), self.context)
                and not isinstance(time, Return)
                else t.FALSE
            )

        if not over.isdisjoint(part.factors):
            return Reading(problem, state, ZERO)
        if part.sums or is_settled(part.event, is_now) is not t.TRUE:
            raise Unsupported("it is not settled when the first of its targets is hit")
        return Reading(problem, state, t.when(outcome(part.event, is_now), ONE))

    def _after_step(self, problem: Problem, state: Point) -> Reading:
        if problem.is_trivial:
            return Reading(problem, state, ONE)
        rates_are_nonnegative(self.process)
        jumps, is_discrete = self._jumps(problem, state), self.process.model.discrete
        if not jumps and problem.end is None and not problem.is_power_of_time:
            raise Unsupported("the start is never left")
        if not jumps:
            return Reading(problem, state, INFINITY if problem.end is None else ZERO, steps=())
        steps, divisor = [], [] if is_discrete else [rate for _, rate, _ in jumps]
        for share, other in by_waiting(problem, self.process):
            if other == problem:
                divisor.append(t.neg(substitute(share, state)))
            else:
                steps.append((substitute(share, state), self._after_step(other, state)))
        targets = [x for _, _, x in jumps]
        for place, (jump, rate, _) in enumerate(jumps):
            for share, other in by_jump(problem, jump, self.process):
                later = self.values(other, targets)[place]
                steps.append((normal(t.mul(rate, substitute(share, state)), self.context), later))
        below = normal(t.add(*divisor), self.context) if divisor else ONE
        if not holds(t.Gt(below, ZERO), self.context):
            raise Unsupported("it may be infinite")
        total = t.add(*(t.mul(a, x.value) for a, x in steps if a is not ZERO))
        value = extended(t.div(total, below), self.context)
        return Reading(problem, state, value, steps=tuple(steps), divisor=below)

    def _jumps(self, problem: Problem, state: Point) -> list[tuple[Jump, Term, Point]]:
        """Those of positive rate, with that rate and the target. A return begins with one."""
        found: list[tuple[Jump, Term, Point]] = []
        for jump in moves(self.process):
            if jump.ranges:
                raise Unsupported("the jumps from the start cannot be listed")
            rate = normal(substitute(t.when(jump.guard, jump.rate), state), self.context)
            if rate is not ZERO and decide(t.Gt(rate, ZERO), self.context):
                target = {x: normal(substitute(after(x, jump), state), self.context) for x in state}
                is_same = t.all_of(*(t.Eq(target[x], state[x]) for x in state))
                if self.process.model.discrete or not decide(is_same, self.context):
                    found.append((jump, rate, target))
                elif by_jump(problem, jump, self.process) != [(ONE, problem)]:
                    raise Unsupported("a jump that it counts does not leave the start")
        return found
