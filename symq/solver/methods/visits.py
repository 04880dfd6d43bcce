"""The wait and the stay at a node, and the counts at a node that has no product form."""

from __future__ import annotations

from functools import partial

from symq.kernel.syntax import kinds
from symq.kernel.terms import Term
from symq.model.measures import VISITS, Flow, Mean, Prob
from symq.solver.quantities import Work
from symq.theory.quantity import Quantity
from symq.theory.theorem import Theorem, Unsupported

RANK = 45


def answer(work: Work, measure: Term) -> Theorem[Quantity] | None:
    has_no_formula = work.model.multiclass and work.solved and not work.stable.model.guess
    is_count = has_no_formula and isinstance(measure, Mean | Prob | Flow)
    if not (is_count or VISITS & kinds(measure)):
        return None
    from symq.solver.waiting import Adviser
    from symq.theory.waiting import counts, questions

    if is_count:
        return counts.by_times(work.stable, measure, Adviser(work))
    if not questions.is_about_visit(measure):
        return None
    if work.found.proof and not work.solved:
        raise Unsupported("the chain has no stationary distribution, or more than one")
    ways = (questions.mean_by_little, questions.by_law_of_visit)
    return work.first(*(partial(x, work.stable, measure, Adviser(work)) for x in ways))
