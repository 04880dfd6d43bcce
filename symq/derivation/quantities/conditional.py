"""Variances, conditional measures and what events see, each from its definition."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from symq.derivation.exercises.mean_sums import is_legible, whole
from symq.derivation.steps import Section
from symq.derivation.writer import Writer
from symq.kernel import terms as t
from symq.kernel.syntax import kinds, mapped
from symq.kernel.terms import Term
from symq.model.measures import MEASURES, Query, Wait, outermost_measures
from symq.theory.quantity import Quantity
from symq.theory.waiting.conditional import Reduction


@dataclass(frozen=True)
class Defined:
    """A measure is equal to its `sides`, for the reason called `kind`."""

    kind: str
    quantity: Quantity
    sides: tuple[Term, ...]
    # Whether a `find` line asks for it.
    is_asked: bool


@dataclass(frozen=True)
class Conditional(Section):
    lines: tuple[Defined, ...]

    @property
    def asks(self) -> tuple[Term, ...]:
        return tuple(x.quantity.measure for x in self.lines if x.is_asked)


def sections(
    writer: Writer, quantities: Sequence[Quantity], names: Mapping[Term, str]
) -> Iterable[Section]:
    return [Conditional(tuple(defined(x, names) for x in quantities))]


def defined(found: Quantity, names: Mapping[Term, str]) -> Defined:
    reduction: Reduction = found.evidence
    formula, values = reduction.formula, reduction.values
    sides = [formula]
    parts = list(outermost_measures(formula))
    if all(x in values and values[x] is not t.INFINITY for x in parts) and parts != [formula]:
        sides += [x] if is_legible(x := _put(formula, values)) and t.Sum not in kinds(x) else []
    return Defined(_kind(found.measure), found, tuple(sides), found.measure in names)


def _put(term: Term, values: Mapping[Term, Term]) -> Term:
    if type(term) in MEASURES:
        return whole(values[term])
    return mapped(term, lambda x: _put(x, values)) if MEASURES & kinds(term) else term


def _kind(asked: Query) -> str:
    if asked.kind == "var":
        return "variance"
    if asked.given is not t.TRUE:
        return "given"
    if asked.seen.args:
        return "seen"
    if isinstance(asked.argument, t.Add):
        return "sum"
    return "mean wait" if Wait in kinds(asked) else "mean stay"
