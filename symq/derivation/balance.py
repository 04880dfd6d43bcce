"""Sections that compare a flow in with a flow out: global and partial balance, Poisson streams."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from symq.derivation.arguments.exchange import exchanged
from symq.derivation.detail import most
from symq.derivation.flows import visible
from symq.derivation.pairs import proper
from symq.derivation.regrouping import tail
from symq.derivation.scope import Scope
from symq.derivation.steps import Case, Section
from symq.derivation.sums import Comparison, Sums
from symq.derivation.writer import Writer
from symq.kernel import terms as t
from symq.kernel.syntax import kinds
from symq.kernel.terms import Term
from symq.model.model import Transition
from symq.tactics.layout import is_line
from symq.theory.balance.global_balance import Balanced
from symq.theory.balance.partial import Equation
from symq.theory.balance.poisson import Stream
from symq.theory.theorem import Unsupported

_MOST_EQUATIONS = 6


@dataclass(frozen=True)
class GlobalBalance(Section):
    """The equation of the state where `omitted` holds follows from the others."""

    comparison: Comparison
    omitted: Term
    # Two differences and the tail of the guess that they add up to, if the flow in needs that.
    tail: tuple[Case, ...] = ()
    # Double sums of the flow in, in the other order.
    exchanges: tuple[Case, ...] = ()


@dataclass(frozen=True)
class PartialBalance(Section):
    """If it `is_whole`, the equations add up to that of global balance."""

    equations: tuple[tuple[Equation, Comparison], ...]
    omitted: int
    is_whole: bool = False


@dataclass(frozen=True)
class PoissonOutput(Section):
    streams: tuple[tuple[Stream, Comparison], ...]
    omitted: int


def global_balance(writer: Writer, evidence: Any) -> Section:
    """Each other argument than the direct one has a module, which few documents need."""
    if isinstance(evidence, Balanced):
        section = directly(writer, evidence)
        if _hides_a_telescope(writer, section):
            with suppress(Unsupported):
                theorem = import_module("symq.tactics.sites").argue(writer.process)
                return global_balance(writer, theorem.statement.evidence)
        return section
    if type(evidence).__module__.startswith("symq.theory.lists"):
        found: Section = import_module("symq.derivation.lists").list_balance(writer, evidence)
    else:
        name = type(evidence).__module__.rpartition(".")[2]
        found = import_module(f"{__package__}.arguments.{name}").section(writer, evidence)
    return found


def _is_batched(writer: Writer, source: Transition) -> bool:
    is_double = len(source.ranges) > 1 or t.Sum in kinds(source.rate)
    return is_double and all(writer.process.is_scalar(x) for x, _ in source.updates)


def _hides_a_telescope(writer: Writer, section: GlobalBalance) -> bool:
    """Whether the sums along a line were compared in one leap, by the hypotheses."""
    is_shown = any(x.kind == "telescoping" for x in section.comparison.parts)
    return bool(writer.equations) and not is_shown and is_line(writer.process)


def directly(writer: Writer, evidence: Balanced) -> GlobalBalance:
    process, scope = writer.process, Scope(writer).given(t.negate(evidence.omitted))
    sides = (proper(writer, x) for x in (process.sources, process.jumps))
    found = next(filter(None, (tail(writer, x) for x in process.sources)), ())
    sums = Sums(scope, weighted=True, tail=found[-1].chain.end if found else None)
    nested = visible(scope, (x for x in process.sources if x.ranges and _is_batched(writer, x)))
    exchanges = tuple(filter(None, (exchanged(scope, x) for x in nested)))
    return GlobalBalance(sums.compare(*sides), evidence.omitted, found, exchanges)


def partial_balance(writer: Writer, equations: Sequence[Equation]) -> PartialBalance:
    def compare(x: Equation) -> Comparison:
        sums = Sums(Scope(writer).given(t.within(x.ranges)), weighted=True)
        return sums.compare(x.entering, x.leaving)

    real = [x for x in equations if x.leaving or x.entering]
    shown = real if len(real) <= most(_MOST_EQUATIONS) else [real[0], real[-1]]
    compared = tuple((x, compare(x)) for x in shown)
    return PartialBalance(compared, len(real) - len(shown), _add_up(writer, real))


def _add_up(writer: Writer, equations: Sequence[Equation]) -> bool:
    """Whether each flow, in or out, is counted in just one of `equations`."""
    process, scope = writer.process, Scope(writer).bare
    sides = (
        (process.outflow, process.jumps, [(x.leaving, x.ranges) for x in equations]),
        (process.inflow, process.sources, [(x.entering, x.ranges) for x in equations]),
    )
    return all(
        scope.equal(
            t.add(*map(flow, whole)),
            t.add(*(t.over(t.Sum, t.add(*map(flow, jumps)), ranges) for jumps, ranges in parts)),
        )
        for flow, whole, parts in sides
    )


def poisson_output(writer: Writer, streams: Sequence[Stream]) -> PoissonOutput:
    def compare(x: Stream) -> Comparison:
        sums = Sums(Scope(writer).given(t.within(x.output.ranges)), weighted=True)
        return sums.compare(x.sources, [Transition("", (), x.rate)])

    shown = streams if len(streams) <= most(_MOST_EQUATIONS) else streams[:1]
    return PoissonOutput(tuple((x, compare(x)) for x in shown), len(streams) - len(shown))
