"""From an argument and a search for a counterexample to one of the three verdicts."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import wraps
from typing import Protocol, TypeVar

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.normal import Stuck
from symq.kernel.search import effort
from symq.kernel.terms import Term
from symq.model.exact import Undecided
from symq.model.spelling import text
from symq.prover.jumps import Unsupported
from symq.prover.obligations import Unproved
from symq.prover.process import Process
from symq.prover.refute.search import search_claim
from symq.prover.results import Counterexample, Result

T = TypeVar("T")

# What ends an argument without deciding anything.
OBSTACLES = (Unproved, Unsupported, Stuck, Undecided, clock.OutOfTime, RecursionError)

# Seconds for the argument, then for the search. Most claims fall to the first, short round.
_ROUNDS = ((6.0, 1.0), (24.0, 3.0), (float("inf"), 8.0))
# An argument mostly uses up its steps well before its seconds, and so stops alike on any machine.
_STEPS_A_SECOND = 10_000
_JUMPS = 400  # Each further so many jumps make a round that much longer.
_LONGEST_TERM, _FEW_MULTIPLES = 300, 24


class Search(Protocol):
    def __call__(self, *, hint: Term, seconds: float) -> Counterexample | None: ...


def remembered(argument: Callable[[Process], T]) -> Callable[[Process], T]:
    """An argument that others rest on is made once, whether it succeeds or not."""

    @wraps(argument)
    def recall(process: Process) -> T:
        # What fails in haste may yet succeed.
        is_hasty = effort.get() == _FEW_MULTIPLES and argument not in process.memo
        if (key := (argument, "hasty") if is_hasty else argument) not in process.memo:
            try:
                process.memo[key] = argument(process)
            except (Unproved, Unsupported) as obstacle:
                process.memo[key] = obstacle
        found: T = process.memo[key]
        if isinstance(found, Exception):
            raise found
        return found

    return recall


@contextmanager
def hasty() -> Iterator[None]:
    """For work that may well fail: the kernel tries only a few multiples of the hypotheses."""
    token = effort.set(_FEW_MULTIPLES)
    try:
        yield
    finally:
        effort.reset(token)


def succeeds(argument: Callable[[Process], object], process: Process) -> bool:
    with suppress(Unproved, Unsupported):
        argument(process)
        return True
    return False


def judge(
    process: Process, claim: str, argue: Callable[[Process], Result], search: Search | None = None
) -> Result:
    """What `argue` returns, else a counterexample from `search`, else "unknown"."""
    obstacle: Exception = clock.OutOfTime()
    with suppress(clock.OutOfTime):
        scale = 1 + len(process.jumps) / _JUMPS
        for to_argue, to_search in ((scale * a, scale * b) for a, b in _ROUNDS):
            try:
                seconds = min(to_argue, 0.8 * clock.remaining())
                with clock.limit(seconds), clock.allowance(_STEPS_A_SECOND * to_argue):
                    return argue(process)
            except OBSTACLES as error:
                obstacle = error
            if not isinstance(obstacle, clock.OutOfTime):
                to_search = scale * _ROUNDS[-1][1]
            hint = obstacle.hint if isinstance(obstacle, Unproved) else t.TRUE
            if search:
                found = search(hint=hint, seconds=to_search)
            else:
                found = search_claim(process.model, claim, hint=hint, seconds=to_search)
            if found:
                return Result(claim, "refuted", found)
            if not isinstance(obstacle, clock.OutOfTime):
                break
    return Result(claim, "unknown", reason=f"{reason(obstacle)}; no counterexample was found")


def reason(obstacle: Exception) -> str:
    """Why an argument stopped, for the user."""
    match obstacle:
        case Unproved(obligation=obligation, gap=gap):
            where = f"where {_short(t.all_of(*gap.conditions))}, " if gap.conditions else ""
            left = f"{_short(gap.term)} {gap.problem or 'is left over'}"
            return f"it was not shown that {obligation.what}: {where}{left}"
        case Stuck(term=term, problem=problem):
            return f"{_short(term)} {problem}"
        case clock.OutOfTime():
            return "time ran out"
        case RecursionError():
            return "the expressions are nested too deeply"
    return str(obstacle)


def _short(term: Term) -> str:
    spelt = re.sub(r'"[$#](\w+)"', r"k\1", text(term))  # the kernel's own indices
    return spelt if len(spelt) <= _LONGEST_TERM else f"{spelt[:_LONGEST_TERM]} ..."
