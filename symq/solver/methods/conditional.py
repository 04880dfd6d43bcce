"""Variances, conditional measures and what events see, from their definitions."""

from __future__ import annotations

from symq.kernel.terms import Term
from symq.solver.quantities import Work
from symq.theory.quantity import Quantity
from symq.theory.theorem import Theorem
from symq.theory.waiting.conditional import by_definition, reduced

RANK = 40


def answer(work: Work, measure: Term) -> Theorem[Quantity] | None:
    if (formula := reduced(measure, work.process)) is None:
        return None
    return by_definition(work.process, measure, work.value(formula))
