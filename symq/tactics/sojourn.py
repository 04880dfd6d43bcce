"""The proposals for `sojourn`: how to write its formulas."""

from __future__ import annotations

from symq.measures.averages import Adviser
from symq.theory.chain.process import Process
from symq.theory.claims.sojourn import sojourn_times
from symq.theory.statements import Holds
from symq.theory.theorem import Theorem


def argue(process: Process) -> Theorem[Holds]:
    return sojourn_times(process, Adviser())
