"""Jumps as vectors of integers, and linearly independent steps out of which to make them.

Each step lowers a variable, its pivot, that no earlier step touches. On a vector there is a step
for each place i: it lowers n[i], and may raise n[i - 1] or else one fixed component.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import TypeAlias

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.equality import equal
from symq.kernel.syntax import free, fresh, substitute
from symq.kernel.terms import ONE, Range, Term
from symq.theory.chain.jumps import Jump, steps
from symq.theory.chain.obligations import Obligation, discharge
from symq.theory.chain.preimages import displacement
from symq.theory.chain.process import Process
from symq.theory.theorem import Unsupported

Place: TypeAlias = tuple[Term, ...]
Amounts: TypeAlias = Mapping[tuple[Symbol, Place], int]
# Which step, and where.
Path: TypeAlias = list[tuple[int, Place]]

_LONGEST = 3  # change in a variable that is written as a new value


@dataclass(frozen=True)
class Move:
    """`event`, wherever its guard holds, adds these `amounts` to the components of the state."""

    amounts: Amounts
    event: Jump

    @property
    def jump(self) -> Jump:
        updates: dict[Symbol, Term] = {}
        for (x, place), amount in self.amounts.items():
            earlier = steps(x, updates.get(x, x))
            shifted = t.Shift(x, t.Vector(*earlier, t.Step(t.number(amount), t.Vector(*place))))
            updates[x] = shifted if place else t.plus(x, amount)
        return replace(self.event, updates=tuple(updates.items()))

    @property
    def variables(self) -> list[Symbol]:
        return list(dict.fromkeys(x for x, _ in self.amounts))

    def places(self, variable: Symbol) -> list[Place]:
        return [place for x, place in self.amounts if x == variable]

    def reversed(self) -> Move:
        return Move({where: -amount for where, amount in self.amounts.items()}, self.event)


@dataclass(frozen=True)
class Basis:
    steps: tuple[Move, ...]
    pivots: tuple[Symbol, ...]

    def reversed(self) -> Basis:
        return Basis(tuple(step.reversed() for step in self.steps), self.pivots)

    def near(self, move: Move) -> Path:
        """The steps that `move` might be, or undo."""
        return [(k, place) for k, x in enumerate(self.pivots) for place in move.places(x)]

    def paths(self, move: Move) -> tuple[Path, Path]:
        """Steps from the source and from the target of `move` that may well meet."""
        rest, paths = dict(move.amounts), (Path(), Path())
        for k, pivot in reversed(list(enumerate(self.pivots))):
            indices = [limits.index for limits in self.steps[k].event.ranges]
            for place in [place for x, place in rest if x == pivot]:
                step = _at(self.steps[k].amounts, dict(zip(indices, place, strict=True)))
                times = rest.get((pivot, place), 0) // step.get((pivot, place), 1)
                paths[times < 0].extend([(k, place)] * abs(times))
                rest = _total([*rest.items(), *((x, -times * c) for x, c in step.items())])
        return paths


def as_moves(process: Process) -> list[Move]:
    """The jumps, in cases each of which adds fixed numbers."""
    if any(variable.sequence for variable in process.variables.values()):
        raise Unsupported("the states are no lattice")
    return [move for jump in process.jumps for move in _cases(process, jump) if move.amounts]


def _cases(process: Process, jump: Jump) -> Iterator[Move]:
    fixed, varying = [], {}
    for x, new in jump.updates:
        if not process.is_scalar(x):
            fixed += [((x, step.indices.args), step.amount) for step in steps(x, new)]
        elif (amount := displacement(x, new)) is not None:
            fixed.append(((x, ()), t.number(amount)))
        else:
            varying[x] = t.sub(new, x)
    if len(varying) > 2 or not all(amount.is_Integer for _, amount in fixed):
        raise Unsupported("the size of a jump is not fixed")
    short = t.all_of(*(t.Le(t.Abs(x), t.number(_LONGEST)) for x in varying.values()))
    given = (t.within(jump.ranges), jump.guard)
    discharge([Obligation(f"`{jump.label}` is a short jump", short, given)], process.states)
    for sizes in product(range(-_LONGEST, _LONGEST + 1), repeat=len(varying)):
        chosen = dict(zip(varying, map(t.number, sizes), strict=True))
        guard = t.all_of(jump.guard, *(t.Eq(varying[x], size) for x, size in chosen.items()))
        if (case := process.plainer(replace(jump, guard=guard))).guard is not t.FALSE:
            amounts = [*fixed, *(((x, ()), size) for x, size in chosen.items())]
            yield Move(_total((where, int(amount)) for where, amount in amounts), case)


def basis_of(process: Process, moves: Sequence[Move]) -> Basis:
    """Grown like a spanning tree, by the simplest move that reaches a new variable."""
    reached: set[Symbol] = set()
    found: dict[Symbol, Move] = {}

    def cost(move: Move) -> tuple[int, int]:
        return len(set(move.variables) - reached), sum(map(abs, move.amounts.values()))

    while new := [move for move in moves if not reached.issuperset(move.variables)]:
        move = min(new, key=cost)
        pivot = min(
            (x for x in reversed(move.variables) if x not in reached), key=process.is_scalar
        )
        found[pivot] = _step(process, move, pivot)
        reached.update(move.variables)
    return Basis(tuple(found.values()), tuple(found))


def _step(process: Process, move: Move, pivot: Symbol) -> Move:
    declared = process.variables[pivot].ranges
    names = {x.index: fresh(x.index, process.names) for x in declared}
    ranges = tuple(Range(*(substitute(x, names) for x in limits)) for limits in declared)
    own, guard = (pivot, tuple(names.values())), t.TRUE
    first, *others = move.places(pivot)
    if others:
        partner, guard = _partner(process, move, ranges, (first, *others))
        amounts: Amounts = {own: -1, (pivot, (partner,)): 1}
    else:
        move = move.reversed() if move.amounts[pivot, first] > 0 else move
        indices = {limits.index for limits in move.event.ranges}
        values = {x: y for x, y in zip(first, own[1], strict=True) if x in indices}
        rest = {where: c for where, c in move.amounts.items() if where[0] != pivot}
        if any((free(x) & indices) - values.keys() for _, place in rest for x in place):
            raise Unsupported("a jump has more indices than a step")
        amounts = {own: move.amounts[pivot, first], **_at(rest, values)}
    if any(process.mentions_state(x) for _, place in amounts for x in place):
        raise Unsupported("the direction of a jump depends on the state")
    return Move(amounts, Jump(move.event.label, (), ONE, guard, own[1], ranges))


def _partner(
    process: Process, move: Move, ranges: Sequence[Range], places: Sequence[Place]
) -> tuple[Term, Term]:
    """The component that a step within a vector raises, and when that is a step."""
    if len(ranges) > 1 or len(places) > 2:
        raise Unsupported("no steps were found for a vector")
    [(index, lo, _)], [(a,), (b,)] = ranges, places
    indices = {limits.index for limits in move.event.ranges}
    hubs = [x for x in (a, b) if free(x).isdisjoint(indices)]
    if not hubs and any(equal(x, t.plus(y, 1), process.states) for x, y in ((a, b), (b, a))):
        return t.plus(index, -1), t.TRUE
    hub = hubs[0] if hubs else lo
    return hub, t.Ne(index, hub)


def _at(amounts: Amounts, values: Mapping[Symbol, Term]) -> Amounts:
    moved = (((x, tuple(substitute(i, values) for i in p)), c) for (x, p), c in amounts.items())
    return _total(moved)


def _total(items: Iterable[tuple[tuple[Symbol, Place], int]]) -> dict[tuple[Symbol, Place], int]:
    found: dict[tuple[Symbol, Place], int] = {}
    for where, amount in items:
        found[where] = found.get(where, 0) + amount
    return {where: amount for where, amount in found.items() if amount}
