"""Jumps: transitions whose guard says all that is needed for them to happen.

A jump happens if its guard holds and it lands in the state space. Its `updates` map each state
variable that it changes to the new value, so a term at the target is a substitution away.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.syntax import free, fresh, is_integer, plain, substitute
from symq.kernel.terms import ONE, Range, Term
from symq.model.model import Events, Transition, Variable
from symq.theory.chain.vectors import fits, is_formula
from symq.theory.theorem import Unsupported

Jump: TypeAlias = Transition
Change: TypeAlias = t.Insert | t.Remove | t.Replace


def after(term: Term, jump: Jump) -> Term:
    """`term` in the state that `jump` leads to."""
    return substitute(term, dict(jump.updates))


def summed(jump: Jump, term: Term, condition: Term = t.TRUE) -> Term:
    """The total of `term` over the events of `jump` that can happen and meet `condition`."""
    if not is_nested(jump.ranges):
        raise Unsupported(f"an index of `{jump.label}` stands outside its own sum")
    body = t.when(t.all_of(jump.guard, condition), term)
    return body if body is t.ZERO else t.over(t.Sum, body, jump.ranges)


def is_nested(ranges: Sequence[Range]) -> bool:
    """Whether the limits of each index mention only the indices before it."""
    indices = [limits.index for limits in ranges]
    return all((free(r.lo) | free(r.hi)).isdisjoint(indices[i:]) for i, r in enumerate(ranges))


def nested(jump: Jump) -> Jump:
    """The same events. A limit that mentions its own index, or a later one, joins the guard."""
    ranges, conditions = [], []
    for place, (index, lo, hi) in enumerate(jump.ranges):
        unbound = {limits.index for limits in jump.ranges[place:]}
        if free(lo) & unbound:
            conditions.append(t.Ge(index, lo))
            lo = t.MINUS_INFINITY
        if free(hi) & unbound:
            conditions.append(t.Le(index, hi))
            hi = t.INFINITY
        ranges.append(Range(index, lo, hi))
    return replace(jump, ranges=tuple(ranges), guard=t.all_of(*conditions, jump.guard))


def substituted(jump: Jump, values: Mapping[Symbol, Term]) -> Jump:
    """`jump` with `values` put in everywhere, its own indices included."""
    return replace(
        jump,
        updates=tuple((x, substitute(new, values)) for x, new in jump.updates),
        rate=substitute(jump.rate, values),
        guard=substitute(jump.guard, values),
        indices=tuple(substitute(x, values) for x in jump.indices),
        ranges=tuple(Range(*(substitute(x, values) for x in limits)) for limits in jump.ranges),
    )


def symbols(jump: Jump) -> set[Symbol]:
    parts = (jump.rate, jump.guard, *jump.indices, *(x for r in jump.ranges for x in r))
    return set().union(*map(free, (*parts, *(x for update in jump.updates for x in update))))


def apart(jump: Jump, taken: Collection[Symbol]) -> Jump:
    """`jump` with indices that are not among `taken`."""
    names: dict[Symbol, Term] = {}
    for index in (limits.index for limits in jump.ranges if limits.index in taken):
        names[index] = fresh(index, {*taken, *symbols(jump), *names.values()})
    return substituted(jump, names) if names else jump


def restricted(pairs: Iterable[tuple[Jump, Term]]) -> list[Jump]:
    """Each jump with one more condition, unless that is plainly false."""
    return [replace(x, guard=t.all_of(x.guard, c)) for x, c in pairs if c is not t.FALSE]


def matches(jump: Jump, events: Collection[Events]) -> Term:
    """The condition on the indices of `jump` under which it is one of `events`."""
    pairs = (zip(jump.indices, x.indices, strict=False) for x in events if x.label == jump.label)
    return t.any_of(*(t.all_of(*(equals(a, b) for a, b in x if b is not None)) for x in pairs))


def equals(a: Term, b: Term) -> Term:
    return t.TRUE if a == b else t.FALSE if a.is_Number and b.is_Number else t.Eq(a, b)


def steps(vector: Symbol, value: Term) -> list[t.Step]:
    """The multiples of unit vectors that make `vector` into `value`."""
    if isinstance(value := plain(value), t.Shift):
        return [*steps(vector, value.array), *value.steps.args]
    if value != vector:
        raise Unsupported(f"a jump changes {vector} other than by adding unit vectors")
    return []


def added(moves: Iterable[t.Step], place: Term) -> Term:
    """What `moves` add to the component at `place`."""
    hits = ((t.all_of(*map(equals, x.indices.args, place.args)), x.amount) for x in moves)
    return t.add(*(t.when(hit, amount) for hit, amount in hits))


def changes(sequence: Term, value: Term) -> list[Change]:
    """The operations that make `sequence` into `value`, in the order in which they act."""
    if isinstance(value := plain(value), Change):
        return [*changes(sequence, value.array), value]
    if value != sequence:
        raise Unsupported(f"a jump changes {sequence} other than by insert, remove and replace")
    return []


def members(family: Symbol, value: Term) -> list[tuple[t.Vector, Term]]:
    """The places in a `family` of sequences that `value` changes, each with its new sequence."""
    if isinstance(value := plain(value), t.Put) and value.array == family:
        return list(zip(value.places.args, value.items.args, strict=True))
    raise Unsupported(f"a jump changes {family} other than list by list")


def list_changes(variable: Variable, value: Term) -> list[list[Change]]:
    """The `changes` of a sequence, or of each member of a family that changes."""
    symbol = variable.symbol
    if not variable.ranges:
        return [changes(symbol, value)]
    return [changes(t.At(symbol, place), new) for place, new in members(symbol, value)]


def exists(variable: Variable, value: Term) -> Term:
    """The condition that `value` is a thing of the kind of `variable`."""
    names = [limits.index for limits in variable.ranges]
    if variable.sequence:
        moved = members(variable.symbol, value) if variable.ranges else []
        chosen = (dict(zip(names, place.args, strict=True)) for place, _ in moved)
        ends = ((x, isinstance(x, t.Insert)) for y in list_changes(variable, value) for x in y)
        return t.all_of(
            *(substitute(t.within(variable.ranges), place) for place in chosen),
            *(t.between(ONE, x.position, t.plus(t.Len(x.array), y)) for x, y in ends),
        )
    if not variable.ranges:
        return t.TRUE if is_integer(value) else t.Eq(t.Floor(value), value)
    if is_formula(value):
        return fits(variable, value)
    places = (dict(zip(names, x.indices.args, strict=True)) for x in steps(variable.symbol, value))
    return t.all_of(*(substitute(t.within(variable.ranges), place) for place in places))


def by_cases(jump: Jump) -> Iterator[Jump]:
    """One jump for each branch of the conditions in the target, as in n -> max(n - 2, 0)."""
    for place, (variable, value) in enumerate(jump.updates):
        if choice := _choice(value):
            for condition, new in ((choice[0], choice[1]), (t.negate(choice[0]), choice[2])):
                updates = (*jump.updates[:place], (variable, new), *jump.updates[place + 1 :])
                guard = t.all_of(jump.guard, condition)
                yield from by_cases(replace(jump, updates=updates, guard=guard))
            return
    yield jump


def _choice(term: Term) -> tuple[Term, ...] | None:
    """(condition, a, b), where `term` is a if the condition holds, and b if not."""
    match term := plain(term):
        case t.If():
            return tuple(term.args)
        case t.Min(args=(a, b)):
            return t.Le(a, b), a, b
        case t.Max(args=(a, b)):
            return t.Ge(a, b), a, b
        case t.Add() | t.Mul():
            for place, part in enumerate(term.args):
                if inner := _choice(part):
                    before, beyond = term.args[:place], term.args[place + 1 :]
                    return inner[0], *(type(term)(*before, x, *beyond) for x in inner[1:])
    return None
