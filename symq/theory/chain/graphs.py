"""Walking a directed graph that is given by its arrows."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import TypeVar

S = TypeVar("S")


def reached(start: Collection[S], arrows: Iterable[tuple[S, S]]) -> set[S]:
    targets: dict[S, list[S]] = {}
    for i, j in arrows:
        targets.setdefault(i, []).append(j)
    seen, stack = set(start), list(start)
    while stack:
        news = set(targets.get(stack.pop(), ())) - seen
        seen |= news
        stack += news
    return seen
