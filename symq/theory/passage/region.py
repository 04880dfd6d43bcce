"""The states in which a chain may be before it stops, given by limits on its variables."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, product

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming, equal, holds
from symq.kernel.syntax import free, is_integer, subterms
from symq.kernel.terms import ONE, ZERO, Range, Term
from symq.theory.chain.jumps import Jump, after, substituted, summed
from symq.theory.chain.process import Process
from symq.theory.chain.state_space import box, is_bounded
from symq.theory.recurrence.drift import distances
from symq.theory.recurrence.regularity import by_rates
from symq.theory.start.cases import states_in
from symq.theory.theorem import succeeds

_MOST_ORDERS = 12


@dataclass(frozen=True)
class Region:
    """The states within `ranges`, one for each variable, in which `stop` does not hold."""

    process: Process
    context: Context
    ranges: tuple[Range, ...]
    stop: Term

    @cached_property
    def inside(self) -> Term:
        box = t.within(self.ranges)
        is_apart = holds(t.negate(self.stop), states_in(self.process, self.context, box))
        return box if is_apart else t.all_of(box, t.negate(self.stop))

    @cached_property
    def states(self) -> Context:
        return states_in(self.process, self.context, self.inside)

    @property
    def varying(self) -> list[Range]:
        return [x for x in self.ranges if x.lo != x.hi]

    @property
    def is_finite(self) -> bool:
        return all(map(is_bounded, self.ranges))

    @cached_property
    def is_closed(self) -> bool:
        """Whether the chain leaves it only by stopping."""
        ends = t.Vector(*(y for x in self.ranges for y in x[1:] if not y.is_infinite))
        names = self.process.names - self.process.variables.keys()
        if [x.index for x in self.ranges] != list(self.process.variables):
            return False
        kept = t.any_of(self.inside, self.stop)
        return (is_integer(ends) and free(ends) <= names) and all(
            holds(after(kept, x), self.during(x)) for x in self.process.jumps
        )

    def during(self, jump: Jump) -> Context:
        return assuming([t.within(jump.ranges), jump.guard], self.states)

    @cached_property
    def descent(self) -> tuple[Term, ...] | None:
        """An order in which each state has a jump down or to the stop, so that it leads there."""
        return self.descent_by(self.process.jumps, 1)

    def descent_by(self, jumps: Sequence[Jump], length: int) -> tuple[Term, ...] | None:
        """The same for paths of at most so many of these `jumps`."""
        events = steps = [x for jump in jumps for x in _first_events(jump)]
        for _ in range(length - 1):
            events = steps + [_joined(a, b) for a in events for b in steps]
        for order in islice(self._orders(), _MOST_ORDERS):
            ways = (
                t.all_of(
                    x.guard, t.any_of(after(self.stop, x), _lower(order, x)), t.Gt(x.rate, ZERO)
                )
                for x in events
            )
            if holds(t.any_of(*ways), self.states):
                return order
        return None

    def _orders(self) -> Iterator[tuple[Term, ...]]:
        ranges = sorted(self.ranges, key=is_bounded)
        for order in product(*map(distances, ranges)):
            yield from dict.fromkeys((order, order[::-1]))


def _first_events(jump: Jump) -> Iterator[Jump]:
    values = {x.index: x.lo for x in jump.ranges}
    if all(is_integer(x) and free(x).isdisjoint(values) for x in values.values()):
        whole = t.all_of(t.within(jump.ranges), jump.guard)
        yield substituted(Jump(jump.label, jump.updates, jump.rate, whole), values)


def _joined(first: Jump, second: Jump) -> Jump:
    """One after the other, if the second has a positive rate."""
    guard = t.all_of(first.guard, after(t.all_of(second.guard, t.Gt(second.rate, ZERO)), first))
    updates = dict(first.updates) | {x: after(new, first) for x, new in second.updates}
    return Jump(first.label, tuple(updates.items()), first.rate, guard)


def _lower(order: Sequence[Term], event: Jump) -> Term:
    """In the order of a dictionary."""
    kept = [t.Eq(after(x, event), x) for x in order]
    return t.any_of(*(t.all_of(*kept[:i], t.Lt(after(x, event), x)) for i, x in enumerate(order)))


def is_never_left(condition: Term, process: Process, context: Context) -> bool:
    leaving = (summed(x, x.rate, t.negate(after(condition, x))) for x in process.jumps)
    return equal(t.add(*leaving), ZERO, states_in(process, context, condition))


def is_regular(process: Process) -> bool:
    """Whether it was shown not to explode, and so to be in some state at every time."""
    return process.model.discrete or succeeds(by_rates, process)


def beyond(term: Term, process: Process, context: Context) -> tuple[Term, Term]:
    """A set that is never left, past the numbers in `term`, with the one value of `term` there."""
    edge = t.number(max((abs(int(x)) for x in subterms(term) if x.is_Integer), default=0))
    endless = (x.index for x in box(process).values() if x.hi.is_infinite)
    closed = t.any_of(
        *(t.Gt(x, edge) for x in endless if is_never_left(t.Gt(x, edge), process, context))
    )
    for value in (ZERO, ONE) if closed is not t.FALSE else ():
        if equal(term, value, states_in(process, context, closed)):
            return closed, value
    return t.FALSE, ZERO


def absorbing(process: Process) -> Term:
    """The condition that no jump changes the state."""
    changes = (t.any_of(*(t.Ne(new, x) for x, new in jump.updates)) for jump in process.jumps)
    rates = (summed(x, x.rate, y) for x, y in zip(process.jumps, changes, strict=True))
    return t.Eq(t.add(*rates), ZERO)
