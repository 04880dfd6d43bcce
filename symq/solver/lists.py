"""The law of a list, from its guess, when the rates see only which classes are present."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from symq.kernel import terms as t
from symq.kernel.equality import assuming, holds
from symq.kernel.field import Field
from symq.kernel.terms import ONE, Term
from symq.measures.values import Measurer
from symq.model.model import Model
from symq.model.space import assumed
from symq.search.working import Step
from symq.simplify.scope import Scope
from symq.tactics.prove import prove
from symq.theory.chain.process import Process, process_of
from symq.theory.conclusion import Findings
from symq.theory.lists.support import by_support, load, place_factors, subsets


def solve_list(model: Model, measured: bool = True) -> Findings | None:
    stated = assumed(model, _stability(process_of(model)))
    [balanced] = prove(stated, ["global"])
    if not balanced.is_proved:
        return None
    process = process_of(stated)
    law = by_support(process)
    found = Findings(law, stated, results=(balanced,), steps=(Step("support"),))
    measurer = Measurer(process, law, Scope.of(process), Scope.of(process_of(model)))
    return replace(found, sheets=(measurer.sheet(),)) if measured else found


def _stability(process: Process) -> Iterator[Term]:
    """That each set of classes has a load below 1. Larger sets often imply it of smaller ones."""
    field, context = Field(place_factors(process).values()), process.parameters
    for present in reversed(list(subsets(process))):
        ratio = field.of(load(process, present))
        if not holds(condition := t.Lt(field.term(ratio), ONE), context):
            plainer = t.Lt(
                *map(field.written, field.whole({0: ratio.top, 1: ratio.bottom}).values())
            )
            yield (
                condition := plainer if holds(t.Gt(plainer.right, t.ZERO), context) else condition
            )
            context = assuming([condition], context)
