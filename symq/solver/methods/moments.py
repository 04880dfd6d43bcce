"""Where pi has no formula: stability by Foster's criterion, and means from E[Qf] = 0."""

from __future__ import annotations

from typing import TYPE_CHECKING

from symq.model.measures import Flow, Mean, Prob

if TYPE_CHECKING:
    from symq.kernel.terms import Term
    from symq.model.model import Model
    from symq.solver.quantities import Work
    from symq.theory.conclusion import Findings
    from symq.theory.quantity import Quantity
    from symq.theory.theorem import Theorem

RANK = -10


def law(model: Model) -> Findings | None:
    from symq.solver.moments import solve_by_moments

    return None if model.multiclass else solve_by_moments(model)


def answer(work: Work, measure: Term) -> Theorem[Quantity] | None:
    if not (isinstance(measure, Mean | Prob | Flow) and work.solved):
        return None
    if not (work.found.special or any(x.kind == "drift" for x in work.found.steps)):
        return None
    from symq.solver.moments import enclosed, in_all_cases

    return in_all_cases(work, measure) if work.found.special else enclosed(work, measure)
