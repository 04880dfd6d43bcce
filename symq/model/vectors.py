"""Vectors as values: `n - y[a] + y[b]` is short for one `Components`, and `n >= y[a]` for `all`.

What a term is short for depends on the declarations, so this is settled once they are all read.
Whatever makes no sense as a vector is left as it is, for validation to object to.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sympy import Symbol

from symq.errors import ModelError, Place
from symq.kernel import terms as t
from symq.kernel.syntax import free, fresh, mapped, plain, substitute, subterms
from symq.kernel.terms import Term
from symq.model.folding import Bindings, Folder
from symq.model.model import Definition, Model, Transition

# The first and last index of a vector. Unit vectors alone fit any, and have the span ().
Span = tuple[Term, ...]

COUNT, COUNTS = t.integer("count"), t.integer("counts")


class Counts(t.Unary):
    """counts(x), until the items that x may hold are known."""


def count(sequence: Term, item: Term) -> Term:
    """How many items of `sequence` equal `item`."""
    place = fresh(t.integer("j"), free(sequence) | free(item))
    whole, lo, hi = sequence, t.ONE, t.Len(sequence)
    if isinstance(part := plain(sequence), t.Slice):
        whole, lo, hi = part.args
    body = t.If(t.Eq(t.At(whole, t.Vector(place)), item), t.ONE, t.ZERO)
    return t.Named(t.Ref(COUNT, t.Vector(), t.Vector(sequence, item)), t.Sum(body, place, lo, hi))


def counts(sequence: Term, lo: Term, hi: Term) -> Term:
    """The vector of those numbers, for the items lo..hi."""
    item = fresh(t.integer("k"), free(t.Vector(sequence, lo, hi)))
    head = t.Ref(COUNTS, t.Vector(), t.Vector(sequence))
    return t.Named(head, t.Components(count(sequence, item), item, lo, hi))


def with_vectors(model: Model) -> Model:
    has_arrays = any(x.ranges or x.sequence for x in model.variables)
    if not has_arrays and all(x.head.is_Symbol for x in model.parameters):
        return model
    new: Model = Vectors(model).record(model, {})
    return replace(new, title=model.title, text=model.text, meanings=model.meanings)


def check_any(model: Model) -> None:
    """A function takes a vector as a list, so the v of `for any v` is counted from 1."""
    lines = [(x.place, x.condition) for x in model.parameters]
    lines += [(x.place, x.condition) for x in model.assumptions]
    lines += [(x.place, t.Vector(x.condition, *x.links)) for x in model.lemmas]
    for place, term in lines:
        arrays = (x.array for x in subterms(term) if isinstance(x, t.At | t.Shift))
        if any(x.is_Symbol and not x.is_integer for x in arrays):
            _Arguments(model, place).record(replace(model, definitions=()), {})
            return


class _Arguments(Folder):
    def __init__(self, model: Model, place: Place | None) -> None:
        self.starts = {x.symbol: [r.lo for r in x.ranges] for x in model.variables if x.ranges}
        self.place = place

    def term(self, term: Term, values: Bindings) -> Term:
        for member in (x for x in subterms(term) if isinstance(x, t.Ref)):
            if not all(map(self.is_from_one, member.arguments.args)):
                problem = f"`for any` counts components from 1, but `{member.name}` gets others"
                raise ModelError(problem, self.place, "give its vectors one index, in 1..J")
        return term

    def is_from_one(self, vector: Term) -> bool:
        match vector:
            case t.Named(_, inner) | t.Shift(inner, _):
                return self.is_from_one(inner)
            case t.If(_, then, otherwise):
                return self.is_from_one(then) and self.is_from_one(otherwise)
            case t.Components(_, _, lo):
                return lo is t.ONE
        return self.starts.get(vector, [t.ONE]) == [t.ONE]


class Vectors(Folder):
    """Writes out the short forms in the terms of a model. `values` holds the bound indices."""

    def __init__(self, model: Model) -> None:
        self.variables = {x.symbol: x for x in model.variables}
        self.parameters = {x.name: x for x in (*model.parameters, *model.unknowns)}
        self.done: dict[tuple[Term, ...], Term] = {}

    def record(self, item: Any, values: Bindings) -> Any:
        if isinstance(item, Definition):
            formal = {x: x for x in free(item.head)} if item.head.args else {}
            return replace(item, body=self.value(item.body, formal))
        new = super().record(item, values)
        if isinstance(item, Transition):
            return replace(new, updates=tuple((x, self.update(x, y)) for x, y in new.updates))
        return new

    def update(self, symbol: Symbol, value: Term) -> Term:
        variable = self.variables.get(symbol)
        if variable is None or variable.sequence or not variable.ranges:
            return value
        return self.vector(value, {})

    def term(self, term: Term, values: Bindings) -> Term:
        if not term.args:
            return term
        key = (term, *(free(term) & values.keys()))
        if key not in self.done:
            self.done[key] = self.compound(term, values)
        return self.done[key]

    def compound(self, term: Term, values: Bindings) -> Term:
        match term:
            case t.Named(head, body):
                return t.Named(self.term(head, values), self.term(body, values))
            case t.Binder(_, index):
                return mapped(term, lambda x: self.term(x, {**values, index: index}))
            case t.Ref(name, indices, arguments):
                given = (self.value(x, values) for x in arguments.args)
                return t.Ref(name, self.term(indices, values), t.Vector(*given))
            case t.Shift(array, steps):
                return t.Shift(
                    self.vector(self.term(array, values), values), self.term(steps, values)
                )
            case t.At(array, indices):
                return self.item(self.value(array, values), self.term(indices, values), values)
        new = mapped(term, lambda x: self.term(x, values))
        if isinstance(new, Counts) and (held := self.variables.get(_root(new.argument))):
            return counts(new.argument, held.lo, held.hi)
        return self.compared(new, values) if isinstance(new, t.Compare) else new

    def item(self, array: Term, indices: t.Vector, values: Bindings) -> Term:
        """In a family of sequences, x[j, i] is the item i of x[j]."""
        family = None if array in values else self.variables.get(array)
        if family and family.sequence and 0 < len(family.ranges) == len(indices.args) - 1:
            return t.At(t.At(array, t.Vector(*indices.args[:-1])), t.Vector(indices.args[-1]))
        return t.At(array, indices)

    def compared(self, term: t.Compare, values: Bindings) -> Term:
        spans = [self.span(x, values) for x in term.args]
        if not isinstance(term, t.Lt | t.Gt):
            spans = [() if x is t.ZERO else y for x, y in zip(term.args, spans, strict=True)]
        if not (span := _common(spans)):
            return term
        index = self.letter(term)
        left, right = (self.component(x, index, values) for x in term.args)
        if isinstance(term, t.Ne):
            return t.Not(t.ForAll(t.Eq(left, right), index, *span))
        return t.ForAll(type(term)(left, right), index, *span)

    def value(self, term: Term, values: Bindings) -> Term:
        """`term` where a vector may stand, and so may a list."""
        term = self.term(term, values)
        return (
            term
            if _shape(term) and isinstance(plain(term), t.Vector)
            else self.vector(term, values)
        )

    def vector(self, term: Term, values: Bindings) -> Term:
        match term:
            case Symbol() | t.Shift() | t.Components():
                return term
            case t.Named(head, body):
                return t.Named(head, self.vector(body, values))
            case t.If(condition) if t.ZERO not in term.args:
                return t.If(condition, *(self.vector(x, values) for x in term.args[1:]))
        if not (span := self.span(term, values)):
            return term
        index = self.letter(term)
        return t.Components(self.component(term, index, values), index, *span)

    def whole(self, vector: t.Components) -> Term | None:
        """The short form of `vector`, if it has one."""

        def without_index(term: Term) -> Term:
            match term:
                case t.At(array, indices) if indices.args == (vector.index,):
                    return array
                case t.Ref(name, indices, arguments) if indices.args[-1:] == (vector.index,):
                    return t.Ref(name, t.Vector(*indices.args[:-1]), arguments)
            return mapped(term, without_index) if isinstance(term, t.Add | t.Mul) else term

        short = without_index(vector.body)
        fits = vector.index not in free(short) and self.span(short, {}) == vector.args[2:]
        return short if fits else None

    def letter(self, term: Term) -> Symbol:
        """An index that means nothing else."""
        taken = {*self.variables, *self.parameters, *term.atoms(Symbol)}
        names = {x.name for x in taken}
        return fresh(t.integer(next((x for x in "ijlh" if x not in names), "i")), taken)

    def span(self, term: Term, values: Bindings) -> Span | None:
        """None if `term` is no vector with one index."""
        match term:
            case Symbol() if term not in values and (variable := self.variables.get(term)):
                is_vector = len(variable.ranges) == 1 and not variable.sequence
                return variable.ranges[0][1:] if is_vector else None
            case t.Ref():
                return self.row(term)
            case t.Components(_, _, lo, hi):
                return lo, hi
            case t.Step(_, indices):
                return () if len(indices.args) == 1 else None
            case t.Named(_, inner) | t.Shift(inner, _):
                return self.span(inner, values)
            case t.Sum(body, index):
                span = self.span(body, {**values, index: index})
                return None if span and index in free(t.Vector(*span)) else span
            case t.Add():
                return _common([self.summand(x, values) for x in term.args])
            case t.If(_, then, otherwise) if (then, otherwise) != (t.ZERO, t.ZERO):
                return _common([self.summand(x, values) for x in (then, otherwise)])
            case t.Mul():
                spans = [y for x in term.args if (y := self.span(x, values)) is not None]
                return spans[0] if len(spans) == 1 else None
        shape = _shape(term)
        return (t.ONE, t.number(shape[0])) if len(shape) == 1 else None

    def summand(self, term: Term, values: Bindings) -> Span | None:
        """0 and the argument in `for any v` fit any vector."""
        is_open = term is t.ZERO or (term in values and not term.is_integer)
        return () if is_open else self.span(term, values)

    def row(self, term: t.Ref) -> Span | None:
        family = self.parameters.get(term.name)
        if family is None or family.head.is_Symbol or family.head.arguments.args:
            return None
        *given, last = family.head.indices.args
        if len(given) != len(term.indices.args):
            return None
        known = dict(zip(given, term.indices.args, strict=True))
        ends = (x[1:] for x in family.ranges if x.index == last)
        return next((tuple(substitute(x, known) for x in span) for span in ends), None)

    def component(self, term: Term, index: Symbol, values: Bindings) -> Term:
        def of(part: Term) -> Term:
            return self.component(part, index, values)

        match term:
            case t.Ref(name, indices, arguments):
                return t.Ref(name, t.Vector(*indices.args, index), arguments)
            case t.Components(body, own):
                return substitute(body, {own: index})
            case t.Step(amount, indices):
                return t.If(t.Eq(index, *indices.args), amount, t.ZERO)
            case t.Named(t.Ref(name, indices, arguments), t.At() as row) if not arguments.args:
                return t.Named(t.Ref(name, t.Vector(*indices.args, index), arguments), of(row))
            case t.Named(_, body) if not _shape(term):
                return of(body)
            case t.At(array, indices):
                return t.At(array, t.Vector(*indices.args, index))
            case t.Sum(body, own, lo, hi):
                return t.Sum(self.component(body, index, {**values, own: own}), own, lo, hi)
            case t.Add():
                return t.add(*map(of, term.args))
            case t.If(condition, then, otherwise):
                return t.If(condition, of(then), of(otherwise))
            case t.Mul():
                return t.Mul(*(x if self.span(x, values) is None else of(x) for x in term.args))
        return term if term is t.ZERO else t.At(term, t.Vector(index))


def _common(spans: Sequence[Span | None]) -> Span | None:
    known = set(spans) - {()}
    return None if len(known) > 1 else next(iter(known), ())


def _shape(term: Term) -> tuple[int, ...]:
    """The lengths of a written list, or of what is left of it after some indices."""
    match plain(term):
        case t.Vector() as items:
            return (len(items.args), *(_shape(items.args[0]) if items.args else ()))
        case t.At(array, indices):
            return _shape(array)[len(indices.args) :]
    return ()


def _root(sequence: Term) -> Term:
    """The state variable that a sequence is made from."""
    while (sequence := plain(sequence)).args:
        sequence = sequence.then if isinstance(sequence, t.If) else sequence.args[0]
    return sequence
