"""The generator applied to an unknown function, and the check on equations that are proposed.

Cutting the states into regions and tidying are left to a search. A row that it proposes is right
if it agrees with the plain equation for every function in the place of the unknown.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming, equal, holds
from symq.kernel.normal import is_defined
from symq.kernel.syntax import free
from symq.kernel.terms import Term
from symq.theory.chain.jumps import Jump, after, restricted, substituted, summed
from symq.theory.chain.obligations import defined, discharge
from symq.theory.chain.pairs import moves
from symq.theory.chain.preimages import solved
from symq.theory.chain.process import Process
from symq.theory.chain.rates import rates_are_nonnegative
from symq.theory.notation import function
from symq.theory.statements import Formula
from symq.theory.theorem import inference, remembered

_MOST_LISTED = 30


@remembered
@inference()
def generator(process: Process) -> tuple[Jump, ...]:
    """The jumps to other states, whose rates are not negative and have a finite total."""
    rates_are_nonnegative(process)
    discharge((defined("the total rate", summed(x, x.rate)) for x in process.jumps), process.states)
    return changing(process, process.jumps)


def changing(process: Process, jumps: Iterable[Jump]) -> tuple[Jump, ...]:
    """The events of `jumps` that lead to another state."""
    real = restricted((x, moves(process, x)) for x in jumps)
    return tuple(event for x in real for event in _listed(solved(x, process.states)))


def _listed(jump: Jump) -> Iterator[Jump]:
    """One jump for each value of an index that has only a few."""
    for index, lo, hi in jump.ranges[:1]:
        if lo.is_Integer and hi.is_Integer and hi - lo < _MOST_LISTED:
            rest = replace(jump, ranges=jump.ranges[1:])
            for k in range(lo, hi + 1):
                yield from _listed(substituted(rest, {index: t.number(k)}))
            return
    yield jump


def total_rate(jumps: Iterable[Jump]) -> Term:
    return t.add(*(summed(x, x.rate) for x in jumps))


def flows(unknown: Term, ways: Sequence[Jump], leaving: Sequence[Jump]) -> tuple[Term, Term]:
    """q(n) times `unknown`, and the sum of each rate times `unknown` at the end of its way."""
    gains = (summed(x, t.mul(x.rate, after(unknown, x))) for x in ways)
    return t.mul(total_rate(leaving), unknown), t.add(*gains)


def derivative(
    process: Process, name: Symbol, time: Symbol, ways: Sequence[Jump], leaving: Sequence[Jump]
) -> Formula:
    loss, gain = flows(function(name, *process.variables, time), ways, leaving)
    return Formula(function(Symbol(f"{name}'"), *process.variables, time), t.sub(gain, loss))


def by_regions(process: Process, plain: Formula, rows: Sequence[Formula]) -> tuple[Formula, ...]:
    """`rows`, if they cover the states and each says in its region what `plain` says."""
    conditions = [x.condition for x in rows]
    if not (
        free(t.Vector(*conditions)) <= process.names
        and all(is_defined(t.when(x, t.ONE), process.states) for x in conditions)
        and holds(t.any_of(*conditions), process.states)
    ):
        return (plain,)
    return tuple(
        x if _says(process, x, plain) else replace(plain, condition=x.condition) for x in rows
    )


def _says(process: Process, row: Formula, plain: Formula) -> bool:
    context = assuming([row.condition], process.states)
    sides = (row.left, plain.left), (row.right, plain.right)
    return all(_agree(process, a, b, context) or equal(a, b, context) for a, b in sides)


def _agree(process: Process, a: Term, b: Term, context: Context) -> bool:
    """Sums are compared term by term, since one over an unknown function has no value."""
    gaps: dict[tuple[Symbol, ...], list[Term]] = {}
    for side, sign in ((a, t.ONE), (b, t.MINUS_ONE)):
        for part in t.operands(t.Add, side):
            body, ranges = t.unbind(t.Sum, part)
            indices = tuple(x.index for x in ranges)
            if not _are_new(process, ranges):
                return False
            gaps.setdefault(indices, []).append(t.mul(sign, t.when(t.within(ranges), body)))
    return all(equal(t.add(*x), t.ZERO, context) for x in gaps.values())


def _are_new(process: Process, ranges: Sequence[t.Range]) -> bool:
    """Whether each index is whole, and means nothing where its range is stated."""
    taken = set(process.names)
    for index, lo, hi in ranges:
        taken |= free(lo) | free(hi)
        if index in taken or not index.is_integer:
            return False
        taken.add(index)
    return True
