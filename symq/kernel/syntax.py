"""Walking terms and substituting into them, without evaluating or capturing an index."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping
from functools import lru_cache

from sympy import Symbol

from .terms import (
    Abs,
    Add,
    And,
    At,
    Binder,
    Binomial,
    Components,
    Factorial,
    First,
    Floor,
    If,
    Len,
    Max,
    Min,
    Mod,
    Mul,
    Named,
    Node,
    OverStates,
    Pow,
    Prod,
    Ref,
    Shift,
    Sum,
    Term,
    Vector,
)


@lru_cache(maxsize=1 << 20)
def free(term: Term) -> frozenset[Symbol]:
    """The symbols that the value of `term` depends on, names of families included."""
    match term:
        case Symbol():
            return frozenset((term,))
        case Named(_, body):
            return free(body)
        case Binder(body, index, lo, hi):
            return (free(body) - {index}) | free(lo) | free(hi)
        case OverStates(body, variables):
            return free(body) - free(variables)
    return frozenset().union(*map(free, term.args))


@lru_cache(maxsize=1 << 20)
def kinds(term: Term) -> frozenset[type]:
    """The operators that occur in `term`."""
    parts = (term.body,) if isinstance(term, Named) else term.args
    return frozenset((type(term),)).union(*map(kinds, parts))


def subterms(term: Term) -> Iterator[Term]:
    """Each distinct part of `term` once, outermost first, looking through names."""
    seen, stack = set(), [term]
    while stack:
        if (part := stack.pop()) not in seen:
            seen.add(part)
            yield part
            stack.extend((part.body,) if isinstance(part, Named) else reversed(part.args))


def mapped(term: Term, change: Callable[[Term], Term]) -> Term:
    """`term` with `change` applied to each of its arguments."""
    return type(term)(*map(change, term.args)) if term.args else term


def plain(term: Term) -> Term:
    """`term` without the names round it."""
    return plain(term.body) if isinstance(term, Named) else term


def fresh(index: Symbol, taken: Collection[Symbol]) -> Symbol:
    """`index`, with primes until its name differs from every name in `taken`."""
    names, name = {symbol.name for symbol in taken}, index.name
    while name in names:
        name += "'"
    return Symbol(name, integer=True) if index.is_integer else Symbol(name)


def substitute(term: Term, values: Mapping[Symbol, Term]) -> Term:
    """Replace free symbols, all at once. A name that would become misleading is dropped."""
    if free(term).isdisjoint(values):
        return term
    return _substituted(term, frozenset(x for x in values.items() if x[1] != x[0]))


@lru_cache(maxsize=1 << 14)
def _substituted(term: Term, changes: frozenset[tuple[Symbol, Term]]) -> Term:
    done: dict[Term, Term] = {}
    values = dict(changes)
    changed = frozenset(values)

    def visit(part: Term) -> Term:
        if free(part).isdisjoint(changed):
            return part
        if part not in done:
            done[part] = rebuild(part)
        return done[part]

    def rebuild(part: Term) -> Term:
        match part:
            case Symbol():
                return values[part]
            case Named(Ref(name, indices, arguments), body):
                if free(body) & changed <= free(indices) | free(arguments):
                    return Named(Ref(name, visit(indices), visit(arguments)), visit(body))
                return visit(body)
            case Named(_, body):
                return visit(body)
            case Binder(body, index, lo, hi):
                inner = {s: values[s] for s in free(body) & changed if s != index}
                incoming = frozenset().union(*map(free, inner.values()))
                if any(symbol.name == index.name for symbol in incoming):
                    inner[index] = fresh(index, incoming | free(body))
                return type(part)(
                    substitute(body, inner), inner.get(index, index), visit(lo), visit(hi)
                )
            case OverStates(body, variables):
                return OverStates(
                    substitute(body, {s: values[s] for s in free(part) & changed}), variables
                )
        return type(part)(*map(visit, part.args))

    return visit(term)


@lru_cache(maxsize=1 << 20)
def is_integer(term: Term) -> bool:
    """Whether the form of `term` alone makes it an integer."""
    match term:
        case At(Vector() | Named() | If() | At() | Components() | Shift() as items, _):
            return is_integer(items)
        case Shift(array, _):
            return isinstance(array, Symbol) or is_integer(array)
        case First(_, _, _, hi):
            return is_integer(hi)
        case At() | Len() | Floor() | Factorial():
            return True
        case Ref(name, _, _):
            return bool(name.is_integer)
        case Named(_, body) | Sum(body) | Prod(body) | Components(body):
            return is_integer(body)
        case If(_, then, otherwise):
            return is_integer(then) and is_integer(otherwise)
        case Pow(base, exponent):
            return is_integer(base) and bool(exponent.is_Integer and exponent.p >= 0)
        case Add() | Mul() | Min() | Max() | Abs() | Mod() | Binomial() | Vector():
            return all(map(is_integer, term.args))
    return not isinstance(term, Node) and bool(getattr(term, "is_integer", False))


@lru_cache(maxsize=1 << 20)
def key(term: Term) -> str:
    """A spelling of `term` that gives terms the same order in every run."""
    if isinstance(term, Node):
        return f"{type(term).__name__}({','.join(map(key, term.args))})"
    return str(term.name if isinstance(term, Symbol) else term)


@lru_cache(maxsize=1 << 18)
def ordered(term: Term) -> Term:
    """`term` with its sums, products and conjunctions sorted, as they are in a normal form."""
    if not isinstance(term, Node):
        return term
    parts = [ordered(part) for part in term.args]
    if isinstance(term, (Add, Mul, And)):
        parts.sort(key=lambda part: (isinstance(term, Mul) and not part.is_Rational, key(part)))
    return type(term)(*parts)


@lru_cache(maxsize=1 << 18)
def height(term: Term) -> int:
    """How deeply sums and products are nested in `term`."""
    return isinstance(term, Binder) + max(map(height, term.args), default=0)


@lru_cache(maxsize=1 << 20)
def is_discrete(term: Term) -> bool:
    """Whether `term` mentions integers only."""
    return all(symbol.is_integer for symbol in free(term))
