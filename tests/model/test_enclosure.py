"""Decimals from enclosures, against mpmath at high precision."""

import random
from fractions import Fraction

import mpmath
import pytest
from sympy import Symbol

from symq.kernel import clock
from symq.kernel import terms as t
from symq.model.enclosure import approximate
from symq.readers.language import read_expression, read_model

mp = mpmath.mp.clone()
mp.dps = 120
F, fac = mp.mpf, mp.factorial


def term(text):
    return read_expression(text, read_model("state n in 0..1\nflip: n -> 1 - n at 1"))


def check(found, expected):
    assert found.decimal == float(expected)
    lo, hi = (F(x.p) / x.q for x in found.bounds)
    assert lo - abs(lo) / 10**60 <= expected <= hi + abs(hi) / 10**60
    assert hi - lo <= abs(expected) / 10**15


def total(f, lo=0, hi=1500):
    return mp.fsum(f(F(k)) for k in range(lo, hi))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sum(3000^k / k! for k in 0..) / exp(2999)", lambda: mp.e),
        ("sum(((1/2)^(k - 5000) if k >= 5000 else 0) for k in 0..)", lambda: F(2)),
        ("sum(1 / k! for k in 100..)", lambda: total(lambda k: 1 / fac(k), 100)),
        ("sum((-40)^k / k! for k in 0..)", lambda: mp.exp(-40)),
        ("sum((1/3)^abs(k - 700) for k in ..)", lambda: F(2)),
        ("sum((1/2)^(k^2) for k in ..)", lambda: total(lambda k: F(2) ** -(k * k), -50, 50)),
        ("sum(binomial(2 * k, k) / 5^k for k in 0..)", lambda: mp.sqrt(5)),
        ("sum(binomial(k + 1/2, k) / 2^k for k in 0..)", lambda: mp.sqrt(8)),
        ("sum(binomial(300, k) for k in 0..)", lambda: F(2) ** 300),
        ("sum(sum(1 / j for j in 1..k) / 2^k for k in 1..)", lambda: 2 * mp.log(2)),
        ("sum(sum(1 / (j! * k!) for j in 0..) for k in 0..)", lambda: mp.e**2),
        ("sum((1/2)^floor(k / 3) for k in 0..)", lambda: F(6)),
        ("sum((1 / k! if k mod 2 = 0 else 0) for k in 0..)", lambda: mp.cosh(1)),
        ("sum(log(k) / 2^k for k in 1..)", lambda: total(lambda k: mp.log(k) / 2**k, 1)),
        ("sum(1 / k^10 for k in 1..)", lambda: mp.zeta(10)),
        ("exp(1) - sum(1 / k! for k in 0..120)", lambda: total(lambda k: 1 / fac(k), 121)),
    ],
)
def test_a_series_is_enclosed(text, expected):
    check(approximate(term(text)), expected())


@pytest.mark.parametrize(
    "text",
    [
        "n + 1",
        "1 / (2 - 2)",
        "0 * log(0)",
        "(-2)^(1/2)",
        "10^400",
        "exp(-800)",
        "sum(1 / k for k in 1..)",
        "sum(1 / k^2 for k in 1..)",
        "sum((-1)^k for k in 0..)",
        "sum(k! / 1000^k for k in 0..)",
        "sum((1/2)^k / (k - 10^9) for k in 0..)",
        "sum((1/2)^k + (1 if k > 10^9 else 0) for k in 0..)",
        "sum((900 - k)! / 900! for k in 0..)",
    ],
)
def test_no_number_is_better_than_a_wrong_one(text):
    assert approximate(term(text)) is None


@pytest.mark.parametrize(
    ("text", "value"),
    [("1/3", 1 / 3), ("sqrt(2)^2 - 2", 0), ("sum(1/k! for k in 0..) - exp(1)", 0)],
)
def test_a_rational_needs_no_bounds(text, value):
    found = approximate(term(text))
    assert (found.decimal, found.bounds) == (value, None)


def test_long_products_take_linear_work():
    weight = "prod(4990 / min(j, 5000) for j in 1..k)"
    with clock.allowance(25_000):
        found = approximate(term(f"sum({weight} for k in 0..5000) / exp(4990)"))
    check(found, mp.gammainc(5001, 4990, regularized=True))


def test_a_root_must_be_alone_between_its_limits():
    z = Symbol("z")
    cubic = t.mul(t.plus(z, -1), t.plus(t.Pow(z, t.number(2)), -2))
    check(approximate(t.plus(z, 1), {z: (cubic, t.ONE, t.number(2))}), 1 + mp.sqrt(2))
    assert approximate(z, {z: (cubic, t.ZERO, t.number(2))}) is None
    assert approximate(z, {z: (cubic, t.ZERO, t.ONE)}) is None


def factor(chance):
    a, b = chance.randint(1, 60), chance.randint(1, 9)
    return chance.choice(
        [
            (f"(k - {a})^{b % 4}", lambda k: (k - a) ** (b % 4)),
            (f"1 / (k^2 + {a})", lambda k: 1 / (k * k + a)),
            (f"({b} if k > {a} else 0)", lambda k: b * (k > a)),
            (f"(10^90 if k = {5 * a} else 1)", lambda k: 10**90 if k == 5 * a else 1),
            (f"{a}^k / k!", lambda k: a**k / fac(k)),
            (f"max(k - {a}, {b})", lambda k: max(k - a, b)),
            (f"{b}^min(k, {a})", lambda k: b ** min(k, a)),
            (f"binomial(k + {b}, {b})", lambda k: mp.binomial(k + b, b)),
            (f"binomial(k, {b})", lambda k: mp.binomial(k, b)),
            (f"((-1)^k + 1/{b + 1})", lambda k: (-1) ** int(k) + F(1) / (b + 1)),
            (f"sum(j for j in {a}..k)", lambda k: (k + a) * max(k - a + 1, 0) / 2),
            (f"sqrt(k + {a})", lambda k: mp.sqrt(k + a)),
            (f"prod({a} / (j + {b}/7) for j in 1..k)", lambda k: a**k / mp.rf(1 + F(b) / 7, k)),
            (
                f"prod((j + {a}) / (j + {b}) for j in 1..k)",
                lambda k: mp.rf(a + 1, k) / mp.rf(b + 1, k),
            ),
        ]
    )


@pytest.mark.parametrize("seed", range(40))
def test_random_series(seed):
    chance = random.Random(seed)
    texts, functions = zip(*(factor(chance) for _ in range(chance.randint(1, 3))), strict=True)
    rate, first = Fraction(chance.randint(1, 6), 11), chance.choice((0, 0, 3, 70))
    found = approximate(term(f"sum(({rate})^k * {' * '.join(texts)} for k in {first}..)"))
    ratio = F(rate.numerator) / rate.denominator
    check(found, total(lambda k: ratio**k * mp.fprod(f(k) for f in functions), first, 900))
