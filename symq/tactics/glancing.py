"""For some models an argument is slow to fail, so a few small instances are looked at first."""

from __future__ import annotations

from symq.kernel import terms as t
from symq.kernel.syntax import kinds
from symq.kernel.terms import Term
from symq.refute.search import glance, search_claim
from symq.tactics.layout import is_on_a_graph
from symq.theory.chain.process import Process
from symq.theory.statements import Counterexample
from symq.theory.theorem import Unsupported, remembered

_STEPS = 4_000


def require_plausible(process: Process, claim: str) -> None:
    if _is_intricate(process) and _glanced(process, claim):
        raise Unsupported("it fails in a small instance")


def search(claim: str, process: Process, *, hint: Term, steps: float) -> Counterexample | None:
    """A counterexample that was seen at a glance gives way to a simpler one that is soon found."""
    seen = _at_lists(process, claim) if process.has_prefixes else None
    if _is_intricate(process) and not seen:
        seen = _glanced(process, claim) or glance(process.model, claim, steps / 2)
    return search_claim(process.model, claim, hint=hint, steps=_STEPS if seen else steps) or seen


@remembered
def _glanced(process: Process, claim: str) -> Counterexample | None:
    return glance(process.model, claim, _STEPS)


@remembered
def _at_lists(process: Process, claim: str) -> Counterexample | None:
    from symq.refute.lists import glance_at_lists  # Few models need it.

    return glance_at_lists(process.model, claim)


def _is_intricate(process: Process) -> bool:
    updates = t.Vector(*(new for jump in process.model.transitions for _, new in jump.updates))
    is_batched = t.Components in kinds(updates) or {t.Shift, t.Min} <= kinds(updates)
    return is_batched or bool(process.states.rings) or is_on_a_graph(process)
