"""A claim that fails for some values of the parameters fails."""

from __future__ import annotations

from collections.abc import Mapping

from symq.kernel.terms import Term
from symq.model.model import Model
from symq.model.specialise import specialise
from symq.theory.chain.process import Process, process_of
from symq.theory.statements import Fails
from symq.theory.theorem import Theorem, Unsupported, inference, premise


@inference()
def by_special_case(
    process: Process, model: Model, values: Mapping[Term, Term], refutation: Theorem[Fails]
) -> Fails:
    if process_of(model).model != process.model or not all(x.is_Integer for x in values.values()):
        raise Unsupported("what was refuted is no case of what was asked")
    return premise(process_of(specialise(model, values)), refutation, Fails)
