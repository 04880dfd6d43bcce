"""Burke's theorem, by the equations for the time between two events of a stream.

Let F(n, t) be the probability that the state is n at time t after such an event, and that there
has been no other. It solves the forward equations without the flow in by the stream. If that flow
is gamma pi(n), then F(n, 0) = pi(n), and F(n, t) = pi(n) exp(-gamma t) is the solution.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from sympy import Symbol

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.terms import ZERO
from symq.model.model import Model
from symq.theory.balance.partial import selected
from symq.theory.balance.poisson import Stream, constant_output
from symq.theory.chain.jumps import Jump, apart, matches, restricted
from symq.theory.chain.obligations import Obligation, Tidier, discharge
from symq.theory.chain.process import Process
from symq.theory.claim import Claim, continuous_chain
from symq.theory.equilibrium.stationary import equilibrium
from symq.theory.generator.rows import by_regions, changing, derivative
from symq.theory.notation import function, unused
from symq.theory.statements import Formula, Holds
from symq.theory.theorem import inference

# Proposes the rows of `derivative`, region by region.
Rows: TypeAlias = Callable[
    [Process, Symbol, Symbol, Sequence[Jump], Sequence[Jump]], Sequence[Formula]
]


@dataclass(frozen=True)
class Gaps:
    """`solution` solves `equations`, with the flow in from `sources` and out by `leaving`."""

    stream: Stream
    sources: tuple[Jump, ...]
    leaving: tuple[Jump, ...]
    equations: tuple[Formula, ...]
    solution: Formula


@inference(cites="the forward equations of a chain that does not explode determine its law")
def burke(process: Process, tidy: Tidier, rows: Rows) -> Holds:
    _require(process.model, "burke")
    equilibrium(process)
    streams = constant_output(process, tidy).statement.evidence
    found = tuple(_gaps(process, x, rows) for x in streams)
    return Holds("burke", found, tuple(x.solution for x in found))


def _gaps(process: Process, stream: Stream, rows: Rows) -> Gaps:
    events, ranges, rate = stream.output.events, stream.output.ranges, stream.rate

    def others(jumps: tuple[Jump, ...]) -> tuple[Jump, ...]:
        named = (apart(jump, [x.index for x in ranges]) for jump in jumps)
        return changing(process, restricted((x, t.negate(matches(x, events))) for x in named))

    sources = others(process.sources)
    leaving = (*others(process.jumps), *selected(process, process.jumps, events, ranges))
    gain, loss = t.add(*map(process.inflow, sources)), t.add(*map(process.outflow, leaving))
    solves = t.Eq(t.neg(t.mul(rate, process.here)), t.sub(gain, loss))
    obligations = (
        Obligation("the stream has a positive rate", t.Gt(rate, ZERO)),
        Obligation("the equations for the time between events are solved", solves),
    )
    discharge(obligations, process.states.given(t.within(ranges)))
    name, time = unused(process, "FHK"), unused(process, "tsz")
    system = process, name, time, sources, leaving
    equations = () if ranges else by_regions(process, derivative(*system), rows(*system))
    law = function(Symbol("pi"), *process.variables)
    decay = t.mul(law, t.Exp(t.neg(t.mul(rate, time))))
    solution = Formula(function(name, *process.variables, time), decay, t.within(ranges))
    return Gaps(stream, sources, leaving, equations, solution)


def _require(model: Model, claim: str) -> None:
    continuous_chain(model, claim)
    if not model.outputs:
        raise ModelError(f"`{claim}` needs a stream", hint="add a line such as `output departure`")


CLAIM = Claim(burke, includes=("poisson", "stationary"), require=_require)
