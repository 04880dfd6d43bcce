"""Terms: SymPy expressions that stay exactly as they were written.

SymPy's own operators rewrite on construction: n/n becomes 1, a Piecewise escapes from its
Sum, and arguments are sorted. A proof needs the undefined points, and a document needs the
author's order, so every operator here is an inert subclass of `sympy.Expr`. The leaves are
SymPy's symbols, rationals, infinities and truth values.

Build terms with the constructors and helpers of this module, never with `+` or `*`.
"""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple, Self, TypeAlias

import sympy
from sympy import Rational, Symbol

Term: TypeAlias = sympy.Basic

ZERO, ONE, MINUS_ONE = sympy.S.Zero, sympy.S.One, sympy.S.NegativeOne
INFINITY, MINUS_INFINITY = sympy.S.Infinity, sympy.S.NegativeInfinity
TRUE, FALSE = sympy.true, sympy.false


def _argument(position: int) -> property:
    return property(lambda node: node._args[position])


class Node(sympy.Expr):  # type: ignore[misc]
    """An operator that never evaluates. `__match_args__` names its arguments, in order."""

    is_commutative = True
    # The slot itself, which is read far more quickly than SymPy's property.
    args: tuple[Term, ...] = sympy.Basic._args

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        for position, field in enumerate(cls.__dict__.get("__match_args__", ())):
            setattr(cls, field, _argument(position))

    def __new__(cls, *args: Term) -> Self:
        known = _built.get((cls, args))
        if known is None:
            known = _built.setdefault((cls, args), sympy.Basic.__new__(cls, *args))
        node: Self = known
        return node

    def __eq__(self, other: object) -> bool:
        return other is self

    __hash__ = object.__hash__

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(repr, self.args))})"

    __str__ = __repr__

    def _sympystr(self, printer: object) -> str:
        """SymPy's printers go by class name, and would take our Sum for their own."""
        return repr(self)

    _sympyrepr = _sympystr


# Each node is built once, so equal nodes are one object, and hashing one runs no Python code.
_built: dict[tuple[type, tuple[Term, ...]], Any] = {}


# Numbers. A difference is a + (-1)*b, a quotient is a * b^-1, a square root is a^(1/2).


class Add(Node):
    """The sum of `args`."""


class Mul(Node):
    """The product of `args`."""


class Min(Node):
    """The least of `args`."""


class Max(Node):
    """The greatest of `args`."""


class Pow(Node):
    """base^exponent, with 0^0 = 1."""

    __match_args__ = ("base", "exponent")
    base: Term
    exponent: Term


class Unary(Node):
    """A function of one number."""

    __match_args__ = ("argument",)
    argument: Term


class Factorial(Unary):
    """n!, for an integer n >= 0."""


class Exp(Unary):
    """The exponential function."""


class Log(Unary):
    """The natural logarithm."""


class Sin(Unary):
    """The sine."""


class Cos(Unary):
    """The cosine."""


class Atan(Unary):
    """The inverse tangent."""


class Abs(Unary):
    """The absolute value."""


class Floor(Unary):
    """The greatest integer that is not above the argument."""


class Binary(Node):
    """An operator with two sides."""

    __match_args__ = ("left", "right")
    left: Term
    right: Term


class Binomial(Binary):
    """a(a - 1)...(a - k + 1)/k! for an integer k >= 0, and 0 for k < 0."""


class Mod(Binary):
    """a - b floor(a/b)."""


class If(Node):
    """Only the branch that is taken has to be defined."""

    __match_args__ = ("condition", "then", "otherwise")
    condition: Term
    then: Term
    otherwise: Term


class Ref(Node):
    """A member of a family of parameters: r[i, j], phi(n) or phi[i](n)."""

    __match_args__ = ("name", "indices", "arguments")
    name: Symbol
    indices: Vector
    arguments: Vector


class Named(Node):
    """`body` under a name (a Symbol or a Ref). Proofs read the body, documents the name."""

    __match_args__ = ("head", "body")
    head: Term
    body: Term


# Conditions. A conjunction with a false part is false even if another part is undefined,
# and likewise a disjunction with a true part is true.


class Compare(Binary):
    """A relation between two numbers."""


class Eq(Compare):
    """left = right."""


class Ne(Compare):
    """left != right."""


class Lt(Compare):
    """left < right."""


class Le(Compare):
    """left <= right."""


class Gt(Compare):
    """left > right."""


class Ge(Compare):
    """left >= right."""


class And(Node):
    """All of `args` hold."""


class Or(Node):
    """One of `args` holds."""


class Not(Node):
    """The negation."""

    __match_args__ = ("condition",)
    condition: Term


class Binder(Node):
    """An operator over the integers lo..hi, either of which may be infinite."""

    __match_args__ = ("body", "index", "lo", "hi")
    body: Term
    index: Symbol
    lo: Term
    hi: Term


class Sum(Binder):
    """0 when the range is empty."""


class Prod(Binder):
    """1 when the range is empty."""


class ForAll(Binder):
    """True when the range is empty. An index that is no integer symbol ranges over anything."""


class First(Binder):
    """The least index at which the condition `body` holds, or hi + 1 if there is none."""


class Components(Binder):
    """The vector with the indices lo..hi, whose component at `index` is `body`."""


class OverStates(Node):
    """The sum of `body` over the state space. It binds `variables`, and occurs only in answers."""

    __match_args__ = ("body", "variables")
    body: Term
    variables: Vector


# Arrays. A state vector or a sequence is an integer Symbol, read through At.


