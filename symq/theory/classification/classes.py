"""What an argument settles about the states of a chain, and the verdicts that follow."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from symq.errors import ModelError
from symq.model.model import Model
from symq.model.point import Point
from symq.theory.chain.process import Process
from symq.theory.chain.truncated import specialised
from symq.theory.counterexamples.refutation import confirmed, has_state
from symq.theory.statements import Counterexample, Fails, Holds
from symq.theory.theorem import Theorem, Unsupported, inference, premise

POSITIVE = {"recurrent": True, "ergodic": True, "transient": False}
RECURRENT = {"recurrent": True, "transient": False}
NULL = {**RECURRENT, "ergodic": False}
TRANSIENT = {"recurrent": False, "ergodic": False, "transient": True}

_FAULTS = {
    "irreducible": "some state cannot be reached from another",
    "aperiodic": "some state is not aperiodic",
    "recurrent": "some state is transient",
    "ergodic": "some state is not positive recurrent",
    "transient": "some state is recurrent",
}


@dataclass(frozen=True)
class Classes:
    """Each claim in `facts` is true for all admissible parameters, or false for all."""

    facts: Mapping[str, bool]
    # The name of the argument, and what a reader needs of it.
    argument: str
    evidence: Any = field(default=None, repr=False, compare=False)


def is_written_out(model: Model, claim: str) -> None:
    if model.multiclass:
        raise ModelError(f"`{claim}` is about a chain with its transitions given")


def require_irreducible(process: Process, theorem: Theorem[Holds]) -> dict[str, bool]:
    if premise(process, theorem, Holds).claim != "irreducible":
        raise Unsupported("it was not shown that the states communicate")
    return {"irreducible": True}


@inference()
def has_kind(process: Process, claim: str, theorem: Theorem[Classes]) -> Holds:
    if (found := premise(process, theorem, Classes)).facts.get(claim) is not True:
        raise Unsupported(f"that argument does not show `{claim}`")
    return Holds(claim, found)


@inference()
def lacks_kind(process: Process, claim: str, theorem: Theorem[Classes], point: Point) -> Fails:
    """`theorem` is about the chain, or about the chain with the parameters of `point`."""

    def test(_: Process, at: Point) -> Counterexample | None:
        subject = process if theorem.model == process.model else specialised(process, at.parameters)
        if not has_state(at) or premise(subject, theorem, Classes).facts.get(claim) is not False:
            return None
        return Counterexample(_FAULTS[claim], at.parameters)

    return confirmed(process, claim, point, test)
