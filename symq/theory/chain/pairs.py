"""The rate between two given states, and flows that mirror each other.

q(n, m) adds up every event that leads from n to m. Two changes of a sequence count as the same
only if they are the same operation at the same place. That pairs each event with its reverse,
which is sufficient for flows to mirror each other, and not necessary.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming, equal
from symq.kernel.syntax import free
from symq.kernel.terms import Term
from symq.model.model import Variable
from symq.theory.chain.jumps import (
    Change,
    Jump,
    added,
    after,
    changes,
    equals,
    restricted,
    steps,
    substituted,
)
from symq.theory.chain.obligations import Obligation, equivalent
from symq.theory.chain.preimages import displacement, solved
from symq.theory.chain.process import Process
from symq.theory.chain.vectors import agree, is_formula
from symq.theory.theorem import Unsupported

Translation = frozenset[tuple[Symbol, int]]


class Rates:
    """The rates q(n, m) of some jumps."""

    def __init__(self, process: Process, jumps: Iterable[Jump]) -> None:
        self.process, self.jumps = process, tuple(jumps)
        self.alike: dict[Translation | None, list[Jump]] = {}
        for jump in self.jumps:
            self.alike.setdefault(translation(jump), []).append(jump)

    def along(self, jump: Jump) -> list[Jump]:
        """The events that lead from n to m, where m is the target of `jump` and is not n."""
        found = []
        for other in self._candidates(jump, 1):
            alike = _same_transfer(_transfer(jump), _transfer(other))
            found.append((other, same(self.process, jump, other) if alike is None else alike))
        return self._restricted(jump, found)

    def against(self, jump: Jump) -> list[Jump]:
        """The events that lead from m, the target of `jump`, back to n."""
        found = []
        for other in self._candidates(jump, -1):
            there = substituted(other, dict(jump.updates))
            back = _same_transfer(_transfer(jump)[::-1], _transfer(other))
            found.append((there, _undoes(self.process, jump, other) if back is None else back))
        return self._restricted(jump, found)

    def _candidates(self, jump: Jump, sign: int) -> Iterator[Jump]:
        others: Sequence[Jump] = self.jumps
        if (move := translation(jump)) is not None:
            signed = frozenset((x, sign * step) for x, step in move)
            others = self.alike.get(signed, []) + self.alike.get(None, [])
        return (self.process.apart(other, [r.index for r in jump.ranges]) for other in others)

    def _restricted(self, jump: Jump, pairs: Iterable[tuple[Jump, Term]]) -> list[Jump]:
        found = restricted(pairs)
        if not any(x.ranges for x in found):
            return found
        context = assuming([moves(self.process, jump)], self.process.during(jump))
        return [solved(self.process.plainer(x, context), context) for x in found]


def _transfer(jump: Jump) -> tuple[Term, ...]:
    """(n[i], n[j]), if all that `jump` does is n -> n - e[i] + e[j], for fixed i and j."""
    match jump.updates:
        case [(vector, t.Shift(array, t.Vector(args=(a, b))))] if array == vector:
            a, b = (a, b) if a.amount is t.MINUS_ONE else (b, a)
            if (a.amount, b.amount) == (t.MINUS_ONE, t.ONE) and vector not in free(t.Vector(a, b)):
                return t.At(vector, a.indices), t.At(vector, b.indices)
    return ()


def _same_transfer(ours: tuple[Term, ...], theirs: tuple[Term, ...]) -> Term | None:
    """A transfer that changes the state is known by its two queues. That spares many cases."""
    if not (ours and theirs and ours[0].array == theirs[0].array):
        return None
    pairs = zip(ours, theirs, strict=True)
    return t.all_of(*(x for a, b in pairs for x in map(equals, a.indices.args, b.indices.args)))


def mirrored(process: Process, forward: Rates, backward: Rates) -> Iterator[Obligation]:
    """pi(n) forward(n, m) = pi(m) backward(m, n), for every jump n -> m of `forward`."""
    for jump in forward.jumps:
        out = map(process.outflow, forward.along(jump))
        back = (process.flow(x, process.there(jump)) for x in backward.against(jump))
        yield Obligation(
            f"the flow along `{jump.label}` equals the flow back",
            t.Eq(t.add(*out), t.add(*back)),
            (t.within(jump.ranges), jump.guard, moves(process, jump)),
        )


def translation(jump: Jump) -> Translation | None:
    """What `jump` adds to each variable, if those are fixed numbers."""
    found = [(x, displacement(x, new)) for x, new in jump.updates]
    known = [(x, step) for x, step in found if step is not None]
    return frozenset(item for item in known if item[1]) if len(known) == len(found) else None


def moves(process: Process, jump: Jump) -> Term:
    """The condition that `jump` changes the state."""
    if (move := translation(jump)) is not None:
        return t.TRUE if move else t.FALSE
    return t.any_of(*(_differs(process.variables[x], new) for x, new in jump.updates))


def _differs(variable: Variable, new: Term) -> Term:
    if not variable.sequence:
        return t.negate(_agree(variable, variable.symbol, new))
    change = _single(variable, new)
    if isinstance(change, t.Replace):
        return t.Ne(t.At(variable.symbol, t.Vector(change.position)), change.item)
    return t.TRUE if change else t.FALSE


def same(process: Process, a: Jump, b: Jump) -> Term:
    """The condition that two jumps from this state have the same target."""
    if (move := translation(a)) is not None and move == translation(b):
        return t.TRUE
    first, second = dict(a.updates), dict(b.updates)
    changed = (process.variables[x] for x in first | second)
    return t.all_of(
        *(_agree(v, first.get(v.symbol, v.symbol), second.get(v.symbol, v.symbol)) for v in changed)
    )


def is_same_jump(process: Process, a: Jump, b: Jump) -> bool:
    """Whether `b` is only another way to write `a`."""
    shapes = ((x.label, len(x.indices), [r.index for r in x.ranges]) for x in (a, b))
    if next(shapes) != next(shapes):
        return False
    outer = process.states
    for ours, theirs in zip(a.ranges, b.ranges, strict=True):
        if not all(x == y or equal(x, y, outer) for x, y in zip(ours, theirs, strict=True)):
            return False
        outer = assuming([t.within([theirs])], outer)
    inner = assuming([a.guard], outer)
    pairs = zip((a.rate, *a.indices), (b.rate, *b.indices), strict=True)
    return (
        equivalent(a.guard, b.guard, outer)
        and all(x == y or equal(x, y, inner) for x, y in pairs)
        and (a.updates == b.updates or _is_same_target(process, a, b, inner))
    )


def _is_same_target(process: Process, a: Jump, b: Jump, context: Context) -> bool:
    """An arbitrary function of the state tells any two states apart."""
    anywhere = t.Ref(Symbol("#f"), t.Vector(), t.Vector(*process.variables))
    return equal(after(anywhere, a), after(anywhere, b), context)


def _agree(variable: Variable, a: Term, b: Term) -> Term:
    if variable.sequence:
        return _same_change(variable, _single(variable, a), _single(variable, b))
    if not variable.ranges:
        return equals(a, b)
    if is_formula(a) or is_formula(b):
        return agree(variable, a, b)
    ours, theirs = steps(variable.symbol, a), steps(variable.symbol, b)
    amounts = [[step.amount for step in side] for side in (ours, theirs)]
    if all(x.is_Integer for x in amounts[0] + amounts[1]) and sum(amounts[0]) != sum(amounts[1]):
        return t.FALSE
    places = dict.fromkeys(step.indices for step in ours + theirs)
    return t.all_of(*(t.Eq(added(ours, place), added(theirs, place)) for place in places))


def _single(variable: Variable, new: Term) -> Change | None:
    found = changes(variable.symbol, new)
    if len(found) > 1:
        raise Unsupported(f"a jump changes {variable.symbol} in more than one place")
    return found[0] if found else None


def _same_change(variable: Variable, a: Change | None, b: Change | None) -> Term:
    if a is None or b is None or type(a) is not type(b):
        return t.TRUE if a is b else t.FALSE
    return t.all_of(*map(equals, a.args[1:], b.args[1:]))


def _undoes(process: Process, jump: Jump, other: Jump) -> Term:
    """The condition that `other`, taken from the target of `jump`, leads back."""
    move = translation(jump)
    if move is not None and translation(other) == frozenset((x, -step) for x, step in move):
        return t.TRUE
    first, second = dict(jump.updates), dict(other.updates)
    conditions = []
    for x in first | second:
        variable = process.variables[x]
        if variable.sequence:
            back = _single(variable, second.get(x, x))
            there = after(back, jump) if back else None
            conditions.append(_same_change(variable, _inverse(variable, first.get(x, x)), there))
        else:
            conditions.append(_agree(variable, after(second.get(x, x), jump), x))
    return t.all_of(*conditions)


def _inverse(variable: Variable, new: Term) -> Change | None:
    if (change := _single(variable, new)) is None:
        return None
    if isinstance(change, t.Insert):
        return t.Remove(new, change.position)
    old = t.At(variable.symbol, t.Vector(change.position))
    return (t.Insert if isinstance(change, t.Remove) else t.Replace)(new, change.position, old)
