"""Where the events of a transition can start, seen from the state that they leave or enter.

The answer is a formula in a few integer unknowns. It may offer too many events, since each is
then run forwards, but it never misses one.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

from sympy import Symbol

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.syntax import free, plain, substitute
from symq.kernel.terms import Range, Term
from symq.model.evaluate import Values, evaluate, holds, limits, span
from symq.model.exact import Undecided, Undefined
from symq.model.model import Transition, Variable
from symq.model.tails import Tail


@dataclass(frozen=True)
class Origins:
    """At most one event for each value of the `unknowns` at which the `conditions` hold."""

    # The variables that differ from those of the state in hand, as they were before the event.
    source: Mapping[Symbol, Term]
    unknowns: tuple[Range, ...]
    conditions: tuple[Term, ...]

    def choices(self, values: Values) -> Iterator[tuple[Values, tuple[Range, ...]]]:
        """Values for the unknowns, each with the ranges of any that cannot be listed."""
        return _choices(self.unknowns, self.conditions, values)


@lru_cache(maxsize=1 << 14)
def leaving(transition: Transition, inside: Term) -> Origins:
    """The events out of a state. `inside` is the condition for being a state."""
    if not transition.ranges:
        return Origins({}, (), ())
    lands = substitute(inside, dict(transition.updates))
    happens = t.all_of(t.within(transition.ranges), transition.guard, lands)
    return Origins({}, transition.ranges, t.operands(t.And, happens))


@lru_cache(maxsize=1 << 14)
def entering(transition: Transition, inside: Term, variables: tuple[Variable, ...]) -> Origins:
    """The events into a state."""
    undo = _Undo(transition, variables)
    source = undo.source
    ranges = [Range(i, *(substitute(x, source) for x in ends)) for i, *ends in transition.ranges]
    unknowns = (*undo.unknowns, *ranges)
    if not unknowns:
        return Origins(source, (), ())
    conditions = t.all_of(
        t.within(unknowns),
        *undo.bounds,
        *(_equal(substitute(term, source), value) for value, term in undo.equations),
        substitute(t.all_of(transition.guard, inside), source),
    )
    return Origins(source, unknowns, t.operands(t.And, conditions))


def _equal(term: Term, value: Term) -> Term:
    if isinstance(term := plain(term), t.Floor):
        return t.all_of(t.Ge(term.argument, value), t.Lt(term.argument, t.plus(value, 1)))
    return t.Eq(term, value)


class _Undo:
    """Inverts updates. Whatever the new state does not tell about the old is an unknown."""

    def __init__(self, transition: Transition, variables: Sequence[Variable]) -> None:
        self.changed = {symbol for symbol, _ in transition.updates}
        self.unknowns: list[Range] = []
        # Pairs of a value, and the term in the old state that must have it.
        self.equations: list[tuple[Term, Term]] = []
        self.bounds: list[Term] = []
        declared = {v.symbol: v for v in variables}
        self.ranges = transition.ranges
        self.source = {s: self.before(declared[s], new, s) for s, new in transition.updates}

    def unknown(self, lo: Term, hi: Term, equal_to: Term | None = None) -> Term:
        index = t.integer(f"unknown {len(self.unknowns)}")
        self.unknowns.append(Range(index, lo, hi))
        if equal_to is not None:
            self.equations.append((index, equal_to))
        return index

    def part(self, term: Term, lo: Term = t.MINUS_INFINITY, hi: Term = t.INFINITY) -> Term:
        """`term` itself if the event leaves it alone, else an unknown for its old value."""
        return term if self.changed.isdisjoint(free(term)) else self.unknown(lo, hi, term)

    def before(self, v: Variable, update: Term, after: Term) -> Term:
        """The value of `v` at which `update` has the value `after`."""
        match update := plain(update):
            case Symbol() if update == v.symbol:
                return after
            case t.At(v.symbol, _) if v.sequence and update == _whole(after):
                return after
            case t.Put(v.symbol, places, items) if self.changed.isdisjoint(free(places)):
                pairs = zip(places.args, items.args, strict=True)
                old = (self.before(v, new, t.At(after, place)) for place, new in pairs)
                return t.Put(after, places, t.Vector(*old))
            case t.Shift(array, steps):
                back = t.Vector(*(self.step_back(v, step) for step in steps.args))
                return self.before(v, array, t.Shift(after, back))
            case t.Insert(array, position, _):
                place = self.unknown(t.ONE, t.Len(after), position)
                return self.before(v, array, t.Remove(after, place))
            case t.Remove(array, position):
                place = self.unknown(t.ONE, t.plus(t.Len(after), 1), position)
                return self.before(v, array, t.Insert(after, place, self.lost(v, array)))
            case t.Replace(array, position, _):
                place = self.unknown(t.ONE, t.Len(after), position)
                return self.before(v, array, t.Replace(after, place, self.lost(v, array)))
            case t.Components(body, k, lo, hi) if k not in free(after):
                rest = list(t.operands(t.Add, body))
                if (own := t.At(v.symbol, t.Vector(k))) in rest:
                    rest.remove(own)
                    if self.changed.isdisjoint(free(t.Vector(lo, hi, *rest))):
                        back = t.sub(t.At(after, t.Vector(k)), t.add(*rest))
                        return t.Components(back, k, lo, hi)
            case t.Max(args=(t.Add() as moved, floor)) if floor.is_Integer and self.is_endless(v):
                rest = [x for x in moved.args if x != v.symbol]
                if len(rest) == len(moved.args) - 1 and self.changed.isdisjoint(free(t.add(*rest))):
                    # Above the floor a batch was not cut short, so its size tells the old value.
                    old, is_above = self.unknown(v.lo, v.hi), t.Gt(after, floor)
                    self.bounds.append(t.implies(is_above, t.Le(old, v.lo)))
                    self.equations.append((after, update))
                    return t.If(is_above, t.sub(after, t.add(*rest)), old)
        if v.ranges or v.sequence:
            raise Undecided(f"an update of {v.symbol} cannot be undone")
        rest = list(t.operands(t.Add, update))
        if v.symbol in rest:
            rest.remove(v.symbol)
            return t.sub(after, self.part(t.add(*rest)))
        self.equations.append((after, update))
        return self.unknown(v.lo, v.hi)

    def is_endless(self, v: Variable) -> bool:
        """Whether both the old value of `v` and an index have no upper limit."""
        has_no_end = v.hi is t.INFINITY and any(x.hi is t.INFINITY for x in self.ranges)
        return has_no_end and v.lo.is_Integer

    def amount(self, v: Variable, term: Term) -> Term:
        """What a step adds. Where that is made of components with few values, in their old ones."""
        is_bounded = not (v.lo.is_infinite or v.hi.is_infinite)
        is_alike = free(t.Vector(v.lo, v.hi)).isdisjoint(
            (*self.changed, *(x.index for x in v.ranges))
        )
        match plain(term):
            case t.Add() | t.Mul() as whole if is_bounded and is_alike:
                return type(whole)(*(self.amount(v, x) for x in whole.args))
            case t.At(v.symbol, _) as item if is_bounded and is_alike:
                known = [x for x, y in self.equations if y == item]
                return known[0] if known else self.unknown(v.lo, v.hi, item)
        return self.part(term)

    def lost(self, v: Variable, array: Term) -> Term:
        """An item that an event removes from `array`, or overwrites."""
        while isinstance(array := plain(array), t.Insert | t.Remove | t.Replace):
            # The item may be one that was put in, and of any size.
            if not (isinstance(array, t.Remove) or self.is_within(v, plain(array.item))):
                raise Undecided(f"an update of {v.symbol} cannot be undone")
            array = array.array
        return self.unknown(v.lo, v.hi)

    def is_within(self, v: Variable, item: Term) -> bool:
        """Whether `item` is taken from `v`, or is an index with its bounds."""
        is_own = isinstance(item, t.At) and v.symbol in (item.array, *item.array.args[:1])
        return is_own or Range(item, v.lo, v.hi) in self.ranges

    def step_back(self, v: Variable, step: t.Step) -> Term:
        place: dict[Symbol, Term] = {}
        for (formal, lo, hi), index in zip(v.ranges, step.indices.args, strict=True):
            lo, hi = substitute(lo, place), substitute(hi, place)
            place[formal] = self.part(index, lo, hi)
            self.bounds.append(t.between(lo, place[formal], hi))
        return t.Step(t.neg(self.amount(v, step.amount)), t.Vector(*place.values()))


def _whole(sequence: Term) -> Term:
    """The sequence that was changed."""
    is_changed = isinstance(sequence, t.Insert | t.Remove | t.Replace)
    return _whole(sequence.array) if is_changed else sequence


def _choices(
    pending: tuple[Range, ...], conditions: Sequence[Term], values: Values
) -> Iterator[tuple[Values, tuple[Range, ...]]]:
    clock.tick()
    try:
        listed = _listed(pending, conditions, values) if pending else None
    except Undefined:  # A limit has no value here, so no index lies within it.
        return
    if listed is None:
        yield values, tuple(_stated(r, pending, values) for r in pending)
        return
    chosen, numbers = listed
    rest = tuple(r for r in pending if r is not chosen)
    for k in numbers:
        yield from _choices(rest, conditions, {**values, chosen.index: k})


def _listed(
    pending: Sequence[Range], conditions: Sequence[Term], values: Values
) -> tuple[Range, range] | None:
    """An unknown that has finitely many values, by its range or else by the conditions."""
    waiting = {r.index for r in pending}
    for r in pending:
        if waiting.isdisjoint(free(r.lo) | free(r.hi)):
            with suppress(Undecided):
                return r, span(r.lo, r.hi, values)
    for condition in conditions:
        with suppress(Undecided):
            if waiting.isdisjoint(free(condition)) and not holds(condition, values):
                return pending[0], range(0)
    for r in pending:
        least = {i: lo for i, lo, _ in pending if i != r.index and lo is not t.MINUS_INFINITY}
        weaker = (_at_least(c, least) for c in conditions)
        own = [c for c in weaker if free(c) & waiting == {r.index}]
        mirrored = [substitute(c, {r.index: t.neg(r.index)}) for c in own]
        first, last = -_reach(r.index, mirrored, values), _reach(r.index, own, values)
        if math.isfinite(first) and math.isfinite(last):
            return r, span(t.number(int(first)), t.number(int(last)), values)
    return None


def _at_least(condition: Term, least: Mapping[Symbol, Term]) -> Term:
    """What a bound on a sum still says with some of its terms at their least values."""
    match condition:
        case t.Le(small, large) | t.Lt(small, large) | t.Eq(small, large):
            pass
        case t.Ge(large, small) | t.Gt(large, small):
            pass
        case _:
            return condition
    parts = t.operands(t.Add, plain(small))
    if least.keys().isdisjoint(parts):
        return condition
    return t.Le(t.add(*(least.get(part, part) for part in parts)), large)


def _reach(index: Symbol, conditions: Sequence[Term], values: Values) -> float:
    """A value of `index` beyond which one of the conditions always fails."""
    reach = math.inf
    for condition in conditions:
        tail = Tail(index, values, evaluate)
        with suppress(Undecided, Undefined):
            if not tail.truth(condition):
                reach = min(reach, tail.start)
    return reach


def _stated(r: Range, pending: Sequence[Range], values: Values) -> Range:
    """The range in numbers, with no limit in place of one that depends on an unknown."""
    waiting = {other.index for other in pending}
    lo = r.lo if waiting.isdisjoint(free(r.lo)) else t.MINUS_INFINITY
    hi = r.hi if waiting.isdisjoint(free(r.hi)) else t.INFINITY
    first, last = limits(lo, hi, values)
    return Range(
        r.index,
        t.MINUS_INFINITY if isinstance(first, float) else t.number(first),
        t.INFINITY if isinstance(last, float) else t.number(last),
    )
