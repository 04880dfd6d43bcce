"""How customers join and leave one node of a chain whose transitions are given."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming, equal, holds
from symq.kernel.syntax import fresh
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.folding import fold
from symq.model.model import Station
from symq.model.network import service_rate
from symq.theory.chain.guards import resolved
from symq.theory.chain.jumps import Jump, after, summed, symbols
from symq.theory.chain.process import Process
from symq.theory.queues.migration import servers
from symq.theory.theorem import Unsupported, remembered
from symq.theory.waiting.conditional import plainly

_LARGEST = 8  # batch that is written out


class Entry(NamedTuple):
    """By `jump`, `size` customers join one after another, and the first finds `found` there."""

    jump: Jump
    found: Term
    size: Term


@dataclass(frozen=True, eq=False)
class Movements:
    """A customer who is served and joins again at once is among both `services` and `entries`."""

    process: Process
    node: Station
    entries: tuple[Entry, ...]
    services: tuple[Jump, ...]
    # The other jumps by which customers leave. The model does not say which of them do.
    desertions: tuple[Jump, ...]

    @property
    def count(self) -> Symbol:
        return t.integer(self.node.name)

    @property
    def servers(self) -> Term:
        return servers(self.node)

    @cached_property
    def _busy(self) -> Context:
        return assuming([t.Ge(self.count, ONE)], self.process.states)

    def total(self, each: Callable[[Term], Term]) -> Term:
        """The rate of entry, with a customer who finds j others counted each(j) times."""

        def batch(x: Entry) -> Term:
            if x.size.is_Integer and x.size.p <= _LARGEST:
                found = (fold(t.Add, (x.found, t.number(j))) for j in range(x.size.p))
                return t.add(*map(each, found))
            j = fresh(t.integer("j"), symbols(x.jump) | self.process.names)
            return t.Sum(each(t.add(x.found, j)), j, ZERO, t.plus(x.size, -1))

        return t.add(*(summed(plainly(x.jump), t.mul(x.jump.rate, batch(x))) for x in self.entries))

    @property
    def inflow(self) -> Term:
        return t.add(*(summed(plainly(x.jump), t.mul(x.jump.rate, x.size)) for x in self.entries))

    @property
    def is_single(self) -> bool:
        return all(x.size is ONE for x in self.entries)

    @property
    def outside(self) -> Term:
        """The rate of entry of all but those who have just been served here."""
        others = (x.jump for x in self.entries if x.jump not in self.services)
        return resolved(t.add(*(summed(x, x.rate) for x in others)), self.process.states)

    @property
    def returns(self) -> Term | None:
        """The chance of joining again at once, if the state does not affect it."""
        network = self.process.model.declared
        loops = [
            x for x in (network.routes if network else ()) if x.source == x.target == self.node.name
        ]
        chance = t.add(*(x.probability for x in loops))
        rate = t.add(
            *(summed(x.jump, x.jump.rate) for x in self.entries if x.jump in self.services)
        )
        is_fixed = not self.process.mentions_state(chance)
        is_fixed = is_fixed and equal(rate, t.mul(chance, service_rate(self.node)), self._busy)
        return chance if is_fixed else None

    @cached_property
    def is_working(self) -> bool:
        """Whether whoever has a server is being served."""
        return holds(t.Gt(self.node.rate, ZERO), self._busy)

    @cached_property
    def obstacle(self) -> str:
        """Why the services are not just independent exponential times of one rate."""
        name = self.node.name
        if self.desertions:
            label = self.desertions[0].label
            return f"customers leave `{name}` by `{label}`, and the model does not say which do"
        if self.process.mentions_state(self.node.rate) or not self.is_working:
            return f"the rate of service at `{name}` varies, or may be 0"
        served = t.add(*(summed(x, x.rate) for x in self.services))
        is_intact = equal(served, service_rate(self.node), self._busy)
        return "" if is_intact else f"a customer may be blocked at `{name}`"


@remembered
def movements(process: Process, node: Station) -> Movements:
    n, model = t.integer(node.name), process.model
    if model.discrete:
        raise Unsupported("`wait` and `stay` are about continuous time")
    if process.mentions_state(node.servers):
        raise Unsupported(f"the number of servers at `{n}` varies")
    if not holds(t.Ge(node.servers, ONE), process.parameters):
        raise Unsupported(f"it was not shown that `{n}` has a server")
    entries, services, desertions = [], [], []
    for jump in process.jumps:
        new = after(n, jump)
        if jump.implied and jump.label == node.name:
            services.append(jump)
            entries += [Entry(jump, t.plus(n, -1), ONE)] * (new == n)
        elif new == n:
            if model.truncation and jump.label == node.name:
                raise Unsupported(f"the truncation hides whether customers join `{n}` again")
        elif holds(t.Ge(new, n), process.during(jump)):
            entries.append(Entry(jump, n, _step(new, n)))
        elif holds(t.Le(new, n), process.during(jump)):
            desertions.append(jump)
        else:
            raise Unsupported(f"it was not shown whether customers come or go by `{jump.label}`")
    return Movements(process, node, tuple(entries), tuple(services), tuple(desertions))


def _step(new: Term, n: Symbol) -> Term:
    parts = list(t.operands(t.Add, new))
    if n not in parts:
        return t.sub(new, n)
    parts.remove(n)
    return fold(t.Add, parts)
