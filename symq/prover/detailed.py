"""Detailed balance: pi(n) q(n, m) = pi(m) q(m, n) for all states n and m.

It is enough to look at pairs that a jump joins: for any other, both sides are zero.
"""

from __future__ import annotations

from symq.prover.obligations import discharge, guess_is_defined
from symq.prover.pairs import Rates, mirrored
from symq.prover.process import Process
from symq.prover.results import Result
from symq.prover.verdicts import judge, remembered


def examine(process: Process) -> Result:
    return judge(process, "detailed", detailed_balance)


@remembered
def detailed_balance(process: Process) -> Result:
    guess_is_defined(process)
    rates = Rates(process, process.jumps)
    discharge(mirrored(process, rates, rates), process.states)
    return Result("detailed", "proved")
