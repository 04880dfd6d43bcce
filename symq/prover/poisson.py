"""A stream is Poisson if its flow into a state is the same multiple of pi in every state.

Backwards in time its events are then arrivals at a constant rate.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import equal
from symq.kernel.normal import Stuck, branches
from symq.kernel.poly import Poly
from symq.kernel.syntax import substitute
from symq.kernel.terms import ZERO, Term
from symq.model.model import Output
from symq.model.spelling import events_text
from symq.prover.jumps import Jump, summed
from symq.prover.obligations import Obligation, discharge, guess_is_defined
from symq.prover.partial import selected
from symq.prover.process import Process
from symq.prover.readable import Reader
from symq.prover.results import Result
from symq.prover.verdicts import judge


@dataclass(frozen=True)
class Stream:
    """The flow into a state from `sources` is `rate` times its probability."""

    output: Output
    sources: tuple[Jump, ...]
    rate: Term


def examine(process: Process) -> Result:
    if not process.model.outputs:
        raise ModelError("`poisson` needs a stream", hint="add a line such as `output departure`")
    return judge(process, "poisson", _argue)


def _argue(process: Process) -> Result:
    guess_is_defined(process)
    streams = tuple(stream(process, output) for output in process.model.outputs)
    rates = tuple((", ".join(map(events_text, x.output.events)), x.rate) for x in streams)
    return Result("poisson", "proved", rates=rates, evidence=streams)


def stream(process: Process, output: Output) -> Stream:
    sources = selected(process, process.sources, output.events, output.ranges)
    flow = t.add(*map(process.inflow, sources))
    context = process.states.given(t.within(output.ranges))
    guesses = [x for x in _candidates(process, sources, context) if not process.mentions_state(x)]
    fitting = (x for x in guesses if equal(flow, t.mul(x, process.here), context))
    rate = next(fitting, guesses[0] if guesses else ZERO)
    what = "the flow in is a constant multiple of the guess"
    discharge([Obligation(what, t.Eq(flow, t.mul(rate, process.here)))], context)
    return Stream(output, sources, Reader(process).simplest(rate, context))


def _candidates(process: Process, sources: tuple[Jump, ...], context: Context) -> Iterator[Term]:
    """The ratio with its factors that mention the state left out, then in the lowest state."""
    ratio = t.add(*(summed(x, t.mul(process.quotient(x), x.rate)) for x in sources))
    with suppress(Stuck):
        for _, poly in branches(ratio, context):
            for form in (poly.factored(), poly):
                fixed = (
                    (frozenset(x for x in m if not process.mentions_state(x[0])), c)
                    for m, c in form
                )
                yield Poly(fixed).term()
    lowest = {x: t.Vector() if v.sequence else v.lo for x, v in process.variables.items()}
    if not any(v.ranges for v in process.variables.values()):
        with suppress(Stuck):
            yield from (poly.term() for _, poly in branches(substitute(ratio, lowest), context))
