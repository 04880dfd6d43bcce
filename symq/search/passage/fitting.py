"""Undetermined coefficients: the values that make a function of the state vanish in a region.

It is made to vanish in the states near each edge one by one, and identically between the edges.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import product

from sympy import Symbol

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming, holds
from symq.kernel.field import Field, Quotient
from symq.kernel.normal import Split, Stuck, value
from symq.kernel.poly import Poly, atom
from symq.kernel.syntax import free, is_discrete, substitute
from symq.kernel.terms import ZERO, Range, Term
from symq.model.space import membership
from symq.theory.passage.region import Region

MOST_PHASES = 8


def is_phase(limits: Range, region: Region) -> bool:
    """Whether a variable has so few values that each has coefficients of its own."""
    _, lo, hi = limits
    return len(region.ranges) > 1 and lo.is_Integer and hi.is_Integer and hi - lo < MOST_PHASES


def unknown(number: int) -> Symbol:
    return Symbol(f"#c{number}")


def places(region: Region, depth: int) -> Iterator[tuple[dict[Symbol, Term], Context]]:
    """Values for some variables, and a context in which the others are far from their ends."""
    choices, wide = [], []
    for limits in region.ranges:
        x, lo, hi = limits
        if is_phase(limits, region) or (lo.is_Integer and hi.is_Integer and hi - lo <= 2 * depth):
            choices.append([t.number(k) for k in range(lo, hi + 1)])
            continue
        ends = [(end, sign) for end, sign in ((lo, 1), (hi, -1)) if not end.is_infinite]
        choices.append([x, *(t.plus(end, sign * k) for end, sign in ends for k in range(depth))])
        wide += [t.Ge(t.sub(hi, lo), t.number(4 * depth))] * (
            len(ends) == 2 and bool(free(t.sub(hi, lo)))
        )
    outer = assuming([x for x in wide if not holds(t.negate(x), region.context)], region.context)
    inside = t.all_of(*membership(region.process.model), region.inside)
    for values in product(*choices):
        point = {x.index: y for x, y in zip(region.ranges, values, strict=True)}
        context = assuming(
            [_far(x, depth) for x in region.ranges if point[x.index] == x.index], outer
        )
        if holds(substitute(inside, point), context):
            yield point, context


def _far(limits: Range, depth: int) -> Term:
    x, lo, hi = limits
    if lo.is_infinite and hi.is_infinite:
        return t.Ge(x, t.number(depth))
    return t.between(
        *(
            y if y.is_infinite or y == x else t.plus(y, k)
            for y, k in ((lo, depth), (x, 0), (hi, -depth))
        )
    )


def conditions(term: Term, point: Mapping[Symbol, Term], context: Context) -> list[Poly]:
    """What must vanish for `term` to do so there, whatever the variables that are left."""
    try:
        poly = _cleared(value(substitute(term, point), context))
        poly = _cleared(value(poly.term(), context))  # The square of a root is no root.
    except Split as split:
        if is_discrete(split.literal) or not free(split.literal).isdisjoint(point):
            raise Stuck("depends on the state", split.literal) from None
        raise
    rows: dict[object, list[tuple[frozenset[tuple[Term, int]], object]]] = {}
    for monomial, coefficient in poly:
        varying = frozenset(x for x in monomial if not free(x[0]).isdisjoint(point))
        rows.setdefault(varying, []).append((monomial - varying, coefficient))
    return [Poly(x) for x in rows.values()]  # type: ignore[arg-type]


def _cleared(poly: Poly) -> Poly:
    """Without its denominators, but with its factors, among which an unknown may be."""
    spare = unknown(-100)
    return poly and (poly + atom(spare)).numerator().expanded().by_power(spare).get(0, Poly())


def solved(rows: Sequence[Poly], unknowns: Sequence[Symbol]) -> dict[Symbol, Term] | None:
    """A solution of linear equations, in which the last unknowns are 0 if they can be."""
    terms = []
    for poly in rows:
        row = {}
        for place, symbol in enumerate(unknowns):
            powers = poly.by_power(symbol)
            row[place], poly = powers.get(1, Poly()).term(), powers.get(0, Poly())
        terms.append(row | {len(unknowns): poly.term()})
    field = Field(x for row in terms for x in row.values())
    matrix = [{k: field.of(x) for k, x in row.items() if x is not ZERO} for row in terms]
    pivots: dict[int, dict[int, Quotient]] = {}
    for k in range(len(unknowns)):
        if (pivot := min((x for x in matrix if k in x), key=len, default=None)) is not None:
            clock.tick(len(matrix))
            unit = {j: x / pivot[k] for j, x in pivot.items()}
            matrix = [_without(x, k, unit, field) for x in matrix if x is not pivot]
            pivots = {j: _without(x, k, unit, field) for j, x in pivots.items()} | {k: unit}
    if any(matrix):
        return None
    values = (-pivots.get(k, {}).get(len(unknowns), field.zero) for k in range(len(unknowns)))
    return dict(zip(unknowns, map(field.term, values), strict=True))


def _without(
    row: dict[int, Quotient], k: int, unit: Mapping[int, Quotient], field: Field
) -> dict[int, Quotient]:
    if k not in row:
        return row
    new = row | {j: row.get(j, field.zero) - row[k] * x for j, x in unit.items()}
    return {j: x for j, x in new.items() if x}


def phases(region: Region) -> list[Term]:
    """The condition for each combination of values of the phases."""
    ranges = [x for x in region.varying if is_phase(x, region)]
    values = product(*([t.Eq(x, t.number(k)) for k in range(lo, hi + 1)] for x, lo, hi in ranges))
    return [t.all_of(*x) for x in values]
