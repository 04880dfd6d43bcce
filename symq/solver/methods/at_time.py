"""The state at a given time, and hitting a set by a deadline."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from symq.kernel.syntax import kinds
from symq.kernel.terms import INFINITY, TRUE, Term
from symq.model.measures import ABSENT, PASSAGES, Query

if TYPE_CHECKING:
    from symq.solver.quantities import Work
    from symq.theory.quantity import Quantity
    from symq.theory.theorem import Theorem

RANK = 20


def answer(work: Work, measure: Term) -> Theorem[Quantity] | None:
    if not isinstance(measure, Query) or measure.kind == "var" or measure.given is not TRUE:
        return None
    if measure.time is INFINITY or (measure.time == ABSENT and kinds(measure).isdisjoint(PASSAGES)):
        return None
    from symq.search.passage.evolution import Adviser
    from symq.theory.evolution import closed_form, laws, trials, uniformisation
    from symq.theory.passage.parts import has_deadline
    from symq.theory.passage.reductions import formula

    process, adviser = work.process, Adviser(work.process)
    if formula(measure, process) is not None or not (
        measure.time != ABSENT or has_deadline(measure)
    ):
        return None
    return work.first(
        partial(closed_form.step_by_step, process, measure),
        partial(closed_form.by_moments, process, measure, adviser),
        partial(closed_form.by_eigenvalues, process, measure, adviser),
        partial(trials.by_trials, process, measure, adviser),
        partial(laws.by_forward_equations, process, measure, adviser),
        partial(laws.by_backward_equations, process, measure, adviser),
        partial(uniformisation.by_uniformisation, process, measure),
    )
