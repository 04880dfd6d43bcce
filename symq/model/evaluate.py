"""The exact value of a term at concrete values of its symbols.

This is the meaning of a term, written without any of the kernel's rewriting. A term without a
value raises `Undefined`; one that is beyond us (or mentions a symbol that was given no value)
raises `Undecided`.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cmp_to_key, partial
from typing import Any, TypeAlias

from sympy import Symbol

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.syntax import substitute
from symq.kernel.terms import Range, Term
from symq.model import asymptotics, exact
from symq.model.exact import Number, Undecided, Undefined
from symq.model.tails import Tail

# A number, a truth value, a tuple (for a list, a sequence or a state vector), or for the name
# of a family a function from (indices, arguments) to a number.
Value: TypeAlias = Any
Values: TypeAlias = Mapping[Symbol, Value]

MAX_TERMS = 1_000_000
# How far to look for a false case of a ForAll whose tail is not understood.
FIRST_CASES = 20


class Array(tuple[Value, ...]):
    """The components of a state vector, with the position of each tuple of indices."""

    positions: Mapping[tuple[int, ...], int]

    def __new__(cls, items: Iterable[Value], positions: Mapping[tuple[int, ...], int]) -> Array:
        array = super().__new__(cls, items)
        array.positions = positions
        return array


def evaluate(term: Term, values: Values) -> Value:
    if (rule := _RULES.get(type(term))) is not None:
        return rule(term, values)
    if term.is_Symbol:
        if (value := values.get(term)) is None:
            raise Undecided(f"{term} has no value")
        return value
    if term.is_Rational:
        return term.p if term.q == 1 else t.fraction(term)
    if term in _CONSTANTS:
        return _CONSTANTS[term]
    if isinstance(term, t.Node) or term.free_symbols:
        raise Undecided(f"{type(term).__name__} has no value in one state")
    return term


def holds(condition: Term, values: Values) -> bool:
    """Whether `condition` is defined and true."""
    try:
        return bool(evaluate(condition, values))
    except Undefined:
        return False


def span(lo: Term, hi: Term, values: Values) -> range:
    """The integers from lo to hi, when they are few enough to list."""
    first, last = limits(lo, hi, values)
    if first > last:
        return range(0)
    if isinstance(first, float) or isinstance(last, float) or last - first >= MAX_TERMS:
        raise Undecided("a range is too long to list")
    return range(first, last + 1)


def limits(lo: Term, hi: Term, values: Values) -> tuple[Any, Any]:
    """The least and greatest integers in lo..hi. Either may be infinite."""
    first, last = evaluate(lo, values), evaluate(hi, values)
    return (
        first if isinstance(first, float) else -exact.floor(-first),
        last if isinstance(last, float) else exact.floor(last),
    )


def assignments(ranges: Sequence[Range], values: Values) -> Iterator[Values]:
    """`values` with each choice of the indices in `ranges`, the last one changing fastest."""
    if not ranges:
        yield values
        return
    (index, lo, hi), *rest = ranges
    for k in span(lo, hi, values):
        clock.tick()
        yield from assignments(rest, {**values, index: k})


def keys(ranges: Sequence[Range], values: Values) -> list[tuple[int, ...]]:
    """Every tuple of indices in `ranges`."""
    return [tuple(inner[r.index] for r in ranges) for inner in assignments(ranges, values)]


def member_name(name: str, indices: Sequence[Value], arguments: Sequence[Value] = ()) -> str:
    """The spelling "mu", "r[1,2]", "phi[1](2)" or "Phi([0,1])"."""

    def listed(items: Sequence[Value]) -> str:
        return ",".join(f"[{listed(x)}]" if isinstance(x, tuple) else str(x) for x in items)

    name += f"[{listed(indices)}]" if indices else ""
    return name + (f"({listed(arguments)})" if arguments else "")


def _settle(cases: Iterable[tuple[Term, Values]], decisive: bool) -> bool:
    """A conjunction or disjunction: one decisive part outweighs any that have no value."""
    failure: ArithmeticError | None = None
    for condition, values in cases:
        try:
            if bool(evaluate(condition, values)) == decisive:
                return decisive
        except Undecided as error:
            failure = error
        except Undefined as error:
            failure = failure or error
    if failure:
        raise failure
    return not decisive


def _instances(term: t.Binder, values: Values) -> Iterator[tuple[Term, Values]]:
    if not term.index.is_integer:
        raise Undecided(f"{term.index} ranges over more than the integers")
    inner = dict(values)
    for k in span(term.lo, term.hi, values):
        clock.tick()
        inner[term.index] = k
        yield term.body, inner


def rays(term: t.Binder, values: Values) -> list[t.Binder]:
    """An infinite range as ranges from a number up to infinity. Empty for a finite range."""
    first, last = limits(term.lo, term.hi, values)
    if first > last or not term.index.is_integer:
        return []
    body, index, kind = term.body, term.index, type(term)
    found = []
    if last == math.inf:
        last = -1 if first == -math.inf else first - 1
        found.append(kind(body, index, t.number(last + 1), t.INFINITY))
    if first == -math.inf:
        mirrored = substitute(body, {index: t.neg(index)})
        found.append(kind(mirrored, index, t.number(-last), t.INFINITY))
    return found


def _head(ray: t.Binder, stop: int) -> t.Binder:
    return type(ray)(ray.body, ray.index, ray.lo, t.number(stop - 1))


def _sum(term: t.Sum, values: Values) -> Number:
    if parts := rays(term, values):
        return exact.total(_series(ray, values) for ray in parts)
    return exact.total(evaluate(*case) for case in _instances(term, values))


def _series(ray: t.Binder, values: Values) -> Number:
    tail = Tail(ray.index, values, evaluate)
    germ = tail.germ(ray.body)
    start = max(tail.start, asymptotics.settled(germ), ray.lo.p)
    return evaluate(_head(ray, start), values) + asymptotics.series(germ, start)


def _for_all(term: t.ForAll, values: Values) -> bool:
    if parts := rays(term, values):
        return all(_forever(ray, values) for ray in parts)
    return _settle(_instances(term, values), False)


def _forever(ray: t.Binder, values: Values) -> bool:
    tail = Tail(ray.index, values, evaluate)
    try:
        ends_true = tail.truth(ray.body)
    except Undecided:
        if evaluate(_head(ray, ray.lo.p + FIRST_CASES), values):
            raise
        return False
    return ends_true and bool(evaluate(_head(ray, tail.start), values))


def _first(term: t.First, values: Values) -> int:
    found = (at[term.index] for body, at in _instances(term, values) if evaluate(body, at))
    return int(next(found, limits(term.lo, term.hi, values)[1] + 1))


def _components(term: t.Components, values: Values) -> Array:
    places = enumerate(span(term.lo, term.hi, values))
    items = (evaluate(*case) for case in _instances(term, values))
    return Array(items, {(k,): place for place, k in places})


def _position(array: tuple[Value, ...], indices: Sequence[Number]) -> int:
    key = tuple(map(exact.whole, indices))
    if isinstance(array, Array):
        if key in array.positions:
            return array.positions[key]
    elif len(key) == 1 and 1 <= key[0] <= len(array):
        return key[0] - 1
    raise Undefined(f"there is no item {list(key)}")


def _at(term: t.At, values: Values) -> Value:
    array, indices = term.array, evaluate(term.indices, values)
    # Only the chosen item of a written list has to be defined.
    while indices and isinstance(array, t.Vector):
        array, indices = array.args[_position(array.args, indices[:1])], indices[1:]
    if isinstance(array, t.Components) and len(indices) == 1:
        first, last = limits(array.lo, array.hi, values)
        if not first <= (k := exact.whole(indices[0])) <= last:
            raise Undefined(f"there is no item {k}")
        return evaluate(array.body, {**values, array.index: k})
    item = evaluate(array, values)
    if isinstance(item, Array) and indices:
        return item[_position(item, indices)]
    for index in indices:
        if not isinstance(item, tuple):
            raise Undefined("a number has no items")
        item = item[_position(item, (index,))]
    return item


def _shift(array: tuple[Value, ...], steps: Iterable[tuple[Number, Sequence[Number]]]) -> Value:
    items = list(array)
    for amount, indices in steps:
        position = _position(array, indices)
        items[position] = exact.tidy(items[position] + amount)
    return Array(items, array.positions) if isinstance(array, Array) else tuple(items)


def _insert(array: tuple[Value, ...], position: Number, item: Value) -> Value:
    k = _position((*array, item), (position,))
    return (*array[:k], item, *array[k:])


def _replace(array: tuple[Value, ...], position: Number, *item: Value) -> Value:
    k = _position(array, (position,))
    return (*array[:k], *item, *array[k + 1 :])


def _slice(array: tuple[Value, ...], lo: Number, hi: Number) -> Value:
    if exact.whole(hi) < exact.whole(lo):
        return ()
    return array[_position(array, (lo,)) : _position(array, (hi,)) + 1]


def _put(array: Array, places: Sequence[Sequence[Number]], items: Sequence[Value]) -> Value:
    new = {_position(array, place): item for place, item in zip(places, items, strict=True)}
    if len(new) < len(items):
        raise Undefined("one sequence gets two new values")
    return Array((new.get(k, old) for k, old in enumerate(array)), array.positions)


def _compare(a: Value, b: Value) -> int:
    if isinstance(a, tuple) or isinstance(b, tuple):
        return int(a != b)
    return exact.compare(a, b)


_Rule: TypeAlias = Callable[[Any, Values], Value]


def _strict(function: Callable[..., Value]) -> _Rule:
    return lambda term, values: function(*[evaluate(part, values) for part in term.args])


def _relation(test: Callable[[int, int], bool]) -> Callable[[Value, Value], bool]:
    return lambda a, b: test(_compare(a, b), 0)


_CONSTANTS = {t.TRUE: True, t.FALSE: False, t.INFINITY: math.inf, t.MINUS_INFINITY: -math.inf}
_ORDER = cmp_to_key(exact.compare)

# The operators that are functions of the values of all their parts.
OPERATIONS: dict[type, Callable[..., Value]] = {
    t.Add: lambda *parts: exact.total(parts),
    t.Mul: lambda *parts: exact.product(parts),
    t.Min: lambda *parts: min(parts, key=_ORDER),
    t.Max: lambda *parts: max(parts, key=_ORDER),
    t.Pow: exact.power,
    t.Factorial: exact.factorial,
    t.Exp: exact.exp,
    t.Log: exact.log,
    **{x: partial(exact.circular, x.__name__.lower()) for x in (t.Sin, t.Cos, t.Atan)},
    t.Abs: lambda x: x * exact.compare(x, 0),
    t.Floor: lambda x: exact.floor(exact.tidy(x)),
    t.Binomial: exact.binomial,
    t.Mod: exact.modulo,
    t.Ref: lambda family, indices, arguments: family(indices, arguments),
    t.Eq: _relation(operator.eq),
    t.Ne: _relation(operator.ne),
    t.Lt: _relation(operator.lt),
    t.Le: _relation(operator.le),
    t.Gt: _relation(operator.gt),
    t.Ge: _relation(operator.ge),
    t.Not: operator.not_,
    t.Vector: lambda *items: items,
    t.Step: lambda *pair: pair,
    t.Shift: _shift,
    t.Len: len,
    t.Insert: _insert,
    t.Replace: _replace,
    t.Remove: _replace,
    t.Slice: _slice,
    t.Put: _put,
}
_RULES: dict[type, _Rule] = {
    **{kind: _strict(operation) for kind, operation in OPERATIONS.items()},
    t.If: lambda x, v: evaluate(x.then if evaluate(x.condition, v) else x.otherwise, v),
    t.Named: lambda x, v: evaluate(x.body, v),
    t.And: lambda x, v: _settle(((part, v) for part in x.args), False),
    t.Or: lambda x, v: _settle(((part, v) for part in x.args), True),
    t.Sum: _sum,
    t.Prod: lambda x, v: exact.product(evaluate(*case) for case in _instances(x, v)),
    t.ForAll: _for_all,
    t.First: _first,
    t.Components: _components,
    t.At: _at,
}
