"""The section on the times between departures."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

from symq.derivation.claims.notation import said_once
from symq.derivation.scope import Scope
from symq.derivation.steps import Section
from symq.derivation.sums import Comparison, Sums
from symq.derivation.writer import Writer
from symq.kernel import terms as t
from symq.model.model import Transition
from symq.theory.claims.burke import Gaps
from symq.theory.verdicts import Result

_MOST_STREAMS = 3


@dataclass(frozen=True)
class Burke(Section):
    streams: tuple[tuple[Gaps, Comparison], ...]
    omitted: int


def section(writer: Writer, result: Result) -> Burke:
    def compare(x: Gaps) -> Comparison:
        sums = Sums(Scope(writer).given(t.within(x.stream.output.ranges)), weighted=True)
        return sums.compare([*x.sources, Transition("", (), x.stream.rate)], x.leaving)

    shown = result.evidence[:_MOST_STREAMS]
    tidy = partial(said_once, writer.process)
    streams = tuple(
        (replace(x, equations=tuple(map(tidy, x.equations))), compare(x)) for x in shown
    )
    return Burke(streams, len(result.evidence) - len(shown))
