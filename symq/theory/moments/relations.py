"""Linear equations between means: if Qf is a combination of functions, its mean is zero."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming
from symq.kernel.field import Field, Quotient
from symq.kernel.syntax import free
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.naming import unused
from symq.theory.chain.obligations import Obligation, discharge
from symq.theory.chain.process import Process
from symq.theory.moments.drift import Stable, finite_moments
from symq.theory.moments.growth import degree, generator, levels
from symq.theory.theorem import Theorem, Unsupported, inference, premise, remembered

# Functions of the state, each with a constant. ONE is among the functions.
Row: TypeAlias = tuple[tuple[Term, Term], ...]


@dataclass(frozen=True)
class Relation:
    """Q `test` is the sum of `row`, so that has the mean 0 under each stationary distribution.

    It holds for each value in (0, 1) of the `argument`.
    """

    test: Term
    row: Row


# Relations, each with a multiplier.
Combination: TypeAlias = Mapping[Theorem[Relation], Term]


@remembered
def argument(process: Process) -> Symbol:
    """The variable of a generating function."""
    return unused("z", process.model)


@remembered
def with_argument(process: Process) -> Context:
    z = argument(process)
    return assuming([t.Gt(z, ZERO), t.Lt(z, ONE)], process.states)


@remembered
@inference(uses="in equilibrium the mean of Qf is 0, if the changes of f have a finite mean")
def in_balance(process: Process, stable: Theorem[Stable], test: Term, row: Row) -> Relation:
    if any(process.mentions_state(a) for _, a in row):
        raise Unsupported("a coefficient depends on the state")
    total = t.add(*(t.Mul(a, g) for g, a in row))
    has_argument = argument(process) in free(total) | free(test)
    context = with_argument(process) if has_argument else process.states
    order = max(degree(x, levels(process), context) for x in (test, *(g for g, _ in row)))
    finite_moments(process, stable, order)
    same = Obligation("the generator gives this", t.Eq(generator(process, test), total))
    discharge([same], context)
    return Relation(test, row)


def combined(
    process: Process, parts: Combination, *more: Term
) -> tuple[Field, dict[Term, Quotient]]:
    """The row of a sum of relations. It is true where the multipliers are defined."""
    rows = [(premise(process, x, Relation).row, times) for x, times in parts.items()]
    if any(process.mentions_state(x) for x in parts.values()):
        raise Unsupported("a multiplier depends on the state")
    field = Field([*more, *parts.values(), *(a for row, _ in rows for _, a in row)])
    total: dict[Term, Quotient] = {}
    for row, times in rows:
        for g, a in row:
            total[g] = total.get(g, field.zero) + field.of(a) * field.of(times)
    return field, {g: a for g, a in total.items() if a}
