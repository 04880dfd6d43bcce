"""Whether a derivation is being written in full. Like a time limit, this holds for a block."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_full = ContextVar("full", default=False)
# Even in full, a list with more items than this is cut short.
_MOST = 60


@contextmanager
def in_full(full: bool) -> Iterator[None]:
    token = _full.set(full)
    try:
        yield
    finally:
        _full.reset(token)


def is_full() -> bool:
    return _full.get()


def most(usual: int) -> int:
    """How many items of a list to write out."""
    return max(usual, _MOST) if is_full() else usual
