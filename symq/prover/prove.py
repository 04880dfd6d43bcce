"""The prover's entrance: a verdict for each claim about a model."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from symq.kernel import clock
from symq.model.model import CLAIMS, Model
from symq.prover import (
    detailed,
    further,
    global_balance,
    kelly,
    kolmogorov,
    normalised,
    partial,
    poisson,
    quasireversible,
    stationary,
)
from symq.prover.admissible import admit
from symq.prover.networks import product
from symq.prover.process import Process, process_of
from symq.prover.results import Result
from symq.prover.verdicts import OBSTACLES, reason

THEOREMS: dict[str, Callable[[Process], Result]] = {
    "global": global_balance.examine,
    "detailed": detailed.examine,
    "kolmogorov": kolmogorov.examine,
    "kelly": kelly.examine,
    "partial": partial.examine,
    "poisson": poisson.examine,
    "quasireversible": quasireversible.examine,
    "normalised": normalised.examine,
    "stationary": stationary.examine,
    **further.THEOREMS,
}


def prove(model: Model, claims: Iterable[str], seconds: float = 60) -> tuple[Result, ...]:
    """Examine each claim for at most `seconds`. A model that is no Markov chain is an error."""
    return tuple(_examine(process_of(model), claim, seconds) for claim in claims)


def applicable(model: Model) -> tuple[str, ...]:
    """The claims that make sense for `model`."""
    if model.multiclass:
        return product.CLAIMS
    if model.guess is None:
        return ("kolmogorov",)
    has_queues = not all(variable.names for variable in model.variables)
    needs = {"poisson": bool(model.outputs), "partial": bool(model.balances) or has_queues}
    needs["quasireversible"] = bool(model.classes)
    return tuple(claim for claim in CLAIMS if needs.get(claim, True))


def _examine(process: Process, claim: str, seconds: float) -> Result:
    try:
        with clock.limit(seconds):
            admit(process)
            if process.model.multiclass:
                return product.examine(process, claim)
            return THEOREMS[claim](process)
    except OBSTACLES as obstacle:
        return Result(claim, "unknown", reason=reason(obstacle))
