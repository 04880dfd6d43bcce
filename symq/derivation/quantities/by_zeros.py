"""Boundary probabilities from the zeros of a generating function's denominator."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from symq.derivation.moments.means import Equation, equation, mean_of
from symq.derivation.steps import Section
from symq.derivation.writer import Writer
from symq.kernel import terms as t
from symq.kernel.syntax import free
from symq.kernel.terms import Term
from symq.model.enclosure import point
from symq.model.measures import Mean
from symq.simplify.scope import Scope
from symq.theory.chain.process import Process
from symq.theory.design.line import written
from symq.theory.moments.relations import argument
from symq.theory.moments.roots import Enclosures, Transform
from symq.theory.quantity import Quantity

_MOST_EQUATIONS = 8


@dataclass(frozen=True)
class Zeros:
    """`denominator` times `transform` is `numerator`. A zero is (real, imaginary, multiplicity)."""

    transform: Term
    denominator: Term
    numerator: Term
    zeros: tuple[tuple[Term, Term, int], ...]


@dataclass(frozen=True)
class MomentZeros(Section):
    z: Term
    equations: tuple[Equation, ...]
    omitted: int
    transforms: tuple[Zeros, ...]
    unknowns: tuple[Quantity, ...]
    quantities: tuple[Quantity, ...]

    @property
    def asks(self) -> tuple[Term, ...]:
        return tuple(x.measure for x in self.quantities)


def sections(
    writer: Writer, quantities: Sequence[Quantity], names: Mapping[Term, str]
) -> Iterator[Section]:
    z, scope = argument(writer.process), Scope.of(writer.process)
    for found in {id(x.evidence): x.evidence for x in quantities}.values():
        assert isinstance(found, Enclosures)
        every = dict.fromkeys(y.statement for x in found.transforms for y in x.parts)
        relations = [x for x in every if z in free(x.test)]
        shown = relations[:_MOST_EQUATIONS]
        yield MomentZeros(
            z,
            tuple(Equation(x.test, equation(x.row, scope.indexed(z)), "") for x in shown),
            len(relations) - len(shown),
            tuple(_zeros(x, writer.process) for x in found.transforms),
            tuple(Quantity(mean_of(g, writer.process), bounds=x) for g, x in found.bounds.items()),
            tuple(x for x in quantities if x.evidence is found),
        )


def _zeros(found: Transform, process: Process) -> Zeros:
    z, scale = (
        argument(process),
        math.lcm(*(int(x.denom()) for x in (found.bottom, *found.top.values()))),
    )
    terms = (t.mul(written(-scale * a, z), mean_of(g, process)) for g, a in found.top.items())
    upper = ((x, times) for x, times in found.zeros if not x.imag < 0)
    zeros = tuple((_middle(x.real), _middle(x.imag), times) for x, times in upper)
    return Zeros(Mean(found.function), written(scale * found.bottom, z), t.add(*terms), zeros)


def _middle(ball: Any) -> Term:
    return t.ZERO if ball.contains(0) else t.number(point(ball.mid()))
