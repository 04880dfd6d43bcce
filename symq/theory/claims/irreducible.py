"""Every state can be reached from every other."""

from __future__ import annotations

from symq.errors import ModelError
from symq.model.model import Model
from symq.theory.chain.graphs import reached
from symq.theory.chain.process import Process
from symq.theory.chain.rates import rates_are_nonnegative
from symq.theory.claim import Claim
from symq.theory.laws.finite import listed_chain
from symq.theory.recurrence.irreducible import connected
from symq.theory.statements import Holds
from symq.theory.theorem import Unsupported, inference


@inference()
def irreducible(process: Process) -> Holds:
    """The evidence is the descent to a root and back, or None if the states were listed."""
    rates_are_nonnegative(process)
    if (link := connected(process, False)) is not None:
        return Holds("irreducible", link)
    chain = listed_chain(process)
    ways = chain.sure, [(j, i) for i, j in chain.sure]
    if any(len(reached([0], arrows)) < len(chain.rates) for arrows in ways):
        raise Unsupported("it was not shown that every state leads to every other")
    return Holds("irreducible")


def _is_written_out(model: Model, claim: str) -> None:
    if model.multiclass:
        raise ModelError(f"`{claim}` is about a chain with its transitions given")


CLAIM = Claim(irreducible, require=_is_written_out, needs_guess=False)
