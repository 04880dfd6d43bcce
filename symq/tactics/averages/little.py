"""Little's law for whatever counts customers: a number, a typical component, or a length."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import filterfalse

from symq.kernel import terms as t
from symq.kernel.clock import briefly
from symq.kernel.equality import assuming, equal
from symq.kernel.syntax import free, substitute
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.model import Variable
from symq.simplify.piecewise import resolved
from symq.simplify.readable import Reader
from symq.simplify.scope import Scope
from symq.tactics.averages.component import Typical
from symq.tactics.averages.quantities import Averages, Quantity, Sheet, in_equilibrium
from symq.tactics.averages.times import Box, entries, moving
from symq.tactics.premises import simplest
from symq.theory.chain import state_space
from symq.theory.chain.jumps import Jump, added, apart, changes, steps, summed
from symq.theory.chain.process import Process, factors
from symq.theory.queues.migration import migration
from symq.theory.theorem import Unsupported
from symq.theory.verdicts import Result

_STEPS = 45_000


@dataclass(frozen=True)
class Little:
    sheet: Sheet
    boxes: tuple[Box, ...]


def examine(process: Process) -> Result:
    return in_equilibrium(process, "little", _argue)


def _argue(process: Process) -> Result:
    counts = [x for x in process.model.variables if x.sequence or (x.lo is ZERO and not x.names)]
    if not counts:
        raise Unsupported("no state variable counts from 0")
    averages = Averages(process)
    sources = [Typical(process, x) if x.ranges else averages for x in counts]
    boxes = [_box(process, *x) for x in zip(sources, counts, strict=True)]
    if (len(counts) > 1 or counts[0].ranges) and (rate := _entering(process, counts)) is not ZERO:
        each = (t.over(t.Sum, x.number.named, y.ranges) for x, y in zip(boxes, counts, strict=True))
        with suppress(Unsupported):
            number = averages.derived(averages.name("L"), t.add(*each))
            boxes.append(_timed(averages, None, number, rate))
    quantities = [x for box in boxes for x in (box.number, box.rate, box.time)]
    sheet = Sheet.of([averages, *sources], quantities)
    found = sheet.result("little", quantities, Little(sheet, tuple(boxes)))
    return replace(found, cited=("Little's law",))


def _box(process: Process, averages: Averages, count: Variable) -> Box:
    x, name = count.symbol, averages.name("L", count.symbol)
    if isinstance(averages, Typical):
        leaving = _leaving(process, averages)
        found = _timed(averages, x, averages.count(name, averages.symbol), leaving)
        number, rate, time = map(averages.shown, (found.number, found.rate, found.time))
        return Box(averages.item, number, rate, time, by_exits=True)
    entering = entries(moving(process), x) if migration(process) else _entering(process, [count])
    found = _timed(averages, x, averages.count(name, state_space.size(count)), entering)
    return replace(found, queue=state_space.size(count))


def _timed(averages: Averages, queue: Term | None, number: Quantity, entering: Term) -> Box:
    """The law needs a finite mean number, which the kernel has summed, and a positive rate."""
    rate = averages.rate(averages.name("Lambda", queue), entering)
    if rate.value is ZERO:
        raise Unsupported(f"in equilibrium nobody joins {f'`{queue}`' if queue else 'the system'}")
    condition = t.TRUE if averages.is_positive(rate, entering) else t.Gt(rate.named, ZERO)
    time = averages.derived(averages.name("W", queue), t.div(number.named, rate.named), condition)
    return Box(queue, number, rate, time)


def _entering(process: Process, counts: Sequence[Variable]) -> Term:
    """The rate in this state. A jump that raises the number by k brings in k customers."""
    rates, scope = [], Scope.of(process)
    for jump in process.jumps:
        during = scope.within(process.during(jump))
        rise = simplest(process, t.add(*(_rise(jump, x) for x in counts)), during.context)
        if (joined := resolved(t.Max(rise, ZERO), during)) is not ZERO:
            rate = summed(jump, t.mul(joined, jump.rate))
            rates.append(simplest(process, rate, process.states) if jump.ranges else rate)
    whole = t.add(*rates)
    plain = simplest(process, whole, process.states) if len(rates) > 1 else whole
    return whole if process.mentions_state(plain) else plain


def _rise(jump: Jump, count: Variable) -> Term:
    x, new = count.symbol, dict(jump.updates).get(count.symbol, count.symbol)
    if count.sequence:
        kinds = [type(change) for change in changes(x, new)]
        return t.number(kinds.count(t.Insert) - kinds.count(t.Remove))
    return t.add(*(step.amount for step in steps(x, new))) if count.ranges else t.sub(new, x)


def _leaving(process: Process, typical: Typical) -> Term:
    """The rate at which customers leave the typical queue, in terms of that queue alone."""
    vector, reader = typical.vector, Reader(process)
    context, rates = assuming([t.within(vector.ranges)], process.states), []
    jumps = [apart(x, typical.place.args) for x in process.jumps]
    for jump in jumps:
        moves = steps(vector.symbol, dict(jump.updates).get(vector.symbol, vector.symbol))
        if not all(x.amount.is_Integer for x in moves):
            raise Unsupported(f"`{jump.label}` does not move a fixed number of customers")
        taken = added((t.Step(-x.amount, x.indices) for x in moves if x.amount < 0), typical.place)
        rates.append(summed(jump, t.mul(taken, jump.rate)))
    total = t.add(*rates)
    forms = dict.fromkeys((*_speeds(jumps, typical), reader.simplest(total, context)))
    for alone in filterfalse(process.mentions_state, map(typical.scalar, forms)):
        if briefly(_STEPS, partial(equal, total, typical.indexed(alone), context)):
            return alone
    raise Unsupported(f"the rate out of one component of `{vector.symbol}` depends on the others")


def _speeds(jumps: Sequence[Jump], typical: Typical) -> Iterator[Term]:
    """Proposals: the rate of one way out, perhaps without a factor for the choice of that way."""
    n = typical.vector.symbol
    for jump in jumps:
        for step in (x for x in steps(n, dict(jump.updates).get(n, n)) if x.amount < 0):
            indices = {x.index for x in jump.ranges}
            pairs = zip(step.indices.args, typical.place.args, strict=True)
            rate = substitute(jump.rate, {x: y for x, y in pairs if x in indices})
            parts = [x for x in factors(rate) if indices.isdisjoint(free(x))]
            for dropped in (None, *parts):
                yield t.when(t.Ge(typical.item, ONE), t.mul(*(x for x in parts if x != dropped)))
