"""Limits, and averages over time that depend on the start."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from symq.kernel.syntax import kinds, plain
from symq.kernel.terms import INFINITY, TRUE, Term
from symq.model.measures import ABSENT, TIMES, Query, Return, Search
from symq.model.starts import starts
from symq.theory.quantity import Quantity, known
from symq.theory.theorem import Unsupported

if TYPE_CHECKING:
    from symq.solver.quantities import Work
    from symq.theory.theorem import Theorem

RANK = 30


def answer(work: Work, measure: Term) -> Theorem[Quantity] | None:
    if isinstance(measure, Query) and isinstance(plain(measure.argument), Return):
        with suppress(Unsupported):
            return _by_equilibrium(work, measure)
    if isinstance(measure, Search) or kinds(measure) & TIMES or not starts(work.model, measure):
        return None
    if isinstance(measure, Query) and (
        measure.kind == "var"
        or measure.given is not TRUE
        or measure.seen.args
        or measure.time not in (ABSENT, INFINITY)
    ):
        return None
    from symq.search.passage.evolution import Adviser
    from symq.theory.evolution import closed_form, limits

    process, adviser = work.process, Adviser(work.process)
    ways = [partial(limits.by_classes, process, measure, adviser.linear)]
    ways.append(partial(limits.by_absorption, process, measure, adviser))
    if isinstance(measure, Query):
        ways.append(partial(closed_form.by_moments, process, measure, adviser))
        ways.append(partial(_by_equilibrium, work, measure))
    return work.first(*ways, partial(_by_dispersal, work, measure))


def _by_equilibrium(work: Work, measure: Query) -> Theorem[Quantity]:
    from symq.tactics.prove import examine
    from symq.theory.evolution import limits

    mean = work.value(limits.in_equilibrium(work.process, measure))
    stable = limits.stable(
        work.process, known(work.process, mean, mean.statement.measure).conditions
    )
    results = (examine(stable, x) for x in ("irreducible", "ergodic", "aperiodic"))
    if not (claims := [x.proof for x in results if x.proof and x.is_proved]):
        raise Unsupported("the chain was not shown to be ergodic")
    return limits.by_equilibrium(work.process, measure, claims, mean)


def _by_dispersal(work: Work, measure: Term) -> Theorem[Quantity]:
    from symq.tactics.classifying import classified
    from symq.theory.evolution import limits

    if (found := classified("ergodic", work.process, [])) is None:
        raise Unsupported("it was not shown where the chain ends up")
    return limits.by_dispersal(work.process, measure, found)
