"""PLACEHOLDER"""

from __future__ import annotations

from symq.theory.chain.process import Process
from symq.theory.claim import Claim
from symq.theory.statements import Holds
from symq.theory.theorem import Theorem, Unsupported


def _pending(process: Process) -> Theorem[Holds]:
    raise Unsupported("this claim has no inference yet")


CLAIM = Claim(_pending, needs_guess=True)
