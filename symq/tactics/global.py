"""Global balance: by the kernel alone, or by an argument that needs a proposal."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

from symq.kernel import clock
from symq.tactics import glancing
from symq.tactics.layout import is_line, is_on_a_graph
from symq.theory.balance.global_balance import adopted, balance, by_pairs
from symq.theory.chain.process import Process
from symq.theory.statements import Holds
from symq.theory.theorem import Theorem, Unsupported

_BRIEF = 30_000  # steps for the direct argument on a line, before the sum is made to telescope
search = partial(glancing.search, "global")


def argue(process: Process) -> Theorem[Holds]:
    """The first argument that succeeds. If none does, the reason is the direct one's."""
    glancing.require_plausible(process, "global")
    obstacles: list[Unsupported] = []
    for argument in _arguments(process):
        try:
            return adopted(process, argument(process))
        except Unsupported as obstacle:
            obstacles.insert(0 if argument is balance else len(obstacles), obstacle)
    raise obstacles[0]


def _arguments(process: Process) -> Iterator[Callable[[Process], Theorem[Holds]]]:
    """Few models need the other arguments, so each is loaded when its turn comes."""
    if any(x.sequence for x in process.model.variables):
        from symq.tactics import lists

        yield from lists.arguments(process, balance)
    elif process.states.rings or is_line(process):
        from symq.tactics import sites

        yield from () if process.states.rings else (_briefly,)
        yield from (sites.argue, balance)
    elif is_on_a_graph(process):
        yield from (by_pairs, balance)
    else:
        yield balance
    if any(x.ranges for x in process.sources) and all(map(process.is_scalar, process.variables)):
        from symq.tactics import induction

        yield induction.argue


def _briefly(process: Process) -> Theorem[Holds]:
    if (found := clock.briefly(_BRIEF, partial(balance, process))) is None:
        raise Unsupported("it takes too many steps")
    return found
