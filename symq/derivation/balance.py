"""Sections that compare a flow in with a flow out: global and partial balance, Poisson streams."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from symq.derivation.detail import most
from symq.derivation.pairs import proper
from symq.derivation.scope import Scope
from symq.derivation.steps import Section
from symq.derivation.sums import Comparison, Sums
from symq.derivation.writer import Writer
from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.model.model import Transition
from symq.prover.global_balance import Balanced
from symq.prover.partial import Equation
from symq.prover.poisson import Stream

_MOST_EQUATIONS = 6


@dataclass(frozen=True)
class GlobalBalance(Section):
    """The equation of the state where `omitted` holds follows from the others."""

    comparison: Comparison
    omitted: Term


@dataclass(frozen=True)
class PartialBalance(Section):
    equations: tuple[tuple[Equation, Comparison], ...]
    omitted: int


@dataclass(frozen=True)
class PoissonOutput(Section):
    streams: tuple[tuple[Stream, Comparison], ...]
    omitted: int


def global_balance(writer: Writer, evidence: Balanced) -> GlobalBalance:
    process, scope = writer.process, Scope(writer).given(t.negate(evidence.omitted))
    sides = (proper(writer, x) for x in (process.sources, process.jumps))
    return GlobalBalance(Sums(scope, weighted=True).compare(*sides), evidence.omitted)


def partial_balance(writer: Writer, equations: Sequence[Equation]) -> PartialBalance:
    def compare(x: Equation) -> Comparison:
        sums = Sums(Scope(writer).given(t.within(x.ranges)), weighted=True)
        return sums.compare(x.entering, x.leaving)

    real = [x for x in equations if x.leaving or x.entering]
    shown = real if len(real) <= most(_MOST_EQUATIONS) else [real[0], real[-1]]
    return PartialBalance(tuple((x, compare(x)) for x in shown), len(real) - len(shown))


def poisson_output(writer: Writer, streams: Sequence[Stream]) -> PoissonOutput:
    def compare(x: Stream) -> Comparison:
        sums = Sums(Scope(writer).given(t.within(x.output.ranges)), weighted=True)
        return sums.compare(x.sources, [Transition("", (), x.rate)])

    shown = streams if len(streams) <= most(_MOST_EQUATIONS) else streams[:1]
    return PoissonOutput(tuple((x, compare(x)) for x in shown), len(streams) - len(shown))
