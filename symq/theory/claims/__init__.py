"""What each claim means: the inference that proves it, and what refutes it.

The usual claims are in the table below. Any other is a module of this package that has its name
and defines `CLAIM`, and is examined only on request.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from importlib import import_module

from symq.errors import ModelError
from symq.model.model import Model
from symq.theory.balance.detailed import detailed_balance
from symq.theory.balance.global_balance import balance
from symq.theory.balance.kelly import kelly
from symq.theory.balance.partial import partial_balance
from symq.theory.balance.poisson import constant_output
from symq.theory.balance.quasireversible import quasireversible
from symq.theory.chain.process import Process
from symq.theory.chain.truncated import has_states
from symq.theory.claim import Claim, continuous
from symq.theory.counterexamples.equations import by_equation
from symq.theory.counterexamples.loops import by_loop
from symq.theory.counterexamples.totals import by_total
from symq.theory.equilibrium.explosion import by_reuter, regular
from symq.theory.equilibrium.normalised import normalised
from symq.theory.equilibrium.stationary import stationary
from symq.theory.loops.kolmogorov import criterion
from symq.theory.statements import Counterexample, Fails, Holds
from symq.theory.theorem import Theorem, Unsupported, inference, premise


def _has_streams(model: Model, claim: str) -> None:
    continuous(model, claim, "its events may be Bernoulli trials, but are no Poisson process")
    if not model.outputs:
        raise ModelError(f"`{claim}` needs a stream", hint="add a line such as `output departure`")


def _has_classes(model: Model, claim: str) -> None:
    continuous(model, claim)
    if not model.classes:
        hint = "add a line such as `class job: in arrival out departure`"
        raise ModelError(f"`{claim}` needs the classes of the node", hint=hint)


def _has_queues(model: Model) -> bool:
    return bool(model.balances) or not all(variable.names for variable in model.variables)


def _of_flows(
    name: str, prove: Callable[..., Theorem[Holds]], rests_on: Callable[[Process], Theorem[Holds]]
) -> Claim:
    """A claim that comes down to equations between flows, and is refuted by one that fails."""
    return Claim(prove, _by_equation(name), equations=(rests_on,), is_balance=True)


def _by_equation(claim: str) -> Callable[[Process, Counterexample], Theorem[Fails]]:
    return lambda process, found: by_equation(process, claim, found)


_USUAL = {
    "global": _of_flows("global", balance, balance),
    "detailed": _of_flows("detailed", detailed_balance, detailed_balance),
    "kolmogorov": Claim(criterion, by_loop, needs_guess=False),
    "kelly": _of_flows("kelly", kelly, balance),
    "partial": replace(_of_flows("partial", partial_balance, balance), is_usual=_has_queues),
    "poisson": replace(_of_flows("poisson", constant_output, balance), require=_has_streams),
    "quasireversible": Claim(
        quasireversible, _by_equation("quasireversible"), require=_has_classes
    ),
    "normalised": Claim(normalised, by_total, equations=(normalised,)),
    "stationary": Claim(
        stationary,
        equations=(balance, normalised),
        includes=("global", "normalised", "non-explosive"),
    ),
}


@inference()
def non_explosive(process: Process) -> Holds:
    return Holds("non-explosive", regular(process).statement)


@cache
def claim(name: str) -> Claim:
    if name == "non-explosive":  # A part of `stationary`, which no model asks for by itself.
        return Claim(non_explosive, by_reuter)
    found: Claim = _USUAL.get(name) or import_module(f"{__name__}.{name}").CLAIM
    return found


@inference()
def by_inclusion(process: Process, name: str, refutation: Theorem[Fails]) -> Fails:
    """A claim fails if one that it includes does."""
    found = premise(claim(name).subject(process), refutation, Fails)
    if found.claim not in claim(name).includes:
        raise Unsupported(f"`{name}` does not include `{found.claim}`")
    is_own = claim(name).subject(process) is process
    if not (is_own or has_states(process, found.counterexample.parameters)):
        raise Unsupported(f"`{found.claim}` fails before truncation, but perhaps no state is left")
    return Fails(name, found.counterexample)
