"""The stationary averages that other measures need, each worked out as a `find` line would be."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from symq.derivation.exercises.means import measures
from symq.derivation.steps import Section
from symq.kernel.terms import Term
from symq.model.model import Measure, Model
from symq.theory.quantity import Quantity
from symq.theory.solution import Solution, Value


@dataclass(frozen=True)
class Average:
    """A measure is equal to its `sides`, by these `series`. Its `parts` come first."""

    quantity: Quantity
    sides: tuple[Term, ...] = ()
    parts: tuple[tuple[Term, ...], ...] = ()
    series: tuple[str, ...] = ()


@dataclass(frozen=True)
class StationaryAverages(Section):
    averages: tuple[Average, ...]

    @property
    def asks(self) -> tuple[Term, ...]:
        return tuple(x.quantity.measure for x in self.averages)


def sections(
    model: Model, solution: Solution, quantities: Sequence[Quantity], names: Mapping[Term, str]
) -> Iterable[Section]:
    if model.multiclass or solution.cases or any(x.value is None for x in quantities):
        return [StationaryAverages(tuple(map(Average, quantities)))]
    values = tuple(Value.of(f"#{k}", x) for k, x in enumerate(quantities))
    asking = replace(model, measures=tuple(Measure(x.name, x.asked) for x in values))
    [group] = measures(asking, replace(solution, values=values, nodes=())).groups
    pairs = zip(quantities, group.workings, strict=True)
    return [StationaryAverages(tuple(Average(x, y.sides, y.parts, y.series) for x, y in pairs))]
