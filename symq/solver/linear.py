"""Exact solutions of sparse linear equations.

Rows stay polynomial, and each loses its common factor after every step. That keeps them far
shorter than the minors which fraction-free elimination would carry.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import reduce
from typing import TypeVar

from symq.kernel import clock
from symq.kernel.field import Field, Polynomial, Quotient, quotient

K = TypeVar("K", bound=Hashable)

# From this many unknowns, equations in plain numbers are solved by p-adic lifting.
_DENSE = range(40, 5_000)


class Singular(ArithmeticError):
    """The equations do not fix their solution up to a constant."""


def null_vector(field: Field, equations: Sequence[Mapping[K, Quotient]]) -> dict[K, Polynomial]:
    """Polynomials without a common factor that make each of the `equations` sum to zero."""
    unknowns = list(dict.fromkeys(x for equation in equations for x in equation))
    places = {x: place for place, x in enumerate(unknowns)}
    rows = [_cleared({places[x]: a for x, a in equation.items() if a}) for equation in equations]
    rows = [row for row in rows if row]
    if not field.atoms and len(rows) + 1 == len(unknowns) and len(unknowns) in _DENSE:
        found = _lifted(field, rows)
    elif field.atoms and all(map(_is_homogeneous, rows)):
        found = _scaled(field, rows, len(unknowns))
    else:
        found = _eliminated(field, rows, len(unknowns))
    return {x: found[place] for x, place in places.items()}


def solved(
    field: Field, equations: Iterable[tuple[Mapping[K, Quotient], Quotient]]
) -> dict[K, Quotient]:
    """The solution of equations that are given as (left side, constant on the right)."""
    rows: list[dict[K | None, Quotient]]
    rows = [dict([(None, -right), *left.items()]) for left, right in equations]
    found = null_vector(field, rows)
    if found[None].is_zero():
        raise Singular
    return {x: quotient(a, found[None]) for x, a in found.items() if x is not None}


Row = dict[int, Polynomial]


def _cleared(row: Mapping[int, Quotient]) -> Row:
    common = None
    for a in row.values():
        common = a.bottom if common is None else common * (a.bottom / a.bottom.gcd(common))
    return {x: a.top * (common / a.bottom) for x, a in row.items()}


def primitive(row: Mapping[K, Polynomial]) -> dict[K, Polynomial]:
    """`row` without its common factor, and with whole coefficients if it is all numbers."""
    entries = sorted((a for a in row.values() if not a.is_zero()), key=len)
    shared = entries[0]
    for entry in entries:
        if shared.is_constant():
            break
        if not (entry % shared).is_zero():
            shared = shared.gcd(entry)
    lead = entries[0].leading_coefficient() / shared.leading_coefficient()
    return {x: a / (shared * lead) for x, a in row.items()}


def _eliminated(field: Field, rows: list[Row], size: int) -> Row:
    live = dict(enumerate(rows))
    holders: list[set[int]] = [set() for _ in range(size)]
    for i, row in live.items():
        for x in row:
            holders[x].add(i)
    pivots = []
    while live:
        i, x = _pivot(live, holders)
        pivots.append((x, row := live.pop(i)))
        for y in row:
            holders[y].discard(i)
        for j in sorted(holders[x]):
            clock.remaining()
            new = _without(x, live.pop(j), row)
            for y in row:
                (holders[y].add if y in new else holders[y].discard)(j)
            if new:
                live[j] = primitive(new)
    spare = set(range(size)).difference(x for x, _ in pivots)
    if len(spare) != 1:
        raise Singular
    return _substituted(pivots, {spare.pop(): field.one.top})


def _pivot(live: Mapping[int, Row], holders: Sequence[set[int]]) -> tuple[int, int]:
    """Markowitz's choice, with each row counted by its number of terms."""
    weights = {i: sum(map(len, row.values())) for i, row in live.items()}
    costs = (
        ((weights[i] - 1) * (len(holders[x]) - 1) * len(a), i, x)
        for i, row in live.items()
        for x, a in row.items()
    )
    return min(costs)[1:]


def _without(x: int, row: Row, pivot: Row) -> Row:
    shared = row[x].gcd(pivot[x])
    mine, theirs = pivot[x] / shared, row[x] / shared
    new = {y: a * mine for y, a in row.items() if y != x}
    for y, a in pivot.items():
        if y != x:
            new[y] = new[y] - a * theirs if y in new else -a * theirs
    return {y: a for y, a in new.items() if not a.is_zero()}


def _substituted(pivots: list[tuple[int, Row]], found: Row) -> Row:
    for x, row in reversed(pivots):
        clock.remaining()
        rest = -sum((a * found[y] for y, a in row.items() if y != x), row[x] * 0)
        value, remainder = divmod(rest, row[x])
        if not remainder.is_zero():
            shared = rest.gcd(row[x])
            value, scale = rest / shared, row[x] / shared
            found = {y: a * scale for y, a in found.items()}
        found[x] = value
    return found


def _degrees(polynomial: Polynomial) -> set[int]:
    return {int(sum(powers)) for powers in polynomial.monoms()}


def _is_homogeneous(row: Row) -> bool:
    return len(set().union(*map(_degrees, row.values()))) == 1


def _scaled(field: Field, rows: list[Row], size: int) -> Row:
    """Rates can be measured in units of the first, which leaves one indeterminate fewer."""
    rows = [{x: a.subs({0: 1}) for x, a in row.items()} for row in rows]
    found = _eliminated(field, rows, size)
    degree = max(a.total_degree() for a in found.values())
    return {
        x: field.ring.from_dict({(degree - sum(p), *p[1:]): c for p, c in a.terms()})
        for x, a in found.items()
    }


def _lifted(field: Field, rows: list[Row]) -> Row:
    """With the last unknown set to 1."""
    from flint import fmpq_mat

    size = len(rows)
    left, right = fmpq_mat(size, size), fmpq_mat(size, 1)
    for i, row in enumerate(rows):
        for x, a in row.items():
            if x < size:
                left[i, x] = a.leading_coefficient()
            else:
                right[i, 0] = -a.leading_coefficient()
    try:
        numbers = left.solve(right, algorithm="dixon").entries()
    except ZeroDivisionError:
        return _eliminated(field, rows, size + 1)
    common = reduce(lambda a, b: a.lcm(b), (x.q for x in numbers))
    return {x: field.ring.constant(a * common) for x, a in enumerate([*numbers, 1])}


def determinant(field: Field, matrix: Mapping[K, Mapping[K, Quotient]]) -> Quotient:
    """Up to its sign."""
    rows, result = [dict(row) for row in matrix.values()], field.one
    for x in matrix:
        clock.remaining()
        pivot = min((row for row in rows if row.get(x)), key=len, default=None)
        if pivot is None:
            return field.zero
        rows, result = [row for row in rows if row is not pivot], result * pivot[x]
        for row in (row for row in rows if row.get(x)):
            scale = row[x] / pivot[x]
            row.update({y: row.get(y, field.zero) - scale * a for y, a in pivot.items()})
    return result
