"""Chains with no loop of three or more distinct states, such as birth-death chains and stacks.

Let every jump change a height. The highest state of such a loop would be entered from one lower
state and left for another. If that cannot happen, every loop of possible jumps undoes each of
them, and both directions multiply the same rates.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from symq.kernel import terms as t
from symq.kernel.equality import failures
from symq.kernel.syntax import fresh
from symq.kernel.terms import ONE, ZERO, Term
from symq.theory.chain.jumps import Jump, after, symbols
from symq.theory.chain.obligations import Obligation, Unproved, discharge
from symq.theory.chain.pairs import moves, same
from symq.theory.chain.process import Process
from symq.theory.chain.state_space import size
from symq.theory.theorem import Unsupported, inference, remembered

_MOST_HEIGHTS = 4


@dataclass(frozen=True)
class Tree:
    """Every jump changes `height`. No state is entered from below and left for another below."""

    height: Term
    # The jumps that may lower it.
    exits: tuple[Jump, ...]


@remembered
@inference()
def by_height(process: Process) -> Tree:
    for height in heights(process):
        with suppress(Unproved):
            discharge(_changes(process, height), process.states)
            exits = _falling(process, process.jumps, height)
            discharge(_one_below(process, height, exits), process.states)
            return Tree(height, tuple(exits))
    raise Unsupported("the jumps were not shown to form a tree")


def heights(process: Process) -> list[Term]:
    """The size of the whole state and of its first few variables, and their negatives."""
    sizes = [t.over(t.Sum, size(x), x.ranges) for x in process.variables.values()]
    found = dict.fromkeys([t.add(*sizes), *sizes[:_MOST_HEIGHTS]])
    return [*found, *map(t.neg, found)]


def never_falls(process: Process, height: Term) -> bool:
    return not _falling(process, process.jumps, height)


def _happens(jump: Jump) -> tuple[Term, ...]:
    return t.within(jump.ranges), jump.guard, t.Ne(jump.rate, ZERO)


def _falling(process: Process, jumps: Iterable[Jump], height: Term) -> list[Jump]:
    """Those that may lead to a lower state, each on the condition that it does."""
    tests = ((jump, t.Lt(after(height, jump), height)) for jump in jumps)
    return [
        replace(jump, guard=t.all_of(jump.guard, falls))
        for jump, falls in tests
        if any(failures(t.negate(falls), _happens(jump), process.states))
    ]


def _changes(process: Process, height: Term) -> Iterator[Obligation]:
    for jump in process.jumps:
        given = (*_happens(jump), moves(process, jump))
        yield Obligation("the height changes", t.Ne(after(height, jump), height), given)


def _one_below(process: Process, height: Term, exits: list[Jump]) -> Iterator[Obligation]:
    for source in _falling(process, process.sources, height) if exits else ():
        for jump in (process.apart(x, [r.index for r in source.ranges]) for x in exits):
            given = (*_happens(source), *_happens(jump))
            yield Obligation("one state lies below", _meet(process, source, jump), given)


def _meet(process: Process, a: Jump, b: Jump) -> Term:
    """A condition under which `a` and `b` have one target, even by different operations."""
    lists = [x for x, variable in process.variables.items() if variable.sequence]
    if not lists:
        return same(process, a, b)
    index = fresh(t.integer("i"), process.names | symbols(a) | symbols(b))
    others = (replace(x, updates=tuple(u for u in x.updates if u[0] not in lists)) for x in (a, b))
    alike = [same(process, *others)]
    for first, second in ((after(x, a), after(x, b)) for x in lists):
        items = t.Eq(*(t.At(x, t.Vector(index)) for x in (first, second)))
        alike += [t.Eq(t.Len(first), t.Len(second)), t.ForAll(items, index, ONE, t.Len(first))]
    return t.any_of(same(process, a, b), t.all_of(*alike))
