"""Linear equations on listed states. A search solves them, and the solution is checked here."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple, TypeAlias

from symq.kernel import clock
from symq.kernel.field import Field, Quotient, quotient
from symq.kernel.terms import Term
from symq.theory.theorem import Unsupported

Row: TypeAlias = tuple[Mapping[int, Quotient], Quotient]
Linear: TypeAlias = Callable[[Field, Iterable[Row]], Mapping[int, Quotient]]


class Equation(NamedTuple):
    """`own` times one unknown is `constant`, plus each of `others` times another."""

    own: Term
    others: tuple[tuple[int, Term], ...]
    constant: Term


def solution(equations: Mapping[int, Equation], linear: Linear) -> dict[int, Term]:
    """The caller knows that the determinant never vanishes, so nor does a divisor here."""
    if not equations:
        return {}
    field = Field(
        y for x in equations.values() for y in (x.own, x.constant, *(a for _, a in x.others))
    )
    rows: list[Row] = []
    for i, (own, others, constant) in equations.items():
        left = {i: field.of(own)}
        for j, factor in others:
            left[j] = left.get(j, field.zero) - field.of(factor)
        rows.append((left, field.of(constant)))
    proposed = linear(field, [(dict(left), right) for left, right in rows])
    found = {i: quotient(proposed[i].top, proposed[i].bottom) for i in equations}
    for row, right in rows:
        clock.tick()
        if field.total(a * found[j] for j, a in row.items()) - right:
            raise Unsupported("the solution of the equations was not confirmed")
    return {i: field.term(x) for i, x in found.items()}
