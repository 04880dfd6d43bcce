"""The shortest way that we find to write a formula, using the names in scope."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import lru_cache, partial

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.clock import briefly
from symq.kernel.field import Field
from symq.kernel.poly import Poly, atom, constant, product
from symq.kernel.syntax import free, fresh, key, kinds, plain, substitute
from symq.kernel.terms import ZERO, Term
from symq.model.folding import closed, fold
from symq.simplify.formal import (
    as_product,
    as_sum,
    factors,
    formal,
    is_negated,
    one_fraction,
    positive_first,
)
from symq.simplify.scope import Scope

# A longer formula, or one with more denominators, is tidied only part by part.
_LONGEST, _MOST_DIVISORS, _MOST_TESTS = 250, 5, 4
_STEPS, _KEPT = 45_000, 2

_FLIPPED: Mapping[type, type[t.Compare]] = {t.Gt: t.Lt, t.Ge: t.Le}


@lru_cache(maxsize=1 << 16)
def size(term: Term) -> float:
    """Roughly the ink that `term` takes. A name is cheaper than a parameter."""
    if isinstance(term, t.Named):
        return 0.5
    if isinstance(term, t.Pow) and term.exponent is t.MINUS_ONE:
        return size(term.base) + 0.6 + 0.5 * _has_fraction(term.base)
    if isinstance(term, t.Pow) and term.exponent.is_Integer:
        return size(term.base) + 0.5
    if term.is_Rational:
        return 0.1 if term is t.MINUS_ONE else 0.6 if term.q == 1 else 1.2
    return sum(map(size, term.args)) + 0.2 if term.args else 1


def _has_fraction(term: Term) -> bool:
    parts = (x for part in t.operands(t.Add, term) for x in t.operands(t.Mul, part))
    return any(isinstance(x, t.Pow) and x.exponent is t.MINUS_ONE for x in parts)


def checked(term: Term, scope: Scope) -> Term:
    """`tidy(term)` if the kernel agrees that it is the same, and else `term`."""

    def work() -> Term | None:
        new = tidy(term, scope)
        return new if scope.equal(new, term) else None

    if size(term) > _LONGEST:
        return _cancelled(term)
    found = None if term.is_Atom else briefly(_STEPS, work)
    return term if found is None else found


def _cancelled(term: Term) -> Term:
    """A quotient of long quotients, in lowest terms."""
    inner = (x.base for x in t.operands(t.Mul, term) if isinstance(x, t.Pow))
    if (
        not any(isinstance(x, t.Mul) and _has_fraction(x) for x in inner)
        or len(_divisors(term)) > 3
    ):
        return term
    field = Field([term])
    return min(term, field.term(field.of(term)), key=size)


def cased(term: Term, scope: Scope) -> Term:
    """Like `checked`, with the choices that depend on the parameters brought to the front."""
    tests = list(dict.fromkeys(x for x in _tests(term, scope) if scope.is_fixed(x)))
    if not 0 < len(tests) <= _MOST_TESTS:
        return checked(term, scope)
    if (known := decided(term, scope, opaque=False)) != term:
        return cased(known, scope)
    sides = [cased(term, scope.in_case(x)) for x in (tests[0], t.negate(tests[0]))]
    return sides[0] if sides[0] == sides[1] else t.If(tests[0], *sides)


def _tests(term: Term, scope: Scope) -> Iterator[Term]:
    if isinstance(term, t.If):
        yield term.condition
    if t.If in kinds(term) and not isinstance(term, t.Named | t.Binder):
        yield from (x for part in term.args for x in _tests(part, scope))


def decided(term: Term, scope: Scope, opaque: bool = True) -> Term:
    """With the choices made that the parameters settle. With `opaque`, inside names too."""
    if t.If not in kinds(term) or (isinstance(term, t.Named) and not opaque):
        return term
    if isinstance(term, t.If) and scope.is_fixed(test := term.condition):
        for side, fact in ((term.then, test), (term.otherwise, t.negate(test))):
            if scope.context.knows(fact) or scope.holds(fact):
                return decided(side, scope, opaque)
    return type(term)(*(decided(part, scope, opaque) for part in term.args))


def tidy(term: Term, scope: Scope) -> Term:
    """A proposal: nothing here is checked."""
    memo = scope.context.memo
    if (
        name := ("tidy", term, scope.names, scope.opaque, scope.relations, scope.state)
    ) not in memo:
        memo[name] = _tidy(term, scope)
    return memo[name]


def _tidy(term: Term, scope: Scope) -> Term:
    if isinstance(term, t.If):
        return _inside(scope, term)
    best = _with_names(term, scope) if _is_short(term) else None
    if best is None or size(best) > 6:
        parts = _by_parts(term, scope)
        if best is None or (size(parts) < size(best) and is_negated(parts) <= is_negated(best)):
            best = parts
    return best


def _is_short(term: Term) -> bool:
    return size(term) <= 4 * _LONGEST and len(_divisors(term)) <= _MOST_DIVISORS


@lru_cache(maxsize=1 << 16)
def _divisors(term: Term) -> frozenset[Term]:
    """The sums that `term` divides by. A common denominator multiplies them all out."""
    if not isinstance(term, t.Add | t.Mul | t.Pow) or t.Add not in kinds(term):
        return frozenset()
    is_divisor = isinstance(term, t.Pow) and term.exponent.is_negative
    return frozenset([term.base] if is_divisor else []).union(*map(_divisors, term.args))


def _by_parts(term: Term, scope: Scope) -> Term:
    match term:
        case t.Add() if len(term.args) <= 60:
            return t.add(*positive_first([tidy(part, scope) for part in term.args]))
        case t.Mul():
            return one_fraction(*(tidy(part, scope) for part in term.args))
        case t.Pow(base, t.MINUS_ONE):
            return fold(t.Pow, (tidy(base, scope), t.MINUS_ONE))
        case t.Pow(base, exponent) if exponent.is_Integer and t.Sum in kinds(base):
            return _shortest(term, scope)
    return _inside(scope, term) if isinstance(term, t.Binder) else term


def _with_names(term: Term, scope: Scope) -> Term:
    """Each name that helps takes the place of one of its parameters. A few choices are kept."""
    first = _shortest(_with_relations(term, scope), scope)
    forms = [(first, scope)]
    for name in (x for x in scope.names if free(x) <= free(first) and x not in scope.opaque):
        for form, inner in list(forms):
            for values in _inverses(name):
                with suppress(ZeroDivisionError):
                    trial = _shortest(_put(form, values, inner), inner.hiding(name))
                    forms.append((trial, inner.hiding(name)))
        forms[1:] = sorted(forms[1:], key=lambda item: size(item[0]))[:_KEPT]
    return min((form for form, _ in forms), key=size)


def _with_relations(term: Term, scope: Scope) -> Term:
    """An assumed equation may be solved for any parameter in which it is linear."""
    for relation in scope.relations:
        trials = [term]
        for values in solutions(formal(relation)):
            with suppress(ZeroDivisionError):
                trials.append(_shortest(_put(term, values, scope), scope))
        term = min(trials, key=lambda x: size(_shortest(x, scope)))
    return term


def _put(term: Term, values: Mapping[Term, Term], scope: Scope) -> Term:
    """Substitute everywhere but inside the opaque names."""
    if term in values or term in scope.opaque or not free(term) & values.keys():
        return values.get(term, term)
    if isinstance(term, t.Named):
        return _put(term.body, values, scope)
    return type(term)(*(_put(part, values, scope) for part in term.args))


@lru_cache(maxsize=1 << 10)
def _inverses(name: t.Named) -> list[dict[Term, Term]]:
    """Each way to write a parameter in terms of `name`."""
    stand_in = Symbol("#name")
    found = solutions(formal(t.sub(name.body, stand_in)))
    return [
        {x: substitute(term, {stand_in: name})}
        for values in found
        for x, term in values.items()
        if x != stand_in
    ]


def solutions(poly: Poly) -> Iterator[dict[Term, Term]]:
    """Each real symbol in which the equation poly = 0 is linear, with its value."""
    atoms = poly.numerator().atoms
    for x in sorted((x for x in atoms if isinstance(x, Symbol) and not x.is_integer), key=str):
        if (value := solutions_for(poly, x)) is not None:
            yield {x: value}


def solutions_for(poly: Poly, x: Symbol) -> Term | None:
    parts = poly.numerator().by_power(x)
    if parts.keys() != {0, 1} or any(x in free(part.term()) for part in parts.values()):
        return None
    return (parts[0].scaled(-1) * parts[1] ** -1).term()


def _shortest(term: Term, scope: Scope) -> Term:
    poly = _merged(formal(term, partial(_inside, scope)), scope)
    forms = [as_product(poly, scope)]
    if poly.factored() and len(spread := poly.factored().expanded()) in range(2, 5):
        forms.append(as_sum(spread, scope))
    for name in sorted(scope.opaque & poly.expanded().atoms, key=key):
        parts = sorted(poly.expanded().by_power(name).items(), key=lambda item: -item[0])
        if len(parts) == 2:
            terms = [as_product(x * atom(name, n), scope) for n, x in parts]
            forms.append(t.add(*positive_first(terms)))
    return min(forms, key=size)


def _merged(poly: Poly, scope: Scope) -> Poly:
    """Products over one range are one product."""
    found = factors(poly)[1] if t.Prod in kinds(poly.term()) else {}
    for first in (x for x in found if isinstance(x, t.Prod)):
        alike = [x for x in found if isinstance(x, t.Prod) and x.args[2:] == first.args[2:]]
        if len(alike) > 1:
            index = t.integer("#merged")
            bodies = (
                t.Pow(substitute(x.body, {x.index: index}), t.number(found[x])) for x in alike
            )
            whole = _inside(scope, t.Prod(t.mul(*bodies), index, first.lo, first.hi))
            merged = constant(1) if whole.body is t.ONE else atom(whole)
            return poly.factored() * merged * product(atom(x, -found[x]) for x in alike)
    return poly


def _inside(scope: Scope, term: Term) -> Term:
    """An atom with its arguments tidied."""
    match term:
        case t.Named(_, body):
            return term if term in scope.opaque else _inside(scope, body)
        case t.If(condition, then, otherwise):
            sides = tidy(then, scope), tidy(otherwise, scope)
            return sides[0] if sides[0] == sides[1] else t.If(condition, *sides)
        case t.Binder(body, index, lo, hi):
            if index.name[0] in "#$" or index in scope.state:
                new = index_for(term, scope)
                body, index = substitute(body, {index: new}), new
            inner = scope.varying(index)
            return type(term)(tidy(body, inner), index, linear(lo, scope), linear(hi, scope))
        case t.Ref(name, indices, arguments):
            lists = (
                t.Vector(*(linear(x, scope) for x in part.args)) for part in (indices, arguments)
            )
            return t.Ref(name, *lists)
        case t.Log(argument):
            return t.Log(tidy(argument, scope))
        case t.Factorial() | t.Binomial() | t.Min() | t.Max() | t.Floor() | t.Abs():
            return fold(type(term), [linear(part, scope) for part in term.args])
    return term


def index_for(term: t.Binder, scope: Scope) -> Symbol:
    """A letter for the index of `term` that means nothing else."""
    taken = {*scope.order, *scope.state, *free(term), *(x.head for x in scope.names)}
    letters = (x for x in map(t.integer, "kjlmi") if fresh(x, taken) == x)
    return next(letters, fresh(t.integer("k"), taken))


def linear(term: Term, scope: Scope) -> Term:
    """A limit or an argument, multiplied out."""
    if not isinstance(plain(term), t.Add | t.Mul) or closed(term) in (float("inf"), -float("inf")):
        return term if free(term) else plain(term)
    return as_sum(formal(term, partial(_inside, scope)).expanded(), scope)


def comparison(condition: Term, scope: Scope) -> Term:
    """A comparison without factors of known sign, with positive terms on both sides."""
    if not isinstance(condition, t.Compare):
        return condition
    kind = type(condition)
    left, right = (tidy(x, scope) if t.Sum in kinds(x) else x for x in condition.args)
    if kind in _FLIPPED:
        kind, left, right = _FLIPPED[kind], right, left
    coefficient, found = factors(formal(t.sub(right, left)))
    rest = constant(1 if coefficient > 0 else -1)
    for factor, times in found.items():
        if scope.context.proves(t.Lt(factor, ZERO)):
            rest = rest.scaled((-1) ** abs(times))
        elif not scope.context.proves(t.Gt(factor, ZERO)):
            power = int(times > 0) if kind in (t.Eq, t.Ne) else abs(times)
            rest *= formal(factor).factored() ** power
    rest = rest.expanded()
    halves = (Poly((m, sign * c) for m, c in rest if sign * c > 0) for sign in (-1, 1))
    sides = [min(as_sum(x, scope), as_product(x, scope), key=size) for x in halves]
    if kind in (t.Eq, t.Ne):
        sides.sort(key=lambda side: (not free(side), scope.rank(side)))
    forms = [*_crossed(kind, left, right, scope), kind(*sides)]
    for name in scope.names:
        for level in (t.ONE, *(x for x in free(condition) - free(name) if x.is_integer)):
            if _is_multiple(t.sub(level, name), t.sub(right, left), kind, scope):
                forms.append(kind(name, level))
    best = min(forms, key=size)
    if best.left.is_Number and kind in (t.Lt, t.Le):
        return (t.Gt if kind is t.Lt else t.Ge)(best.right, best.left)
    return best


def _crossed(kind: type[t.Compare], left: Term, right: Term, scope: Scope) -> Iterator[Term]:
    """a/b < c as a < b c, with its brackets kept."""
    *above, last = t.operands(t.Mul, left)
    is_fraction = isinstance(last, t.Pow) and last.exponent is t.MINUS_ONE
    if is_fraction and not _has_fraction(right) and scope.context.proves(t.Gt(last.base, ZERO)):
        yield kind(t.mul(*above), one_fraction(right, last.base))


def _is_multiple(a: Term, b: Term, kind: type, scope: Scope) -> bool:
    if not formal(b).factored():
        return False
    ratio = (formal(a).factored() * formal(b).factored() ** -1).term()
    relation = t.Ne if kind in (t.Eq, t.Ne) else t.Gt
    return scope.context.proves(relation(ratio, ZERO))


def opened(term: Term, names: frozenset[Term]) -> Term:
    """`term` with the names that have these heads written out."""
    if isinstance(term, t.Named):
        return opened(term.body, names) if term.head in names else term
    parts = [opened(part, names) for part in term.args]
    if isinstance(term, t.Add | t.Mul):
        return t.add(*parts) if isinstance(term, t.Add) else t.mul(*parts)
    return type(term)(*parts) if parts else term
