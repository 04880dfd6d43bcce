"""The reversed rates as a person would write them."""

from __future__ import annotations

from dataclasses import replace

from symq.kernel import terms as t
from symq.simplify.readable import Reader
from symq.theory.balance.kelly import kelly
from symq.theory.chain.jumps import Jump
from symq.theory.chain.process import Process
from symq.theory.statements import Holds
from symq.theory.theorem import Theorem


def argue(process: Process) -> Theorem[Holds]:
    reader = Reader(process)

    def plainer(jump: Jump) -> Jump:
        new = reader.jump(replace(jump, rate=t.ONE))
        return replace(new, rate=reader.simplest(jump.rate, process.during(new)))

    return kelly(process, plainer)
