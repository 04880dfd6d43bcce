"""A time limit that long loops look at."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)


class OutOfTime(Exception):
    """The innermost `limit`, or one round it, has passed."""


@contextmanager
def limit(seconds: float) -> Iterator[None]:
    """Leave the block quietly once `seconds` have passed."""
    token = _deadline.set(min(_deadline.get(), time.monotonic() + seconds))
    try:
        yield
    except OutOfTime:
        pass
    finally:
        _deadline.reset(token)


def remaining() -> float:
    """The seconds that are left. Raises OutOfTime when there are none."""
    if (left := _deadline.get() - time.monotonic()) <= 0:
        raise OutOfTime
    return left
