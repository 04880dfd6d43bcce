"""Exact real numbers: integers, fractions, and SymPy constants such as exp(1/2) or sqrt(2).

The sign of a constant is settled by interval arithmetic, and its vanishing by expanding it.
Where neither succeeds the answer is `Undecided`, never a guess.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any, TypeAlias

import sympy

from symq.kernel.terms import Term

# An int, a Fraction, or an irrational SymPy constant.
Number: TypeAlias = Any

MAX_BITS = 1 << 20
MAX_FACTORS = 50_000


class Undefined(ArithmeticError):
    """The term has no value here, as with 1/0 or an index outside its range."""


class Undecided(ArithmeticError):
    """The value is beyond exact evaluation. Nothing follows from this."""


def is_rational(x: object) -> bool:
    return type(x) is int or type(x) is Fraction


def tidy(x: Number) -> Number:
    """The same number in the simplest type that holds it."""
    if type(x) is int:
        return x
    if type(x) is Fraction:
        return x.numerator if x.denominator == 1 else x
    if isinstance(x, sympy.Expr):
        return tidy(Fraction(x.p, x.q)) if x.is_Rational else x
    raise Undecided(f"{x} is not a finite number")


def constant(x: Number) -> Term:
    """`x` as a SymPy number."""
    return sympy.Rational(x.numerator, x.denominator) if isinstance(x, int | Fraction) else x


def total(numbers: Iterable[Number]) -> Number:
    return tidy(sum(numbers))


def product(numbers: Iterable[Number]) -> Number:
    return _radical(math.prod, list(numbers))


def _radical(operation: Callable[..., Number], *parts: Any) -> Number:
    """SymPy factorises what is under a root, and can fail on large factors."""
    try:
        return tidy(operation(*parts))
    except ValueError:
        raise Undecided("the root of a large number") from None


def quotient(a: Number, b: Number) -> Number:
    return product((a, power(b, -1)))


def sign(x: Number) -> int:
    if is_rational(x):
        return int(x > 0) - int(x < 0)
    import flint

    for precision in (64, 1024, 16384):
        with flint.ctx.workprec(precision):
            ball = enclosure(x)
            if ball > 0 or ball < 0:
                return 1 if ball > 0 else -1
        if precision == 64 and _radical(_expanded, x) == 0:
            return 0
    raise Undecided("the sign of a constant was not settled")


def compare(a: Number, b: Number) -> int:
    """The sign of a - b. Either may be infinite."""
    if isinstance(a, float) or isinstance(b, float):
        a, b = (x if isinstance(x, float) else 0 for x in (a, b))
    elif not (is_rational(a) and is_rational(b)):
        return sign(tidy(constant(a) - constant(b)))
    return int(a > b) - int(a < b)


def floor(x: Number) -> int:
    if is_rational(x):
        return int(x // 1)
    nearest = int(x.evalf(60).round())
    below = nearest if compare(x, nearest) >= 0 else nearest - 1
    if compare(x, below) < 0 or compare(x, below + 1) >= 0:
        raise Undecided("a constant is too large to round")
    return below


def whole(x: Number) -> int:
    """`x`, which must be an integer."""
    if type(x) is int:
        return x
    if compare(x, below := floor(tidy(x))):
        raise Undefined(f"{x} is not an integer")
    return below


def power(base: Number, exponent: Number) -> Number:
    base, exponent = tidy(base), tidy(exponent)
    if sign(base) == 0:
        if sign(exponent) < 0:
            raise Undefined("division by zero")
        return int(sign(exponent) == 0)
    if sign(base) < 0:
        exponent = whole(exponent)
    height = max(abs(base.numerator), base.denominator) if is_rational(base) else 1 << 64
    if is_rational(exponent) and abs(exponent) * (height.bit_length() - 1) > MAX_BITS:
        raise Undecided("a power is too large")
    if is_rational(base) and type(exponent) is int:
        return tidy(Fraction(base) ** exponent)
    if height >> 256:  # SymPy would try to factorise it.
        raise Undecided("the root of a large number")
    return _radical(pow, constant(base), constant(exponent))


def factorial(x: Number) -> int:
    if (n := whole(x)) < 0:
        raise Undefined(f"the factorial of {n}")
    if n > MAX_FACTORS:
        raise Undecided("a factorial is too large")
    return math.factorial(n)


def binomial(top: Number, bottom: Number) -> Number:
    if (k := whole(bottom)) < 0:
        return 0
    ways = factorial(k)
    return quotient(product(top - i for i in range(k)), ways)


def modulo(a: Number, b: Number) -> Number:
    return tidy(a - b * floor(quotient(a, b)))


def exp(x: Number) -> Number:
    return tidy(sympy.exp(constant(tidy(x))))


def log(x: Number) -> Number:
    if sign(tidy(x)) <= 0:
        raise Undefined(f"the logarithm of {x}")
    return tidy(sympy.log(constant(x)))


def circular(name: str, x: Number) -> Number:
    """sin, cos or atan."""
    return tidy(getattr(sympy, name)(constant(tidy(x))))


def roots(x: Number) -> set[Any]:
    """The roots of polynomials in `x` that are not written with radicals."""
    return set() if is_rational(x) else set(x.atoms(sympy.CRootOf))


def _expanded(x: Term) -> Term:
    """A numerator, which is plainly 0 in most cases where `x` is."""
    numerator = sympy.expand_log(x, factor=True).as_numer_denom()[0]
    for root in roots(x):
        z = sympy.Dummy()
        if (polynomial := numerator.xreplace({root: z})).is_polynomial(z):
            numerator = sympy.rem(polynomial, root.poly.as_expr(z), z).xreplace({z: root})
    return sympy.expand(numerator)


def enclosure(x: Term) -> Any:
    """An interval that certainly holds `x`."""
    from flint import arb, fmpz_poly

    if x.is_Rational:
        return arb(x.p) / arb(x.q)
    if x is sympy.E:
        return arb(1).exp()
    if x is sympy.pi:
        return arb.pi()
    if isinstance(x, sympy.CRootOf) and x.is_real:  # Both list the real roots first, in order.
        polynomial = fmpz_poly([int(c) for c in reversed(x.poly.all_coeffs())])
        return polynomial.complex_roots()[x.index][0].real
    parts = [enclosure(part) for part in x.args]
    match x:
        case sympy.Add():
            return sum(parts)
        case sympy.Mul():
            return math.prod(parts)
        case sympy.Pow():
            return parts[0] ** parts[1]
        case sympy.exp() | sympy.log() | sympy.sin() | sympy.cos() | sympy.atan():
            return getattr(parts[0], type(x).__name__)()
    raise Undecided(f"{x} is not an elementary constant")
