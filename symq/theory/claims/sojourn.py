"""The waiting time and the sojourn time at each first-come-first-served queue, by transforms.

A customer who finds n others waits for max(n - c + 1, 0) services, which end at rate c mu. So the
transform of the wait is an average of powers of c mu / (c mu + s), over what arrivals find.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.equality import assuming, holds
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.model import Parameter
from symq.theory.averages.quantities import Advice, Averages, Quantity, Sheet, has_chain, has_sum
from symq.theory.averages.visits import Box, ahead, moving, visited
from symq.theory.chain.obligations import Obligation, discharge
from symq.theory.chain.process import Process
from symq.theory.claim import Claim
from symq.theory.equilibrium.stationary import equilibrium
from symq.theory.notation import chance, function, unused
from symq.theory.queues.migration import Migration, Queue
from symq.theory.statements import Formula, Holds
from symq.theory.theorem import Unsupported, inference


@dataclass(frozen=True)
class Tail:
    """A time that is 0, or else with chance `delayed` exponential of `rate`, has this `form`."""

    delayed: Quantity | None
    rate: Quantity
    form: Term
    formula: Formula


@dataclass(frozen=True)
class Sojourn:
    """Arrivals find each state in proportion to `bias` times its probability."""

    sheet: Sheet
    queue: Queue
    ahead: Term
    bias: Term
    box: Box
    # The transforms, the means and the recognised laws of the wait, and of the whole visit.
    transforms: tuple[Quantity, Quantity]
    means: tuple[Quantity, Quantity]
    tails: tuple[Tail | None, Tail | None]
    # Whether the mean time was shown to be the one that Little's law gives.
    agrees: bool
    delayed: Quantity
    # The same for the other queues of a network.
    others: tuple[Sojourn, ...] = ()

    @property
    def formulas(self) -> tuple[Formula, ...]:
        quantities = (self.box.rate, *self.transforms, *self.means, self.delayed)
        return tuple(x.formula for x in (*quantities, *self.tails) if x)


@inference(uses="customers find each state in proportion to the flow of arrivals from it")
def sojourn_times(process: Process, advice: Advice) -> Holds:
    has_chain(process.model, "sojourn")
    equilibrium(process)
    found, s = moving(process), unused(process, "szw")
    averages, visits = Averages(process, advice, Parameter(s, t.Gt(s, ZERO))), list[Sojourn]()
    obstacles: list[Exception] = []
    for queue in found.queues.values():
        try:
            visits.append(_visit(averages, found, queue, _waits(found, queue), s))
        except Unsupported as obstacle:
            obstacles.append(obstacle)
    if not visits:
        raise obstacles[0]
    sheet = averages.sheet
    remarks = ["each time is that of one visit to a queue"] * (len(found.queues) > 1)
    if any(x.queue.discipline is None for x in visits):
        remarks.append("for service in order of arrival")
    formulas = (*sheet.totals, *(x for visit in visits for x in visit.formulas))
    evidence = replace(visits[0], sheet=sheet, others=tuple(visits[1:]))
    return Holds("sojourn", evidence, formulas, remark=", ".join(remarks))


def _waits(found: Migration, queue: Queue) -> Term:
    process, n = found.process, queue.symbol
    if queue.discipline in ("ps", "lifo"):
        raise Unsupported("`sojourn` is about service in order of arrival")
    if any(x.source == x.target == n for x in found.events) or _may_rejoin(found, n):
        raise Unsupported("`sojourn` is about a queue that no customer joins again at once")
    waits = ahead(found, queue)
    if waits is ZERO or queue.servers == process.variables[n].hi:
        raise Unsupported("nobody waits, so the time in the system is just the service time")
    speed = t.all_of(t.Gt(queue.rate, ZERO), t.Ge(queue.servers, ONE))
    discharge([Obligation(f"somebody serves at `{n}`", speed)], process.parameters)
    return waits


def _may_rejoin(found: Migration, n: Symbol) -> bool:
    """An event that changes nothing and goes on all through a service may be such a return."""
    busy = assuming([t.Ge(n, ONE)], found.process.states)
    return any(holds(x.guard, busy) for x in found.idle)


def _visit(averages: Averages, found: Migration, queue: Queue, waits: Term, s: Symbol) -> Sojourn:
    n, x = queue.symbol, unused(averages.process, "txy")
    entry, arrivals = visited(averages, found, n), found.entries(n)
    # A rate that depends only on independent variables favours no value of this one.
    is_biased = any(n in part.process.variables for part in averages.parts(arrivals))
    weight, per = (arrivals, entry.rate.named) if is_biased else (ONE, ONE)

    def name(letter: str) -> Symbol:
        return averages.name(letter, n)

    def seen(head: Term, term: Term) -> Quantity:
        return averages.mean(head, t.mul(weight, term), per)

    speed = t.mul(queue.servers, queue.rate)
    wait = seen(function(name("phi_q"), s), t.Pow(_exponential(speed, s), waits))
    stay = averages.derived(
        function(name("phi"), s), t.mul(wait.named, _exponential(queue.rate, s))
    )
    mean_wait = seen(name("W_q"), t.div(waits, speed))
    mean_stay = averages.derived(name("W"), t.add(mean_wait.named, t.div(ONE, queue.rate)))
    agrees = averages.equal(mean_stay.value, entry.time.value)
    delayed = seen(name("C"), t.when(t.Ge(n, queue.servers), ONE))
    tails: tuple[Tail | None, Tail | None] = (None, None)
    if not has_sum(wait.value):  # A sum that was not added up is not worth comparing.
        tails = (
            _tail(averages, wait, mean_wait, delayed, name("theta_q"), t.Gt(name("T_q"), x)),
            _tail(averages, stay, mean_stay, None, name("theta"), t.Gt(name("T"), x)),
        )
    times = (wait, stay), (mean_wait, mean_stay), tails, agrees, delayed
    return Sojourn(averages.sheet, queue, waits, t.div(weight, per), entry, *times)


def _exponential(rate: Term, s: Term) -> Term:
    return t.div(rate, t.add(rate, s))


def _tail(
    averages: Averages,
    transform: Quantity,
    mean: Quantity,
    delayed: Quantity | None,
    name: Symbol,
    late: t.Gt,
) -> Tail | None:
    """The mean says what the rate would have to be."""
    if averages.holds(t.Gt(mean.value, ZERO)):
        rate = averages.derived(name, t.div(delayed.named if delayed else ONE, mean.named))
        with suppress(Unsupported):
            return _inverted(averages.process, averages, transform, rate, delayed, late).statement
    return None


@inference(cites="a Laplace transform determines its law")
def _inverted(
    process: Process,
    averages: Averages,
    transform: Quantity,
    rate: Quantity,
    delayed: Quantity | None,
    late: t.Gt,
) -> Tail:
    share = delayed.named if delayed else ONE
    form = t.mul(share, _exponential(rate.named, *transform.head.arguments.args))
    form = t.add(ONE, t.neg(share), form) if delayed else form
    if not averages.equal(transform.value, form):
        raise Unsupported("the transform is not that of an exponential time")
    decay = t.mul(share, t.Exp(t.neg(t.mul(rate.value, late.right))))
    return Tail(delayed, rate, form, Formula(chance(late), decay))


CLAIM = Claim(sojourn_times, includes=("stationary",), require=has_chain)
