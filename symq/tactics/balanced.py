"""Whether a guess that a search has come upon solves the balance equations."""

from __future__ import annotations

from contextlib import suppress
from importlib import import_module

from symq.kernel import clock
from symq.kernel.advice import hasty
from symq.refute.search import search_claim
from symq.search.candidate import Candidate
from symq.theory.balance.global_balance import adopted, balance, by_pairs
from symq.theory.chain.process import Process
from symq.theory.theorem import Unsupported, succeeds

_GLANCE, _STEPS = 1_500, 100_000


def is_balanced(process: Process, candidate: Candidate) -> bool:
    """The theorem is remembered. On vectors and lists, to fail takes longer than to be refuted."""
    is_plain = all(map(process.is_scalar, process.variables))
    if not is_plain and search_claim(process.model, "global", steps=_GLANCE):
        return False
    if candidate.roots:
        with hasty():  # Multiples of a root's equation are many, and seldom needed.
            succeeds(balance, process)
    argue = import_module(f"{__package__}.global").argue
    if not candidate.is_fitted:
        return succeeds(argue, process)
    if not is_plain and not search_claim(process.model, "detailed", steps=_GLANCE):
        with suppress(Unsupported), clock.attempt(_STEPS // 2):
            adopted(process, by_pairs(process))
            return True
    return bool(clock.briefly(_STEPS, lambda: succeeds(argue, process)))
