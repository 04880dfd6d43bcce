"""A polynomial as a sum, a product or a bound, in the order that a textbook has.

(1 - rho) rho^(n + 1), (lambda/mu)^n, 1 + rho + rho^2, n < c. Side conditions are not regarded:
whoever needs the result to be equal asks the kernel.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from fractions import Fraction
from itertools import combinations

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.poly import Monomial, Number, Poly, constant, monomial_term, product, read
from symq.kernel.syntax import free, is_discrete, is_integer
from symq.kernel.terms import ONE, ZERO, Term
from symq.simplify.formal import factors, formal
from symq.simplify.scope import Scope
from symq.simplify.size import size

_MOST_TERMS = 4
MIRRORED: Mapping[type, type[t.Compare]] = {t.Lt: t.Gt, t.Gt: t.Lt, t.Le: t.Ge, t.Ge: t.Le}


def as_product(poly: Poly, scope: Scope) -> Term:
    coefficient, found = factors(poly)
    return _product(coefficient, found.items(), scope)


def as_sum(poly: Poly, scope: Scope) -> Term:
    """The powers of a ratio have polynomials in the integers as their coefficients."""
    groups: dict[Monomial, list[tuple[Monomial, Number]]] = {}
    has_powers = any(isinstance(x, t.Pow) and not is_discrete(x) for x in poly.atoms)
    for monomial, coefficient in poly:
        whole = frozenset(x for x in monomial if has_powers and _is_count(x[0]) and x[1] > 0)
        groups.setdefault(monomial - whole, []).append((whole, coefficient))
    rows = [(m, Poly(items)) for m, items in groups.items()]
    if len(rows) == 1:
        rows = [(m, constant(c)) for m, c in poly]
    is_index = all(map(is_integer, poly.atoms))
    places = {}
    for m, c in rows:
        term = as_product(Poly([(m, 1)]) * c.factored(), scope)
        degree, ranks = _place(m, scope, is_index)
        places[term] = degree, is_negated(term) and not (has_powers or is_index), ranks
    return t.add(*positive_first(sorted(places, key=places.__getitem__)))


def as_comparison(kind: type[t.Compare], poly: Poly, scope: Scope) -> Term:
    """0 < poly, or another `kind`, without factors of known sign and without minus signs."""
    coefficient, found = factors(poly)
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
    return kind(*sides)


def as_bound(kind: type[t.Compare], poly: Poly, scope: Scope) -> Term:
    """poly < 0, or another `kind`, for an integer. An index or the state stands on the left."""
    ranks = {m: _subject(monomial_term(m), scope) for m, _ in poly if m}
    first = min(ranks, key=ranks.__getitem__)
    if poly.terms[first] < 0:
        poly, kind = poly.scaled(-1), MIRRORED.get(kind, kind)
    if kind in MIRRORED:
        kind, poly = _sharpened(kind, poly, scope)
    subject = Poly((m, c) for m, c in poly if m and c > 0 and ranks[m][0] == ranks[first][0])
    left, right = as_sum(subject, scope), as_sum(subject - poly, scope)
    return kind(left, scope.as_value_of(left, right))


def _subject(term: Term, scope: Scope) -> tuple[int, tuple[object, ...]]:
    is_index = isinstance(term, Symbol) and term not in scope.order
    return 0 if is_index else 1 + scope.is_constant(term), scope.rank(term)


def _sharpened(kind: type[t.Compare], poly: Poly, scope: Scope) -> tuple[type[t.Compare], Poly]:
    """n < 1 is n = 0, n > 0 is n >= 1, and n <= c - 1 is n < c."""
    step = 1 if kind in (t.Lt, t.Le) else -1
    weak = poly + constant(step if kind in (t.Lt, t.Gt) else 0)
    if scope.context.proves(t.Ge(weak.scaled(step).term(), ZERO)):
        return t.Eq, weak
    if weak.offset == step and len(weak) > 2:
        return t.Lt if step > 0 else t.Gt, weak - constant(step)
    return t.Le if step > 0 else t.Ge, weak


def positive_first(terms: list[Term]) -> list[Term]:
    """1 - x, and not -x + 1."""
    first = next((place for place, x in enumerate(terms) if not is_negated(x)), 0)
    return [*terms[first : first + 1], *terms[:first], *terms[first + 1 :]]


def _is_count(term: Term) -> bool:
    return isinstance(term, Symbol) and bool(term.is_integer)


def _place(monomial: Monomial, scope: Scope, is_index: bool) -> tuple[object, ...]:
    """n - c + 1, but 1 + rho + rho^2."""
    degree = sum(
        abs(times) * (1 if isinstance(x, Symbol | t.Named) else 9) for x, times in monomial
    )
    ranks = sorted((scope.rank(x), -times) for x, times in monomial)
    return -degree if is_index else degree, ranks


def is_negated(term: Term) -> bool:
    first = t.operands(t.Mul, term)[0]
    return bool(first.is_Rational and first.p < 0)


def one_fraction(*terms: Term) -> Term:
    """Their product, cancelled, with the numbers in front and all divisors under one line."""
    coefficient, parts = Fraction(1), list[tuple[Term, int]]()
    for factor in t.operands(t.Mul, t.mul(*terms)):
        is_divisor = isinstance(factor, t.Pow) and factor.exponent is t.MINUS_ONE
        for x in t.operands(t.Mul, factor.base) if is_divisor else (factor,):
            if x.is_Rational:
                coefficient *= t.fraction(x) ** (-1 if is_divisor else 1)
            elif (opposite := (x, 1 if is_divisor else -1)) in parts:
                parts.remove(opposite)
            else:
                parts.append((x, -1 if is_divisor else 1))
    return _fraction(coefficient, parts)


def _is_nonnegative(poly: Poly, scope: Scope) -> bool:
    """Z3 is slow on a long polynomial, and the answer is only a matter of looks."""
    if _is_mixed(poly) and any(len(m) > 1 and t.Named in map(type, dict(m)) for m, _ in poly):
        # It is as slow on a product with a quotient, which may cancel once it is written out.
        scale, found = factors(formal(poly.term()))
        odd = (read(x) for x, times in found.items() if times % 2)
        poly = product(filter(_is_mixed, odd)).expanded().scaled(scale)
    if len(poly) > _MOST_TERMS or not _is_mixed(poly):
        return all(coefficient > 0 for _, coefficient in poly)
    return scope.context.proves(t.Ge(poly.term(), ZERO))


def _is_mixed(poly: Poly) -> bool:
    return len({coefficient > 0 for _, coefficient in poly}) > 1


def _group(group: Term, scope: Scope) -> tuple[Term, int]:
    """A sum and a sign, the sum being positive if its sign is known."""
    poly = read(group)
    if _is_nonnegative(poly, scope):
        sign = 1
    elif _is_nonnegative(poly.scaled(-1), scope):
        sign = -1
    elif all(map(is_integer, poly.atoms)) or not poly.offset:
        sign = 1 if max(poly, key=lambda item: _place(item[0], scope, False))[1] > 0 else -1
    else:
        sign = 1 if poly.offset > 0 else -1
    return as_sum(poly.scaled(sign), scope), sign


def _product(coefficient: Number, items: Iterable[tuple[Term, int]], scope: Scope) -> Term:
    whole: dict[Term, int] = {}
    exponents: dict[Term, Poly] = {}
    growth = Poly()
    for x, times in items:
        if isinstance(x, t.Exp):
            growth += formal(x.argument, _same).scaled(times)
        elif isinstance(x, t.Pow) and free(x.exponent) and is_integer(x.exponent):
            exponents[x.base] = exponents.get(x.base, Poly()) + read(x.exponent).scaled(times)
        else:
            whole[x] = times
    parts = [(t.Exp(as_sum(growth, scope)), 1)] if growth else []
    rest = Poly([(frozenset(whole.items()), coefficient)])
    for exponent, base in _by_exponent(exponents, scope).items():
        [(monomial, scale)] = base
        shift = _shared(base, rest)
        rest *= base**-shift
        above = _product(scale, monomial, scope)
        power = as_sum(exponent + constant(shift), scope)
        if scale.numerator == 1 and all(times < 0 for _, times in monomial):
            parts.append((t.Pow(as_product(base**-1, scope), power), -1))
        else:
            parts.append((t.Pow(above, power), 1))
    coefficient, whole = factors(rest)
    for x, times in whole.items():
        if isinstance(x, t.Add):
            x, sign = _group(x, scope)
            coefficient *= sign ** abs(times)
        elif isinstance(x, t.Pow):
            x = t.Pow(*(as_sum(formal(part, _same).expanded(), scope) for part in x.args))
        parts.append((x, times))
    if coefficient < 0:
        coefficient, parts = _without_minus(coefficient, parts, scope)
    parts.sort(key=lambda item: (_kind(item[0], scope), scope.rank(item[0])))
    return _fraction(Fraction(coefficient), parts)


def _without_minus(
    coefficient: Number, parts: list[tuple[Term, int]], scope: Scope
) -> tuple[Number, list[tuple[Term, int]]]:
    """A difference whose sign is not known can take the minus sign."""
    for place, (x, times) in sorted(enumerate(parts), key=lambda item: -len(item[1][0].args)):
        is_difference = isinstance(x, t.Add) and any(map(is_negated, x.args))
        if is_difference and times % 2 and not _is_nonnegative(formal(x, _same), scope):
            turned = as_sum(formal(x, _same).expanded().scaled(-1), scope)
            return -coefficient, [*parts[:place], (turned, times), *parts[place + 1 :]]
    return coefficient, parts


def _same(term: Term) -> Term:
    return term


def _by_exponent(exponents: dict[Term, Poly], scope: Scope) -> dict[Poly, Poly]:
    """Each exponent with the product of the bases that are raised to it."""
    found: dict[Poly, Poly] = {}
    for base, whole in exponents.items():
        varying = [m for m, _ in whole if not scope.is_constant(monomial_term(m))]
        is_mixed = len({free(monomial_term(m)) & scope.state for m in varying}) > 1
        apart = is_mixed or (base.is_Rational and any(c not in (1, -1) for _, c in whole))
        for exponent in [Poly([item]) for item in whole] if apart else [whole] * bool(whole):
            unit, times = _unit(exponent, scope)
            found[unit] = found.get(unit, constant(1)) * _base(base) ** times
    for a, b in combinations(list(found), 2):  # A divisor mu^(a + b) is shared out.
        if {a, b, a + b} <= found.keys() and max(factors(found[a + b])[1].values(), default=1) < 0:
            shared = found.pop(a + b)
            found[a], found[b] = found[a] * shared, found[b] * shared
    return found


def _unit(exponent: Poly, scope: Scope) -> tuple[Poly, int]:
    """`exponent` as a multiple of one that is not negative, where that can be told."""
    lead = min(exponent, key=lambda item: _place(item[0], scope, True))[1]
    times = abs(int(lead)) if all(c in (lead, -lead) for _, c in exponent) else 1
    if not scope.context.proves(t.Ge(exponent.term(), ZERO)) and (
        lead < 0 or scope.context.proves(t.Le(exponent.term(), ZERO))
    ):
        times = -times
    return exponent.scaled(Fraction(1, times)), times


def _base(base: Term) -> Poly:
    return formal(base, _same).factored()


def _shared(base: Poly, rest: Poly) -> int:
    """How many more powers of `base` the monomial `rest` holds, as rho * rho^n holds one."""
    (scale, own), (_, others) = factors(base), factors(rest)
    if not own:
        return 0
    shifts = [int(others.get(x, 0) / times) for x, times in own.items()]
    if min(shifts) * max(shifts) <= 0:
        return 0
    shift = min(shifts, key=abs)
    return shift if abs(scale) == 1 or abs(shift) == 1 else 0


def _kind(factor: Term, scope: Scope) -> tuple[bool, int]:
    """Constants come first. Among them, counts come before rates, and factorials last."""
    kinds = (t.Binomial, Symbol | t.Named | t.Ref, t.Add, t.Exp | t.Pow, t.Factorial, object)
    kind = next(place for place, kind in enumerate(kinds) if isinstance(factor, kind))
    if scope.for_rates and is_integer(factor) and not isinstance(factor, t.Binder):
        return False, -1
    return not scope.is_constant(factor), -1 if _is_count(factor) else kind


def _fraction(coefficient: Fraction, parts: list[tuple[Term, int]]) -> Term:
    def side(sign: int) -> list[Term]:
        chosen = ((x, sign * times) for x, times in parts if sign * times > 0)
        return [x if times == 1 else t.Pow(x, t.number(times)) for x, times in chosen]

    if not parts or not coefficient:
        return t.number(coefficient)
    above = t.mul(t.number(coefficient.numerator), *side(1))
    below = t.mul(t.number(coefficient.denominator), *side(-1))
    return above if below is ONE else t.div(above, below)
