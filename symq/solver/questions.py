"""All that a model asks: its stationary distribution, and then the measures that this leaves."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from symq.errors import ModelError
from symq.kernel import clock
from symq.kernel.syntax import kinds, subterms
from symq.kernel.terms import INFINITY, Vector
from symq.model.measures import ABSENT, MEASURES, PASSAGES, Query
from symq.model.model import Model
from symq.refute.admissible import admit
from symq.theory.chain.obligations import OBSTACLES
from symq.theory.chain.process import process_of
from symq.theory.chain.state_space import is_finite
from symq.theory.conclusion import Findings

_ASIDE = 25_000  # steps for a distribution that no measure needs


def answered(model: Model, law: Callable[[Model], Findings]) -> Findings:
    """`law` finds the stationary distribution, and what measures it can."""
    found = law(model) if _needs_law(model) else _aside(model, law)
    is_whole = len(found.sheets) == 1 and all(x.plain for x in found.sheets[0].measures.values())
    if found.proof is not None and ((is_whole and not model.starts) or not model.measures):
        return found
    from symq.solver.quantities import with_law, with_quantities  # Few models need them.

    found = with_law(model, found) if found.proof is None and found.needs_law else found
    return with_quantities(model, found, lambda other: answered(other, law))


def _needs_law(model: Model) -> bool:
    asked = [x for x in subterms(Vector(*(x.term for x in model.measures))) if type(x) in MEASURES]
    if any(isinstance(x, Query) and x.time is INFINITY for x in asked):
        if not is_finite(process_of(model)):
            return True
    return not asked or not all(
        isinstance(x, Query) and (x.time != ABSENT or kinds(x) & PASSAGES) for x in asked
    )


def _aside(model: Model, law: Callable[[Model], Findings]) -> Findings:
    admit(process_of(model))
    with suppress(ModelError, *OBSTACLES), clock.allowance(_ASIDE):
        if (found := law(model)).proof is not None:
            return replace(found, needs_law=False)
    return Findings(reason="no measure needs it", needs_law=False)
