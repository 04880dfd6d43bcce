"""A search over a real parameter: the formula, its derivative, and the equation for the answer."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from symq.derivation.quantities.integer_search import grouped
from symq.derivation.steps import Section
from symq.derivation.writer import Writer
from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.model.measures import THRESHOLDS, Search
from symq.simplify.scope import Scope
from symq.simplify.size import size
from symq.simplify.tidy import checked
from symq.theory.design.calculus import Monotone
from symq.theory.design.reals import Cut
from symq.theory.quantity import Quantity


@dataclass(frozen=True)
class RealSearch(Section):
    search: Search
    quantities: tuple[Quantity, ...]
    found: Cut | Monotone

    @property
    def is_monotone(self) -> bool:
        return isinstance(self.found, Monotone)

    @property
    def is_threshold(self) -> bool:
        return self.search.kind in THRESHOLDS

    @property
    def asks(self) -> tuple[Term, ...]:
        return tuple(x.measure for x in self.quantities)


def sections(
    writer: Writer, quantities: Sequence[Quantity], names: Mapping[Term, str]
) -> Iterator[Section]:
    for group in grouped(quantities):
        found = group[0].evidence
        scope = Scope.of(writer.process).given(found.domain)
        if isinstance(found, Monotone):
            function, slope = (_by_terms(x, scope) for x in (found.function, found.slope))
            found = replace(found, function=function, slope=slope)
        yield RealSearch(group[0].measure, group, found)


def _by_terms(term: Term, scope: Scope) -> Term:
    apart = t.add(*(checked(x, scope) for x in t.operands(t.Add, term)))
    return min(checked(term, scope), apart, key=size)
