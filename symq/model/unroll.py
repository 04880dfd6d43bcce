"""Writing out whatever has a numeric range: vectors, families, transitions, sums and products."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import is_dataclass, replace
from functools import lru_cache
from typing import Any

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.syntax import free, plain, subterms
from symq.kernel.terms import Range, Term
from symq.model.evaluate import keys, limits, member_name
from symq.model.exact import Undecided, Undefined, is_rational
from symq.model.folding import Bindings, Folder, closed, fold
from symq.model.model import Condition, Definition, Lemma, Model, Parameter, Transition, Variable

Key = tuple[int, ...]
Table = Mapping[Key, Term]

# A longer range stays as it is written.
MAX_LENGTH = 2_000

_NOWHERE = t.At(t.Vector(), t.Vector(t.ONE))
_JOIN = {t.Sum: t.Add, t.Prod: t.Mul, t.ForAll: t.And}


def unroll(model: Model) -> Model:
    """The same model in scalars "n[1]", "r[1,2]", with one transition for each index value.

    Transitions that can never happen are left out. Definitions stay as they were written, and
    so do arbitrary functions, which receive a whole state vector as a Vector.
    """
    unrolled: Model = _Unroller(model).record(replace(model, settings=()), {})
    unrolled = replace(unrolled, settings=model.settings)
    return model if unrolled == model else unrolled


def _scalars(name: Symbol, ranges: Sequence[Range], order: Sequence[Term]) -> Table | None:
    """A symbol for each member, if they can be listed."""
    try:
        if any(k > MAX_LENGTH for r in ranges if isinstance(k := closed(t.sub(r.hi, r.lo)), int)):
            return None
        listed = keys(ranges, {})
    except (Undecided, Undefined):
        return None
    places = [[r.index for r in ranges].index(index) for index in order]
    make = t.integer if name.is_integer else Symbol
    ordered = (tuple(key[place] for place in places) for key in listed)
    return {key: make(member_name(name.name, key)) for key in ordered}


def _numeric(lo: Term, hi: Term) -> range | None:
    if closed(lo) is None or closed(hi) is None:
        return None
    first, last = limits(lo, hi, {})
    return range(first, last + 1) if abs(last - first) <= MAX_LENGTH else None


def _lookup(name: Symbol, table: Table, indices: Sequence[Term]) -> Term:
    """A member. Where an index is not a number, this is a look-up in a list of the members."""
    key = tuple(map(closed, indices))
    if key in table:
        return table[key]
    head = t.Ref(name, t.Vector(*indices), t.Vector())
    if None not in key or not table or len(key) != len(next(iter(table))):
        return t.Named(head, _NOWHERE)
    sides = [range(min(column), max(column) + 1) for column in zip(*table, strict=True)]

    def nested(start: tuple[Any, ...]) -> Term:
        if len(start) == len(key):
            return table.get(start, _NOWHERE)
        if (k := key[len(start)]) is not None:
            return nested((*start, k))
        return t.Vector(*(nested((*start, k)) for k in sides[len(start)]))

    free_indices = [
        t.plus(index, 1 - side.start)
        for index, k, side in zip(indices, key, sides, strict=True)
        if k is None
    ]
    return t.Named(head, t.At(nested(()), t.Vector(*free_indices)))


class _Unroller(Folder):
    def __init__(self, model: Model) -> None:
        self.vectors: dict[Symbol, Table] = {}
        self.families: dict[Symbol, Table] = {}
        self.done: dict[tuple[Term, ...], Term] = {}
        for v in model.variables:
            order = [r.index for r in v.ranges]
            if order and (table := _scalars(v.symbol, v.ranges, order)) is not None:
                self.vectors[v.symbol] = table
        for p in model.parameters:
            is_family = isinstance(p.head, t.Ref) and not p.head.arguments.args
            if is_family and (table := _scalars(p.name, p.ranges, p.head.indices.args)) is not None:
                self.families[p.name] = table
        self.scalars = dict(self.families)
        for head, value in model.settings:
            if isinstance(head, t.Ref) and head.name in self.families and not free(value):
                self.families[head.name] = {**self.families[head.name], closed(head.indices): value}

    def term(self, term: Term, values: Bindings) -> Term:
        if not term.args:
            if (value := values.get(term)) is not None:
                return value
            return t.Vector(*self.vectors[term].values()) if term in self.vectors else term
        key = (term, *map(values.get, free(term)))
        if (done := self.done.get(key)) is None:
            done = self.done[key] = self.compound(term, values)
        return done

    def compound(self, term: Term, values: Bindings) -> Term:
        match term:
            case t.Ref(name, indices, _) if name in self.families:
                return _lookup(name, self.families[name], self.term(indices, values).args)
            case t.At(array, indices) if name := self.vector(array, values):
                table = self.components(array, values)
                return _lookup(name, table, self.term(indices, values).args)
            case t.At(array, indices) if _is_built(array):
                return self.item(array, indices, values)
            case t.Shift() if self.vector(term, values):
                components = t.Vector(*self.components(term, values).values())
                fits = self.fits(term, values)
                return components if fits is t.TRUE else fold(t.If, (fits, components, _NOWHERE))
        return super().term(term, values)

    def item(self, array: Term, indices: Term, values: Bindings) -> Term:
        """A component of a vector that is given by a formula."""
        array = plain(array)
        if isinstance(array, t.If):
            branches = (t.At(x, indices) for x in array.args[1:])
            return self.term(t.If(array.condition, *branches), values)
        if isinstance(array, t.Shift):
            steps = [(x.amount, *x.indices.args) for x in array.steps.args]
            hits = (t.If(t.Eq(*indices.args, k), amount, t.ZERO) for amount, k in steps)
            return self.term(t.add(t.At(array.array, indices), *hits), values)
        span = _numeric(self.term(array.lo, values), self.term(array.hi, values))
        if span is None:
            return t.At(self.term(array, values), self.term(indices, values))
        k = closed(place := self.term(indices.args[0], values))
        if type(k) is int and k in span:
            return self.term(array.body, {**values, array.index: t.number(k)})
        items = (self.term(array.body, {**values, array.index: t.number(k)}) for k in span)
        return t.At(t.Vector(*items), t.Vector(t.plus(place, 1 - span.start)))

    def named(self, term: t.Named, values: Bindings) -> Term:
        named = super().named(term, values)
        is_entry = isinstance(term.body, t.At) and isinstance(term.body.array, t.Vector)
        if is_entry and named != term and isinstance(term.head, t.Ref):
            if not isinstance(named, t.Named) or free(named.head.indices):
                return named
            return t.number(value) if is_rational(value := closed(named.body)) else named.body
        return named

    def binder(self, term: t.Binder, values: Bindings) -> Term:
        span = _numeric(self.term(term.lo, values), self.term(term.hi, values))
        if span is None or not term.index.is_integer:
            return super().binder(term, values)
        parts = [self.term(term.body, {**values, term.index: t.number(k)}) for k in span]
        if isinstance(term, t.First):
            found = t.number(span.stop)
            for k, condition in reversed(list(zip(span, parts, strict=True))):
                found = fold(t.If, (condition, t.number(k), found))
            return found
        if isinstance(term, t.Components):
            return t.Vector(*parts) if span.start == 1 else super().binder(term, values)
        return fold(_JOIN[type(term)], parts)

    def vector(self, array: Term, values: Bindings) -> Symbol | None:
        """The unrolled state vector that `array` is a shift of."""
        while isinstance(array, t.Named | t.Shift):
            array = array.body if isinstance(array, t.Named) else array.array
        return array if array in self.vectors and array not in values else None

    def components(self, array: Term, values: Bindings) -> Table:
        return {**self.vectors[self.vector(array, values)], **self.changes(array, values)}

    def changes(self, array: Term, values: Bindings) -> dict[Key, Term]:
        """The components that a shift may change, with their new values."""
        if isinstance(array, t.Named):
            return self.changes(array.body, values)
        if not isinstance(array, t.Shift):
            return {}
        table, changed = self.vectors[self.vector(array, values)], self.changes(array.array, values)
        for step in array.steps.args:
            for key, amount in self.amounts(step, table, values).items():
                changed[key] = _added(changed.get(key, table[key]), amount)
        return changed

    def amounts(self, step: t.Step, table: Table, values: Bindings) -> Table:
        step = self.term(step, values)
        return {key: t.when(condition, step.amount) for key, condition in _targets(step, table)}

    def fits(self, array: Term, values: Bindings) -> Term:
        """The condition that every step of a shift lands on a component."""
        if isinstance(array, t.Named):
            return self.fits(array.body, values)
        if isinstance(array, t.Put):
            table = self.vectors[array.array]
            places = self.term(array.places, values).args
            steps = (t.Step(t.ONE, x) for x in places)
            return t.all_of(*(t.any_of(*(c for _, c in _targets(x, table))) for x in steps))
        if not isinstance(array, t.Shift):
            return t.TRUE
        if _is_built(array):
            own = next(x for x in subterms(array) if isinstance(x, t.Components))
            inside = (t.between(own.lo, x.indices.args[0], own.hi) for x in array.steps.args)
            return t.all_of(
                self.fits(array.array, values), *(_settled(self.term(x, values)) for x in inside)
            )
        table = self.vectors[self.vector(array, values)]
        steps = (self.term(step, values) for step in array.steps.args)
        landings = (t.any_of(*(c for _, c in _targets(step, table))) for step in steps)
        return t.all_of(self.fits(array.array, values), *landings)

    def records(self, items: tuple[Any, ...], values: Bindings) -> tuple[Any, ...]:
        return tuple(new for item in items for new in self.expand(item, values))

    def expand(self, item: Any, values: Bindings) -> Iterator[Any]:
        """The records that take the place of one."""
        if isinstance(item, Definition):
            yield item
        elif isinstance(item, Parameter | Variable):
            yield from self.declarations(item)
        elif isinstance(item, Condition):
            condition = self.term(item.condition, values)
            parts = (condition,) if condition == item.condition else t.operands(t.And, condition)
            yield from (replace(item, condition=part) for part in parts)
        elif is_dataclass(item) and hasattr(item, "ranges") and not isinstance(item, Lemma):
            yield from self.copies(item, values)
        else:
            yield self.record(item, values)

    def declarations(self, item: Parameter | Variable) -> Iterator[Parameter | Variable]:
        if isinstance(item, Variable) and item.symbol in self.vectors:
            for key, symbol in self.vectors[item.symbol].items():
                at = {r.index: t.number(k) for r, k in zip(item.ranges, key, strict=True)}
                lo, hi = self.term(item.lo, at), self.term(item.hi, at)
                yield replace(item, symbol=symbol, lo=lo, hi=hi, ranges=())
        elif isinstance(item, Parameter) and item.name in self.families:
            for key, symbol in self.scalars[item.name].items():
                if self.families[item.name][key] == symbol:
                    at = dict(zip(item.head.indices.args, map(t.number, key), strict=True))
                    condition = self.term(item.condition, at)
                    yield replace(item, head=symbol, condition=condition, ranges=())
        else:
            yield self.record(item, {})

    def copies(self, item: Any, values: Bindings) -> Iterator[Any]:
        for inner, ranges in self.choices(item.ranges, values):
            if not isinstance(item, Transition):
                yield replace(self.record(replace(item, ranges=()), inner), ranges=ranges)
                continue
            new = self.transition(item, ranges, inner)
            if new == item or (new.guard is not t.FALSE and new.rate is not t.ZERO):
                yield new

    def choices(
        self, ranges: Sequence[Range], values: Bindings
    ) -> Iterator[tuple[Bindings, tuple[Range, ...]]]:
        """Each choice of the indices with numeric ranges, and the ranges that it leaves."""
        if not ranges:
            yield values, ()
            return
        (index, lo, hi), *rest = ranges
        lo, hi = self.term(lo, values), self.term(hi, values)
        if (span := _numeric(lo, hi)) is None:
            for inner, left in self.choices(rest, {**values, index: index}):
                yield inner, (Range(index, lo, hi), *left)
        else:
            for k in span:
                yield from self.choices(rest, {**values, index: t.number(k)})

    def transition(
        self, item: Transition, ranges: tuple[Range, ...], values: Bindings
    ) -> Transition:
        updates, fits = [], []
        for symbol, value in item.updates:
            if symbol in self.vectors:
                old, moved = self.vectors[symbol], sorted(self.moved(symbol, value, values).items())
                updates += [(old[key], x) for key, x in moved if x is not old[key]]
                fits.append(self.fits(value, values))
            else:
                updates.append((symbol, self.term(value, values)))
        guard = self.term(item.guard, values)
        return replace(
            item,
            updates=tuple(updates),
            rate=self.term(item.rate, values),
            guard=t.all_of(guard, *fits) if fits else guard,
            indices=tuple(self.term(index, values) for index in item.indices),
            ranges=ranges,
        )

    def moved(self, symbol: Symbol, value: Term, values: Bindings) -> Table:
        """The components of a vector that an update may change, with their new values."""
        if self.vector(value, values) == symbol:
            return self.changes(value, values)
        if isinstance(value, t.Put):
            return self.replaced(self.vectors[symbol], value, values)
        return {
            key: self.term(t.At(value, t.Vector(*map(t.number, key))), values)
            for key in self.vectors[symbol]
        }

    def replaced(self, table: Table, put: t.Put, values: Bindings) -> Table:
        """The sequences of a family that `put` may change. One with two new values has none."""
        changed: dict[Key, Term] = {}
        earlier: dict[Key, Term] = {}
        for place, item in zip(put.places.args, put.items.args, strict=True):
            for key, here in _targets(t.Step(t.ONE, self.term(place, values)), table):
                new = fold(t.If, (earlier.get(key, t.FALSE), _NOWHERE, self.term(item, values)))
                changed[key] = fold(t.If, (here, new, changed.get(key, table[key])))
                earlier[key] = t.any_of(earlier.get(key, t.FALSE), here)
        return changed


def _is_built(array: Term) -> bool:
    """Whether a vector is given by a formula for its components."""
    match array:
        case t.Named(_, inner) | t.Shift(inner, _):
            return _is_built(inner)
        case t.If(_, then, otherwise):
            return _is_built(then) or _is_built(otherwise)
    return isinstance(array, t.Components)


def _settled(condition: Term) -> Term:
    truth = closed(condition)
    return condition if truth is None else t.TRUE if truth else t.FALSE


@lru_cache(maxsize=1 << 14)
def _added(component: Term, amount: Term) -> Term:
    return fold(t.Add, (component, amount))


def _targets(step: t.Step, table: Table) -> list[tuple[Key, Term]]:
    """The components that a step may change, each with the condition that it does."""
    if (key := closed(step.indices)) is not None:
        return [(key, t.TRUE)] if key in table else []

    def lands(key: Key) -> Term:
        pairs = zip(step.indices.args, map(t.number, key), strict=True)
        return t.all_of(*(fold(t.Eq, pair) for pair in pairs))

    return [(key, lands(key)) for key in table]
