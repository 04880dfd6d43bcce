"""The length of a changed list and its item at a place, from those of the list as it was."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.normal import Stuck, decide, suppose, value
from symq.kernel.syntax import free, plain
from symq.kernel.terms import ONE, ZERO, Term
from symq.theory.lists.pieces import Pieces


@dataclass(frozen=True)
class Lookup(ABC):
    pieces: Pieces
    context: Context
    # Items, and lengths in a family, that stand apart from the pieces round them.
    marks: frozenset[t.Ref] = frozenset()
    # Indices that are places, and those that are bound but are not.
    places: frozenset[Symbol] = frozenset()
    classes: frozenset[Symbol] = frozenset()

    def given(self, fact: Term) -> Self:
        """`fact` has been read."""
        return replace(self, context=self.pieces.given(fact, self.context))

    def supposing(self, literal: Term) -> Self:
        unbound = (x for x in free(literal) if x not in self.context.indices)
        if self.context.knows(literal) or any(
            x.name[1:].isdigit() for x in unbound if x.name[0] == "#"
        ):
            raise Stuck("cannot be decided", literal)
        return replace(self, context=suppose(literal, self.pieces.about(literal, self.context)))

    def proves(self, goal: Term) -> bool:
        return self.pieces.proves(goal, self.context)

    def decide(self, condition: Term) -> bool:
        return decide(condition, self.pieces.about(condition, self.context))

    def normal(self, term: Term) -> Term:
        return value(term, self.pieces.about(term, self.context)).expanded().term()

    def mark(self, look: Term) -> Term:
        """What stands for an item, or for a list of a family."""
        if not self.pieces.places.depth(look):
            return self.read(look)
        sequence = self._chosen(look)
        return self.pieces.length(*self._member(sequence)) if isinstance(sequence, t.At) else ZERO

    def marking(self, looks: Iterable[Term]) -> Self:
        found = (x for x in map(self.mark, looks) if isinstance(x, t.Ref) and x.arguments.args)
        return replace(self, marks=self.marks.union(found))

    @abstractmethod
    def read(self, term: Term) -> Term:
        """`term` without its lists."""

    def _chosen(self, sequence: Term) -> Term:
        """`sequence`, once it is known which branch or which member of a family it is."""
        match sequence := plain(sequence):
            case t.If(condition, then, otherwise):
                return self._chosen(then if self.decide(self.read(condition)) else otherwise)
            case t.At(family, indices) if isinstance(put := self._chosen(family), t.Put):
                for place, new in zip(put.places.args, put.items.args, strict=True):
                    pairs = zip(self.read(indices).args, self.read(place).args, strict=True)
                    if self.decide(t.all_of(*(t.Eq(a, b) for a, b in pairs))):
                        return self._chosen(new)
                return self._chosen(t.At(put.array, indices))
            case t.At(family, indices):
                return t.At(self._chosen(family), indices)
        return sequence

    def _member(self, sequence: Term) -> tuple[Symbol, tuple[Term, ...]]:
        if isinstance(sequence, Symbol):
            return sequence, ()
        member = tuple(self.normal(self.read(x)) for x in sequence.indices.args)
        self._set_apart(self.pieces.length(sequence.array, member))
        return sequence.array, member

    def _length(self, sequence: Term) -> Term:
        match sequence := self._chosen(sequence):
            case t.Insert(inner) | t.Remove(inner) | t.Replace(inner):
                growth = {t.Insert: 1, t.Remove: -1}.get(type(sequence), 0)
                return self.read(t.plus(t.Len(inner), growth))
            case t.Slice(_, lo, hi):
                return self.read(t.If(t.Le(lo, hi), t.plus(t.sub(hi, lo), 1), ZERO))
        return self.normal(self.pieces.length(*self._member(sequence)))

    def _item(self, sequence: Term, place: Term) -> Term:
        def at(inner: Term, step: Term = ZERO) -> Term:
            return self._item(inner, self.normal(t.add(place, step)))

        def is_(order: type[t.Compare], position: Term) -> bool:
            return self.decide(order(place, self.read(position)))

        match sequence := self._chosen(sequence):
            case t.Insert(inner, position, new):
                if is_(t.Eq, position):
                    return self.read(new)
                return at(inner) if is_(t.Lt, position) else at(inner, t.MINUS_ONE)
            case t.Remove(inner, position):
                return at(inner) if is_(t.Lt, position) else at(inner, ONE)
            case t.Replace(inner, position, new):
                return self.read(new) if is_(t.Eq, position) else at(inner)
            case t.Slice(inner, lo, _):
                return at(inner, t.plus(self.read(lo), -1))
        self._set_apart(item := self.pieces.item(*self._member(sequence), place))
        return self.normal(item)

    def _set_apart(self, term: t.Ref) -> None:
        """Raises Split if a place that moves may be a marked one."""
        *member, last = term.arguments.args
        if not (free(last) & self.places).isdisjoint(self.context.indices):
            for mark in sorted(self.marks, key=repr):
                if mark.name == term.name and list(mark.arguments.args[:-1]) == member:
                    self.decide(t.Eq(last, mark.arguments.args[-1]))
