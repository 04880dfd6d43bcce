"""Whether a guess that a search has come upon solves the balance equations."""

from __future__ import annotations

from importlib import import_module

from symq.kernel.advice import hasty
from symq.refute.search import search_claim
from symq.theory.balance.global_balance import balance
from symq.theory.chain.process import Process
from symq.theory.theorem import succeeds

_GLANCE = 1_500


def is_balanced(process: Process, has_roots: bool) -> bool:
    """The theorem is remembered. On vectors and lists, to fail takes longer than to be refuted."""
    is_plain = all(map(process.is_scalar, process.variables))
    if not is_plain and search_claim(process.model, "global", steps=_GLANCE):
        return False
    if has_roots:
        with hasty():  # Multiples of a root's equation are many, and seldom needed.
            succeeds(balance, process)
    return succeeds(import_module(f"{__package__}.global").argue, process)
