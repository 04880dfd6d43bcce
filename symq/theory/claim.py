"""All that the core knows of one claim."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from symq.errors import ModelError
from symq.model.model import Model
from symq.theory.chain.process import Process
from symq.theory.statements import Counterexample, Fails, Holds
from symq.theory.theorem import Theorem, Unsupported


def continuous(model: Model, claim: str, why: str = "") -> None:
    if model.discrete:
        problem = f"`{claim}` is about continuous time" + (why and f": in discrete time {why}")
        raise ModelError(problem, hint="remove `time discrete`")


def continuous_chain(model: Model, claim: str) -> None:
    """In continuous time, and with its transitions written out."""
    continuous(model, claim)
    if model.multiclass:
        raise Unsupported("a network with classes has the claims quasireversible and stationary")


@dataclass(frozen=True)
class Claim:
    # The inference. It may take proposals after the process, which a tactic then supplies.
    prove: Callable[..., Theorem[Holds]]
    # The inference that confirms a counterexample which a search has come upon.
    refute: Callable[[Process, Counterexample], Theorem[Fails]] | None = None
    # The inferences with the equations that it comes down to, in order. What is left of the first
    # that fails suggests a condition under which the claim holds.
    equations: tuple[Callable[[Process], Theorem[Holds]], ...] = ()
    # Whether those are equations between flows, which another solver can be given.
    is_balance: bool = False
    # The claims that are a part of this one, and the chain that those are about.
    includes: tuple[str, ...] = ()
    subject: Callable[[Process], Process] = lambda process: process
    # Raises ModelError if the claim, whose name it is given, has no meaning for the model.
    require: Callable[[Model, str], None] = lambda model, name: None
    needs_guess: bool = True
    # Whether a usual claim that has a meaning is worth examining unasked.
    is_usual: Callable[[Model], bool] = lambda model: True
