"""The shapes that an argument of `symq.Model` may take: lists, dicts and names."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import sympy

from symq.errors import ModelError

from .sympy_symbols import Expression, within

T = TypeVar("T")


def read_each(keyword: str, items: Sequence[Any], read: Callable[[Any], T]) -> tuple[T, ...]:
    results = []
    for position, item in enumerate(items, 1):
        with within(f"{keyword}, item {position}"):
            results.append(read(item))
    return tuple(results)


def as_list(given: Any) -> list[Any]:
    """A list of things, or one thing by itself."""
    if isinstance(given, list | tuple):
        return list(given)
    return [] if given is None or given == "" else [given]


def pairs(keyword: str, given: Any) -> list[tuple[Any, Any]]:
    if given is not None and not isinstance(given, Mapping):
        raise ModelError(f"{keyword} must be a dict, not {given!r}")
    return list((given or {}).items())


def named(keyword: str, given: Any) -> list[tuple[Expression, Any]]:
    return list(read_each(keyword, pairs(keyword, given), lambda x: (as_symbol(x[0]), x[1])))


def as_symbol(name: Any) -> Expression:
    if not isinstance(name, str | sympy.Symbol):
        raise ModelError(f"expected a name or a symbol, not {name!r}")
    return sympy.Symbol(name) if isinstance(name, str) else name
