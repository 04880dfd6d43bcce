"""Terms as ordinary SymPy expressions, in the user's own symbols."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import sympy

from symq.kernel import terms as t
from symq.kernel.syntax import free
from symq.kernel.terms import Range, Term
from symq.model.model import Model, Parameter, Transition

from . import sympy_statements as said
from .sympy_lists import first, part, vector
from .sympy_ranges import Limits, Spans, extreme
from .sympy_symbols import Expression
from .sympy_terms import BINDERS, EDITS, FUNCTIONS, RELATIONS

_CLASSES: Mapping[type, Any] = {
    **{ours: theirs for theirs, ours in {**FUNCTIONS, **RELATIONS, **EDITS}.items()},
    t.Add: sympy.Add,
    t.Mul: sympy.Mul,
    t.Pow: sympy.Pow,
    t.And: sympy.And,
    t.Or: sympy.Or,
    t.Not: sympy.Not,
    t.Len: said.length,
    t.Vector: sympy.Tuple,
    t.Slice: part,
    t.Put: sympy.Function("put"),
    t.OverStates: sympy.Function("sum_over_states"),
}
_BINDERS: Mapping[type, Any] = {ours: theirs for theirs, ours in BINDERS.items()}


def symbols_of(model: Model) -> dict[str, Expression]:
    """A SymPy symbol for each parameter, state variable and named value of `model`."""
    symbols = {x.name.name: _parameter(x) for x in model.parameters + model.unknowns}
    for variable in model.variables:
        kind = sympy.IndexedBase if variable.ranges or variable.sequence else sympy.Symbol
        facts = {} if variable.names else {"integer": True}
        symbols[variable.symbol.name] = kind(variable.symbol.name, **facts)
        symbols |= {name: sympy.Symbol(name) for name in variable.names}
    return symbols


def _parameter(parameter: Parameter) -> Expression:
    head, facts = parameter.head, {"integer" if parameter.name.is_integer else "real": True}
    for x in t.operands(t.And, parameter.condition):
        if isinstance(x, t.Gt | t.Ge) and x.left == head and x.right.is_nonnegative:
            strict = isinstance(x, t.Gt) or x.right.is_positive
            facts["positive" if strict else "nonnegative"] = True
    if not isinstance(head, t.Ref):
        return sympy.Symbol(head.name, **facts)
    return (sympy.Function if head.arguments.args else sympy.IndexedBase)(head.name.name, **facts)


@dataclass(frozen=True)
class Writer:
    """Writes terms with `symbols`, which are keyed by name. Abbreviations are written out."""

    symbols: Mapping[str, Expression]
    spans: Spans
    bound: Mapping[Term, Expression]

    @staticmethod
    def of(
        model: Model, symbols: Mapping[str, Expression], added: Iterable[Parameter] = ()
    ) -> Writer:
        """Parameters that were `added` to the model get new symbols."""
        symbols = {**{x.name.name: _parameter(x) for x in added}, **symbols}
        floors = [(x.symbol.name, x.lo) for x in model.variables if x.lo.is_Integer]
        spans = {symbols[name]: (lo, t.INFINITY) for name, lo in floors if name in symbols}
        return Writer(symbols, spans, {})

    def name(self, text: str) -> Expression:
        """The symbol for "mu", "r[1,2]", "phi(2)" or "Phi([0,1])"."""
        if text in self.symbols:
            return self.symbols[text]
        parts = re.fullmatch(r"(\w+)(?:\[([-\d, ]+)\])?(?:\(([-\d/,\[\] ]+)\))?", text)
        if not parts or not (parts[2] or parts[3]):
            return sympy.Symbol(text)
        return self._member(parts[1], _numbers(parts[2] or ""), _numbers(parts[3] or ""))

    def _member(self, name: str, indices: Expression, arguments: Expression) -> Expression:
        if arguments:
            return self.symbols.get(name, sympy.Function(name))(*indices, *arguments)
        return self.symbols.get(name, sympy.IndexedBase(name))[tuple(indices)]

    def state(self, state: Mapping[str, object]) -> dict[Expression, Any]:
        return {self.name(name): self._value(value) for name, value in state.items()}

    def _value(self, value: object) -> object:
        if isinstance(value, list | tuple):
            return tuple(map(self._value, value))
        return self.name(value) if isinstance(value, str) else value

    def optional(self, term: Term | None) -> Expression | None:
        return None if term is None else self.expression(term)

    def expression(self, term: Term) -> Expression:
        write = self.expression
        match term:
            case sympy.Symbol():
                return self.bound[term] if term in self.bound else self.name(term.name)
            case t.Named(sympy.Symbol(name=name), _) if self._is_value(name, term):
                return self.symbols[name]
            case t.Named(_, body):
                return write(body)
            case t.Ref(name, indices, arguments):
                return self._member(name.name, write(indices), write(arguments))
            case t.If(condition, then, otherwise):
                return sympy.Piecewise((write(then), write(condition)), (write(otherwise), True))
            case t.Binder():
                return self._binder(term)
            case t.At(array, indices):
                return self._item(array, *write(indices))
            case t.Shift(array, steps):
                moves = (write(x.amount) * said.e[tuple(write(x.indices))] for x in steps.args)
                return sympy.Add(write(array), *moves)
            case t.Node():
                return _CLASSES[type(term)](*map(write, term.args))
        return term

    def _is_value(self, name: str, term: Term) -> bool:
        return name in self.symbols and bool(term.body.is_Integer)

    def _item(self, array: Term, *indices: Expression) -> Expression:
        if not indices:
            return self.expression(array)
        write, index = self.expression, indices[0]
        match array:
            case t.Named(_, inner):
                return self._item(inner, *indices)
            case t.If(condition, then, otherwise):
                chosen, other = (self._item(x, *indices) for x in (then, otherwise))
                return _cases((chosen, write(condition)), (other, True))
            case t.At(family, member):
                return self._item(family, *write(member), *indices)
            case t.Slice(inner, lo):
                return self._item(inner, write(lo) + index - 1)
            case t.Components(body, own):
                return replace(self, bound={**self.bound, own: index}).expression(body)
            case t.Vector():
                rows = enumerate(array.args, 1)
                return _cases(*((self._item(x, *indices[1:]), sympy.Eq(index, k)) for k, x in rows))
            case t.Shift(inner, steps):
                moves = (write(x.amount) * _delta(indices, write(x.indices)) for x in steps.args)
                return sympy.Add(self._item(inner, *indices), *moves)
            case t.Insert(inner, position, item):
                before, after = self._item(inner, index), self._item(inner, index - 1)
                at = write(position)
                return _cases((before, index < at), (after, index > at), (write(item), True))
            case t.Remove(inner, position):
                before, after = self._item(inner, index), self._item(inner, index + 1)
                return _cases((before, index < write(position)), (after, True))
            case t.Replace(inner, position, item):
                same = sympy.Eq(index, write(position))
                return _cases((write(item), same), (self._item(inner, index), True))
        return write(array)[indices]

    def _binder(self, term: t.Binder) -> Expression:
        inner, [(index, lo, hi)] = self.binding([Range(term.index, term.lo, term.hi)], term)
        if isinstance(term, t.First | t.Components):
            kind = first if isinstance(term, t.First) else vector
            return kind(inner.expression(term.body), (index, lo, hi))
        # SymPy reads a range that runs backwards as a negative sum, and symq as an empty one.
        if not extreme(hi - lo + 1, self.spans, -1).is_extended_nonnegative and hi != t.INFINITY:
            hi = sympy.Max(hi, lo - 1)
        if isinstance(term, t.ForAll):
            failures = sympy.Piecewise((0, inner.expression(term.body)), (1, True))
            return sympy.Eq(sympy.Sum(failures, (index, lo, hi)), 0, evaluate=False)
        return _BINDERS[type(term)](inner.expression(term.body), (index, lo, hi))

    def binding(self, ranges: Iterable[Range], scope: Term) -> tuple[Writer, list[Limits]]:
        """A writer for `scope`, where `ranges` bind their indices, and the ranges as limits."""
        writer, limits = self, []
        for symbol, *ends in ranges:
            lo, hi = map(writer.expression, ends)
            index = writer._index(symbol, lo, hi, free(scope) - {symbol})
            span = extreme(lo, writer.spans, -1), extreme(hi, writer.spans, 1)
            writer = replace(
                writer, spans={**writer.spans, index: span}, bound={**writer.bound, symbol: index}
            )
            limits.append((index, lo, hi))
        return writer, limits

    def _index(self, symbol: Term, lo: Expression, hi: Expression, others: Any) -> Expression:
        """The user's index of this name, unless it would bring facts that do not hold here."""
        if symbol.name in {other.name for other in others}:
            return sympy.Dummy(symbol.name, integer=True)
        own = self.symbols.get(symbol.name)
        if isinstance(own, sympy.Idx):
            return own if (own.lower, own.upper) in ((None, None), (lo, hi)) else own.label
        least = extreme(lo, self.spans, -1)
        if isinstance(own, sympy.Symbol) and (
            own in (symbol, sympy.Symbol(own.name), sympy.Symbol(own.name, real=True))
            or (own.is_nonnegative and least.is_positive)
            or (own.is_nonnegative and not own.is_positive and least.is_nonnegative)
        ):
            return own
        return symbol

    def jump(self, transition: Transition) -> said.Jump:
        values = (value for _, value in transition.updates)
        scope = t.Vector(transition.rate, transition.guard, *values)
        inner, limits = self.binding(transition.ranges, scope)
        write, subscripts = inner.expression, transition.indices
        changes: dict[Expression, Expression] = {}
        for variable, value in transition.updates:
            if isinstance(value, t.Put):
                members = zip(value.places.args, value.items.args, strict=True)
                changes |= {write(t.At(variable, place)): write(x) for place, x in members}
            else:
                changes[write(variable)] = write(value)
        return said.Jump(
            changes,
            write(transition.rate),
            when=write(transition.guard),
            label=(transition.label, *map(write, subscripts)) if subscripts else transition.label,
            over=tuple(limits),
        )


def _numbers(text: str) -> list[Expression]:
    """The numbers and the bracketed lists of numbers in `text`."""
    return [
        sympy.Tuple(*_numbers(item[1:-1])) if item[0] == "[" else sympy.Rational(item)
        for item in re.findall(r"\[.*?\]|-?\d+(?:/\d+)?", text)
    ]


def _cases(*pairs: tuple[Expression, Expression]) -> Expression:
    return sympy.Piecewise(*pairs) if any(test != sympy.false for _, test in pairs) else sympy.nan


def _delta(first: Iterable[Expression], second: Iterable[Expression]) -> Expression:
    return sympy.Mul(*map(sympy.KroneckerDelta, first, second))
