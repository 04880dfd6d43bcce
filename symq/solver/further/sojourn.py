"""The waiting time and the sojourn time at one first-come-first-served queue, by transforms.

A customer who finds n others waits for max(n - c + 1, 0) services, which end at rate c mu. So the
transform of the wait is an average of powers of c mu / (c mu + s), over what arrivals find.
"""

from __future__ import annotations

from dataclasses import dataclass

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.model import Parameter
from symq.prover.further.premises import chance, function, unused
from symq.prover.jumps import Unsupported
from symq.prover.process import Process
from symq.prover.results import Formula, Result
from symq.solver.further.averages import Averages, Quantity, Sheet, in_equilibrium
from symq.solver.further.times import Box, ahead, box, moving
from symq.solver.scope import briefly
from symq.solver.table import Queue, queues

_SECONDS = 5  # for the comparison with Little's law, which nothing rests on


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


def examine(process: Process) -> Result:
    return in_equilibrium(process, "sojourn", _argue)


def _argue(process: Process) -> Result:
    found, (queue, *others) = moving(process), queues(process)
    if others or any(x.source == x.target for x in found.events):
        raise Unsupported("`sojourn` is about one queue, to which no customer returns")
    if process.model.network and process.model.network.nodes[0].discipline in ("ps", "lifo"):
        raise Unsupported("`sojourn` is about service in order of arrival")
    waits = ahead(process, found, queue)
    if waits is ZERO or queue.servers == process.variables[queue.symbol].hi:
        raise Unsupported("nobody waits, so the time in the system is just the service time")
    s, x = unused(process, "szw"), unused(process, "txy")
    averages = Averages(process, Parameter(s, t.Gt(s, ZERO)))
    name, entry = averages.name, box(averages, found, queue.symbol)
    arrivals = t.add(*(event.accepted for event in found.events if event.source is None))
    weight, per = (arrivals, entry.rate.named) if process.mentions_state(arrivals) else (ONE, ONE)
    bias = t.div(weight, per)

    def seen(head: Term, term: Term) -> Quantity:
        return averages.mean(head, t.mul(weight, term), per)

    speed = t.mul(queue.servers, queue.rate)
    wait = seen(function(name("phi_q"), s), t.Pow(_exponential(speed, s), waits))
    stay = averages.derived(
        function(name("phi"), s), t.mul(wait.named, _exponential(queue.rate, s))
    )
    mean_wait = seen(name("W_q"), t.div(waits, speed))
    mean_stay = averages.derived(name("W"), t.add(mean_wait.named, t.div(ONE, queue.rate)))
    agrees = briefly(_SECONDS, lambda: averages.scope.equal(mean_stay.value, entry.time.value))
    whole = _tail(averages, stay, mean_stay, None, t.Gt(name("T"), x))
    delayed = seen(name("C"), t.when(t.Ge(queue.symbol, queue.servers), ONE))
    tails = _tail(averages, wait, mean_wait, delayed, t.Gt(name("T_q"), x)), whole
    times = (wait, stay), (mean_wait, mean_stay), tails
    evidence = Sojourn(averages.sheet, queue, waits, bias, entry, *times, bool(agrees))
    formulas = averages.formulas((entry.rate, wait, stay, mean_wait, mean_stay, delayed))
    formulas += tuple(tail.formula for tail in tails if tail)
    cited = ("a Laplace transform determines its law",) * any(tails)
    return Result("sojourn", "proved", formulas=formulas, cited=cited, evidence=evidence)


def _exponential(rate: Term, s: Term) -> Term:
    return t.div(rate, t.add(rate, s))


def _tail(
    averages: Averages, transform: Quantity, mean: Quantity, delayed: Quantity | None, late: t.Gt
) -> Tail | None:
    """The mean says what the rate would have to be, and the kernel compares the transforms."""
    scope, share = averages.scope, delayed.named if delayed else ONE
    if not scope.holds(t.Gt(mean.value, ZERO)):
        return None
    name: Symbol = averages.name("theta_q" if delayed else "theta")
    rate = averages.derived(name, t.div(share, mean.named))
    form = t.mul(share, _exponential(rate.named, *transform.head.arguments.args))
    form = t.add(ONE, t.neg(share), form) if delayed else form
    if not scope.equal(transform.value, form):
        return None
    decay = t.mul(share, t.Exp(t.neg(t.mul(rate.value, late.right))))
    return Tail(delayed, rate, form, Formula(chance(late), decay))
