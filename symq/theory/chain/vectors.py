"""Jumps that add a whole vector to the state, as n -> n - y[a] + y[b] does."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from symq.kernel import terms as t
from symq.kernel.syntax import free, fresh, is_integer, plain
from symq.kernel.terms import Term
from symq.model.model import Transition, Variable
from symq.theory.theorem import Unsupported


def is_formula(value: Term) -> bool:
    """Whether a vector is given component by component, perhaps with unit vectors added."""
    value = plain(value)
    return is_formula(value.array) if isinstance(value, t.Shift) else type(value) is t.Components


def fits(variable: Variable, value: Term) -> Term:
    """The condition that the formula `value` gives a vector of the kind of `variable`."""
    value, (_, lo, hi) = plain(value), variable.ranges[0]
    if isinstance(value, t.Shift):
        places = (t.between(lo, step.indices.args[0], hi) for step in value.steps.args)
        return t.all_of(fits(variable, value.array), *places)
    if len(variable.ranges) > 1 or (value.lo, value.hi) != (lo, hi) or not is_integer(value.body):
        raise Unsupported(f"a jump changes {variable.symbol} to another kind of vector")
    return t.TRUE


def subtracted(variable: Variable, value: Term, state: frozenset[Term]) -> Term:
    """n - d, where `value` is n + d and d mentions none of the `state` variables."""
    value = plain(value)
    if isinstance(value, t.Shift) and state.isdisjoint(free(value.steps)):
        steps = (t.Step(t.neg(x.amount), x.indices) for x in value.steps.args)
        return t.Shift(subtracted(variable, value.array, state), t.Vector(*steps))
    if isinstance(value, t.Components):
        own = t.At(variable.symbol, t.Vector(value.index))
        parts = list(t.operands(t.Add, value.body))
        others = [x for x in parts if plain(x) != own]
        if len(others) == len(parts) - 1 and state.isdisjoint(free(t.Vector(*others))):
            return t.Components(t.add(own, *map(t.neg, others)), *value.args[1:])
    raise Unsupported(f"a jump adds to {variable.symbol} a vector that depends on the state")


def agree(variable: Variable, a: Term, b: Term) -> Term:
    """The condition that two vectors are the same."""
    if len(variable.ranges) != 1:
        raise Unsupported(f"{variable.symbol} cannot be compared as a vector with one index")
    index, lo, hi = variable.ranges[0]
    k = fresh(index, free(a) | free(b) | free(lo) | free(hi))
    return t.ForAll(t.Eq(t.At(a, t.Vector(k)), t.At(b, t.Vector(k))), k, lo, hi)


def series_last(jump: Transition) -> Transition:
    """The same events. How many left a queue, which has no limit, is chosen after the queue."""
    limits = free(t.Vector(*(end for x in jump.ranges for end in x[1:])))
    late = [x for x in jump.ranges if x.lo is t.MINUS_INFINITY and x.index not in limits]
    return replace(jump, ranges=(*(x for x in jump.ranges if x not in late), *late))


def by_amounts(jump: Transition) -> Iterator[Transition]:
    """The same events. Where min(k, n[i]) leave a queue, one jump for each of the two."""
    for place, (variable, new) in enumerate(jump.updates):
        steps = plain(new).steps.args if isinstance(plain(new), t.Shift) else ()
        amounts = (x for step in steps for x in t.operands(t.Mul, step.amount))
        for least in (x for x in amounts if isinstance(x, t.Min) and len(x.args) == 2):
            for chosen, order in zip(least.args, (t.Le, t.Gt), strict=True):
                moves = (t.Step(_with(x.amount, least, chosen), x.indices) for x in steps)
                update = variable, t.Shift(plain(new).array, t.Vector(*moves))
                updates = (*jump.updates[:place], update, *jump.updates[place + 1 :])
                guard = t.all_of(jump.guard, order(*least.args))
                yield from by_amounts(replace(jump, updates=updates, guard=guard))
            return
    yield jump


def _with(product: Term, old: Term, new: Term) -> Term:
    return t.mul(*(new if x == old else x for x in t.operands(t.Mul, product)))
