"""Where the kernel asks what to try when a residual is left. It checks whatever it is told."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from .context import Context
from .poly import Poly
from .relations import Combination, Equation
from .terms import Term

_is_hasty = ContextVar("is hasty", default=False)


@dataclass
class Advisor:
    """Relations that may add up to a residual, and an equation that may be worth a case."""

    combination: Callable[[Poly, Sequence[Equation], Context], Combination | None]
    hidden_case: Callable[[Term, Context], Term | None]


# It has no advice until a search takes its place.
advisor = Advisor(lambda *_: None, lambda *_: None)
is_hasty = _is_hasty.get


@contextmanager
def hasty() -> Iterator[None]:
    """For work that may well fail: only a few multiples of the hypotheses are tried."""
    token = _is_hasty.set(True)
    try:
        yield
    finally:
        _is_hasty.reset(token)
