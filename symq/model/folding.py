"""Putting values into terms and into a model's records, doing the arithmetic that this allows.

Only what a value touches is folded, so the rest stays as its author wrote it. No fold changes
the value of a term, or where it is defined.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from typing import Any

from sympy import Basic, Symbol

from symq.kernel import terms as t
from symq.kernel.syntax import free, fresh, kinds, subterms
from symq.kernel.terms import Range, Term
from symq.model import exact
from symq.model.evaluate import Value, evaluate
from symq.model.measures import QUESTIONS, TIMES

Bindings = Mapping[Symbol, Term]

_MOST_TERMS = 2_000
_PARTIAL = {t.Pow, t.Factorial, t.Log, t.Binomial, t.Mod, t.Ref, t.At, t.Sum, t.Prod}
_PARTIAL |= {t.First, t.Slice, *QUESTIONS, *TIMES}


def closed(term: Term) -> Value:
    """The value of a term. None if it has symbols, or no value, or adds up many long numbers."""
    if free(term) or (t.Sum in kinds(term) and any(map(_is_laborious, subterms(term)))):
        return None
    try:
        return evaluate(term, {})
    except (exact.Undefined, exact.Undecided):
        return None


def _is_laborious(term: Term) -> bool:
    """A sum of factorials or products that goes far, or changes its formula far out."""
    if not isinstance(term, t.Sum) or kinds(term).isdisjoint({t.Factorial, t.Prod}):
        return False
    choices = (x for x in subterms(term) if isinstance(x, t.Compare | t.Min | t.Max))
    edges = (term.hi, *(edge for x in choices for edge in x.args))
    return any(x.is_Integer and x.p > _MOST_TERMS for x in edges)


def fold(kind: type, parts: Sequence[Term]) -> Term:
    """`kind(*parts)`, with its numbers combined. A named number keeps its name."""
    if kind is t.Add or kind is t.Mul:
        return _combine(kind, parts)
    if kind is t.And or kind is t.Or:
        return (t.all_of if kind is t.And else t.any_of)(*parts)
    if kind is t.Pow and parts[1] is t.ONE:
        return parts[0]
    term = kind(*parts)
    if kind is t.If and isinstance(truth := closed(parts[0]), bool):
        return parts[1] if truth else parts[2]
    if kind is t.At:
        return _item(*parts)
    if isinstance(term, t.Compare | t.Not) and (truth := closed(term)) is not None:
        return t.TRUE if truth else t.FALSE
    if all(part.is_Rational for part in parts) and exact.is_rational(value := closed(term)):
        return t.number(value)
    return term


def _combine(kind: type, parts: Sequence[Term]) -> Term:
    flat = [x for part in parts for x in t.operands(kind, part)]
    numbers = [x for x in flat if x.is_Rational]
    others = [x for x in flat if not x.is_Rational]
    if kind is t.Add:
        constant = sum(numbers, t.ZERO)
        return t.add(constant, *others) if flat[:1] == numbers[:1] else t.add(*others, constant)
    factor = t.number(exact.product(map(t.fraction, numbers)))
    if factor is t.ZERO and not all(kinds(x).isdisjoint(_PARTIAL) for x in others):
        return t.Mul(factor, *others)
    return t.mul(factor, *others)


def _item(array: Term, indices: Term) -> Term:
    rest = list(indices.args)
    while rest and isinstance(array, t.Vector):
        if type(k := closed(rest[0])) is not int or not 1 <= k <= len(array.args):
            break
        array, rest = array.args[k - 1], rest[1:]
    return t.At(array, t.Vector(*rest)) if rest else array


class Folder:
    """Substitutes and folds. Unlike `substitute`, it keeps the names of abbreviations."""

    def term(self, term: Term, values: Bindings) -> Term:
        if not term.args:
            return values.get(term, term) if term.is_Symbol else term
        if isinstance(term, t.Named):
            return self.named(term, values)
        if isinstance(term, t.Binder):
            return self.binder(term, values)
        if isinstance(term, t.OverStates):
            values = {x: value for x, value in values.items() if x not in term.variables.args}
        if isinstance(term, t.Ref):
            parts = [term.name, *(self.term(part, values) for part in term.args[1:])]
        else:
            parts = [self.term(part, values) for part in term.args]
        return term if tuple(parts) == term.args else fold(type(term), parts)

    def named(self, term: t.Named, values: Bindings) -> Term:
        head, body = term.head, self.term(term.body, values)
        if isinstance(head, t.Ref):
            head = t.Ref(head.name, *(self.term(part, values) for part in head.args[1:]))
        return body if body is t.TRUE or body is t.FALSE else t.Named(head, body)

    def binder(self, term: t.Binder, values: Bindings) -> Term:
        index, used = term.index, free(term.body) - {term.index}
        incoming = {symbol for key in used if key in values for symbol in free(values[key])}
        if any(symbol.name == index.name for symbol in incoming):
            index = fresh(index, incoming | used)
        body = self.term(term.body, {**values, term.index: index})
        if body is t.TRUE and isinstance(term, t.ForAll):
            return body
        return type(term)(body, index, self.term(term.lo, values), self.term(term.hi, values))

    def record(self, item: Any, values: Bindings) -> Any:
        """`item` with every term in it rewritten, whatever its fields are."""
        if isinstance(item, Basic):
            return self.term(item, values)
        if isinstance(item, Range):
            return Range(*(self.term(x, values) for x in item))
        if isinstance(item, tuple):
            return self.records(item, values)
        if not is_dataclass(item) or isinstance(item, type):
            return item
        bound = _bound(item)
        inner = {symbol: value for symbol, value in values.items() if symbol not in bound}
        own = (f for f in fields(item) if f.compare and "sealed" not in f.metadata)
        parts = {f.name: getattr(item, f.name) for f in own}
        if bound and (captured := bound & free(t.Vector(*inner.values()))):
            taken = {*bound, *_symbols((*inner.values(), *parts.values()))}
            for index in sorted(captured, key=str):
                taken.add(inner.setdefault(index, fresh(index, taken)))
        return replace(item, **{name: self.record(x, inner) for name, x in parts.items()})

    def records(self, items: tuple[Any, ...], values: Bindings) -> tuple[Any, ...]:
        return tuple(self.record(item, values) for item in items)


def _symbols(item: object) -> set[Symbol]:
    if isinstance(item, tuple):
        return set().union(*map(_symbols, item))
    return set(free(item)) if isinstance(item, Basic) else set()


def _bound(item: object) -> set[Symbol]:
    """The indices and formal arguments that a record introduces."""
    bound = {r.index for r in getattr(item, "ranges", ())}
    if isinstance(head := getattr(item, "head", None), t.Ref):
        bound |= free(head.indices) | free(head.arguments)
    return bound
