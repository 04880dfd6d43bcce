"""All that a model asks: its stationary distribution, and then the measures that this leaves."""

from __future__ import annotations

from collections.abc import Callable

from symq.model.model import Model
from symq.theory.conclusion import Findings


def answered(model: Model, law: Callable[[Model], Findings]) -> Findings:
    """`law` finds the stationary distribution, and what measures it can."""
    found = law(model)
    is_whole = len(found.sheets) == 1 and all(x.plain for x in found.sheets[0].measures.values())
    if found.proof is not None and (is_whole or not model.measures):
        return found
    from symq.solver.quantities import with_law, with_quantities  # Few models need them.

    found = with_law(model, found) if found.proof is None else found
    return with_quantities(model, found, lambda other: answered(other, law))
