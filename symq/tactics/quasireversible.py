"""The rate of each class, at its simplest."""

from __future__ import annotations

from symq.simplify.readable import Reader
from symq.theory.balance.quasireversible import quasireversible
from symq.theory.chain.process import Process
from symq.theory.statements import Holds
from symq.theory.theorem import Theorem


def argue(process: Process) -> Theorem[Holds]:
    return quasireversible(process, Reader(process).simplest)
