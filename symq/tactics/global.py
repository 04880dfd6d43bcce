"""Global balance: by the kernel alone, or by an argument that needs a proposal."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from symq.theory.balance.global_balance import adopted, balance
from symq.theory.chain.process import Process
from symq.theory.statements import Holds
from symq.theory.theorem import Theorem, Unsupported

Argument = Callable[[Process], Theorem[Holds]]


def argue(process: Process) -> Theorem[Holds]:
    """The first argument that succeeds. If none does, the reason is that of the first."""
    obstacles = []
    for argument in _arguments(process):
        try:
            return adopted(process, argument(process))
        except Unsupported as obstacle:
            obstacles.append(obstacle)
    raise obstacles[0]


def _arguments(process: Process) -> Iterator[Argument]:
    yield balance
