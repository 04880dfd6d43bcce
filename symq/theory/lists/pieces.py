"""The opaque functions that stand for lists, and what is known of them.

They are the length of a list, its item at a place, and a sum, product or search over a piece of
it. The last kind is a function of the two ends of the piece, and of the `holes` in its body.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Literal

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming
from symq.kernel.syntax import free, is_integer, key, substitute, subterms
from symq.kernel.terms import ONE, ZERO, Range, Term
from symq.model.space import bounds
from symq.theory.chain.process import Process
from symq.theory.lists.algebra import canonical, replaced
from symq.theory.lists.places import Places
from symq.theory.theorem import remembered

# A "count" is that of the places where a condition holds, and "first" is the least of those, or
# the start of the piece if there is none. A "size" is a sum, or 0 where that is negative.
Kind = Literal["count", "first", "size", "sum", "product"]
PLACE, _LO, _HI = map(t.integer, ("#place", "#lo", "#hi"))
_MOST_MATCHES = 16


@dataclass(frozen=True)
class Piece:
    """The `kind` of `body` over PLACE, as a function `name` of the two ends and the `holes`."""

    name: Symbol
    kind: Kind
    body: Term
    holes: tuple[Symbol, ...]

    def at(self, lo: Term, hi: Term, *values: Term) -> Term:
        return t.Ref(self.name, t.Vector(), t.Vector(lo, hi, *values))

    def filled(self, values: tuple[Term, ...]) -> Term:
        return substitute(self.body, dict(zip(self.holes, values, strict=True)))

    @cached_property
    def fact(self) -> Term:
        own = self.at(_LO, _HI, *self.holes)
        fact = {
            "count": t.between(ZERO, own, t.Max(ZERO, t.plus(t.sub(_HI, _LO), 1))),
            "first": t.between(_LO, own, t.Max(_LO, _HI)),
            "size": t.Ge(own, ZERO),
        }.get(self.kind, t.TRUE)
        ranges = [Range(x, t.MINUS_INFINITY, t.INFINITY) for x in (_LO, _HI, *self.holes)]
        return t.all_of(*(t.over(t.ForAll, x, ranges) for x in t.operands(t.And, fact)))


class Pieces:
    def __init__(self, process: Process) -> None:
        self.process = process
        self.places = Places({x: v for x, v in process.variables.items() if v.sequence})
        self.lengths = {t.integer(f"#len {x}"): x for x in self.places.lists}
        self.items = {t.integer(f"#item {x}"): x for x in self.places.lists}
        self.named: dict[Symbol, Piece] = {}
        self._spelt: dict[tuple[Kind, Term], Piece] = {}

    def length(self, symbol: Symbol, member: tuple[Term, ...]) -> t.Ref:
        return t.Ref(t.integer(f"#len {symbol}"), t.Vector(), t.Vector(*member))

    def item(self, symbol: Symbol, member: tuple[Term, ...], place: Term) -> t.Ref:
        return t.Ref(t.integer(f"#item {symbol}"), t.Vector(), t.Vector(*member, place))

    def is_item(self, term: Term) -> bool:
        return isinstance(term, t.Ref) and term.name in self.items

    @cached_property
    def context(self) -> Context:
        """The parameters are admissible, and the state variables are within their bounds."""
        facts = []
        for x in self.process.variables.values():
            if not x.sequence:
                facts.append(bounds(x))
                continue
            member = tuple(limits.index for limits in x.ranges)
            length, item = self.length(x.symbol, member), self.item(x.symbol, member, PLACE)
            inside = t.ForAll(t.between(x.lo, item, x.hi), PLACE, ONE, length)
            facts += [t.over(t.ForAll, y, x.ranges) for y in (t.Ge(length, ZERO), inside)]
        return assuming(facts, self.process.parameters)

    def about(self, term: Term, context: Context) -> Context:
        """`context`, with what is known of the pieces in `term`."""
        used = (self.named[x] for x in sorted(free(term) & self.named.keys(), key=key))
        facts = (y for x in used for y in t.operands(t.And, x.fact))
        return _extended(context, tuple(x for x in facts if not context.states(x)))

    def given(self, fact: Term, context: Context) -> Context:
        return _extended(self.about(fact, context), t.operands(t.And, fact))

    def proves(self, goal: Term, context: Context) -> bool:
        return goal is t.TRUE or self.about(goal, context).proves(goal)

    def piece(self, kind: Kind, body: Term, limits: Range, inner: Context) -> Term:
        """`body` has no lists left, and in `inner` the index lies within its `limits`."""
        index, lo, hi = limits
        body = canonical(substitute(body, {index: PLACE}))
        values = tuple(dict.fromkeys(self._holes(body)))
        holes = tuple(t.integer(f"#hole{i}") for i in range(len(values)))
        general = canonical(replaced(body, dict(zip(values, holes, strict=True))))
        if (kind, general) not in self._spelt:
            if kind == "count" and (found := self._same_count(body, values, limits, inner)):
                return found[0].at(lo, hi, *found[1])
            make = t.integer if kind in ("count", "first") or is_integer(body) else Symbol
            new = Piece(make(f"#{kind}{len(self.named)}"), kind, general, holes)
            self.named[new.name] = self._spelt[kind, general] = new
        return self._spelt[kind, general].at(lo, hi, *values)

    def _holes(self, term: Term) -> Iterator[Term]:
        """The indices from outside, and the items at places that do not move."""
        if isinstance(term, Symbol):
            if not (term == PLACE or self.is_fixed(term) or term.name.startswith("$")):
                yield term
        elif self.is_item(term) and not any(x == PLACE or x.name[0] == "$" for x in free(term)):
            yield term
        else:
            yield from (x for part in term.args for x in self._holes(part))

    def is_fixed(self, symbol: Symbol) -> bool:
        return any(symbol in x for x in (self.process.names, self.lengths, self.items, self.named))

    def _same_count(
        self, body: Term, values: tuple[Term, ...], limits: Range, inner: Context
    ) -> tuple[Piece, tuple[Term, ...]] | None:
        """An earlier count of the same places, whose condition is written in another way."""
        numbers = dict.fromkeys(x for x in subterms(body) if x.is_Integer)
        for other in (x for x in self.named.values() if x.kind == "count"):
            choices = list(product(values or numbers, repeat=len(other.holes)))
            if self._names(other.body) != self._names(body) or len(choices) > _MOST_MATCHES:
                continue
            for chosen in (x for x in choices if set(values) <= set(x)):
                new, old = (
                    substitute(x, {PLACE: limits.index}) for x in (body, other.filled(chosen))
                )
                if self.proves(t.all_of(t.implies(new, old), t.implies(old, new)), inner):
                    return other, chosen
        return None

    def _names(self, body: Term) -> set[Symbol]:
        return {x.name for x in subterms(body) if isinstance(x, t.Ref) and PLACE in free(x)}


@remembered
def pieces_of(process: Process) -> Pieces:
    return Pieces(process)


def _extended(context: Context, facts: tuple[Term, ...]) -> Context:
    if facts and (name := ("given", facts)) not in context.memo:
        context.memo[name] = context.given(*facts)
    inner: Context = context.memo["given", facts] if facts else context
    return inner
