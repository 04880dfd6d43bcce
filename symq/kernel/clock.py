"""A deadline that the kernel looks at between steps.

Each look counts as a step, and a limit on those does not depend on the machine or its load.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import count

_deadline = ContextVar("deadline", default=math.inf)
_last_step, _steps = ContextVar("last step", default=math.inf), count()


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
def allowance(steps: int) -> Iterator[None]:
    token = _last_step.set(min(next(_steps) + steps, _last_step.get()))
    try:
        yield
    finally:
        _last_step.reset(token)


def remaining() -> float:
    """The seconds that are left. Raises OutOfTime if there are none, or no steps."""
    seconds = _deadline.get() - time.monotonic()
    if seconds <= 0 or next(_steps) > _last_step.get():
        raise OutOfTime
    return seconds
