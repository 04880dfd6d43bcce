"""The holding rates and the jump chain, region by region."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.equality import assuming, holds
from symq.kernel.syntax import kinds
from symq.kernel.terms import ZERO
from symq.simplify.size import size
from symq.tactics.generator.regions import Region, regions, united
from symq.tactics.generator.rows import holding
from symq.tactics.tidying import simplest
from symq.theory.chain.jumps import Jump
from symq.theory.chain.process import Process
from symq.theory.claims.embedded import Embedded, Q, jump_chain, point, unknowns
from symq.theory.generator.rows import generator
from symq.theory.notation import function
from symq.theory.statements import Formula, Holds
from symq.theory.theorem import Theorem

_LONGEST_RATE = 16


def argue(process: Process) -> Theorem[Holds]:
    jumps, (p, nu) = generator(process).statement, unknowns(process)
    rows = [list(_row(region, jumps, p)) for region in regions(process, jumps)]
    rates = united(process, (row[0] for row in rows))
    chances = united(process, (x for row in rows for x in row[1:]))
    is_plain = process.model.guess and not any(t.Sum in kinds(x.right) for x in rates)
    invariant = tuple(_visits(process, nu, x) for x in rates if is_plain)
    return jump_chain(process, Embedded(p, rates, chances, invariant=invariant))


def _visits(process: Process, nu: Symbol, rate: Formula) -> Formula:
    region = Region(process, rate.condition)
    form = region.written(t.mul(rate.right, process.guess))
    shortest = min(form, simplest(process, form, region.context), key=size)
    return Formula(function(nu, *rate.left.arguments.args), shortest, rate.condition)


def _row(region: Region, jumps: Sequence[Jump], p: Symbol) -> Iterator[Formula]:
    """The holding rate, and then the chances where it is positive. A long one keeps its name."""
    process, leaving, here = region.process, region.visible(jumps), region.state()
    name, rate = function(Q, *here), holding(region, leaving)
    yield Formula(name, rate, region.condition)
    is_short = t.Sum not in kinds(rate) and size(rate) <= _LONGEST_RATE
    is_positive = t.If not in kinds(rate) and holds(t.Gt(rate, ZERO), region.context)
    can_leave = t.TRUE if is_positive else t.Gt(t.Named(name, rate), ZERO)
    for jump in leaving:
        speed = jump.rate if jump.ranges else region.written(jump.rate)
        chance = t.div(speed, rate if is_short else t.Named(name, rate))
        if is_short and not jump.ranges:
            shorter = simplest(process, chance, assuming([can_leave], region.context))
            chance = min(region.written(shorter), chance, key=lambda x: (size(x), x != chance))
        step = function(p, point(here), point(region.state(jump)))
        condition = t.all_of(region.condition, can_leave, t.within(jump.ranges))
        yield Formula(step, t.when(jump.guard, chance), condition)
