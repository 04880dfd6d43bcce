"""Proposing a sum over sites that telescopes.

Let r(x, y) be the net flow of a site that holds x while the next holds y. If the terms add up to 0
for every state, they do when all other sites are empty. So r(x, y) = r(x, 0) - r(y, 0), which
gives g. A term that looks at more sites gives one such part of g for each but the last.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming, equal
from symq.kernel.normal import Split, Stuck, pieces, value
from symq.kernel.poly import read
from symq.kernel.rings import offset
from symq.kernel.syntax import free, fresh, mapped, substitute, subterms
from symq.kernel.terms import Range, Term
from symq.model.model import Variable
from symq.theory.balance.telescoping import Flows, Placing, Telescope, by_telescoping
from symq.theory.chain.jumps import Jump, summed, symbols
from symq.theory.chain.process import Process
from symq.theory.statements import Holds
from symq.theory.theorem import Theorem, Unsupported

_FAR = 6  # A typical site is at least so far from the ends.


def argue(process: Process) -> Theorem[Holds]:
    obstacle: Unsupported | None = None
    with suppress(Split, Stuck):
        for telescope in _telescopes(process):
            try:
                return by_telescoping(process, telescope)
            except Unsupported as error:
                obstacle = obstacle or error
    raise obstacle or Unsupported("no sum over the sites was found to telescope")


def net_rate(process: Process, flows: Flows) -> Term:
    """The flow in less the flow out, over the weight of the state."""
    entering = (summed(x, t.mul(process.quotient(x), x.rate)) for x in flows.entering)
    return t.add(*entering, *(t.neg(summed(x, x.rate)) for x in flows.leaving))


def _telescopes(process: Process) -> Iterator[Telescope]:
    vectors = [x for x in process.variables.values() if len(x.ranges) == 1 and not x.sequence]
    if not (vectors and vectors[0].ranges[0].lo.is_Integer and process.is_positive):
        return
    sites = _Sites(process, vectors)
    placings = tuple(map(sites.placing, (*process.sources, *process.jumps)))
    if not any(placings):
        return
    plan = replace(sites.plan, placings=placings)
    net = sites.worked_out(net_rate(process, plan.local(process)))
    width = max(sites.seen(net).values(), default=0)
    plan = replace(plan, g=sites.potential(net, width))
    if not sites.is_zero(t.sub(net, t.sub(plan.g, plan.at(plan.beyond(1))))):
        return
    if plan.is_ring:
        yield from (plan, replace(plan, least=2 * width + 1))
    else:
        yield from sites.stretches(plan)


class _Sites:
    """A typical site i, far from the ends of a long ring or line."""

    def __init__(self, process: Process, vectors: list[Variable]) -> None:
        self.process, self.empty = process, {x.symbol: x.lo for x in vectors}
        _, self.lo, self.hi = vectors[0].ranges[0]
        taken = process.names.union(*map(symbols, (*process.sources, *process.jumps)))
        self.i = fresh(t.integer("i"), taken | free(process.guess))
        self.plan = Telescope(Range(self.i, self.lo, self.hi), bool(process.states.rings), ())
        margin = 0 if self.plan.is_ring else _FAR
        inside = t.between(t.plus(self.lo, margin), self.i, t.plus(self.hi, -margin))
        long = t.Ge(self.plan.count, t.number(2 * _FAR))
        self.context: Context = assuming([long, inside], process.states)

    def worked_out(self, term: Term) -> Term:
        found = pieces(term, self.context)
        return t.add(*(t.when(t.all_of(*guard), poly.term()) for guard, poly in found))

    def is_zero(self, term: Term) -> bool:
        return equal(term, t.ZERO, self.context)

    def seen(self, term: Term) -> dict[Term, int]:
        """The contents of the sites that `term` looks at, with their distances beyond i."""
        contents = (x for x in subterms(term) if isinstance(x, t.At) and x.array in self.empty)
        return {x: d for x in contents if (d := self._distance(x.indices.args[0])) is not None}

    def _distance(self, place: Term) -> int | None:
        for part in t.operands(t.Add, place):
            if (turn := offset(part, self.i)) is not None:
                return turn + int(self.lo)
        gap = read(place) - read(self.i)
        return int(gap.offset) if gap.is_constant else None

    def placing(self, jump: Jump) -> Placing | None:
        """By the index that runs over the sites, moved so that i is the first site it looks at."""
        for position, (_, lo, hi) in enumerate(jump.ranges):
            gaps = [] if lo.is_infinite or hi.is_infinite else [(lo, self.lo), (hi, self.hi)]
            if gaps and all(value(t.sub(*x), self.context).is_constant for x in gaps):
                is_source = any(jump is x for x in self.process.sources)
                own = tuple(self.plan.events(jump, Placing(position, 0)))
                flows = Flows(own, ()) if is_source else Flows((), own)
                places = self.seen(self.worked_out(net_rate(self.process, flows)))
                steps = (x for _, new in own[0].updates for x in subterms(new) if type(x) is t.Step)
                moved = self.worked_out(
                    t.add(*(t.At(next(iter(self.empty)), x.indices) for x in steps))
                )
                if found := places | self.seen(moved):
                    return Placing(position, -min(found.values()))
        return None

    def potential(self, net: Term, width: int) -> Term:
        """The flows of sites i, ..., i + width - 1, with all sites beyond those empty."""
        parts = []
        for step in range(width):
            gone = {x: self.empty[x.array] for x, d in self.seen(net).items() if d + step >= width}
            parts.append(substitute(_replaced(net, gone), {self.i: self.plan.beyond(step)}))
        return self.worked_out(t.add(*parts))

    def stretches(self, plan: Telescope) -> Iterator[Telescope]:
        """The longest stretch of a line at which every jump has an event, and shorter ones."""
        firsts, lasts = [], []
        for jump, placing in zip(
            (*self.process.sources, *self.process.jumps), plan.placings, strict=True
        ):
            if placing:
                _, lo, hi = jump.ranges[placing.position]
                firsts.append(value(t.sub(lo, self.lo), self.context).offset - placing.offset)
                lasts.append(value(t.sub(hi, self.hi), self.context).offset - placing.offset)
        for before, after in ((0, 0), (0, 1), (1, 1), (2, 2)):
            ends = (
                t.plus(self.lo, int(max(firsts)) + before),
                t.plus(self.hi, int(min(lasts)) - after),
            )
            yield replace(plan, sites=Range(self.i, *ends))


def _replaced(term: Term, changes: dict[Term, Term]) -> Term:
    return changes[term] if term in changes else mapped(term, lambda x: _replaced(x, changes))
