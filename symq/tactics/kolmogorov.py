"""Weights that may be in detailed balance, and loops that may not balance."""

from __future__ import annotations

from symq.kernel.terms import Term
from symq.refute.loops import unbalanced_loop
from symq.search.potentials import proposals
from symq.theory.chain.process import Process
from symq.theory.loops.kolmogorov import criterion
from symq.theory.statements import Counterexample, Holds
from symq.theory.theorem import Theorem


def argue(process: Process) -> Theorem[Holds]:
    return criterion(process, proposals)


def search(process: Process, *, hint: Term, steps: float) -> Counterexample | None:
    return unbalanced_loop(process.model, hint=hint, steps=steps)
