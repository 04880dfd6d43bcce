"""A term without its lists. Each step is an identity, so the cuts need not be well chosen.

Like the kernel, reading raises `Split` where the order of two places is open. A sum, product or
search over places is cut where that happens to its own index.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from sympy import Symbol

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.normal import Split, Stuck
from symq.kernel.poly import atom
from symq.kernel.spans import Span
from symq.kernel.syntax import free, is_integer, kinds, mapped, plain, substitute, subterms
from symq.kernel.terms import ONE, ZERO, Range, Term
from symq.model.folding import fold
from symq.theory.lists.algebra import bound, canonical, polynomial, replaced
from symq.theory.lists.lookup import Lookup
from symq.theory.lists.pieces import Kind
from symq.theory.theorem import Unsupported

_LONGEST = 12  # range that is written out, of places or of classes
_ARITHMETIC = {Symbol, t.Add, t.Mul, t.Min, t.Max, t.Ref, t.Vector}


class Reader(Lookup):
    def read(self, term: Term) -> Term:
        memo, name = self.context.memo, (term, self.marks, self.places, self.classes)
        if name not in memo:
            clock.tick()
            memo[name] = canonical(self._read(plain(term)))
        found: Term = memo[name]
        return found

    def outer_sums(self, term: Term) -> Term:
        """Like `read`, but the outermost sums stay sums, for the kernel to rearrange."""
        if isinstance(term, t.Add | t.Eq):
            return mapped(term, self.outer_sums)
        return self._kept(term, Reader.outer_sums) if isinstance(term, t.Sum) else self.read(term)

    def _read(self, term: Term) -> Term:
        places = self.pieces.places
        match term:
            case _ if places.depth(term):
                raise Unsupported("a whole list is used as a number")
            case Symbol():
                return self.normal(term) if term.is_integer else term
            case t.Len(sequence) if places.depth(sequence):
                return self._length(sequence)
            case t.At(array, indices) if places.depth(array):
                return self._item(array, self.normal(self.read(*indices.args)))
            case t.At(array, indices):
                return self._entry(plain(array), indices.args)
            case t.Shift(array, steps) if isinstance(vector := plain(array), t.Components):
                return self.read(t.Components(_shifted(vector, steps), _STEP, *vector.args[2:]))
            case t.Pow(base, t.MINUS_ONE) if isinstance(whole := plain(base), t.Prod):
                return self.read(t.Prod(t.Pow(whole.body, t.MINUS_ONE), *whole.args[1:]))
            case t.Pow(base, t.MINUS_ONE) if isinstance(whole := plain(base), t.Mul):
                return self.read(t.Mul(*(t.Pow(x, t.MINUS_ONE) for x in whole.args)))
            case t.Ref(name, indices, arguments):
                return t.Ref(name, self.read(indices), self.read(arguments))
            case t.If(condition, then, otherwise):
                if (test := self.read(condition)) in (t.TRUE, t.FALSE):
                    return self.read(then if test is t.TRUE else otherwise)
                sides = ((test, then), (t.negate(test), otherwise))
                return _choice(test, *(self.given(x).read(y) if y.args else y for x, y in sides))
            case t.And():
                return self._conjunction(term.args)
            case t.Not(inner):
                return t.negate(self.read(inner))
            case t.Compare():
                both = [self.read(x) for x in term.args]
                return self._compared(type(term), both, t.First in kinds(term))
            case t.First() if found := {
                x for x in self.marks if free(x) & self.pieces.named.keys()
            }:
                # To cut a search at the place that it finds would never end.
                return replace(self, marks=self.marks - found).read(term)
            case t.Binder():
                return (
                    self._over_places(term) if self._is_cut(term) else self._kept(term, Reader.read)
                )
        parts = [self.read(x) for x in term.args]
        if isinstance(term, t.Add | t.Mul) and all(map(is_integer, parts)):
            return polynomial(type(term)(*parts)).expanded().term()
        if isinstance(term, t.Min | t.Max) and all(map(self._is_arithmetic, parts)):
            with suppress(Split):
                return self.normal(type(term)(*parts))
        if isinstance(term, t.Add):  # It is not flattened, so that a named part stays whole.
            kept = [x for x in parts if x is not ZERO]
            return t.Add(*kept) if len(kept) > 1 else t.add(*kept)
        if isinstance(term, t.Mul):
            return t.mul(*parts)
        return fold(type(term), parts) if parts else term

    def _conjunction(self, parts: tuple[Term, ...]) -> Term:
        reader, found = self, []
        for part in parts:
            if (fact := reader.read(part)) is t.FALSE:
                return fact
            found.append(fact)
            reader = reader.given(fact) if t.First in kinds(part) else reader
        return t.all_of(*found)

    def _compared(self, order: type[t.Compare], sides: list[Term], is_search: bool) -> Term:
        """A comparison of places is decided. One of classes or counts stays as it is."""
        for i, side in enumerate(sides):
            if is_search and isinstance(side, t.If):
                each = ([*sides[:i], x, *sides[i + 1 :]] for x in side.args[1:])
                return _choice(side.condition, *(self._compared(order, x, True) for x in each))
        condition = fold(order, sides)
        if not condition.args or not all(map(self._is_arithmetic, condition.args)):
            return condition
        try:
            return t.TRUE if self.decide(condition) else t.FALSE
        except Split:
            symbols = free(condition)
            if symbols & (self.places | self.pieces.lengths.keys()) and not symbols & self.classes:
                raise
        return condition

    def _is_arithmetic(self, term: Term) -> bool:
        return is_integer(term) and all(
            x.is_Integer
            or (type(x) in _ARITHMETIC and (type(x) is not t.Ref or x.name in self.pieces.lengths))
            for x in subterms(term)
        )

    def _entry(self, array: Term, indices: tuple[Term, ...]) -> Term:
        """A component of a vector. A table is a choice among its entries."""
        if isinstance(array, t.Components):
            return self.read(substitute(array.body, {array.index: indices[0]}))
        if not (isinstance(array, t.Vector) and array.args):
            return t.At(self.read(array), self.read(t.Vector(*indices)))
        index, *others = indices
        *entries, found = (t.At(x, t.Vector(*others)) if others else x for x in array.args)
        for place, entry in reversed(list(enumerate(entries, 1))):
            found = t.If(t.Eq(index, t.number(place)), entry, found)
        return self.read(found)

    # Sums, products, "for all" and `first`.

    def _is_cut(self, term: t.Binder) -> bool:
        """A sum over the lists of a family is left to the kernel, unless some of them change."""
        is_whole = isinstance(term, t.Sum) and all(x.name in self.pieces.items for x in self.marks)
        is_place = self.pieces.places.is_place(term.index, term.body, 1 if is_whole else 2)
        return is_place and not isinstance(term, t.Components)

    def _opened(self, term: t.Binder) -> tuple[Span, Term]:
        lo, hi = (x if x.is_infinite else self.normal(self.read(x)) for x in term.args[2:])
        span = Span(lo, hi, self.pieces.about(t.Vector(lo, hi), self.context))
        if not (term.index.is_integer and span.is_finite and is_integer(t.Vector(lo, hi))):
            raise Unsupported("a range is not one of finitely many integers")
        return span, substitute(term.body, {term.index: span.index})

    def _written_out(self, term: t.Binder, span: Span) -> Term | None:
        count = self.normal(span.count)
        if self.proves(t.Lt(span.hi, span.lo)):
            count = ZERO
        if isinstance(term, t.Components) or not count.is_Integer or count > _LONGEST:
            return None
        return _joined(term, [t.plus(span.lo, i) for i in range(count)])

    def _kept(self, term: t.Binder, read: Callable[[Reader, Term], Term]) -> Term:
        span, body = self._opened(term)
        if (short := self._written_out(term, span)) is not None:
            return read(self, short)
        inner = replace(self, context=span.inner, classes=self.classes | {span.index})
        body = inner._by_cases(body, span.index, read)
        if body is _UNITS.get(type(term)):
            return body
        is_constant = isinstance(term, t.Sum) and span.index not in free(body)
        if is_constant and self.proves(t.Ge(span.count, ZERO)):
            return t.mul(self.normal(span.count), body)
        whole = bound(type(term), body, span.index, span.lo, span.hi)
        return self._product(whole) if isinstance(term, t.Prod) else whole

    def _by_cases(self, term: Term, index: Symbol, read: Callable[[Reader, Term], Term]) -> Term:
        try:
            return read(self, term)
        except Split as split:
            if index not in free(test := split.literal):
                raise
        sides = (self.supposing(x)._by_cases(term, index, read) for x in (test, t.negate(test)))
        return _choice(test, *sides)

    def _product(self, term: Term) -> Term:
        """The kernel moves the ends of a product that has no items in it."""
        try:
            return self.normal(term)
        except Stuck:
            return term

    def _over_places(self, term: t.Binder) -> Term:
        span, body = self._opened(term)
        if (short := self._written_out(term, span)) is not None:
            return self._flat(term, self.read(short))
        inner = replace(self, context=span.inner, places=self.places | {span.index})
        try:
            return self._piece(term, span, body, inner, inner.read(body))
        except Split as split:
            if span.index not in free(split.literal):
                raise
            cut = span.reading(split.literal)
        if cut is None:
            return self._piece(
                term, span, body, inner, inner._by_cases(body, span.index, Reader.read)
            )
        edge, is_point = cut[1], cut[0] in ("point", "hole")
        if not self.decide(t.between(span.lo, edge, t.plus(span.hi, not is_point))):
            raise Stuck("cannot be cut", term)
        parts = [(span.lo, t.plus(edge, -1)), *[edge] * is_point, (t.plus(edge, is_point), span.hi)]
        return self._flat(term, self.read(_joined(term, parts)))

    def _flat(self, term: t.Binder, found: Term) -> Term:
        return t.add(*t.operands(t.Add, found)) if isinstance(term, t.Sum) else found

    def _piece(self, term: t.Binder, span: Span, body: Term, inner: Reader, read: Term) -> Term:
        """`term` needs no more cuts. `read` is its `body`, as `inner` reads it."""
        limits = Range(span.index, span.lo, span.hi)
        if isinstance(term, t.First):
            none = self.read(t.ForAll(t.negate(body), *limits))
            return _choice(none, self.read(t.plus(span.hi, 1)), inner._named("first", read, limits))
        if (moved := inner._aligned(type(term), body, limits)) is not None:
            return self.read(moved)
        if isinstance(term, t.ForAll):
            parts = (t.negate(x) for x in t.operands(t.And, read) if not inner._is_bound(x))
            return t.all_of(*(y for x in parts for y in inner._never(x, limits)))
        if isinstance(term, t.Prod):
            return t.mul(*(self._factor(x, limits, inner) for x in t.operands(t.Mul, read)))
        return t.add(*(inner._total(x, limits) for x in t.operands(t.Add, read)))

    def _is_bound(self, condition: Term) -> bool:
        """Whether `condition` only says of an item what is known."""
        families = (x for x in subterms(condition) if isinstance(x, t.Ref))
        is_plain = all(
            x.name in self.pieces.items or x.name in self.pieces.lengths for x in families
        )
        return is_plain and self.proves(condition)

    def _aligned(self, binder: type[t.Binder], body: Term, limits: Range) -> Term | None:
        """The same, with an index that is the place of the first item that `body` looks at."""
        index, lo, hi = limits
        for look in self.pieces.places.looks(body, frozenset({index})):
            if self.pieces.is_item(item := self.mark(look)):
                for sign in (1, -1):
                    place = polynomial(item.arguments.args[-1])
                    if index not in free(rest := (place - atom(index).scaled(sign)).term()):
                        if sign == 1 and rest is ZERO:
                            return None
                        ends = (t.add(rest, t.mul(t.number(sign), x)) for x in (lo, hi)[::sign])
                        new = t.mul(t.number(sign), t.sub(index, rest))
                        return binder(substitute(body, {index: new}), index, *ends)
        return None

    def _named(self, kind: Kind, body: Term, limits: Range) -> Term:
        return self.pieces.piece(kind, body, limits, self.context)

    def _factor(self, body: Term, limits: Range, inner: Reader) -> Term:
        if free(body).isdisjoint({*self.pieces.items, *self.pieces.lengths, *self.pieces.named}):
            return self._product(bound(t.Prod, body, *limits))
        return inner._named("product", body, limits)

    def _total(self, body: Term, limits: Range) -> Term:
        factors = t.operands(t.Mul, body)
        fixed = [x for x in factors if limits.index not in free(x)]
        match body := t.mul(*(x for x in factors if x not in fixed)):
            case t.ONE:
                found = bound(t.Sum, ONE, *limits)
            case _ if classes := list(self._by_class(body, limits)):
                found = t.add(*(t.mul(x, count) for x, count in classes))
            case t.If(condition, then, t.ZERO) if limits.index not in free(then):
                found = t.mul(then, self._named("count", condition, limits))
            case _:
                found = self._named(
                    "size" if self.proves(t.Ge(body, ZERO)) else "sum", body, limits
                )
        return t.mul(*fixed, found)

    def _never(self, condition: Term, limits: Range) -> list[Term]:
        classes = list(self._by_class(condition, limits))
        cases = classes or [(t.TRUE, self._named("count", condition, limits))]
        return [t.implies(x, t.Lt(count, ONE)) for x, count in cases]

    def _by_class(self, body: Term, limits: Range) -> Iterator[tuple[Term, Term]]:
        """If `body` depends on the class at its place, and there are few: its values and counts."""
        items = [x for x in subterms(body) if self.pieces.is_item(x) and limits.index in free(x)]
        if len(items) != 1 or items[0].arguments.args[-1] != limits.index:
            return
        variable = self.pieces.places.lists[self.pieces.items[items[0].name]]
        lo, hi, general = variable.lo, variable.hi, replaced(body, {items[0]: _STEP})
        is_few = lo.is_Integer and hi.is_Integer and hi - lo < _LONGEST
        if (
            is_few
            and limits.index not in free(general)
            and self.proves(t.between(lo, items[0], hi))
        ):
            for kind in map(t.number, range(lo, hi + 1)):
                count = self._named("count", t.Eq(items[0], kind), limits)
                yield self.read(substitute(general, {_STEP: kind})), count


_STEP = t.integer("#step")
_UNITS = {t.Sum: ZERO, t.Prod: ONE, t.ForAll: t.TRUE}


def _shifted(vector: t.Components, steps: Term) -> Term:
    hits = (t.when(t.Eq(_STEP, *x.indices.args), x.amount) for x in steps.args)
    return t.add(substitute(vector.body, {vector.index: _STEP}), *hits)


def _choice(test: Term, then: Term, otherwise: Term) -> Term:
    if then == otherwise or test in (t.TRUE, t.FALSE):
        return otherwise if test is t.FALSE else then
    if then is t.TRUE or otherwise is t.TRUE:
        return t.any_of(test, otherwise) if then is t.TRUE else t.implies(test, then)
    if then is t.FALSE or isinstance(then, t.Compare | t.And | t.Or | t.Not | t.ForAll):
        return t.any_of(t.all_of(test, then), t.all_of(t.negate(test), otherwise))
    return t.If(test, then, otherwise)


def _joined(term: t.Binder, parts: list[Term | tuple[Term, Term]]) -> Term:
    """`term` over consecutive `parts` of its range, each a point or the two ends of a piece."""

    def over(binder: type[t.Binder], body: Term, part: Term | tuple[Term, Term]) -> Term:
        if isinstance(part, tuple):
            return binder(body, term.index, *part)
        return substitute(body, {term.index: part})

    if not isinstance(term, t.First):
        join = {t.Sum: t.add, t.Prod: t.mul, t.ForAll: t.all_of}[type(term)]
        return join(*(over(type(term), term.body, x) for x in parts))
    found = t.plus(term.hi, 1)
    for part in reversed(parts):
        here = t.First(term.body, term.index, *part) if isinstance(part, tuple) else part
        found = t.If(over(t.ForAll, t.negate(term.body), part), found, here)
    return found
