"""The worked solution of some claims about a model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from symq.derivation.outline import Derivation, derive_chain
from symq.kernel.terms import Term
from symq.model.model import Model
from symq.theory.verdicts import Result


def derive(
    model: Model, results: Sequence[Result], conditions: Mapping[str, Term] | None = None
) -> Derivation:
    """`conditions` has, for some refuted claims, what would make them true."""
    if model.multiclass:
        from symq.derivation.classes import derive_network  # Slow, and most models have no classes.

        return derive_network(model, results)
    return derive_chain(model, results, conditions)
