"""Chains on a lattice, whose loops are made of squares.

Take linearly independent steps, each of which is possible just when the step back is. Suppose
that whenever two of them can be taken from a state, either can be taken after the other, and
that the square balances. Then "back along a, then along b" may be swapped for "along b, then
back along a", so any loop of steps becomes two paths from one state with the same end. By
independence they use the same steps, and further swaps make them one path. So every loop of steps
balances. Round a hole, some square lacks a corner, and the argument stops.

Any other jump must balance with one way round it by steps.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import combinations_with_replacement

from symq.kernel import terms as t
from symq.kernel.syntax import substitute
from symq.kernel.terms import ZERO, Range, Term
from symq.theory.chain.jumps import Jump, after, apart, substituted, summed, symbols
from symq.theory.chain.obligations import Obligation, Unproved, discharge
from symq.theory.chain.pairs import Rates, moves, same
from symq.theory.chain.process import Process
from symq.theory.loops.lattice import Basis, Move, as_moves, basis_of
from symq.theory.theorem import inference, remembered

_STAY = Jump("", (), t.ONE)


@dataclass(frozen=True)
class Edge:
    """From this state to the target of `jump`, at the total rate `out`, and `back` again."""

    jump: Jump
    out: Term
    back: Term

    @property
    def is_open(self) -> tuple[Term, ...]:
        return t.within(self.jump.ranges), self.jump.guard, t.Ne(self.out, ZERO)


@dataclass(frozen=True)
class Polygon:
    """Where `given` holds, two paths from this state have one end, and the loop balances."""

    first: tuple[Edge, ...]
    second: tuple[Edge, ...]
    given: tuple[Term, ...]
    ranges: tuple[Range, ...]

    @property
    def forwards(self) -> tuple[Term, ...]:
        """The rates met going out by the first path and back by the second."""
        return _round(self.first, self.second)

    @property
    def backwards(self) -> tuple[Term, ...]:
        return _round(self.second, self.first)


@dataclass(frozen=True)
class Squares:
    steps: tuple[Edge, ...]
    squares: tuple[Polygon, ...]
    # One for each jump that is no step: its first path begins with that jump.
    detours: tuple[Polygon, ...]


@remembered
@inference(uses="loops split into squares where no corner is missing")
def by_squares(process: Process) -> Squares:
    jumps = as_moves(process)
    basis = basis_of(process, jumps)
    try:
        return _argue(process, basis, jumps)
    except Unproved as downwards:
        try:
            return _argue(process, basis.reversed(), jumps)
        except Unproved:
            raise downwards from None


def edge(process: Process, jump: Jump) -> Edge:
    """Its rates are right wherever `jump` can happen and changes the state."""
    rates = Rates(process, process.jumps)
    sides = (rates.along(jump), rates.against(jump))
    return Edge(jump, *(t.add(*(summed(x, x.rate) for x in side)) for side in sides))


def _argue(process: Process, basis: Basis, jumps: Sequence[Move]) -> Squares:
    steps = [edge(process, jump) for jump in process.as_jumps(x.jump for x in basis.steps)]
    for step in steps:
        vanish = t.Eq(*(t.when(t.Eq(rate, ZERO), t.ONE) for rate in (step.out, step.back)))
        discharge([Obligation("a step can be undone", vanish, step.is_open[:2])], process.states)
    squares = _checked(process, _squares(process, steps))
    detours = (x for jump in jumps for x in _detour(process, basis, steps, jump))
    return Squares(tuple(steps), squares, _checked(process, detours))


def _squares(process: Process, steps: Sequence[Edge]) -> Iterator[Polygon]:
    for a, b in combinations_with_replacement(steps, 2):
        if a is not b or a.jump.ranges:
            names = apart(b.jump, symbols(a.jump) | process.names).ranges
            b = _renamed(b, [limits.index for limits in names])
            distinct = t.negate(same(process, a.jump, b.jump))
            given, ranges = (*a.is_open, *b.is_open, distinct), a.jump.ranges + b.jump.ranges
            yield Polygon((a, b), (b, a), given, ranges)


def _detour(process: Process, basis: Basis, steps: Sequence[Edge], move: Move) -> Iterator[Polygon]:
    """Steps from both ends of `move` to a common state, unless it is itself a step."""
    jump, back = move.jump, move.reversed().jump
    near = [_renamed(steps[k], place).jump for k, place in basis.near(move)]
    is_step = (
        t.all_of(t.within(x.ranges), same(process, x, y)) for x in near for y in (jump, back)
    )
    other = t.all_of(moves(process, jump), *map(t.negate, is_step))
    if process.plainer(replace(jump, guard=t.all_of(jump.guard, other))).guard is not t.FALSE:
        here, there = ([_renamed(steps[k], x) for k, x in path] for path in basis.paths(move))
        direct = edge(process, jump)
        given = (*direct.is_open[:2], other, direct.is_open[2])
        yield Polygon((direct, *there), tuple(here), given, jump.ranges)


def _checked(process: Process, polygons: Iterator[Polygon]) -> tuple[Polygon, ...]:
    found = []
    for polygon in polygons:
        discharge(_obligations(process, polygon), process.states)
        found.append(polygon)
    return tuple(found)


def _obligations(process: Process, polygon: Polygon) -> Iterator[Obligation]:
    paths, given = (polygon.first, polygon.second), polygon.given
    for path in paths:
        for start, step in zip(corners(path), path, strict=False):
            for condition in step.is_open:
                yield Obligation("a loop has all its corners", after(condition, start), given)
    ends = (corners(path)[-1] for path in paths)
    yield Obligation("two paths meet", same(process, *ends), given)
    balance = t.Eq(t.mul(*polygon.forwards), t.mul(*polygon.backwards))
    yield Obligation("a loop has the same product both ways", balance, given)


def corners(path: Sequence[Edge]) -> list[Jump]:
    """The states along `path`, its start included, each as a jump from this one."""

    def extend(found: list[Jump], step: Edge) -> list[Jump]:
        updates = {x: after(new, found[-1]) for x, new in step.jump.updates}
        return [*found, replace(_STAY, updates=tuple((dict(found[-1].updates) | updates).items()))]

    return reduce(extend, path, [_STAY])


def _round(out: Sequence[Edge], back: Sequence[Edge]) -> tuple[Term, ...]:
    going = [after(x.out, start) for start, x in zip(corners(out), out, strict=False)]
    coming = [after(x.back, start) for start, x in zip(corners(back), back, strict=False)]
    return (*going, *reversed(coming))


def _renamed(step: Edge, place: Sequence[Term]) -> Edge:
    """The member of a family of steps at `place`. Its ranges still say where that must lie."""
    values = {limits.index: x for limits, x in zip(step.jump.ranges, place, strict=True)}
    out, back = (substitute(rate, values) for rate in (step.out, step.back))
    return Edge(substituted(step.jump, values), out, back)
