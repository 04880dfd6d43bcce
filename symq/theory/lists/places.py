"""Which terms are lists, and at which places a term looks at them. All by form alone."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.syntax import free, plain, substitute, subterms
from symq.kernel.terms import Term
from symq.model.model import Variable


@dataclass(frozen=True)
class Places:
    """`lists` are the state variables that are sequences, or families of them."""

    lists: Mapping[Symbol, Variable]

    def occur_in(self, term: Term) -> bool:
        return any(x in self.lists for x in free(term))

    def depth(self, term: Term) -> int:
        """1 for a list, 2 for a family of lists, and 0 for anything else."""
        match term := plain(term):
            case Symbol() if term in self.lists:
                return 2 if self.lists[term].ranges else 1
            case t.At(array):
                return max(self.depth(array) - 1, 0)
            case t.If(_, inner) | t.Insert(inner) | t.Remove(inner) | t.Replace(inner):
                return self.depth(inner)
            case t.Slice(inner) | t.Put(inner):
                return self.depth(inner)
        return 0

    def is_place(self, index: Symbol, term: Term, depth: int = 2) -> bool:
        """Whether `index` picks out an item of a list in `term`, or at `depth` 2 a list."""
        if index not in free(term) or not self.occur_in(term):
            return False
        place: Term = t.Vector()
        match term := plain(term):
            case t.At(array, indices) if 0 < self.depth(array) <= depth:
                place = indices
            case t.Insert() | t.Remove() | t.Replace():
                place = term.position
            case t.Slice(_, lo, hi):
                place = t.Vector(lo, hi)
            case t.Binder(body, inner, lo, hi) if self.is_place(inner, body):
                place = t.Vector(lo, hi)
        return _moves_with(index, place) or any(self.is_place(index, x, depth) for x in term.args)

    def looks(self, term: Term, moving: frozenset[Symbol] | None) -> Iterator[Term]:
        """The items and the lists of a family that `term` singles out.

        A sum over places singles out an end that mentions a `moving` index, or with None any end.
        """
        if not self.occur_in(term):
            return
        match term := plain(term):
            case t.Binder(body, index, lo, hi):
                inner = list(dict.fromkeys(self.looks(body, moving)))
                yield from (x for x in inner if index not in free(x))
                ends = [x for x in (lo, hi) if moving is None or _moves(moving, x)]
                for look in (x for x in inner if index in free(x)):
                    yield from (substitute(look, {index: end}) for end in ends)
                yield from self.looks(t.Vector(lo, hi), moving)
                return
            case t.At(array) if self.depth(array) == 1:
                yield term
            case t.Remove(array, position) | t.Replace(array, position):
                yield t.At(array, t.Vector(position))
            case t.Put(array, places):
                yield from (t.At(array, place) for place in places.args)
        for part in term.args:
            yield from self.looks(part, moving)

    def changed(self, term: Term) -> Iterator[Term]:
        """The items at the places where `term` changes a list."""
        for part in subterms(term):
            if isinstance(part, t.Insert | t.Remove | t.Replace) and free(part) <= free(term):
                yield t.At(part.array, t.Vector(part.position))


def _moves(indices: frozenset[Symbol], place: Term) -> bool:
    return any(_moves_with(x, place) for x in indices)


def _moves_with(index: Symbol, place: Term) -> bool:
    """Whether `index` occurs in the arithmetic of `place`, rather than deeper inside it."""
    place = plain(place)
    is_arithmetic = isinstance(place, t.Add | t.Mul | t.Min | t.Max | t.Vector)
    return place == index or (is_arithmetic and any(_moves_with(index, x) for x in place.args))
