"""The events by which a customer joins a queue, and the rate at which they see each state.

The state that is seen does not count the customer. In equilibrium, those who see n come at the
rate pi(m) q, where m is n with the customer still at its source.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.equality import holds
from symq.kernel.syntax import substitute
from symq.kernel.terms import ZERO, Range, Term
from symq.model.space import membership
from symq.theory.chain.jumps import Jump, changes, steps, summed
from symq.theory.chain.preimages import displacement
from symq.theory.chain.process import Process
from symq.theory.theorem import Unsupported, remembered

Updates = tuple[tuple[Symbol, Term], ...]
_LENGTHENS = {t.Insert: 1, t.Replace: 0, t.Remove: -1}


@dataclass(frozen=True)
class Joining:
    """Events by which a customer joins a queue, for each value in `ranges`.

    `leave` takes the customer out of the state, and `back` puts it where it came from.
    """

    jumps: tuple[Jump, ...]
    ranges: tuple[Range, ...]
    leave: Updates = ()
    back: Updates = ()

    def flow(self, process: Process) -> Term:
        """The rate of those that see this state."""
        inside = t.all_of(*membership(process.model))
        rates = (
            summed(replace(x, ranges=x.ranges[len(self.ranges) :]), x.rate) for x in self.jumps
        )
        flow = t.mul(process.weight, t.add(*rates))
        return substitute(t.when(inside, flow), dict(self.back))


@remembered
def joinings(process: Process) -> tuple[Joining, ...]:
    """Arrivals with one label are one stream, with those of them that are turned away."""
    found: list[Joining] = []
    outside: dict[object, list[Jump]] = {}
    for jump in (x for x in process.jumps if x.guard is not t.FALSE):
        moves = sorted(_moves(process, jump), key=lambda move: move[0])
        amounts = [amount for amount, _, _ in moves]
        if all(x > 0 for x in amounts):
            outside.setdefault((jump.label, jump.indices, jump.ranges), []).append(jump)
        elif amounts == [-1, 1] and moves[0][1] and _has_fixed_ranges(process, jump):
            found.append(Joining((jump,), jump.ranges, *moves[0][1:]))
        elif amounts[-1] > 0:
            raise Unsupported(f"it is not clear what a customer who joins by `{jump.label}` sees")
    for jumps in outside.values():
        if any(any(_moves(process, x)) for x in jumps):
            # The place that a customer takes in a sequence is chosen after it has arrived.
            ordered = any(process.variables[x].sequence for y in jumps for x, _ in y.updates)
            is_one_stream = ordered or not _has_fixed_ranges(process, jumps[0])
            found.append(Joining(tuple(jumps), () if is_one_stream else jumps[0].ranges))
    return tuple(found)


def _has_fixed_ranges(process: Process, jump: Jump) -> bool:
    return not process.mentions_state(t.within(jump.ranges))


def _moves(process: Process, jump: Jump) -> Iterator[tuple[int, Updates, Updates]]:
    """Each change of a queue: its amount, and if it can be undone, itself alone and its inverse."""
    for x, new in jump.updates:
        variable = process.variables[x]
        if variable.sequence:
            yield from ((_LENGTHENS[type(y)], (), ()) for y in changes(x, new))
        elif variable.ranges:
            for step in steps(x, new):
                there, back = (
                    () if process.mentions_state(step) else ((x, _shifted(x, a, step.indices)),)
                    for a in (step.amount, t.neg(step.amount))
                )
                yield _amount(process, jump, step.amount), there, back
        elif not variable.names:
            amount = displacement(x, new) or _amount(process, jump, t.sub(new, x))
            if amount or not holds(t.Eq(new, x), process.during(jump)):
                yield amount, ((x, new),), ((x, t.plus(x, -amount)),)


def _shifted(vector: Symbol, amount: Term, place: Term) -> Term:
    return t.Shift(vector, t.Vector(t.Step(amount, place)))


def _amount(process: Process, jump: Jump, change: Term) -> int:
    """A change that is no number counts as 2 if it is a rise, and else as 0."""
    if change.is_Integer:
        return int(change)
    context = process.during(jump)
    return 2 * (holds(t.Ge(change, ZERO), context) and not holds(t.Le(change, ZERO), context))
