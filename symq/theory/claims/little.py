"""Little's law for whatever counts customers: a number, a typical component, or a length.

In equilibrium the mean number in a box is the rate of entry times the mean time inside, provided
that nobody stays for ever. Nobody does if the box empties again and again. The time at a queue is
that of one visit, and the time in all of them is the stay.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import filterfalse
from typing import TypeAlias

from symq.kernel import terms as t
from symq.kernel.clock import briefly
from symq.kernel.context import Context
from symq.kernel.equality import assuming, equal, holds
from symq.kernel.terms import ZERO, Term
from symq.model.model import Variable
from symq.theory.averages.component import Typical
from symq.theory.averages.quantities import Advice, Averages, Quantity, Sheet, has_chain
from symq.theory.averages.visits import Box
from symq.theory.chain import state_space
from symq.theory.chain.guards import resolved
from symq.theory.chain.jumps import Jump, added, apart, changes, steps, summed
from symq.theory.chain.obligations import restated
from symq.theory.chain.process import Process
from symq.theory.claim import Claim
from symq.theory.equilibrium.nonexistence import is_connected
from symq.theory.equilibrium.stationary import equilibrium
from symq.theory.queues.migration import migration, nodes, population
from symq.theory.queues.stability import gathers
from symq.theory.queues.usual import customers
from symq.theory.recurrence.descent import has_root
from symq.theory.statements import Holds
from symq.theory.theorem import Unsupported, inference

_STEPS = 45_000
_PROVISO = "each W is a mean time provided that no customer stays for ever"
# Proposals for the given rate out of the typical queue, in terms of that queue alone.
Speeds: TypeAlias = Callable[[Process, Typical, Term], Iterable[Term]]


@dataclass(frozen=True)
class Little:
    sheet: Sheet
    boxes: tuple[Box, ...]
    # Whether it was shown that nobody stays for ever.
    is_sure: bool


@inference(cites="Little's law")
def littles_law(process: Process, advice: Advice, speeds: Speeds) -> Holds:
    has_chain(process.model, "little")
    equilibrium(process)
    counts = [x for x in process.model.variables if x.sequence or (x.lo is ZERO and not x.names)]
    if nodes(process):
        counts = [process.variables[x] for x in customers(process)]
    if not counts:
        raise Unsupported("no state variable counts from 0")
    averages = Averages(process, advice)
    sources = [Typical(process, advice, x) if x.ranges else averages for x in counts]
    boxes = [
        _component(process, source, speeds)
        if isinstance(source, Typical)
        else _queue(process, source, count, len(counts) > 1)
        for source, count in zip(sources, counts, strict=True)
    ]
    empties = _empties(process, counts)
    doubtful = [] if empties else [x for x in counts if not _empties(process, [x])]
    for count in doubtful:
        _check_turnover(process, count)
    is_scalar = all(process.is_scalar(x.symbol) for x in counts)
    if boxes[0].is_visit and (empties or not is_scalar):
        each = (t.over(t.Sum, x.number.named, y.ranges) for x, y in zip(boxes, counts, strict=True))
        averages.known += [x.number.named for x in boxes]
        with suppress(Unsupported):
            entering = _entering(process, counts, advice)
            number = averages.derived(averages.name("L"), t.add(*each))
            boxes.append(_timed(averages, None, number, entering, averages.name))
    is_sure = empties or not (doubtful or boxes[-1].queue is None)
    quantities = [x for box in boxes for x in (box.number, box.rate, box.time)]
    sheet = Sheet.of([averages, *sources], quantities)
    remark = sheet.remark() if is_sure else sheet.remark(_PROVISO)
    return Holds(
        "little", Little(sheet, tuple(boxes), is_sure), sheet.formulas(quantities), remark=remark
    )


def _queue(process: Process, averages: Averages, count: Variable, has_others: bool) -> Box:
    """A customer who joins the queue again at once begins another visit."""
    n, size = count.symbol, state_space.size(count)
    if found := migration(process):
        entering, rejoins = found.entries(n), any(x[:2] == (n, n) for x in found.events)
    else:
        loops = [x for x in process.jumps if x.implied and not x.updates and x.label == n.name]
        rates = (summed(x, x.rate) for x in loops)
        entering, rejoins = t.add(_entering(process, [count], averages.advice), *rates), bool(loops)

    def name(letter: str) -> Term:
        is_alone = len(process.variables) == 1
        return averages.name(f"{letter}_{n.name}" if rejoins and is_alone else letter, n)

    box = _timed(averages, size, averages.count(name("L"), size), entering, name)
    return replace(box, is_visit=has_others or rejoins)


def _component(process: Process, typical: Typical, speeds: Speeds) -> Box:
    """In equilibrium visits end as often as they begin, and that rate may depend on it alone."""
    number = typical.count(typical.name("L"), typical.symbol)
    leaving = _leaving(process, typical, speeds)
    found = _timed(typical, typical.item, number, leaving, typical.name)
    number, rate, time = map(typical.shown, (found.number, found.rate, found.time))
    return Box(typical.item, number, rate, time, by_exits=True, is_visit=True)


def _timed(
    averages: Averages,
    queue: Term | None,
    number: Quantity,
    entering: Term,
    name: Callable[[str], Term],
) -> Box:
    """The law needs a finite mean number, which the kernel has summed, and a positive rate."""
    rate = averages.rate(name("Lambda"), entering)
    if rate.value is ZERO:
        raise Unsupported(f"in equilibrium nobody joins {f'`{queue}`' if queue else 'the system'}")
    condition = t.TRUE if averages.is_positive(rate, entering) else t.Gt(rate.named, ZERO)
    time = averages.derived(name("W"), t.div(number.named, rate.named), condition)
    return Box(queue, number, rate, time)


def _entering(process: Process, counts: Sequence[Variable], advice: Advice) -> Term:
    """The rate in this state. A jump that raises the number by k brings in k customers."""

    def plainer(term: Term, context: Context = process.states) -> Term:
        return restated(term, advice.rate(process, term, context), context)

    rates = []
    for jump in process.jumps:
        during = process.during(jump)
        rise = plainer(_rise(jump, counts), during)
        if (joined := resolved(t.Max(rise, ZERO), during)) is not ZERO:
            rate = summed(jump, t.mul(joined, jump.rate))
            rates.append(plainer(rate) if jump.ranges else rate)
    whole = t.add(*rates)
    short = plainer(whole) if len(rates) > 1 else whole
    return whole if process.mentions_state(short) else short


def _rise(jump: Jump, counts: Sequence[Variable]) -> Term:
    rises = []
    for count in counts:
        x, new = count.symbol, dict(jump.updates).get(count.symbol, count.symbol)
        if count.sequence:
            kinds = [type(change) for change in changes(x, new)]
            rises.append(t.number(kinds.count(t.Insert) - kinds.count(t.Remove)))
        else:
            rises += [step.amount for step in steps(x, new)] if count.ranges else [t.sub(new, x)]
    return t.add(*rises)


def _leaving(process: Process, typical: Typical, speeds: Speeds) -> Term:
    vector, rates = typical.vector, []
    for jump in (apart(x, typical.place.args) for x in process.jumps):
        moves = steps(vector.symbol, dict(jump.updates).get(vector.symbol, vector.symbol))
        if not all(x.amount.is_Integer for x in moves):
            raise Unsupported(f"`{jump.label}` does not move a fixed number of customers")
        taken = added((t.Step(-x.amount, x.indices) for x in moves if x.amount < 0), typical.place)
        rates.append(summed(jump, t.mul(taken, jump.rate)))
    total, context = t.add(*rates), assuming([t.within(vector.ranges)], process.states)
    forms = map(typical.scalar, speeds(process, typical, total))
    for alone in filterfalse(process.mentions_state, forms):
        if briefly(_STEPS, partial(equal, total, typical.indexed(alone), context)):
            return alone
    raise Unsupported(f"the rate out of one component of `{vector.symbol}` depends on the others")


def _empties(process: Process, counts: Sequence[Variable]) -> bool:
    """Whether their sum can get to 0 from every state, and so in equilibrium keeps doing that."""
    number = t.add(*(t.over(t.Sum, state_space.size(x), x.ranges) for x in counts))
    single = (x for x in process.jumps if not x.ranges)
    falls = (t.all_of(x.guard, t.Lt(_rise(x, counts), ZERO), t.Gt(x.rate, ZERO)) for x in single)

    def shown() -> bool:
        if population(process) is None and gathers(process):
            return True
        if is_connected(process) and any(state_space.states(process, t.Eq(number, ZERO))):
            return True
        is_plain = not any(x.ranges for x in counts)
        return is_plain and holds(t.any_of(t.Eq(number, ZERO), *falls), process.states)

    return bool(briefly(_STEPS, shown))


def _check_turnover(process: Process, count: Variable) -> None:
    """Refuse a queue that never empties if customers are likely to be caught in it."""
    n, node = count.symbol, nodes(process).get(count.symbol)
    if node and node.discipline == "lifo":
        raise Unsupported(f"`{n}` was not shown to empty, so a customer may stay there for ever")
    if process.is_scalar(n) and not briefly(
        _STEPS, lambda: is_connected(process) or has_root(process)
    ):
        raise Unsupported(f"the chain may have a closed class in which nobody leaves `{n}`")


CLAIM = Claim(littles_law, includes=("stationary",), require=has_chain)
