"""Detailed balance: pi(n) q(n, m) = pi(m) q(m, n) for all states n and m.

It is enough to look at pairs that a jump joins: for any other, both sides are zero.
"""

from __future__ import annotations

from symq.theory.chain.obligations import discharge, guess_is_defined
from symq.theory.chain.pairs import Rates, mirrored
from symq.theory.chain.process import Process
from symq.theory.statements import Holds
from symq.theory.theorem import inference, remembered


@remembered
@inference()
def detailed_balance(process: Process) -> Holds:
    guess_is_defined(process)
    rates = Rates(process, process.jumps)
    discharge(mirrored(process, rates, rates), process.states)
    return Holds("detailed")
