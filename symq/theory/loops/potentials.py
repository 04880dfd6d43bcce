"""Weights that are nowhere zero and in detailed balance.

Multiplying w(n) q(n, m) = w(m) q(m, n) round a loop, the weights cancel. Where they came from
does not matter: the model's guess will do, or any that a search proposes.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import TypeAlias

from symq.kernel import terms as t
from symq.kernel.terms import ZERO, Term
from symq.model.model import Guess
from symq.theory.balance.detailed import detailed_balance
from symq.theory.chain.obligations import Obligation, discharge
from symq.theory.chain.process import Process, factors
from symq.theory.theorem import Unsupported, inference, remembered, succeeds

Proposals: TypeAlias = Callable[[Process], Iterable[Term]]


@dataclass(frozen=True)
class Potential:
    """The weight of `process` is nowhere zero, and in detailed balance."""

    process: Process


@remembered
@inference()
def by_guess(process: Process) -> Potential:
    if process.model.guess is None:
        raise Unsupported("the model has no guess")
    if not process.is_positive:
        nonzero = (Obligation("the guess is not 0", t.Ne(x, ZERO)) for x in factors(process.weight))
        discharge(nonzero, process.states)
    detailed_balance(process)
    return Potential(process)


@remembered
@inference()
def by_product(process: Process, proposals: Proposals) -> Potential:
    for weight in proposals(process):
        weighted = Process(replace(process.model, guess=Guess(weight, exact=False)))
        if succeeds(by_guess, weighted):
            return Potential(weighted)
    raise Unsupported("no weights in detailed balance were found")
