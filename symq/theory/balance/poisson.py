"""A stream is Poisson if its flow into a state is the same multiple of pi in every state.

Backwards in time its events are then arrivals at a constant rate.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import equal
from symq.kernel.normal import Stuck, branches
from symq.kernel.poly import Poly
from symq.kernel.syntax import substitute
from symq.kernel.terms import ZERO, Term
from symq.model.model import Output
from symq.model.spelling import events_text
from symq.theory.balance.partial import selected
from symq.theory.chain.jumps import Jump, summed
from symq.theory.chain.obligations import Obligation, Tidier, discharge, guess_is_defined, restated
from symq.theory.chain.process import Process
from symq.theory.statements import Holds
from symq.theory.theorem import Unsupported, inference


@dataclass(frozen=True)
class Stream:
    """The flow into a state from `sources` is `rate` times its probability."""

    output: Output
    sources: tuple[Jump, ...]
    rate: Term


@inference(uses="a stream whose reversed rate is constant is Poisson in equilibrium")
def constant_output(process: Process, tidy: Tidier = lambda term, _: term) -> Holds:
    if process.model.discrete:
        raise Unsupported("in discrete time no stream is a Poisson process")
    guess_is_defined(process)
    streams = tuple(stream(process, output, tidy) for output in process.model.outputs)
    rates = tuple((", ".join(map(events_text, x.output.events)), x.rate) for x in streams)
    return Holds("poisson", streams, rates=rates)


def stream(process: Process, output: Output, tidy: Tidier) -> Stream:
    sources = selected(process, process.sources, output.events, output.ranges)
    flow = t.add(*map(process.inflow, sources))
    context = process.states.given(t.within(output.ranges))
    guesses = [x for x in _candidates(process, sources, context) if not process.mentions_state(x)]
    fitting = (x for x in guesses if equal(flow, t.mul(x, process.here), context))
    rate = next(fitting, guesses[0] if guesses else ZERO)
    what = "the flow in is a constant multiple of the guess"
    discharge([Obligation(what, t.Eq(flow, t.mul(rate, process.here)))], context)
    plain = restated(rate, tidy(rate, context), context)
    return Stream(output, sources, rate if process.mentions_state(plain) else plain)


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
