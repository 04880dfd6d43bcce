"""Detailed balance, unless it is seen to fail at a glance."""

from __future__ import annotations

from functools import partial

from symq.tactics import glancing
from symq.theory.balance.detailed import detailed_balance
from symq.theory.chain.process import Process
from symq.theory.statements import Holds
from symq.theory.theorem import Theorem

search = partial(glancing.search, "detailed")


def argue(process: Process) -> Theorem[Holds]:
    glancing.require_plausible(process, "detailed")
    return detailed_balance(process)
