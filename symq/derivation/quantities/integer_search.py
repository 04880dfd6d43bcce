"""A search over an integer, as a table of the values near the answer."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from symq.derivation.steps import Section
from symq.derivation.writer import Writer
from symq.kernel.terms import Term
from symq.model.measures import Search
from symq.theory.design.integers import Scan, Trial
from symq.theory.design.problem import sides
from symq.theory.quantity import Quantity

_BEFORE, _AFTER = 5, 4


@dataclass(frozen=True)
class IntegerSearch(Section):
    """`quantities` are the best value, or the best value and what it gives."""

    search: Search
    quantities: tuple[Quantity, ...]
    scan: Scan
    sides: tuple[Term, ...]
    # The values with no equilibrium, and those of the table.
    unstable: tuple[int, ...]
    rows: tuple[Trial, ...]
    # How many were tried that are in neither.
    omitted: int

    @property
    def asks(self) -> tuple[Term, ...]:
        return tuple(x.measure for x in self.quantities)


def grouped(quantities: Sequence[Quantity]) -> list[tuple[Quantity, ...]]:
    """The place of an optimum and its value are one piece of work."""
    same = {"minimum": "argmin", "maximum": "argmax"}
    groups: dict[tuple[object, ...], list[Quantity]] = {}
    for x in quantities:
        groups.setdefault(
            (same.get(x.measure.kind, x.measure.kind), *x.measure.args[1:]), []
        ).append(x)
    return list(map(tuple, groups.values()))


def sections(
    writer: Writer, quantities: Sequence[Quantity], names: Mapping[Term, str]
) -> Iterator[Section]:
    for group in grouped(quantities):
        search, scan = group[0].measure, group[0].evidence
        stable = [x for x in scan.trials if x.sides is not None]
        middle = stable.index(scan.best) if scan.best else 0
        rows = tuple(stable[max(middle - _BEFORE, 0) : middle + _AFTER + 1])
        unstable = tuple(x.at for x in scan.trials if x.sides is None)
        compared = tuple(dict.fromkeys(sides(search.body)))
        yield IntegerSearch(search, group, scan, compared, unstable, rows, len(stable) - len(rows))
