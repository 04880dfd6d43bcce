"""All that a model asks: its stationary distribution, and then the measures that this leaves."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from symq.errors import ModelError
from symq.kernel import clock
from symq.kernel.syntax import kinds, subterms
from symq.kernel.terms import INFINITY, Vector
from symq.model.measures import MEASURES, Return
from symq.model.model import Model
from symq.refute.admissible import admit
from symq.theory.chain.obligations import OBSTACLES
from symq.theory.chain.process import process_of
from symq.theory.chain.state_space import is_finite
from symq.theory.conclusion import Findings
from symq.theory.equilibrium.long_run import is_from_start

_ASIDE = 25_000  # steps for a distribution that no measure needs


def answered(model: Model, law: Callable[[Model], Findings]) -> Findings:
    """`law` finds the stationary distribution, and what measures it can."""
    asked = [x for x in subterms(Vector(*(x.term for x in model.measures))) if type(x) in MEASURES]
    needs_law = not is_from_start(model)
    may_help = any(Return in kinds(x) or INFINITY in x.args for x in asked)
    is_sought = needs_law or (may_help and not is_finite(process_of(model)))
    found = replace(law(model) if is_sought else _aside(model, law), needs_law=needs_law)
    is_whole = len(found.sheets) == 1 and all(x.plain for x in found.sheets[0].measures.values())
    if found.proof is not None and ((is_whole and not model.starts) or not model.measures):
        return found
    from symq.solver.quantities import with_law, with_quantities  # Few models need them.

    found = with_law(model, found) if found.proof is None and is_sought else found
    return with_quantities(model, found, lambda other: answered(other, law))


def _aside(model: Model, law: Callable[[Model], Findings]) -> Findings:
    admit(process_of(model))
    with suppress(ModelError, *OBSTACLES), clock.allowance(_ASIDE):
        if (found := law(model)).proof is not None:
            return found
    return Findings(reason="no measure needs it")
