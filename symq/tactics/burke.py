"""Burke's theorem, by the equations for the time between two events of a stream.

Let F(n, t) be the probability that the state is n at time t after such an event, and that there
has been no other. It solves the forward equations without the flow in by the stream. If that flow
is gamma pi(n), then F(n, 0) = pi(n), and F(n, t) = pi(n) exp(-gamma t) is the solution.
"""

from __future__ import annotations

from dataclasses import dataclass

from sympy import Symbol

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.terms import ZERO
from symq.tactics.generator.equations import derivative
from symq.tactics.generator.regions import changing, merged, regions, united
from symq.tactics.premises import continuous, function, resting_on, unused
from symq.theory.balance import poisson
from symq.theory.balance.partial import selected
from symq.theory.chain.jumps import Jump, apart, matches, restricted
from symq.theory.chain.obligations import Obligation, discharge
from symq.theory.chain.process import Process
from symq.theory.equilibrium import stationary
from symq.theory.statements import Formula
from symq.theory.verdicts import Result


@dataclass(frozen=True)
class Gaps:
    """`solution` solves `equations`, with the flow in from `sources` and out by `leaving`."""

    stream: poisson.Stream
    sources: tuple[Jump, ...]
    leaving: tuple[Jump, ...]
    equations: tuple[Formula, ...]
    solution: Formula


def examine(process: Process) -> Result:
    continuous(process, "burke")
    if not process.model.outputs:
        raise ModelError("`burke` needs a stream", hint="add a line such as `output departure`")
    return resting_on(process, "burke", [poisson, stationary], _argue)


def _argue(process: Process) -> Result:
    found = tuple(_gaps(process, poisson.stream(process, x)) for x in process.model.outputs)
    formulas = tuple(x.solution for x in found)
    cited = ("the forward equations of a chain that does not explode determine its law",)
    return Result("burke", "proved", formulas=formulas, cited=cited, evidence=found)


def _gaps(process: Process, stream: poisson.Stream) -> Gaps:
    events, ranges, rate = stream.output.events, stream.output.ranges, stream.rate

    def others(jumps: tuple[Jump, ...]) -> list[Jump]:
        named = (apart(jump, [x.index for x in ranges]) for jump in jumps)
        return changing(process, restricted((x, t.negate(matches(x, events))) for x in named))

    sources = others(process.sources)
    leaving = [*others(process.jumps), *selected(process, process.jumps, events, ranges)]
    gain, loss = t.add(*map(process.inflow, sources)), t.add(*map(process.outflow, leaving))
    solves = t.Eq(t.neg(t.mul(rate, process.here)), t.sub(gain, loss))
    obligations = (
        Obligation("the stream has a positive rate", t.Gt(rate, ZERO)),
        Obligation("the equations for the time between events are solved", solves),
    )
    discharge(obligations, process.states.given(t.within(ranges)))
    name, time = unused(process, "FHK"), unused(process, "tsz")
    equations = (
        derivative(region, name, time, *(merged([*region.visible(x)]) for x in (sources, leaving)))
        for region in ([] if ranges else regions(process, [*sources, *leaving]))
    )
    law = function(Symbol("pi"), *process.variables)
    decay = t.mul(law, t.Exp(t.neg(t.mul(rate, time))))
    solution = Formula(function(name, *process.variables, time), decay, t.within(ranges))
    return Gaps(stream, tuple(sources), tuple(leaving), united(process, equations), solution)
