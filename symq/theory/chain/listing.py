"""The states of a model one by one, with rates that may still mention parameters."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, lru_cache
from itertools import islice
from typing import NamedTuple

from sympy import Symbol

from symq.errors import ModelError
from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.normal import Split, Stuck, value
from symq.kernel.syntax import free, plain, substitute
from symq.kernel.terms import Term
from symq.model import exact
from symq.model.evaluate import evaluate, holds
from symq.model.folding import closed, fold
from symq.model.model import Transition
from symq.model.space import membership
from symq.model.states import describe
from symq.theory.chain import state_space
from symq.theory.chain.process import Process
from symq.theory.theorem import Unsupported

State = tuple[int, ...]

MOST_STATES, _MOST_POINTS = 20_000, 50_000


class Linear(NamedTuple):
    """The sum of `slopes` times the state is at most `limit`."""

    slopes: tuple[int, ...]
    limit: int


class Listing:
    """For an unrolled model. Raises Unsupported if a parameter shapes the states or the jumps."""

    def __init__(self, process: Process) -> None:
        self.process, self.model = process, process.model
        self.symbols = tuple(process.variables)
        self.inside = t.all_of(*membership(self.model))
        if any(x.ranges or x.sequence for x in self.model.variables):
            raise Unsupported("the state has no fixed number of components")
        if not free(self.inside) <= set(self.symbols):
            raise Unsupported("the state space depends on a parameter")
        if any(x.ranges for x in self.model.transitions):
            raise Unsupported("the jumps cannot be listed")
        self._leaving: dict[tuple[Term, int] | None, list[Transition]] = {}
        for transition in self.model.transitions:
            self._leaving.setdefault(self._source(transition), []).append(transition)
        self._members: dict[State, bool] = {}
        # Rates that `jumps` has added to others. The sum may hide that one is negative.
        self.summands: set[Term] = set()

    def _source(self, transition: Transition) -> tuple[Term, int] | None:
        """A value that the guard fixes. It saves trying each entry of a matrix in every state."""
        for part in t.operands(t.And, transition.guard):
            is_fixed = isinstance(part, t.Eq) and part.left in self.symbols
            if is_fixed and isinstance(level := closed(part.right), int):
                return part.left, level
        return None

    def values(self, state: State) -> dict[Symbol, int]:
        return dict(zip(self.symbols, state, strict=True))

    def __contains__(self, state: State) -> bool:
        if state not in self._members:
            whole = all(type(x) is int for x in state)
            self._members[state] = whole and holds(self.inside, self.values(state))
        return self._members[state]

    def at(self, term: Term, state: State) -> Term:
        """`term` in one state, with its arithmetic done."""
        return evaluated(term, self.values(state))

    def jumps(self, state: State) -> dict[State, Term]:
        """The rate to each state, itself included. One without parameters is positive."""
        clock.tick()
        values, found = self.values(state), dict[State, Term]()
        for source in (None, *values.items()):
            for transition in self._leaving.get(source, ()):
                target = self._target(transition, values)
                if target in self and (rate := self._rate(transition, state)) is not t.ZERO:
                    self.summands.update((found[target], rate) if target in found else ())
                    found[target] = fold(t.Add, (found.get(target, t.ZERO), rate))
        return found

    def _target(self, transition: Transition, values: Mapping[Symbol, int]) -> State:
        try:
            new = {symbol: evaluate(term, values) for symbol, term in transition.updates}
        except exact.Undefined:
            return (None,)  # type: ignore[return-value]
        except exact.Undecided as error:
            raise Unsupported("the size of a jump depends on a parameter") from error
        return tuple(new.get(symbol, old) for symbol, old in values.items())

    def _rate(self, transition: Transition, state: State) -> Term:
        try:
            rate = self.at(t.when(transition.guard, transition.rate), state)
            if free(rate):
                return rate
            if (sign := exact.sign(evaluate(rate, {}))) >= 0:
                return rate if sign else t.ZERO
            problem = "negative"
        except exact.Undecided as error:
            raise Unsupported(f"in the rate of `{transition.label}`, {error}") from error
        except exact.Undefined:
            problem = "undefined"
        where = ", ".join(f"{x} = {v}" for x, v in describe(self.model, state).items())
        problem = f"the rate of `{transition.label}` is {problem} in the state {where}"
        raise ModelError(problem, transition.place, "add a guard with `when`")

    @cached_property
    def box(self) -> list[tuple[int | None, int | None]]:
        """The least and greatest value of each variable. None where no bound was found."""
        ends = ((closed(lo), closed(hi)) for _, lo, hi in state_space.box(self.process).values())
        return [(_whole(lo), _whole(hi)) for lo, hi in ends]

    @cached_property
    def states(self) -> list[State]:
        """Every state, in order."""
        return self.within(self.box)

    def within(self, box: Sequence[tuple[int | None, int | None]]) -> list[State]:
        """The states that lie in `box`."""
        sides = [(lo, hi) for lo, hi in box if lo is not None and hi is not None]
        if len(sides) < len(box):
            raise Unsupported("the state space is infinite")
        points = _points((), sides, linear_constraints(self.process))
        tried = list(islice(points, _MOST_POINTS + 1))
        found = [state for state in tried if state in self] if len(tried) <= _MOST_POINTS else tried
        if len(found) > MOST_STATES:
            raise Unsupported(f"there are more than {MOST_STATES:,} states")
        return found


def evaluated(term: Term, values: Mapping[Symbol, int]) -> Term:
    """`term` with `values` put in, its names opened and its arithmetic done."""
    return _evaluated(term, tuple((x, values[x]) for x in free(term) if x in values))


@lru_cache(maxsize=1 << 16)
def _evaluated(term: Term, pairs: tuple[tuple[Symbol, int], ...]) -> Term:
    term, values = plain(term), dict(pairs)
    if len(pairs) == len(free(term)):
        number = evaluate(term, values)
        if isinstance(number, bool):
            return t.TRUE if number else t.FALSE
        if exact.is_rational(number):
            return t.number(number)
    match term:
        case t.If(condition, then, otherwise):
            if (known := evaluated(condition, values)) in (t.TRUE, t.FALSE):
                return evaluated(then if known is t.TRUE else otherwise, values)
        case t.At(array, indices) if isinstance(plain(array), t.Vector):
            item = fold(t.At, (plain(array), evaluated(indices, values)))
            if item != term and not isinstance(item, t.At):
                return evaluated(item, values)
        case t.Binder():
            return _written_out(substitute(term, {x: t.number(v) for x, v in pairs}))
    if not term.args:
        return term
    return fold(type(term), [evaluated(part, values) for part in term.args])


def _written_out(term: t.Binder) -> Term:
    lo, hi = closed(term.lo), closed(term.hi)
    if not (isinstance(lo, int) and isinstance(hi, int)):
        return term
    join = {t.Sum: t.Add, t.Prod: t.Mul, t.ForAll: t.And}[type(term)]
    return fold(join, [evaluated(term.body, {term.index: k}) for k in range(lo, hi + 1)])


def linear_constraints(process: Process) -> list[Linear]:
    """Inequalities with whole coefficients that the `where` lines state."""
    found = []
    for line in process.model.constraints:
        for part in t.operands(t.And, plain(line.condition)):
            if isinstance(part, t.Compare) and (form := _linear(t.sub(*part.args), process)):
                slopes, limit = form
                strict = isinstance(part, t.Lt | t.Gt)
                if isinstance(part, t.Le | t.Lt | t.Eq):
                    found.append(Linear(slopes, limit - strict))
                if isinstance(part, t.Ge | t.Gt | t.Eq):
                    found.append(Linear(tuple(-x for x in slopes), -limit - strict))
    return found


def _linear(term: Term, process: Process) -> Linear | None:
    try:
        poly = value(term, process.parameters).expanded()
    except (Split, Stuck):
        return None
    rest = dict(poly)
    numbers = [rest.pop(frozenset({(x, 1)}), 0) for x in process.variables]
    numbers.append(-rest.pop(frozenset(), 0))
    if rest or any(x.denominator != 1 for x in numbers):
        return None
    return Linear(tuple(map(int, numbers[:-1])), int(numbers[-1]))


def _whole(end: object) -> int | None:
    return end if isinstance(end, int) else None


def _points(start: State, box: Sequence[tuple[int, int]], cuts: list[Linear]) -> Iterator[State]:
    """The points of `box` that begin with `start`, less some that one of `cuts` rules out."""
    if (k := len(start)) == len(box):
        yield start
        return
    clock.tick()
    lo, hi = box[k]
    for slopes, limit in cuts:
        later = zip(slopes[k + 1 :], box[k + 1 :], strict=True)
        room = limit - sum(a * x for a, x in zip(slopes, start, strict=False))
        room -= sum(min(a * x, a * y) for a, (x, y) in later)
        if slopes[k] > 0:
            hi = min(hi, room // slopes[k])
        elif slopes[k] < 0:
            lo = max(lo, -(room // -slopes[k]))
    for x in range(lo, hi + 1):
        yield from _points((*start, x), box, cuts)
