"""Global balance on a ring or a line of sites, by a sum that telescopes.

The flow in less the flow out is a sum over the sites. If the term of site i is g(i) - g(i + 1),
then that sum is 0 on a ring. On a line it is what g is at the two ends, which the jumps at the
ends must make up for.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from symq.kernel import terms as t
from symq.kernel.rings import site
from symq.kernel.syntax import free, is_integer, substitute
from symq.kernel.terms import ZERO, Range, Term
from symq.theory.chain.jumps import Jump, substituted, symbols
from symq.theory.chain.obligations import Obligation, discharge, guess_is_defined
from symq.theory.chain.process import Process
from symq.theory.statements import Holds
from symq.theory.theorem import Unsupported, inference


class Placing(NamedTuple):
    """Site i takes the events of a jump whose index number `position` is i + `offset`."""

    position: int
    offset: int


class Flows(NamedTuple):
    entering: tuple[Jump, ...]
    leaving: tuple[Jump, ...]

    def net(self, process: Process) -> Term:
        outflows = (t.neg(process.outflow(x)) for x in self.leaving)
        return t.add(*map(process.inflow, self.entering), *outflows)


@dataclass(frozen=True)
class Telescope:
    """The flows of site i add up to g(i) - g(i + 1), times the weight of the state.

    There is a placing for each source and then for each jump, or None if no site takes it.
    Where there are fewer than `least` sites, the equations are checked directly.
    """

    sites: Range
    is_ring: bool
    placings: tuple[Placing | None, ...]
    g: Term = ZERO
    least: int = 0

    @property
    def count(self) -> Term:
        return t.plus(t.sub(self.sites.hi, self.sites.lo), 1)

    def beyond(self, offset: int) -> Term:
        moved = t.plus(self.sites.index, offset)
        return site(moved, self.sites.lo, self.count) if self.is_ring and offset else moved

    def at(self, place: Term) -> Term:
        return substitute(self.g, {self.sites.index: place})

    def local(self, process: Process) -> Flows:
        """The events of site i."""
        return self._flows(process, is_local=True)

    def others(self, process: Process) -> Flows:
        """The events that no site takes."""
        return self._flows(process, is_local=False)

    def _flows(self, process: Process, is_local: bool) -> Flows:
        pairs = zip((*process.sources, *process.jumps), self.placings, strict=True)
        found = [tuple((self.events if is_local else self._rest)(*pair)) for pair in pairs]
        cut = len(process.sources)
        return Flows(sum(found[:cut], ()), sum(found[cut:], ()))

    def events(self, jump: Jump, placing: Placing | None) -> Iterator[Jump]:
        if placing is not None:
            ranges = list(jump.ranges)
            index = ranges.pop(placing.position).index
            yield substituted(
                replace(jump, ranges=tuple(ranges)), {index: self.beyond(placing.offset)}
            )

    def _rest(self, jump: Jump, placing: Placing | None) -> Iterator[Jump]:
        if placing is None:
            yield jump
        elif not self.is_ring:
            ranges, (index, lo, hi) = list(jump.ranges), jump.ranges[placing.position]
            first, last = (t.plus(x, placing.offset) for x in self.sites[1:])
            for ends in ((lo, t.plus(first, -1)), (t.plus(last, 1), hi)):
                ranges[placing.position] = Range(index, *ends)
                yield replace(jump, ranges=tuple(ranges))


@inference()
def by_telescoping(process: Process, telescope: Telescope) -> Holds:
    guess_is_defined(process)
    discharge(_obligations(process, telescope), process.states)
    return Holds("global", telescope)


def _obligations(process: Process, telescope: Telescope) -> Iterator[Obligation]:
    (i, lo, hi), count = telescope.sites, telescope.count
    whole, large = Flows(process.sources, process.jumps), t.Ge(count, t.number(telescope.least))
    taken = process.names.union(*map(symbols, whole.entering + whole.leaving), free(process.guess))
    if i in taken | free(count) or not i.is_integer or not free(count) <= process.names:
        raise Unsupported("the index of a site hides another name")
    if telescope.least < 0 or not is_integer(count) or free(telescope.g) - {i, *process.names}:
        raise Unsupported("the terms of a sum over the sites have no meaning")
    for jump, placing in zip(whole.entering + whole.leaving, telescope.placings, strict=True):
        if placing is not None:
            yield Obligation("each site has its jump", _covers(jump, placing, telescope), (large,))
    step = t.mul(process.here, t.sub(telescope.g, telescope.at(telescope.beyond(1))))
    equation = t.Eq(telescope.local(process).net(process), step)
    yield Obligation("the flows of a site telescope", equation, (large, t.between(lo, i, hi)))
    ends = ZERO if telescope.is_ring else t.sub(telescope.at(lo), telescope.at(t.plus(hi, 1)))
    rest = t.add(telescope.others(process).net(process), t.mul(process.here, ends))
    yield Obligation("the flows at the ends cancel", t.Eq(rest, ZERO), (large,))
    few = [t.Lt(count, ZERO), *(t.Eq(count, t.number(x)) for x in range(telescope.least))]
    for case in few:
        yield Obligation("flow out equals flow in", t.Eq(whole.net(process), ZERO), (case,))


def _covers(jump: Jump, placing: Placing, telescope: Telescope) -> Term:
    """The condition that the sites take different events, and round a ring that they take all."""
    _, lo, hi = jump.ranges[placing.position]
    is_tied = any(x.index in free(lo) | free(hi) for x in jump.ranges)
    if is_tied or any(x.is_infinite for x in (lo, hi, *telescope.sites[1:])):
        return t.FALSE
    first, last = telescope.sites[1:]
    if telescope.is_ring:
        return t.all_of(t.Eq(lo, first), t.Eq(hi, last))
    return t.all_of(t.Le(lo, t.plus(first, placing.offset)), t.Le(t.plus(last, placing.offset), hi))
