"""The guess is a stationary distribution: it is balanced and normalised, and nothing explodes.

Irreducibility, which makes it the only one, is reported but not required.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

from symq.kernel.normal import Stuck
from symq.theory.balance.global_balance import balance
from symq.theory.chain.process import Process
from symq.theory.counterexamples.totals import DIVERGES
from symq.theory.equilibrium.explosion import regular
from symq.theory.equilibrium.normalised import Normalised, is_positive, normalised, summable
from symq.theory.recurrence.irreducible import Connected, connected
from symq.theory.recurrence.regularity import Regular
from symq.theory.statements import Fails, Holds
from symq.theory.theorem import Theorem, Unsupported, inference, premise, remembered, succeeds
from symq.theory.verdicts import Property

PROPERTIES = ("balanced", "summable", "non-explosive", "irreducible")


@dataclass(frozen=True)
class Stationary:
    """Why the chain does not explode and the guess has its total, and how states connect."""

    regular: Regular
    normalised: Normalised
    connected: Connected | None = None


@remembered
@inference(uses="a balanced, normalised law of a chain that does not explode is stationary")
def equilibrium(process: Process) -> Stationary:
    balance(process)
    total = normalised(process).statement.evidence
    return Stationary(regular(process).statement, total)


@remembered
@inference()
def stationary(process: Process) -> Holds:
    found = equilibrium(process).statement
    return Holds("stationary", replace(found, connected=_link(process)))


def _link(process: Process) -> Connected | None:
    """A positive stationary law makes every state recurrent."""
    with suppress(Unsupported, Stuck):
        return connected(process, is_positive(process))
    return None


@inference()
def has_property(process: Process, name: str) -> Property:
    if name == "irreducible":
        if stationary(process).statement.evidence.connected is None:
            raise Unsupported("it was not shown that the states communicate")
    elif not (name == "summable" and succeeds(normalised, process)):
        {"balanced": balance, "summable": summable, "non-explosive": regular}[name](process)
    return Property(name, True)


@inference()
def lacks_property(process: Process, refutation: Theorem[Fails]) -> Property:
    found = premise(process, refutation, Fails)
    if found.counterexample.equation == DIVERGES:
        return Property("summable", False)
    if found.claim not in (names := {"global": "balanced", "non-explosive": "non-explosive"}):
        raise Unsupported("that refutes none of the properties")
    return Property(names[found.claim], False)
