"""Rules for powers, exponentials, logarithms, factorials, binomials and integer division.

Each writes f(n + 1) as f(n) times, or plus, something simpler, after deciding the side
condition under which that is true.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from fractions import Fraction

from . import terms as t
from .context import Context
from .integers import small_factors
from .poly import UNIT, Monomial, Poly, atom, constant, monomial_term, product, total
from .rings import remainder
from .symmetry import oriented
from .syntax import free, fresh, is_integer, key, kinds
from .terms import MINUS_ONE, ONE, ZERO, Term
from .values import Stuck, decide, normal, require, rule, surely, value

_LARGEST = 20_000  # exponent or factorial that is worked out
_FARTHEST = 64  # shift that is undone step by step


@rule.register
def _power(term: t.Pow, context: Context) -> Poly:
    base, exponent = value(term.base, context), _exponent(term.exponent, context)
    if base == constant(1) or not exponent:
        return constant(1)
    whole = is_integer(exponent.term())
    if not whole:
        require(t.Ge(term.base, ZERO), context, "is a root of a negative number", term)
    harmless = _is_plainly_nonnegative(exponent, context) or _is_positive_sum(term.base, context)
    if not harmless and decide(t.Eq(term.base, ZERO), context):
        require(t.Ge(term.exponent, ZERO), context, "divides by zero", term)
        return constant(decide(t.Eq(term.exponent, ZERO), context))
    if not base.factored():
        return constant(decide(t.Eq(term.exponent, ZERO), context))
    if not -_LARGEST <= exponent.offset <= _LARGEST:
        raise Stuck("is too large", term)
    if exponent.is_constant and whole:
        return reduced(base ** int(exponent.offset), context)
    factors = list(_factors(base, context))
    if not whole and not all(surely(t.Ge(factor, ZERO), context) for factor, _ in factors):
        factors = [(base.term(), 1)]
    powers = (_raised(factor, exponent.scaled(times), context) for factor, times in factors)
    return reduced(product(powers), context)


def _exponent(term: Term, context: Context) -> Poly:
    poly = value(term, context).expanded()
    if poly.is_constant or (turned := oriented(poly.term(), context)) == poly.term():
        return poly
    return value(turned, context).expanded()


def _is_plainly_nonnegative(exponent: Poly, context: Context) -> bool:
    """Then b^(m + n) = b^m b^n even at b = 0."""
    return all(c > 0 and context.proves(t.Ge(monomial_term(m), ZERO)) for m, c in exponent)


def _is_positive_sum(term: Term, context: Context) -> bool:
    """A sign that shows in sums as they were written is lost in their normal form, unless noted."""
    if t.Sum not in kinds(term) or not context.proves(t.Gt(term, ZERO)):
        return False
    for monomial, _ in value(term, context).factored():
        context.note(*(t.Ne(factor, ZERO) for factor, _ in monomial))
    return True


def _factors(base: Poly, context: Context) -> Iterator[tuple[Term, int]]:
    """Integers and atoms with their multiplicities, each turned positive if its sign is known."""
    [(monomial, coefficient)] = base.factored()
    for factor, times in sorted(monomial, key=lambda item: key(item[0])):
        if not context.proves(t.Ge(factor, ZERO)) and context.proves(t.Le(factor, ZERO)):
            factor = value(factor, context).scaled(-1).term()
            coefficient = -coefficient if times % 2 else coefficient
        yield factor, times
    for part, sign in ((coefficient.numerator, 1), (coefficient.denominator, -1)):
        yield from ((t.number(x), sign * times) for x, times in small_factors(part))


def _raised(base: Term, exponent: Poly, context: Context) -> Poly:
    if isinstance(base, t.Exp):
        return value(t.Exp(t.mul(base.argument, exponent.term())), context)
    if isinstance(base, t.Pow) and context.proves(t.Gt(base.base, ZERO)):
        return value(t.Pow(base.base, t.mul(base.exponent, exponent.term())), context)
    whole = math.floor(exponent.offset)
    rest = _split_exponent(exponent - constant(whole), lambda part: t.Pow(base, part))
    return value(base, context) ** whole * rest


def _split_exponent(exponent: Poly, power: Callable[[Term], Term]) -> Poly:
    return product(
        atom(power(t.mul(t.number(Fraction(1, c.denominator)), monomial_term(m))), c.numerator)
        for m, c in exponent
    )


def reduced(poly: Poly, context: Context) -> Poly:
    """Apply sqrt(b)^2 = b and ((-1)^n)^2 = 1, which the ring does not know."""

    def reduce(factor: Term, times: int) -> Poly:
        if isinstance(factor, (t.Pow, t.Exp)):
            if isinstance(factor, t.Pow) and factor.base is MINUS_ONE:
                return atom(factor, times % 2)
            scale = t.operands(t.Mul, factor.args[-1])[0]
            if scale.is_Rational and not 0 <= times < scale.q:
                whole = t.mul(t.number(times // scale.q * scale.q), factor.args[-1])
                outer = type(factor)(*factor.args[:-1], whole)
                return value(outer, context) * atom(factor, times % scale.q)
        return atom(factor, times)

    def has_root(monomial: Monomial) -> bool:
        return any(isinstance(x, (t.Pow, t.Exp)) and times != 1 for x, times in monomial)

    return total(
        product(reduce(*item) for item in m).scaled(c) if has_root(m) else Poly([(m, c)])
        for m, c in poly
    )


@rule.register
def _exponential(term: t.Exp, context: Context) -> Poly:
    result = constant(1)
    for monomial, coefficient in _exponent(term.argument, context):
        part = Poly([(monomial, coefficient)])
        logs = [x for x, times in monomial if isinstance(x, t.Log) and times == 1]
        if len(logs) == 1:
            result *= value(t.Pow(logs[0].argument, (part * atom(logs[0], -1)).term()), context)
        else:
            result *= _split_exponent(part, t.Exp)
    return result


@rule.register
def _logarithm(term: t.Log, context: Context) -> Poly:
    require(t.Gt(term.argument, ZERO), context, "is the log of a number that is not positive", term)
    argument = value(term.argument, context)
    if not argument.factored():
        raise Stuck("is the log of zero", term)
    factors = list(_factors(argument, context))
    if not all(surely(t.Gt(factor, ZERO), context) for factor, _ in factors):
        return atom(t.Log(argument.term()))

    def log(factor: Term) -> Poly:
        if isinstance(factor, t.Pow) and context.proves(t.Gt(factor.base, ZERO)):
            return value(t.mul(factor.exponent, t.Log(factor.base)), context)
        return value(factor.argument, context) if isinstance(factor, t.Exp) else atom(t.Log(factor))

    return total(log(factor).scaled(times) for factor, times in factors)


@rule.register
def _factorial(term: t.Factorial, context: Context) -> Poly:
    poly = value(term.argument, context).expanded()
    n, shift = poly.term(), poly.offset
    if not is_integer(n) or not -_LARGEST <= shift <= _LARGEST:
        raise Stuck("is not the factorial of an integer of moderate size", term)
    require(t.Ge(n, ZERO), context, "is the factorial of a negative number", term)
    if poly.is_constant:
        return constant(math.factorial(int(shift)))
    if not shift or not -_FARTHEST <= shift <= _FARTHEST:
        return atom(t.Factorial(n))
    if shift < 0:
        return value(t.div(t.Factorial(t.plus(n, 1)), t.plus(n, 1)), context)
    return value(t.If(t.Eq(n, ZERO), ONE, t.mul(n, t.Factorial(t.plus(n, -1)))), context)


@rule.register
def _binomial(term: t.Binomial, context: Context) -> Poly:
    a, k = (value(x, context).expanded().term() for x in term.args)
    if not is_integer(k):
        raise Stuck("has a lower entry that is not an integer", term)
    if decide(t.Lt(k, ZERO), context):
        return Poly()
    rest = normal(t.sub(a, k), context)
    if is_integer(a) and not k.is_Integer and decide(t.Ge(a, ZERO), context):
        quotient = t.div(t.Factorial(a), t.mul(t.Factorial(k), t.Factorial(rest)))
        return value(t.when(t.Le(k, a), quotient), context)
    j = fresh(t.integer("j"), free(a) | free(k))
    factor = t.add(rest, j) if free(a) & free(k) else t.sub(t.plus(a, 1), j)
    return value(t.div(t.Prod(factor, j, ONE, k), t.Factorial(k)), context)


@rule.register
def _remainder(term: t.Mod, context: Context) -> Poly:
    if (found := remainder(term, context)) is not None:
        return found
    a, b = term.args
    if free(b) and surely(t.And(t.Ge(t.add(a, b), ZERO), t.Lt(a, t.add(b, b))), context):
        # At most once round a ring. Without the quotient a/b, the cases stay linear.
        below, above = t.add(a, b), t.sub(a, b)
        return value(t.If(t.Lt(a, ZERO), below, t.If(t.Lt(a, b), a, above)), context)
    times = t.Floor(t.Mul(a, t.Pow(b, MINUS_ONE)))  # The helpers would drop 1/b beside a zero.
    return value(t.Add(a, t.Mul(MINUS_ONE, b, times)), context)


@rule.register
def _floor(term: t.Floor, context: Context) -> Poly:
    poly = value(term.argument, context).expanded()
    whole = total(Poly([(m, c // 1)]) for m, c in poly if m == UNIT or is_integer(monomial_term(m)))
    rest = poly - whole
    return whole if rest.is_constant else whole + _quotient(rest, context)


def _quotient(poly: Poly, context: Context) -> Poly:
    """floor(x + c) is floor(x) and a carry, when c is small."""
    x = poly.term()
    if surely(t.Ge(x, MINUS_ONE), context) and surely(t.Lt(x, t.number(2)), context):
        return value(t.If(t.Lt(x, ZERO), MINUS_ONE, t.when(t.Ge(x, ONE), ONE)), context)
    main = Poly((m, c) for m, c in poly if any(times > 0 for _, times in m))
    small = (poly - main).term()
    if not main or main == poly or not surely(t.between(MINUS_ONE, small, ONE), context):
        return atom(t.Floor(x))
    below = t.Floor(main.term())
    carry = t.If(t.Lt(x, below), MINUS_ONE, t.when(t.Ge(x, t.plus(below, 1)), ONE))
    return value(t.add(below, carry), context)
