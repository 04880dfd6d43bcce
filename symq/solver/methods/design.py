"""The least or greatest value of a parameter that meets a target, and the best value."""

from __future__ import annotations

from typing import TYPE_CHECKING

from symq.model.measures import Search

if TYPE_CHECKING:
    from symq.kernel.terms import Term
    from symq.solver.quantities import Work
    from symq.theory.quantity import Quantity
    from symq.theory.theorem import Theorem


def answer(work: Work, measure: Term) -> Theorem[Quantity] | None:
    if not isinstance(measure, Search):
        return None
    from symq.solver.design import searched

    return searched(work, measure)
