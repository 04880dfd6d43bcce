"""What is asked about one time: the mean of a function of the state, perhaps of a stopped chain."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import holds
from symq.kernel.normal import is_defined
from symq.kernel.syntax import is_integer, kinds, plain
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.model.folding import fold
from symq.model.measures import ABSENT, MEASURES, Hit, Query, Return
from symq.theory.chain.process import Process
from symq.theory.passage.parts import has_time
from symq.theory.passage.region import beyond, is_regular
from symq.theory.start.initial import Origin, listed
from symq.theory.start.reach import Reach
from symq.theory.theorem import Unsupported


@dataclass(frozen=True)
class Moment:
    """The mean of `term` at `time`. A set is hit by then if the chain stopped there is in it."""

    term: Term
    time: Term
    stop: Term = t.FALSE
    is_return: bool = False

    def reach(
        self, process: Process, starts: Sequence[Origin], context: Context, **limits: float
    ) -> tuple[Reach, dict[int, Term]]:
        """With the probability of each start."""
        law: dict[tuple[int, ...], Term] = {}
        for state, probability in starts:
            at = listed(state, context)
            law[at] = fold(t.Add, (law.get(at, ZERO), probability))
        lost, value = beyond(self.term, process, context)
        lost = lost if value is ZERO or self.stop is not t.FALSE or is_regular(process) else t.FALSE
        reach = Reach(
            process, list(law), self.stop, context, lost=lost, fresh=self.is_return, **limits
        )
        return reach, dict(enumerate(law.values()))

    def values(self, reach: Reach) -> list[Term]:
        """Of `term`, in each state."""
        if self.stop is not t.FALSE:
            return [ONE if i in reach.stopped else ZERO for i in range(len(reach.states))]
        found = [reach.at(self.term, i) for i in range(len(reach.states))]
        if not all(x.is_Rational or is_defined(x, reach.context) for x in set(found)):
            raise Unsupported("it may be undefined in some state")
        return found


def moment(process: Process, asked: Query, is_signed: bool = False) -> Moment:
    """If it `is_signed`, a deadline may be negative."""
    is_nested = not MEASURES.isdisjoint(kinds(t.Vector(*asked.args[1:])))
    if asked.kind == "var" or asked.given is not t.TRUE or asked.seen.args or is_nested:
        raise Unsupported("it is not a plain mean at one time")
    match plain(asked.argument):
        case t.Le(Hit() | Return() as passage, time) if not has_time(time) and time is not INFINITY:
            time = fold(t.Floor, [time]) if process.model.discrete and time.is_Rational else time
            target = passage.condition
            found = Moment(t.when(target, ONE), time, target, isinstance(passage, Return))
        case term if not has_time(term) and asked.time != ABSENT:
            found = Moment(t.when(term, ONE) if asked.kind == "prob" else term, asked.time)
        case _:
            raise Unsupported("it is not a plain mean at one time")
    is_exempt = found.time is INFINITY or (is_signed and found.stop is not t.FALSE)
    if not (is_exempt or holds(t.Ge(found.time, ZERO), process.parameters)):
        raise Unsupported("the time may be negative")
    if process.model.discrete and not (found.time is INFINITY or is_integer(found.time)):
        raise Unsupported("the number of steps may not be whole")
    return found
