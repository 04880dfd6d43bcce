"""Alternating between an argument and a search for a counterexample."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.model.exact import Undecided
from symq.theory.chain.obligations import OBSTACLES, Unproved, reason
from symq.theory.chain.process import Process
from symq.theory.claims import claim
from symq.theory.statements import Counterexample, Holds
from symq.theory.theorem import Theorem, Unsupported
from symq.theory.verdicts import Left, Result

# Steps for the argument, then for the search. Most claims fall to the first, short round.
_ROUNDS = ((60_000, 10_000), (240_000, 30_000), (math.inf, 80_000))
_JUMPS = 400  # Each further so many jumps make a round that much longer.


class Search(Protocol):
    def __call__(
        self, process: Process, /, *, hint: Term, steps: float
    ) -> Counterexample | None: ...


def judge(
    process: Process, name: str, argue: Callable[[Process], Theorem[Holds]], search: Search | None
) -> Result:
    """The theorem that `argue` reaches, else one from what `search` finds, else the reason."""
    obstacle: Exception = clock.OutOfTime()
    refute = claim(name).refute
    if search is None or refute is None:
        return Result(name, argue(process))
    with suppress(clock.OutOfTime):
        scale = 1 + len(process.jumps) / _JUMPS
        for to_argue, to_search in _ROUNDS:
            try:
                with clock.allowance(scale * to_argue):
                    return Result(name, argue(process))
            except OBSTACLES as error:
                obstacle = error
            is_final = not isinstance(obstacle, clock.OutOfSteps)
            hint = obstacle.hint if isinstance(obstacle, Unproved) else t.TRUE
            steps = scale * (_ROUNDS[-1][1] if is_final else to_search)
            if found := search(process, hint=hint, steps=steps):
                with suppress(Unsupported, Undecided):
                    return Result(name, refute(process, found))
            if is_final:
                break
    why = f"{reason(obstacle, process.model)}; no counterexample was found"
    if isinstance(obstacle, Unproved):
        return Result(name, why=why, left=Left(obstacle.obligation.what, obstacle.gap))
    return Result(name, why=why)
