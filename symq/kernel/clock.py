"""A deadline that the kernel looks at between steps."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_deadline = ContextVar("deadline", default=math.inf)


class OutOfTime(Exception):
    """The deadline has passed."""


@contextmanager
def limit(seconds: float) -> Iterator[None]:
    token = _deadline.set(time.monotonic() + min(seconds, remaining()))
    try:
        yield
    finally:
        _deadline.reset(token)


def remaining() -> float:
    """The seconds that are left. Raises OutOfTime if there are none."""
    seconds = _deadline.get() - time.monotonic()
    if seconds <= 0:
        raise OutOfTime
    return seconds
