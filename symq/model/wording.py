"""Small helpers for the wording of error messages."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from difflib import get_close_matches


def nearest(name: str, names: Collection[str]) -> str | None:
    """The one of `names` that was probably meant."""
    folded = {other.lower(): other for other in sorted(names, reverse=True)}
    return next((folded[x] for x in get_close_matches(name.lower()[:80], folded, 1)), None)


def choose(name: str, names: Collection[str], noun: str) -> str:
    """A hint for `name`, which is not one of `names`."""
    if meant := nearest(name, names):
        return f"did you mean `{meant}`?"
    return f"the {noun} to choose from: {listed(names)}" if names else f"there are no {noun}"


def claim_hint(name: str, claims: Collection[str], measures: Collection[str]) -> str:
    """A hint for `name`, which is not one of `claims`."""
    if name in measures:
        return f"add `guess {name} = ...`"
    if name.lower() in ("reversible", "reversibility"):
        return "use `detailed` for a guess, or `kolmogorov` for the rates alone"
    return choose(name, claims, "claims")


def listed(names: Iterable[str]) -> str:
    """`a`, `b` and `c`, cut short if they are many."""
    *most, last = [f"`{name}`" for name in names]
    if len(most) > 12:
        most, last = most[:10], f"{len(most) - 9} more"
    return f"{', '.join(most)} and {last}" if most else last


def counted(count: int, noun: str) -> str:
    """1 index, 2 indices."""
    plural = {"index": "indices", "class": "classes"}.get(noun, noun + "s")
    return f"{count or 'no'} {noun if count == 1 else plural}"