class Vector(Node):
    """The list `args`, counted from 1."""


class At(Node):
    """array[indices]."""

    __match_args__ = ("array", "indices")
    array: Term
    indices: Vector


class Step(Node):
    """amount * e[indices], inside a Shift."""

    __match_args__ = ("amount", "indices")
    amount: Term
    indices: Vector


class Shift(Node):
    """A vector plus multiples of unit vectors, such as n - e[i] + e[j]."""

    __match_args__ = ("array", "steps")
    array: Term
    steps: Vector


class Len(Unary):
    """The length of a sequence."""


class Insert(Node):
    """The sequence with `item` put at `position`; later items move back."""

    __match_args__ = ("array", "position", "item")
    array: Term
    position: Term
    item: Term


class Replace(Node):
    """The sequence with `item` in place of the one at `position`."""

    __match_args__ = ("array", "position", "item")
    array: Term
    position: Term
    item: Term


class Remove(Node):
    """The sequence without the item at `position`."""

    __match_args__ = ("array", "position")
    array: Term
    position: Term


class Slice(Node):
    """The items lo..hi of a sequence. Empty if hi < lo."""

    __match_args__ = ("array", "lo", "hi")
    array: Term
    lo: Term
    hi: Term


class Put(Node):
    """A family of sequences with `items` for its members at `places`, which must differ."""

    __match_args__ = ("array", "places", "items")
    array: Term
    places: Vector
    items: Vector


class Range(NamedTuple):
    """`index in lo..hi`."""

    index: Symbol
    lo: Term
    hi: Term


@lru_cache(maxsize=1 << 16)
def number(value: int | Fraction) -> Term:
    return Rational(value.numerator, value.denominator)


def fraction(term: Term) -> Fraction:
    """The value of a SymPy rational."""
    return Fraction(term.p, term.q)


def integer(name: str) -> Symbol:
    """A symbol that ranges over the integers. A plain Symbol ranges over the reals."""
    return Symbol(name, integer=True)


def _gather(cls: type[Node], parts: Iterable[Term], unit: Term) -> Term:
    kept = [x for y in parts for x in (y.args if type(y) is cls else (y,)) if x is not unit]
    return cls(*kept) if len(kept) > 1 else kept[0] if kept else unit


def add(*terms: Term) -> Term:
    return _gather(Add, terms, ZERO)


def mul(*factors: Term) -> Term:
    return ZERO if any(x is ZERO for x in factors) else _gather(Mul, factors, ONE)


def neg(term: Term) -> Term:
    if isinstance(term, Mul) and term.args[0].is_Rational and term.args[0].p:
        return mul(-term.args[0], *term.args[1:])
    return -term if term.is_Number else mul(MINUS_ONE, term)


def sub(a: Term, b: Term) -> Term:
    return add(a, neg(b))


def div(a: Term, b: Term) -> Term:
    return a if b is ONE else mul(a, Pow(b, MINUS_ONE))


def plus(term: Term, amount: int) -> Term:
    return term + amount if term.is_Number else add(term, number(amount))


def all_of(*conditions: Term) -> Term:
    if any(x is FALSE for x in conditions):
        return FALSE
    return _gather(And, dict.fromkeys(conditions), TRUE)


def any_of(*conditions: Term) -> Term:
    if any(x is TRUE for x in conditions):
        return TRUE
    return _gather(Or, dict.fromkeys(conditions), FALSE)


_OPPOSITE: dict[type, type[Compare]] = {Eq: Ne, Ne: Eq, Lt: Ge, Ge: Lt, Gt: Le, Le: Gt}


def negate(condition: Term) -> Term:
    match condition:
        case Compare(left, right):
            return _OPPOSITE[type(condition)](left, right)
        case Not(inner):
            return inner
    return FALSE if condition is TRUE else TRUE if condition is FALSE else Not(condition)


def implies(premise: Term, conclusion: Term) -> Term:
    return any_of(negate(premise), conclusion)


def when(condition: Term, term: Term) -> Term:
    """`term` times the indicator of `condition`."""
    if condition is FALSE or term is ZERO:
        return ZERO
    return term if condition is TRUE else If(condition, term, ZERO)


def between(lo: Term, term: Term, hi: Term) -> Term:
    return all_of(
        TRUE if lo is MINUS_INFINITY else Ge(term, lo), TRUE if hi is INFINITY else Le(term, hi)
    )


def within(ranges: Iterable[Range]) -> Term:
    """The condition that every index lies in its range."""
    return all_of(*(between(lo, index, hi) for index, lo, hi in ranges))


def over(binder: type[Binder], body: Term, ranges: Iterable[Range]) -> Term:
    """Nested binders, the first range outermost."""
    for limits in reversed(tuple(ranges)):
        body = binder(body, *limits)
    return body


def exists(condition: Term, ranges: Iterable[Range]) -> Term:
    return Not(over(ForAll, negate(condition), ranges))


def unbind(binder: type[Binder], term: Term) -> tuple[Term, tuple[Range, ...]]:
    """The inverse of `over`."""
    ranges = []
    while isinstance(term, binder):
        ranges.append(Range(term.index, term.lo, term.hi))
        term = term.body
    return term, tuple(ranges)


def operands(cls: type[Node], term: Term) -> tuple[Term, ...]:
    """The parts of a nested sum, product, conjunction or disjunction."""
    if type(term) is not cls:
        return () if cls is And and term is TRUE else (term,)
    return tuple(x for part in term.args for x in operands(cls, part))
