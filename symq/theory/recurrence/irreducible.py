"""Every state can be reached from every other.

Order the states so that no descent goes on for ever. If each state but one, the root, has a jump
down, then every state leads to the root; if it has a jump from below, the root leads to it. Where
a positive stationary distribution makes every state recurrent, either of the two is enough.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, product
from typing import TypeAlias

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.equality import assuming, holds
from symq.kernel.syntax import free, is_integer, kinds
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.model import Variable
from symq.theory.chain import state_space
from symq.theory.chain.jumps import Jump, after, apart, steps, substituted
from symq.theory.chain.process import Process
from symq.theory.recurrence.regularity import boxed, height
from symq.theory.theorem import remembered

Order: TypeAlias = tuple[Term, ...]

_MOST_ROOTS, _MOST_EVENTS, _STEPS = 3, 16, 12_000


@dataclass(frozen=True)
class Connected:
    """The orders in which all states descend to `root`, and rise from it. One may be empty.

    An order lists what is compared, first things first; for a vector, only the two ends.
    """

    root: state_space.Formula
    inward: Order
    outward: Order


@remembered
def connected(process: Process, recurrent: bool) -> Connected | None:
    """The rates must have been shown not to be negative."""
    with clock.attempt(_STEPS):
        for root in islice(state_space.states(process), _MOST_ROOTS):
            inward = _descends(process, process.jumps, root)
            if inward and recurrent:
                return Connected(root, inward, ())
            if (inward or recurrent) and (outward := _descends(process, process.sources, root)):
                return Connected(root, inward, outward)
    clock.tick()
    return None


def _dependable(process: Process, jumps: Sequence[Jump]) -> list[Jump]:
    """Without the jumps that a parameter can switch off at will. They would only add cases."""
    model = process.model
    optional = {x.name for x in model.parameters if x.condition == t.Ge(x.head, ZERO)}

    def may_vanish(term: Term) -> bool:
        factors = (x.name if isinstance(x, t.Ref) else x for x in t.operands(t.Mul, term))
        return term is ZERO or not optional.isdisjoint(factors)

    def binds(fact: Term) -> bool:
        """An equation with a sum, as for routing, holds no one of its terms away from zero."""
        body = t.unbind(t.ForAll, fact)[0]
        is_loose = t.Sum in kinds(body) or all(map(may_vanish, body.args))
        return not (isinstance(body, t.Eq) and is_loose)

    ties = [x for jump in jumps for x in t.operands(t.Mul, jump.rate) if not may_vanish(x)]
    ties += [x.guard for x in jumps]
    ties += [x.condition for x in model.parameters if x.name not in optional]
    ties += [x.condition for x in model.assumptions if binds(x.condition)]
    optional -= free(t.Vector(*ties))
    return [x for x in jumps if not may_vanish(x.rate)]


def _descends(process: Process, jumps: Sequence[Jump], root: state_space.Formula) -> Order:
    variables = [boxed(process, x) for x in process.variables.values()]
    jumps = _dependable(process, jumps)
    if any(x.ranges for x in variables):
        return _vector_descends(process, jumps, variables[0], root) if len(variables) == 1 else ()
    marks = [y for x in variables for y in _marks(x)]
    events = [event for jump in jumps for event in _events(jump, marks)]
    home = t.all_of(*(_is_at(x, root[x.symbol]) for x in variables))
    heights = [height(x) if x.lo.is_infinite else state_space.size(x) for x in variables]
    for order in dict.fromkeys(map(tuple, (heights, heights[::-1], [t.add(*heights)]))):
        ways = (_happens(x, _is_lower(order, x)) for x in events)
        if holds(t.any_of(home, *ways), process.states):
            return order
    return ()


def _is_at(variable: Variable, value: Term) -> Term:
    if not variable.sequence:
        return t.Eq(variable.symbol, value)
    return t.FALSE if value.args else t.Eq(t.Len(variable.symbol), ZERO)


def _marks(variable: Variable) -> list[Term]:
    """Values worth trying for the index of a jump."""
    size = state_space.size(variable)
    ends = (t.At(variable.symbol, t.Vector(x)) for x in (ONE, size))
    return [size, *ends] if variable.sequence else [size]


def _events(jump: Jump, marks: Sequence[Term]) -> Iterator[Jump]:
    """Some single events of the family `jump`."""
    jump = apart(jump, free(t.Vector(*marks)))
    choices = [[x for x in (*marks, lo, hi) if is_integer(x)] for _, lo, hi in jump.ranges]
    names = [limits.index for limits in jump.ranges]
    whole = replace(jump, guard=t.all_of(t.within(jump.ranges), jump.guard), ranges=())
    for values in islice(product(*choices), _MOST_EVENTS):
        if free(t.Vector(*values)).isdisjoint(names):
            yield substituted(whole, dict(zip(names, values, strict=True)))


def _happens(event: Jump, *effects: Term) -> Term:
    """The sign of the rate comes last, so that only events with the `effects` make cases."""
    return t.all_of(event.guard, *effects, t.Gt(event.rate, ZERO))


def _is_lower(order: Sequence[Term], event: Jump) -> Term:
    """In the order of a dictionary."""
    lower: Term = t.FALSE
    for old in reversed(order):
        if (new := after(old, event)) != old:
            lower = t.any_of(t.Lt(new, old), t.all_of(t.Eq(new, old), lower))
    return lower


def _vector_descends(
    process: Process, jumps: Sequence[Jump], vector: Variable, root: state_space.Formula
) -> Order:
    """A component above its root can be lowered by a jump that raises only later ones."""
    [(i, first, last), *others] = vector.ranges
    if others or root[vector.symbol] != vector.lo:
        return ()
    above = [t.between(first, i, last), t.Gt(state_space.size(vector), vector.lo)]
    context = assuming(above, process.states)
    events = [x for jump in jumps for x in _events(jump, (i, t.plus(i, -1)))]

    def lowers(event: Jump, later: type[t.Compare]) -> Term:
        moves = [y for x, new in event.updates for y in steps(x, new)]
        old = state_space.size(vector)
        harmless = (t.any_of(t.Le(x.amount, ZERO), later(x.indices.args[0], i)) for x in moves)
        return _happens(event, t.Lt(after(old, event), old), *harmless)

    for later, ends in ((t.Gt, (first, last)), (t.Lt, (last, first))):
        if holds(t.any_of(*(lowers(x, later) for x in events)), context):
            return tuple(t.At(vector.symbol, t.Vector(end)) for end in ends)
    return ()
