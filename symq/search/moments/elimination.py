"""Gaussian elimination that remembers which multiples of the equations it has used."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Generic, TypeVar

from symq.kernel import clock
from symq.kernel.field import Field, Quotient

K = TypeVar("K")


class Echelon(Generic[K]):
    """Each of `rows` sums to zero. Unknowns of a higher `rank` are eliminated first."""

    def __init__(
        self, field: Field, rows: Iterable[Mapping[K, Quotient]], rank: Callable[[K], Any]
    ) -> None:
        self.field, self.rank = field, rank
        self._pivots: dict[K, int] = {}
        # Each row as it was reduced, and the multiples of earlier ones that were taken from it.
        self._rows: list[tuple[dict[K, Quotient], dict[int, Quotient]]] = []
        for row in rows:
            rest, taken = self._reduced(row)
            if rest:
                self._pivots[max(rest, key=rank)] = len(self._rows)
            self._rows.append((rest, taken))

    def _reduced(self, row: Mapping[K, Quotient]) -> tuple[dict[K, Quotient], dict[int, Quotient]]:
        rest, taken = {x: a for x, a in row.items() if a}, {}
        while known := [x for x in rest if x in self._pivots]:
            place = self._pivots[x := max(known, key=self.rank)]
            pivot = self._rows[place][0]
            taken[place] = times = rest[x] / pivot[x]
            self._take(rest, times, pivot)
        return rest, taken

    def _take(
        self, row: dict[Any, Quotient], times: Quotient, other: Mapping[Any, Quotient]
    ) -> None:
        for x, a in other.items():
            row[x] = row.get(x, self.field.zero) - times * a
            clock.tick(1 + (len(row[x].top) + len(row[x].bottom)) // 8)
            if not row[x]:
                del row[x]

    def remainder(self, row: Mapping[K, Quotient]) -> dict[K, Quotient]:
        """`row` in the unknowns that the equations leave free."""
        return self._reduced(row)[0]

    def multipliers(self, row: Mapping[K, Quotient]) -> dict[int, Quotient]:
        """Of the given rows, by their places. They make up `row` less its remainder."""
        left, found = self._reduced(row)[1], {}
        while left:
            found[place] = times = left.pop(place := max(left))
            self._take(left, times, self._rows[place][1])
        return dict(sorted(found.items()))
