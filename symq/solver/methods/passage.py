"""Hitting times and what is gathered until them, and the variances and ratios of such means."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING

from symq.kernel.syntax import kinds
from symq.kernel.terms import Term
from symq.model.measures import ABSENT, PASSAGES, Query
from symq.theory.theorem import Unsupported

if TYPE_CHECKING:
    from symq.solver.quantities import Work
    from symq.theory.quantity import Quantity
    from symq.theory.theorem import Theorem

RANK = 10


def answer(work: Work, measure: Term) -> Theorem[Quantity] | None:
    if not isinstance(measure, Query) or measure.seen.args:
        return None
    if measure.time == measure.start == ABSENT and kinds(measure).isdisjoint(PASSAGES):
        return None
    from symq.search.passage.adviser import Adviser
    from symq.theory.passage import reductions
    from symq.theory.passage.first_step import first_step
    from symq.theory.passage.parts import has_deadline
    from symq.theory.quantity import may_be_infinite

    if measure.kind == "var":
        first = work.value(reductions.moments(measure)[0])
        with suppress(Unsupported):
            return reductions.by_stages(work.process, measure, first)
        second = work.value(reductions.moments(measure)[1])
        if (square := second.statement.value) is not None and may_be_infinite(square):
            return reductions.endless_variance(work.process, measure, first, second)
    if (simpler := reductions.formula(measure, work.process)) is not None:
        return reductions.reduction(work.process, measure, work.value(simpler))
    if kinds(measure).isdisjoint(PASSAGES) or has_deadline(measure.argument):
        return None
    return first_step(work.process, measure, Adviser(work.process))
