"""The section on Poisson output. That of a birth-death chain is its arrivals, seen backwards."""

from __future__ import annotations

from dataclasses import dataclass

from symq.derivation.balance import PoissonOutput, poisson_output
from symq.derivation.motive import motive
from symq.derivation.scope import Scope
from symq.derivation.writer import Writer
from symq.kernel import terms as t
from symq.theory.chain.pairs import translation
from symq.theory.verdicts import Result


@dataclass(frozen=True)
class Departures(PoissonOutput):
    """The one stream is made of all the steps down, and has the rate of the steps up."""

    is_mirror: bool = True

    @property
    def template(self) -> str:
        return "poisson_output"


def section(writer: Writer, result: Result) -> PoissonOutput:
    found = poisson_output(writer, result.evidence)
    cuts = motive(writer) if len(result.evidence) == 1 else None
    if cuts is None or cuts.is_network:
        return found
    [stream], down = result.evidence, frozenset({(writer.state, -1)})
    falling = {x.label for x in writer.process.jumps if translation(x) == down}
    rising = [x for x in writer.process.jumps if x.label not in falling]
    is_mirror = (
        [x.label for x in stream.output.events] == [*falling]
        and not stream.output.events[0].indices
        and all(translation(x) == down for x in writer.process.jumps if x.label in falling)
        and Scope(writer).equal(t.add(*(t.when(x.guard, x.rate) for x in rising)), stream.rate)
    )
    return Departures(found.streams, found.omitted) if is_mirror else found
