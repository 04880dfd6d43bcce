"""Tails that are sums of terms c t^k exp(-r t), and how to read one off a Laplace transform."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from flint import arb, arb_mat, ctx, fmpq
from sympy import Symbol

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.field import Field, Polynomial
from symq.kernel.syntax import free
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.enclosure import point
from symq.model.exact import is_rational
from symq.model.folding import closed, fold
from symq.theory.chain.process import Process
from symq.theory.theorem import Unsupported, inference
from symq.theory.waiting.worksheet import Worksheet

_TWO, _HALF = t.number(2), t.number(Fraction(1, 2))
_PRECISIONS, _ACCURACY = (256, 1024, 4096), 80  # in bits


class Mode(NamedTuple):
    """coefficient * t^power * exp(-rate * t)."""

    coefficient: Term
    power: int
    rate: Term


def power(base: Term, exponent: int) -> Term:
    return fold(t.Pow, (base, t.number(exponent))) if exponent else ONE


def factorial(k: int) -> Term:
    return t.number(math.factorial(k))


def decay(rate: Term, x: Term) -> Term:
    return ONE if x is ZERO else t.Exp(fold(t.Mul, (t.MINUS_ONE, rate, x)))


def at(modes: Iterable[Mode], x: Term) -> Term:
    polynomials: dict[Term, list[Term]] = {}
    for c, k, rate in modes:
        polynomials.setdefault(rate, []).append(fold(t.Mul, (c, power(x, k))))
    return t.add(*(t.mul(fold(t.Add, parts), decay(r, x)) for r, parts in polynomials.items()))


def collected(sheet: Worksheet, modes: Iterable[Mode], *facts: Term) -> list[Mode]:
    like: dict[tuple[int, Term], list[Term]] = {}
    for c, k, rate in modes:
        clock.tick()
        like.setdefault((k, rate), []).append(c)
    found = (Mode(sheet.tidy(t.add(*parts), *facts), *key) for key, parts in like.items())
    return [x for x in found if x.coefficient is not ZERO]


def beyond(mode: Mode, extra: int = 0) -> Iterator[Mode]:
    """The integral of x^extra times `mode`, from t to infinity. By parts."""
    c, k, rate = mode.coefficient, mode.power + extra, mode.rate
    for j in range(k + 1):
        scale = t.number(math.factorial(k) // math.factorial(j))
        yield Mode(t.div(t.mul(scale, c), power(rate, k + 1 - j)), j, rate)


def with_service(modes: Iterable[Mode], rate: Term, equal: Term | None) -> Iterator[Mode]:
    """The tail of T + S, from that of T and an exponential S. Only the rate `equal` is `rate`.

    P(T + S > t) is exp(-rate t) (1 + the integral to t of rate exp(rate x) P(T > x)).
    """
    yield Mode(ONE, 0, rate)
    for c, k, own in modes:
        if own == equal:
            yield Mode(t.div(t.mul(c, rate), t.number(k + 1)), k + 1, rate)
            continue
        parts = list(beyond(Mode(t.mul(c, rate), k, t.sub(own, rate))))
        yield parts[0]._replace(rate=rate)
        yield from (Mode(t.neg(x.coefficient), x.power, own) for x in parts)


@inference(cites="a Laplace transform determines its law")
def inversion(_: Process) -> None:
    """The tail of a time with transform f has the transform (1 - f(s))/s."""


def inverted(sheet: Worksheet, term: Term, s: Symbol) -> list[Mode]:
    """The function whose Laplace transform is `term`.

    A fraction is (c, k, r) for c/(s + r)^k, or (a, b, r, d) for (a (s + r) + b)/((s + r)^2 - d).
    """
    if (fractions := sheet.advice.fractions(term, s)) is None:
        raise Unsupported("the transform has no partial fractions with real roots to write down")
    whole, modes = list[Term](), list[Mode]()
    for fraction in fractions:
        if not (free(t.Vector(*fraction)) <= free(term) - {s}):
            raise Unsupported("the partial fractions were not confirmed")
        for part in filter(free, fraction):
            _keep_defined(sheet, part)
        own, more = _simple(s, *fraction) if len(fraction) == 3 else _pair(sheet, s, *fraction)
        whole.append(own)
        modes += more
    field = Field([term, *whole])
    if field.of(term) - field.of(t.add(*whole)):
        raise Unsupported("the partial fractions were not confirmed")
    inversion(sheet.process)
    sheet.say("fractions", t.add(*whole), s=s)
    return collected(sheet, modes)


def _keep_defined(sheet: Worksheet, term: Term) -> None:
    """The answer leaves out the values of the parameters at which two roots meet."""
    field = Field([term])
    for factor, _ in () if sheet.holds(t.Eq(term, term)) else field.of(term).bottom.factor()[1]:
        if not sheet.holds(apart := t.Ne(field.written(factor), ZERO)):
            if sheet.holds(t.negate(apart)):
                raise Unsupported("two roots of the transform meet")
            sheet.assume([sheet.plainer(apart)])
    sheet.require(t.Eq(term, term), "the roots of the transform are distinct")


def _simple(s: Symbol, c: Term, k: Term, rate: Term) -> tuple[Term, Sequence[Mode]]:
    if not (k.is_Integer and k.p >= 1):
        raise Unsupported("the partial fractions were not confirmed")
    mode = Mode(t.div(c, factorial(k.p - 1)), k.p - 1, rate)
    return t.div(c, power(t.add(s, rate), k.p)), [mode]


def _pair(
    sheet: Worksheet, s: Symbol, a: Term, b: Term, rate: Term, d: Term
) -> tuple[Term, Sequence[Mode]]:
    sheet.require(t.Gt(d, ZERO), "the roots of the transform are real")
    shifted, root = t.add(s, rate), t.Pow(d, _HALF)
    modes = [
        Mode(t.div(t.add(a, t.div(b, x)), _TWO), 0, t.sub(rate, x)) for x in (root, t.neg(root))
    ]
    return t.div(t.add(t.mul(a, shifted), b), t.sub(power(shifted, 2), d)), modes


def enclosure(sheet: Worksheet, term: Term, s: Symbol, x: Term) -> Term:
    """The same function at the number `x`, with no need of roots.

    For `term` = N(s)/D(s), it is N(d/dx) g, where g solves D(d/dx) g = 0 and has the transform
    1/D(s). The derivatives of g are a column of the exponential of D's companion matrix.
    """
    field = Field([term])
    if field.atoms != [s] or not is_rational(time := closed(x)):
        is_rational_function = not any(x != s and s in free(x) for x in field.atoms)
        hint = "; it is enclosed if each parameter is a fraction" * is_rational_function
        raise Unsupported(f"no formula was found for the tail{hint}")
    top, bottom = (_coefficients(y) for y in vars(field.of(term)).values())
    size = len(bottom) - 1
    if len(top) > size:
        raise Unsupported("the transform is not that of a tail")
    rows = [[fmpq(j == i + 1) for j in range(size)] for i in range(size - 1)]
    rows.append([-y / bottom[-1] for y in bottom[:-1]])
    for precision in _PRECISIONS:
        clock.tick(size**3 // 10)
        with ctx.workprec(precision):
            flow = (arb_mat(rows) * arb(fmpq(time.numerator, time.denominator))).exp()
            value = sum((flow[j, size - 1] * (y / bottom[-1]) for j, y in enumerate(top)), arb(0))
            if value.rel_accuracy_bits() > _ACCURACY:
                inversion(sheet.process)
                with ctx.workprec(_ACCURACY):
                    lo, hi = (t.number(point(y)) for y in (value.lower(), value.upper()))
                return sheet.between((lo, hi))
    raise Unsupported("the tail could not be enclosed")


def _coefficients(polynomial: Polynomial) -> list[fmpq]:
    found = {int(powers[0]): c for powers, c in polynomial.terms()}
    return [found.get(k, fmpq(0)) for k in range(max(found, default=0) + 1)]
