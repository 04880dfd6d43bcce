"""The rate of each stream at its simplest, and its equations region by region."""

from __future__ import annotations

from symq.simplify.readable import Reader
from symq.tactics.generator.rows import derivatives
from symq.theory.chain.process import Process
from symq.theory.claims.burke import burke
from symq.theory.statements import Holds
from symq.theory.theorem import Theorem


def argue(process: Process) -> Theorem[Holds]:
    return burke(process, Reader(process).simplest, derivatives)
