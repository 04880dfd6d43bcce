"""Instances of "for all" facts, chosen by the indices that a question mentions."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from functools import lru_cache
from itertools import count, islice, product
from typing import TypeAlias

from sympy import Symbol

from . import terms as t
from .syntax import free, is_integer, key, ordered, substitute
from .terms import Term
from .vectors import merged, undone

# A family, a position among its indices and arguments, and what stands there.
Slot: TypeAlias = tuple[Term, int, Term]
_UNIT_VECTOR, _WITNESS = Symbol("#e"), t.integer("#witness")


@lru_cache(maxsize=1 << 18)
def slots(term: Term) -> frozenset[Slot]:
    """The indices that are used in `term`, other than those that `term` binds."""
    match term:
        case t.Named(_, body):
            return slots(body)
        case t.Binder(body, index, lo, hi):
            unbound = frozenset(slot for slot in slots(body) if index not in free(slot[2]))
            return unbound | slots(lo) | slots(hi)
    own = set()
    if isinstance(term, (t.Ref, t.At)):
        family, *lists = term.args
        items = (item for vector in lists for item in vector.args)
        own = {(family, position, item) for position, item in enumerate(items)}
    elif isinstance(term, t.Step):
        own = {(_UNIT_VECTOR, position, item) for position, item in enumerate(term.indices.args)}
    return frozenset(own).union(*map(slots, term.args))


@lru_cache(maxsize=1 << 16)
def instances(fact: Term, used: frozenset[Slot]) -> tuple[Term, ...]:
    """Consequences of the ForAll `fact` that speak of the `used` slots."""
    body, ranges = t.unbind(t.ForAll, fact)
    choices = [sorted(candidates(index, body, used), key=key) for index, _, _ in ranges]
    return tuple(_instance(fact, values) for values in islice(product(*choices), 36))


def meaning(statement: Term) -> Iterator[Term]:
    """If the ForAll `statement` is true it has instances, and if not it fails at some point."""
    body, ranges = t.unbind(t.ForAll, statement)
    indices = [x.index for x in ranges]
    if all(x.is_integer for x in indices) and free(statement).isdisjoint(indices):
        yield t.over(t.ForAll, t.implies(statement, body), ranges)
        point = (t.Ref(_WITNESS, t.Vector(t.number(i)), t.Vector(statement)) for i in count())
        if (there := _instance(statement, tuple(islice(point, len(ranges))))) is not t.TRUE:
            yield t.implies(there, statement)


def may_stand_for(index: Symbol, term: Term) -> bool:
    """An index that is no integer stands for any number, or for a vector of integers."""
    while isinstance(term, t.Shift) and not index.is_integer:
        term = term.array
    items = term.args[:1] if isinstance(term, t.Components) else term.args
    if isinstance(term, t.Vector | t.Components):
        return not index.is_integer and all(map(is_integer, items))
    return not index.is_integer or is_integer(term)


def solve_for(index: Symbol, pattern: Term, target: Term) -> Term | None:
    """The value of `index` that makes `pattern`, of the form index + constant, equal `target`."""
    if not may_stand_for(index, target):
        return None
    match pattern:
        case t.Add(args=(a, b)) if index in (a, b) and (a.is_Integer or b.is_Integer):
            return t.plus(target, -int(a if a.is_Integer else b))
        case t.Shift(array, steps) if array == index and not free(steps):
            return undone(target, steps.args)
    return target if pattern == index else None


def candidates(index: Symbol, body: Term, used: Collection[Slot]) -> set[Term]:
    found = {
        solve_for(index, pattern, item)
        for family, position, pattern in slots(body)
        for other, place, item in used
        if position == place and hash(family) == hash(other)
    }
    return {value for value in found if value is not None}


@lru_cache(maxsize=1 << 16)
def _instance(fact: Term, values: tuple[Term, ...]) -> Term:
    body, ranges = t.unbind(t.ForAll, fact)
    if len({limits.index for limits in ranges}) < len(ranges):
        return t.TRUE  # An index hides another.
    chosen = {limits.index: value for limits, value in zip(ranges, values, strict=True)}
    for place, (_, lo, hi) in enumerate(ranges):
        if any(later.index in free(lo) | free(hi) for later in ranges[place:]):
            return t.TRUE  # A limit mentions a symbol that an index hides.
    return ordered(merged(substitute(t.implies(t.within(ranges), body), chosen)))
