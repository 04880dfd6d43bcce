"""The rate of each stream, at its simplest."""

from __future__ import annotations

from symq.simplify.readable import Reader
from symq.theory.balance.poisson import constant_output
from symq.theory.chain.process import Process
from symq.theory.statements import Holds
from symq.theory.theorem import Theorem


def argue(process: Process) -> Theorem[Holds]:
    return constant_output(process, Reader(process).simplest)
