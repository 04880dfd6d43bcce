"""Exact solutions of sparse linear equations.

Rows stay polynomial, and each loses its common factor after every step. That keeps them far
shorter than the minors which fraction-free elimination would carry.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from heapq import heappop, heappush
from typing import TypeVar

from flint import fmpq_mat

from symq.kernel import clock
from symq.kernel.field import Field, Polynomial, Quotient, quotient

K = TypeVar("K", bound=Hashable)

# From this many unknowns, equations in plain numbers are solved by p-adic lifting.
_MANY = 40


class Singular(ArithmeticError):
    """The equations do not fix their solution up to a constant."""


def null_vector(field: Field, equations: Sequence[Mapping[K, Quotient]]) -> dict[K, Polynomial]:
    """Polynomials without a common factor that make each of the `equations` sum to zero."""
    unknowns = list(dict.fromkeys(x for equation in equations for x in equation))
    places = {x: place for place, x in enumerate(unknowns)}
    rows = [_cleared({places[x]: a for x, a in equation.items() if a}) for equation in equations]
    rows = [row for row in rows if row]
    if not field.atoms and len(rows) + 1 == len(unknowns) and len(unknowns) >= _MANY:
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
    live, holders = dict(enumerate(rows)), _holders(rows, size)
    pivots = []
    while live:
        i, x = _pivot(live, holders)
        pivots.append((x, row := live.pop(i)))
        for y in row:
            holders[y].discard(i)
        for j in sorted(holders[x]):
            clock.tick()
            new = _without(x, live.pop(j), row)
            for y in row:
                (holders[y].add if y in new else holders[y].discard)(j)
            if new:
                live[j] = primitive(new)
    spare = set(range(size)).difference(x for x, _ in pivots)
    if len(spare) != 1:
        raise Singular
    return _substituted(pivots[::-1], {spare.pop(): field.one.top})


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
    for x, row in pivots:
        clock.tick()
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
    """For a solution whose last unknown is not 0. Only the seeds need a dense system."""
    size = len(rows) + 1
    seeds, steps, left_over = _torn(rows, size)
    count = len(seeds)
    # Each unknown as a combination of the seeds.
    forms = {x: fmpq_mat(1, count) for x in seeds}
    for place, x in enumerate(seeds):
        forms[x][0, place] = 1

    def total(row: Row, without: int | None = None) -> fmpq_mat:
        parts = (forms[y] * a.leading_coefficient() for y, a in row.items() if y != without)
        return sum(parts, fmpq_mat(1, count))

    for x, row in steps:
        clock.tick()
        forms[x] = total(row, x) / -row[x].leading_coefficient()
    first = forms[size - 1]
    dense = fmpq_mat([x.entries() for x in (first, *map(total, left_over))])
    try:
        values = dense.solve(first.transpose(), algorithm="dixon")
    except ZeroDivisionError:
        return _eliminated(field, rows, size)
    whole = map(field.ring.constant, values.numer_denom()[0].entries())
    return _substituted(steps, dict(zip(seeds, whole, strict=True)))


def _torn(rows: list[Row], size: int) -> tuple[list[int], list[tuple[int, Row]], list[Row]]:
    """Seeds, the rows that give each other unknown in turn from them, and the rows left over."""
    seeds, steps, left_over = [size - 1], [], []
    waiting = {i: set(row) - {size - 1} for i, row in enumerate(rows)}
    holders = _holders(rows, size)
    queue = sorted((len(unknowns), i) for i, unknowns in waiting.items())
    while waiting:
        if (i := heappop(queue)[1]) not in waiting:
            continue
        if not (new := sorted(waiting.pop(i))):
            left_over.append(rows[i])
            continue
        seeds += new[1:]
        steps.append((new[0], rows[i]))
        for j in {j for x in new for j in holders[x] if j in waiting}:
            waiting[j].difference_update(new)
            heappush(queue, (len(waiting[j]), j))
    return [*seeds, *(x for x in range(size - 1) if not holders[x])], steps, left_over


def _holders(rows: Sequence[Row], size: int) -> list[set[int]]:
    """The rows in which each unknown occurs."""
    holders: list[set[int]] = [set() for _ in range(size)]
    for i, row in enumerate(rows):
        for x in row:
            holders[x].add(i)
    return holders


def determinant(field: Field, matrix: Mapping[K, Mapping[K, Quotient]]) -> Quotient:
    """Up to its sign."""
    rows, result = [dict(row) for row in matrix.values()], field.one
    for x in matrix:
        clock.tick()
        pivot = min((row for row in rows if row.get(x)), key=len, default=None)
        if pivot is None:
            return field.zero
        rows, result = [row for row in rows if row is not pivot], result * pivot[x]
        for row in (row for row in rows if row.get(x)):
            scale = row[x] / pivot[x]
            row.update({y: row.get(y, field.zero) - scale * a for y, a in pivot.items()})
    return result
