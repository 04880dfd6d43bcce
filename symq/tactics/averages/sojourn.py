"""The waiting time and the sojourn time at each first-come-first-served queue, by transforms.

A customer who finds n others waits for max(n - c + 1, 0) services, which end at rate c mu. So the
transform of the wait is an average of powers of c mu / (c mu + s), over what arrivals find.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.clock import briefly
from symq.kernel.syntax import free
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.model import Parameter
from symq.simplify.tidy import size
from symq.tactics.averages.quantities import Averages, Quantity, Sheet, in_equilibrium
from symq.tactics.averages.times import Box, ahead, box, entries, moving
from symq.tactics.premises import chance, function, unused
from symq.theory.chain.process import Process
from symq.theory.queues.migration import Migration, Queue
from symq.theory.statements import Formula
from symq.theory.theorem import Unsupported
from symq.theory.verdicts import Result

_STEPS = 45_000  # for a comparison that the verdict does not rest on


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
    # The transforms, the means and the recognised laws of the wait, and of the whole stay.
    transforms: tuple[Quantity, Quantity]
    means: tuple[Quantity, Quantity]
    tails: tuple[Tail | None, Tail | None]
    # Whether the mean stay was shown to be the one that Little's law gives.
    agrees: bool
    delayed: Quantity
    # The same for the other queues of a network.
    others: tuple[Sojourn, ...] = ()

    @property
    def formulas(self) -> tuple[Formula, ...]:
        quantities = (self.box.rate, *self.transforms, *self.means, self.delayed)
        return tuple(x.formula for x in (*quantities, *self.tails) if x)


def examine(process: Process) -> Result:
    return in_equilibrium(process, "sojourn", _argue)


def _argue(process: Process) -> Result:
    found, s = moving(process), unused(process, "szw")
    averages, visits = Averages(process, Parameter(s, t.Gt(s, ZERO))), list[Sojourn]()
    obstacles: list[Exception] = []
    for queue in found.queues.values():
        try:
            visits.append(_visit(averages, found, queue, _waits(process, found, queue), s))
        except Unsupported as obstacle:
            obstacles.append(obstacle)
    if not visits:
        raise obstacles[0]
    formulas = (*averages.sheet.totals, *(x for visit in visits for x in visit.formulas))
    evidence = replace(visits[0], sheet=averages.sheet, others=tuple(visits[1:]))
    cited = ("a Laplace transform determines its law",) * any(any(x.tails) for x in visits)
    return Result("sojourn", "proved", formulas=formulas, cited=cited, evidence=evidence)


def _waits(process: Process, found: Migration, queue: Queue) -> Term:
    nodes = process.model.network.nodes if process.model.network else ()
    if any(x.source == x.target == queue.symbol for x in found.events):
        raise Unsupported("`sojourn` is about a queue that no customer joins again at once")
    if any(x.name == queue.symbol.name and x.discipline in ("ps", "lifo") for x in nodes):
        raise Unsupported("`sojourn` is about service in order of arrival")
    waits = ahead(process, found, queue)
    if waits is ZERO or queue.servers == process.variables[queue.symbol].hi:
        raise Unsupported("nobody waits, so the time in the system is just the service time")
    return waits


def _visit(averages: Averages, found: Migration, queue: Queue, waits: Term, s: Symbol) -> Sojourn:
    n, x = queue.symbol, unused(averages.process, "txy")
    entry, arrivals = box(averages, found, n), entries(found, n)
    # A rate that depends only on independent variables favours no value of this one.
    is_biased = not free(arrivals).isdisjoint(averages.share(n)[0].variables)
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
    if size(stay.value) > size(wait.value):
        stay = replace(stay, value=stay.working)
    mean_wait = seen(name("W_q"), t.div(waits, speed))
    mean_stay = averages.derived(name("W"), t.add(mean_wait.named, t.div(ONE, queue.rate)))
    agrees = briefly(_STEPS, lambda: averages.scope.equal(mean_stay.value, entry.time.value))
    delayed = seen(name("C"), t.when(t.Ge(n, queue.servers), ONE))
    tails = (
        _tail(averages, wait, mean_wait, delayed, name("theta_q"), t.Gt(name("T_q"), x)),
        _tail(averages, stay, mean_stay, None, name("theta"), t.Gt(name("T"), x)),
    )
    times = (wait, stay), (mean_wait, mean_stay), tails, bool(agrees), delayed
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
    """The mean says what the rate would have to be, and the kernel compares the transforms."""
    scope, share = averages.scope, delayed.named if delayed else ONE
    if not briefly(_STEPS, lambda: scope.holds(t.Gt(mean.value, ZERO))):
        return None
    rate = averages.derived(name, t.div(share, mean.named))
    form = t.mul(share, _exponential(rate.named, *transform.head.arguments.args))
    form = t.add(ONE, t.neg(share), form) if delayed else form
    if not briefly(_STEPS, lambda: scope.equal(transform.value, form)):
        return None
    decay = t.mul(share, t.Exp(t.neg(t.mul(rate.value, late.right))))
    return Tail(delayed, rate, form, Formula(chance(late), decay))
