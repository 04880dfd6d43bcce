"""The guess is a stationary distribution: it is balanced and normalised, and nothing explodes.

Irreducibility, which makes it the only one, is reported but not required.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

from symq.kernel import clock
from symq.prover import global_balance, normalised
from symq.prover.divergence import DIVERGES
from symq.prover.explosion import regular, search_explosion
from symq.prover.holding import by_rates
from symq.prover.irreducible import Connected, connected
from symq.prover.process import Process
from symq.prover.results import Result
from symq.prover.verdicts import OBSTACLES, judge

T = TypeVar("T")

# Seconds for a property that the verdict does not depend on.
_ASIDE, _AFTER_REFUTATION = 0.75, 2.0


@dataclass(frozen=True)
class Stationary:
    """The results for "global", "normalised" and, unless one is refuted, "non-explosive"."""

    parts: tuple[Result, ...]
    connected: Connected | None = None


def examine(process: Process) -> Result:
    with clock.limit(clock.remaining() / 2):
        total = normalised.examine(process)
    is_settled = total.verdict == "refuted"
    with clock.limit(min(_AFTER_REFUTATION if is_settled else math.inf, 0.9 * clock.remaining())):
        parts = [global_balance.examine(process), total]
    if all(x.verdict != "refuted" for x in parts):
        parts.append(_regular(process))
    failed = sorted((x for x in parts if x.verdict != "proved"), key=lambda x: x.verdict)
    link = None if failed else _aside(lambda: connected(process, normalised.is_positive(process)))
    return replace(
        failed[0] if failed else parts[0],
        claim="stationary",
        properties=_properties(process, parts) | {"irreducible": True if link else None},
        evidence=Stationary(tuple(parts), link),
    )


def _regular(process: Process) -> Result:
    def argue(_: Process) -> Result:
        return Result("non-explosive", "proved", evidence=regular(process))

    return judge(process, "non-explosive", argue, partial(search_explosion, process))


def _properties(process: Process, parts: list[Result]) -> dict[str, bool | None]:
    known = {x.claim: x.verdict == "proved" for x in parts if x.verdict != "unknown"}
    diverges = any(x.counterexample and x.counterexample.equation == DIVERGES for x in parts)

    def shown(argument: Callable[[Process], object]) -> bool | None:
        return None if _aside(partial(argument, process)) is None else True

    return {
        "balanced": known.get("global"),
        "summable": False if diverges else known.get("normalised") or shown(normalised.summable),
        "non-explosive": known["non-explosive"] if "non-explosive" in known else shown(by_rates),
    }


def _aside(work: Callable[[], T]) -> T | None:
    with suppress(*OBSTACLES), clock.limit(_ASIDE):
        return work()
    return None
