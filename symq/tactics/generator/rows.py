"""The generator applied to an unknown function, as it is written in one region."""

from __future__ import annotations

from collections.abc import Sequence

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.tactics.generator.regions import Region, regions, united
from symq.tactics.tidying import simplest
from symq.theory.chain.jumps import Jump, summed
from symq.theory.chain.process import Process
from symq.theory.generator.rows import total_rate
from symq.theory.notation import function
from symq.theory.statements import Formula


def holding(region: Region, leaving: Sequence[Jump]) -> Term:
    total = total_rate(leaving)
    if not any(x.ranges and x.guard is not t.TRUE for x in leaving):
        total = simplest(region.process, region.written(total), region.context)
    return region.written(total)


def flows(
    region: Region, name: Symbol, more: tuple[Term, ...], ways: list[Jump], leaving: list[Jump]
) -> tuple[Term, Term]:
    """q(n) f(n), and the sum of each rate times f at the other end of its way."""

    def at(jump: Jump | None) -> Term:
        return function(name, *region.state(jump), *more)

    gains = (summed(x, t.mul(x.rate if x.ranges else region.written(x.rate), at(x))) for x in ways)
    return t.mul(holding(region, leaving), at(None)), t.add(*gains)


def derivative(
    region: Region, name: Symbol, time: Symbol, ways: list[Jump], leaving: list[Jump]
) -> Formula:
    loss, gain = flows(region, name, (time,), ways, leaving)
    change = function(Symbol(f"{name}'"), *region.state(), time)
    return Formula(change, t.sub(gain, loss), region.condition)


def derivatives(
    process: Process, name: Symbol, time: Symbol, ways: Sequence[Jump], leaving: Sequence[Jump]
) -> tuple[Formula, ...]:
    found = regions(process, list(dict.fromkeys((*ways, *leaving))))
    rows = (derivative(x, name, time, x.visible(ways), x.visible(leaving)) for x in found)
    return united(process, rows)
