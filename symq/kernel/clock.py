"""A deadline that the kernel looks at between steps.

Each look counts as a step, and a limit on those does not depend on the machine or its load.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_deadline = ContextVar("deadline", default=math.inf)
_last_step = ContextVar("last step", default=math.inf)
_steps = 0


class OutOfTime(Exception):
    """The deadline has passed."""


@contextmanager
def limit(seconds: float) -> Iterator[None]:
    token = _deadline.set(time.monotonic() + min(seconds, remaining()))
    try:
        yield
    finally:
        _deadline.reset(token)


@contextmanager
def allowance(steps: float) -> Iterator[None]:
    token = _last_step.set(min(_steps + steps, _last_step.get()))
    try:
        yield
    finally:
        _last_step.reset(token)


def remaining(steps: int = 1) -> float:
    """The seconds that are left. Raises OutOfTime if there are none, or fewer than `steps`."""
    global _steps
    _steps += steps
    seconds = _deadline.get() - time.monotonic()
    if seconds <= 0 or _steps > _last_step.get():
        raise OutOfTime
    return seconds
