"""Boundary probabilities from the zeros of the denominator of a generating function.

If A(z) P(z) + B(z) = 0 on (0, 1) for polynomials A and B, and P(z) = E[z^n h], then it is so in the
whole unit disc, where P is analytic. So B vanishes wherever A does in the disc, and as often. That
is linear in the unknown means in B. The zeros need not be counted: the equations are true, and
ball arithmetic shows that they have only one solution.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

from flint import acb, acb_mat, acb_poly, ctx, fmpq_poly

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.equality import holds
from symq.kernel.field import Polynomial
from symq.kernel.syntax import free
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.enclosure import point
from symq.theory.chain.process import Process
from symq.theory.moments.growth import levels
from symq.theory.moments.relations import Combination, argument, combined
from symq.theory.theorem import Unsupported, inference

_PRECISION = 1024


@dataclass(frozen=True)
class Transform:
    """`bottom` times the mean of `function`, plus each of `top` times its mean, is zero."""

    function: Term
    bottom: Any
    top: Mapping[Term, Any]
    parts: Combination
    # Those of `bottom` in the open unit disc, with their multiplicities.
    zeros: tuple[tuple[Any, int], ...]


@dataclass(frozen=True)
class Enclosures:
    """The mean of each function lies between two rationals."""

    bounds: Mapping[Term, tuple[Term, Term]]
    # Those that were needed.
    transforms: tuple[Transform, ...]


@inference(uses="a probability generating function is analytic in the unit disc")
def by_zeros(process: Process, proposed: Sequence[Combination]) -> Enclosures:
    with ctx.workprec(_PRECISION):
        transforms = [_transform(process, x) for x in proposed]
        unknowns = list(dict.fromkeys(g for x in transforms for g in x.top if g is not ONE))
        rows = [(x, row) for x in transforms for row in _conditions(x, [*unknowns, ONE])]
        chosen = [rows[i] for i in _independent([row[:-1] for _, row in rows])]
        if not unknowns or len(chosen) != len(unknowns):
            raise Unsupported("the zeros in the unit disc do not fix the boundary probabilities")
        left = acb_mat([row[:-1] for _, row in chosen])
        solution = left.solve(acb_mat([[-row[-1]] for _, row in chosen]))
        balls = [x.real for x in solution.entries()]
        ends = [(t.number(point(x.lower())), t.number(point(x.upper()))) for x in balls]
    needed = tuple(x for x in transforms if any(x is y for y, _ in chosen))
    return Enclosures(dict(zip(unknowns, ends, strict=True)), needed)


def _transform(process: Process, parts: Combination) -> Transform:
    z, (field, row) = argument(process), combined(process, parts)
    varying = [g for g in row if z in free(g)]
    if field.atoms != [z] or len(varying) != 1 or not _is_power_series(process, varying[0]):
        raise Unsupported("the equation is not one for a generating function with numbers")
    common = reduce(lambda a, b: a * b / a.gcd(b), (a.bottom for a in row.values()))
    top = {g: _univariate(a.top * (common / a.bottom)) for g, a in row.items()}
    bottom = top.pop(varying[0])
    clock.tick(bottom.degree() ** 2)
    zeros = tuple((x, times) for x, times in bottom.complex_roots() if abs(x) < 1)
    return Transform(varying[0], bottom, top, parts, zeros)


def _is_power_series(process: Process, g: Term) -> bool:
    """Whether it is z^n, perhaps times an indicator."""
    z = argument(process)
    if isinstance(g, t.If) and g.otherwise is ZERO and z not in free(g.condition):
        g = g.then
    is_power = isinstance(g, t.Pow) and g.base == z and g.exponent in levels(process)
    return is_power and holds(t.Ge(g.exponent, ZERO), process.states)


def _univariate(polynomial: Polynomial) -> Any:
    found = {int(power): c for (power,), c in polynomial.terms()}
    return fmpq_poly([found.get(k, 0) for k in range(max(found) + 1)])


def _conditions(transform: Transform, columns: Sequence[Term]) -> Iterator[list[Any]]:
    for zero, times in transform.zeros:
        row = [transform.top.get(g, fmpq_poly()) for g in columns]
        for _ in range(times):
            yield [acb_poly(x)(zero) for x in row]
            row = [x.derivative() for x in row]


def _independent(rows: Sequence[list[Any]]) -> Iterator[int]:
    """Only a choice: `solve` raises ZeroDivisionError unless it shows them to be independent."""
    pivots: list[tuple[int, list[Any]]] = []
    for place, row in enumerate(rows):
        clock.tick(len(pivots))
        for column, pivot in pivots:
            row = [a - row[column] * b for a, b in zip(row, pivot, strict=True)]
        if sure := [i for i, a in enumerate(row) if not a.contains(acb(0))]:
            column = max(sure, key=lambda i: abs(row[i]).mid())
            pivots.append((column, [a / row[column] for a in row]))
            yield place
