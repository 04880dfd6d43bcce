"""Effort, counted in steps, and the one deadline: the user's time limit.

A limit in steps ends a search at the same place on any machine, however busy it is. Ten to
thirty thousand of them take a second.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
_deadline = ContextVar("deadline", default=math.inf)
_last_step = ContextVar("last step", default=math.inf)
_steps = 0


class OutOfTime(Exception):
    """The deadline has passed."""


class OutOfSteps(OutOfTime):
    """The allowance is used up."""


@contextmanager
def limit(seconds: float) -> Iterator[None]:
    """For the user's time limit, and for nothing else."""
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


@contextmanager
def attempt(steps: float) -> Iterator[None]:
    """Work that is dropped after so many steps."""
    with suppress(OutOfSteps), allowance(steps):
        yield


def briefly(steps: float, work: Callable[[], T]) -> T | None:
    """What `work` gives within `steps`, and within half of those that are left."""
    with attempt(min(steps, (_last_step.get() - _steps) / 2)):
        return work()
    return None


def tick(steps: int = 1) -> None:
    global _steps
    _steps += steps
    if _steps > _last_step.get():
        raise OutOfSteps
    remaining()


def remaining() -> float:
    """The seconds that are left. Raises OutOfTime if there are none."""
    if (seconds := _deadline.get() - time.monotonic()) <= 0:
        raise OutOfTime
    return seconds
