"""Looking back along a jump: from which states does it lead to this one?

Whatever a jump forgets (the old value of a variable, the class of the job that left) becomes an
index to sum over, and the guard says that the jump from there lands here. Sources and values of
the new indices then correspond one to one. Indices that the guard fixes are solved for.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.normal import Split, Stuck, value
from symq.kernel.poly import Poly, constant
from symq.kernel.syntax import free, fresh, is_integer, plain, substitute
from symq.kernel.terms import INFINITY, MINUS_INFINITY, ONE, Range, Term
from symq.model.model import Variable
from symq.theory.chain.jumps import (
    Jump,
    changes,
    is_nested,
    list_changes,
    members,
    nested,
    steps,
    substituted,
    symbols,
)
from symq.theory.chain.vectors import is_formula, subtracted
from symq.theory.theorem import Unsupported


@lru_cache(maxsize=1 << 16)
def displacement(variable: Symbol, new: Term) -> int | None:
    """c, if `new` is plainly `variable` + c."""
    parts = [x for x in t.operands(t.Add, plain(new)) if not x.is_Integer]
    numbers = [int(x) for x in t.operands(t.Add, plain(new)) if x.is_Integer]
    return sum(numbers) if parts == [variable] else None


def passing(variable: Variable, new: Term) -> Iterator[Term]:
    """That the items which a jump puts in a list, and may then lose, are within the bounds."""
    for each in list_changes(variable, new) if variable.sequence else ():
        for place, change in enumerate(each, 1):
            may_be_lost = not all(isinstance(x, t.Insert) for x in each[place:])
            if may_be_lost and not isinstance(change, t.Remove):
                item = plain(change.item)
                if not (isinstance(item, t.At) and item.array == variable.symbol):
                    yield t.between(variable.lo, item, variable.hi)


class Source:
    """The state before a jump, in terms of the state after it and of new indices.

    An item that was lost is taken to be within the bounds, so `passing` must hold of the jump.
    """

    def __init__(self, jump: Jump, variables: Mapping[Symbol, Variable], taken: set[Symbol]):
        self.variables, self.taken = variables, taken | symbols(jump)
        self.ranges: list[Range] = []
        # Pairs (a term in the state before, its value), which make the jump land here.
        self.landing: list[tuple[Term, Term]] = []
        self.updates = {x: self._undo(variables[x], new) for x, new in jump.updates}

    def _index(self, name: str, lo: Term = MINUS_INFINITY, hi: Term = INFINITY) -> Symbol:
        index = fresh(t.integer(name), self.taken)
        self.taken.add(index)
        self.ranges.append(Range(index, lo, hi))
        return index

    def _old_value(self, name: str, variable: Variable) -> Symbol:
        if any(x in self.variables for x in free(variable.lo) | free(variable.hi)):
            return self._index(name)
        return self._index(name, variable.lo, variable.hi)

    def _undo(self, variable: Variable, new: Term) -> Term:
        symbol = variable.symbol
        if variable.sequence and variable.ranges:
            return self._undo_members(variable, new)
        if variable.sequence:
            return self._undo_changes(variable, symbol, new)
        if is_formula(new):
            return subtracted(variable, new, frozenset(self.variables))
        if variable.ranges:
            return t.Shift(symbol, t.Vector(*map(self._undo_step, reversed(steps(symbol, new)))))
        if (step := displacement(symbol, new)) is not None:
            return t.plus(symbol, -step)
        self.landing.append((new, symbol))
        return self._old_value("k", variable)

    def _undo_step(self, step: t.Step) -> t.Step:
        amount, *indices = map(self._state_free, (step.amount, *step.indices.args))
        return t.Step(t.neg(amount), t.Vector(*indices))

    def _state_free(self, term: Term) -> Term:
        if not any(x in self.variables for x in free(term)):
            return term
        self.landing.append((term, index := self._index("k")))
        return index

    def _undo_members(self, variable: Variable, new: Term) -> Term:
        symbol, moved = variable.symbol, members(variable.symbol, new)
        places = t.Vector(*(place for place, _ in moved))
        if not free(places).isdisjoint(self.variables):
            raise Unsupported(f"which list of {symbol} a jump changes depends on the state")
        before = (self._undo_changes(variable, t.At(symbol, x), y) for x, y in moved)
        return t.Put(symbol, places, t.Vector(*before))

    def _undo_changes(self, variable: Variable, sequence: Term, new: Term) -> Term:
        for change in reversed(changes(sequence, new)):
            place = self._index("p", ONE, t.plus(t.Len(sequence), isinstance(change, t.Remove)))
            self.landing.append((change.position, place))
            if not isinstance(change, t.Remove):
                self.landing.append((change.item, t.At(sequence, t.Vector(place))))
            if isinstance(change, t.Insert):
                sequence = t.Remove(sequence, place)
            else:
                undo = t.Insert if isinstance(change, t.Remove) else t.Replace
                sequence = undo(sequence, place, self._old_value("c", variable))
        return sequence

    def jump(self, forward: Jump, inside: Term) -> Jump:
        """From here to the source, at the rate at which `forward` leaves the source."""
        there = substituted(replace(forward, guard=t.all_of(inside, forward.guard)), self.updates)
        landing = (t.Eq(here, substitute(term, self.updates)) for term, here in self.landing)
        # In a family, the places that there are depend on which list is meant.
        used = free(t.Vector(*(x.hi for x in self.ranges)))
        count = max((i for i, x in enumerate(forward.ranges, 1) if x.index in used), default=0)
        first = there.ranges[:count]
        back = replace(
            there,
            updates=tuple(self.updates.items()),
            guard=t.all_of(there.guard, *landing),
            ranges=(*first, *self.ranges, *there.ranges[len(first) :]),
        )
        # The source is written in the indices, and their limits may depend on the source.
        return nested(back)


def solved(jump: Jump, context: Context) -> Jump:
    """`jump` without the indices that its guard gives a value."""
    for equation, index, solution in _solutions(jump, context):
        [own] = (limits for limits in jump.ranges if limits.index == index)
        rest = (x for x in t.operands(t.And, jump.guard) if x != equation)
        narrower = replace(
            jump,
            guard=t.all_of(t.within([own]), *rest),
            ranges=tuple(limits for limits in jump.ranges if limits != own),
        )
        narrower = substituted(narrower, {index: solution})
        if is_nested(narrower.ranges):
            if solution in (limits.index for limits in narrower.ranges):
                narrower = _better_name(narrower, solution, index, jump)
            return solved(narrower, context)
    return jump


def _better_name(jump: Jump, kept: Symbol, gone: Symbol, before: Jump) -> Jump:
    """Of two indices that were equal, the later is the one that the model named."""
    order = [limits.index for limits in before.ranges]
    return substituted(jump, {kept: gone}) if order.index(kept) < order.index(gone) else jump


def _solutions(jump: Jump, context: Context) -> Iterator[tuple[Term, Symbol, Term]]:
    """(equation, index, value), for each equation in the guard that is linear in an index."""
    indices = [limits.index for limits in jump.ranges]
    for equation in t.operands(t.And, jump.guard) if indices else ():
        if isinstance(equation, t.Eq):
            with suppress(Split, Stuck):
                others = (x for x in t.operands(t.And, jump.guard) if x != equation)
                inner = context.given(t.within(jump.ranges), *others)
                difference = value(t.sub(*equation.args), inner).expanded()
                for index in indices:
                    parts = difference.by_power(index)
                    slope, rest = parts.pop(1, None), parts.pop(0, Poly())
                    if slope and not parts and slope in (constant(1), constant(-1)):
                        solution = rest.scaled(-slope.offset).term()
                        # A value such as `idle` keeps its name.
                        solution = {plain(x): x for x in equation.args}.get(solution, solution)
                        if index not in free(solution) and is_integer(solution):
                            yield equation, index, solution
