"""Laurent polynomials over the rationals, whose indeterminates ("atoms") are terms.

An atom is anything that the ring cannot look into: a symbol, r[i, j], rho^n, n!, a sum.
An irreducible polynomial can be an atom too (a "group", whose term is an Add). Groups give
denominators, and keep a product of J binomials from becoming 2^J terms.

The algebra here is formal. Whoever inverts an atom must know that it is not zero.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from functools import lru_cache, reduce
from typing import Any, TypeAlias

from flint import fmpq, fmpq_mpoly_ctx

from .syntax import key
from .terms import Add, Exp, Mul, Pow, Term, add, fraction, mul, number, operands

Monomial: TypeAlias = frozenset[tuple[Term, int]]
Number: TypeAlias = int | Fraction
_STEEP = 64
UNIT: Monomial = frozenset()


def times(a: Monomial, b: Monomial, power: int = 1) -> Monomial:
    """a * b^power."""
    if power == 1 and not a:
        return b
    exponents = dict(a)
    for atom, exponent in b:
        exponents[atom] = exponents.get(atom, 0) + power * exponent
    return frozenset(item for item in exponents.items() if item[1])


def _whole(value: Number) -> Number:
    """An int where one will do, as arithmetic on a Fraction is many times slower."""
    return value.numerator if value.denominator == 1 else value


@lru_cache(maxsize=1 << 18)
def monomial_term(monomial: Monomial) -> Term:
    factors = (atom if power == 1 else Pow(atom, number(power)) for atom, power in monomial)
    return mul(*sorted(factors, key=key))


@lru_cache(maxsize=1 << 18)
def _summand(monomial: Monomial, coefficient: Number) -> Term:
    return mul(number(coefficient), monomial_term(monomial))


class Poly:
    """A sum of monomials with non-zero coefficients. Never changed once built."""

    __slots__ = ("_term", "terms")

    def __init__(self, terms: Iterable[tuple[Monomial, Number]] = ()) -> None:
        total: dict[Monomial, Number] = {}
        for monomial, coefficient in terms:
            total[monomial] = total.get(monomial, 0) + coefficient
        if not all(total.values()):
            total = {m: c for m, c in total.items() if c}
        self.terms: Mapping[Monomial, Number] = total
        self._term: Term | None = None

    def __iter__(self) -> Iterator[tuple[Monomial, Number]]:
        return iter(self.terms.items())

    def __len__(self) -> int:
        return len(self.terms)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Poly) and self.terms == other.terms

    def __hash__(self) -> int:
        return hash(frozenset(self))

    def __add__(self, other: Poly) -> Poly:
        return total((self, other))

    def __sub__(self, other: Poly) -> Poly:
        return self + other.scaled(-1)

    def __mul__(self, other: Poly) -> Poly:
        return Poly(
            (times(a, b), c * d) for a, c in self.terms.items() for b, d in other.terms.items()
        )

    def __pow__(self, power: int) -> Poly:
        if not self:
            return constant(0**power)
        [(monomial, coefficient)] = self.factored()
        scale = _whole(Fraction(coefficient) ** power)
        return Poly([(times(UNIT, monomial, power), scale)])

    def scaled(self, factor: Number) -> Poly:
        return Poly((monomial, _whole(coefficient * factor)) for monomial, coefficient in self)

    @property
    def offset(self) -> Number:
        """The constant term."""
        return self.terms.get(UNIT, 0)

    @property
    def is_constant(self) -> bool:
        return len(self.terms) == (UNIT in self.terms)

    @property
    def atoms(self) -> set[Term]:
        return {atom for monomial in self.terms for atom, _ in monomial}

    @property
    def leading(self) -> Number:
        """The coefficient of a monomial that is chosen the same way in every run."""
        return self.terms[min(self.terms, key=lambda m: (not m, key(monomial_term(m))))]

    def term(self) -> Term:
        if self._term is None:
            self._term = add(*sorted((_summand(*x) for x in self.terms.items()), key=key))
        return self._term

    def by_power(self, atom: Term) -> dict[int, Poly]:
        """The coefficient of each power of `atom`."""
        found: dict[int, list[tuple[Monomial, Number]]] = {}
        for monomial, coefficient in self:
            power = dict(monomial).get(atom, 0)
            found.setdefault(power, []).append((monomial - {(atom, power)}, coefficient))
        return {power: Poly(terms) for power, terms in found.items()}

    def expanded(self, wanted: Callable[[Term], bool] = lambda group: True) -> Poly:
        """With the `wanted` groups in numerators multiplied out."""

        def expand(monomial: Monomial, coefficient: Number) -> Poly:
            groups = {(a, p) for a, p in monomial if p > 0 and type(a) is Add and wanted(a)}
            factors = (read(group) for group, power in groups for _ in range(power))
            return reduce(Poly.__mul__, factors, Poly([(monomial - groups, coefficient)]))

        return total(expand(*x) for x in self) if _has_group(self) else self

    def content(self) -> tuple[Monomial, Poly]:
        """A common factor and the rest, in which no exponent is negative."""
        rows = [dict(monomial) for monomial in self.terms]
        shared = set.intersection(*map(set, rows)) if rows else set()
        shared |= {atom for row in rows for atom, power in row.items() if power < 0}
        common = frozenset((atom, min(row.get(atom, 0) for row in rows)) for atom in shared)
        return frozenset(x for x in common if x[1]), Poly(
            (times(m, common, -1), c) for m, c in self
        )

    def numerator(self) -> Poly:
        """A polynomial without groups. If it is zero, so is this one."""
        rest = self.content()[1]
        return _from_flint(*_to_flint(rest)) if _has_group(rest) else rest

    def factored(self) -> Poly:
        """The same value as one monomial, or as zero."""
        return self if len(self) < 2 else _factored(self)


def constant(value: Number) -> Poly:
    return Poly([(UNIT, value)])


def atom(term: Term, power: int = 1) -> Poly:
    return Poly([(frozenset({(term, power)}) if power else UNIT, 1)])


def total(polys: Iterable[Poly]) -> Poly:
    return Poly([item for poly in polys for item in poly.terms.items()])


def product(polys: Iterable[Poly]) -> Poly:
    """Short factors become groups, and long ones are multiplied out."""
    factors = list(polys)
    if sum(not factor.is_constant for factor in factors) > 1:
        longest = max(factors, key=len)
        factors = [f if f is longest and len(f) > 8 else f.factored() for f in factors]
    return reduce(Poly.__mul__, sorted(factors, key=len) or [constant(1)])


@lru_cache(maxsize=1 << 16)
def read(term: Term) -> Poly:
    """The inverse of `Poly.term`."""

    def factor_of(factor: Term) -> Poly:
        if isinstance(factor, Pow) and factor.exponent.is_Integer:
            return atom(factor.base, factor.exponent.p)
        return constant(_whole(fraction(factor))) if factor.is_Rational else atom(factor)

    summands = operands(Add, term)
    return total(reduce(Poly.__mul__, map(factor_of, operands(Mul, x))) for x in summands)


def _has_group(poly: Poly) -> bool:
    return Add in map(type, poly.atoms)


@lru_cache(maxsize=1 << 14)
def _factored(poly: Poly) -> Poly:
    common, rest = poly.content()
    polynomial, atoms = _to_flint(rest)
    # e^600 is the 600th power of an atom. A polynomial in that is slow to factorise, to no purpose.
    degrees = zip(atoms, polynomial.degrees(), strict=False)
    is_steep = any(type(x) is Exp and degree > _STEEP for x, degree in degrees)
    scale, factors = polynomial.factor_squarefree() if is_steep else polynomial.factor()
    result = Poly([(common, _from_fmpq(scale))])
    for factor, power in factors:
        members = _from_flint(factor, atoms)
        sign = 1 if members.leading > 0 else -1
        result *= atom(members.scaled(sign).term(), int(power)).scaled(sign ** int(power))
    return result


def _to_flint(poly: Poly) -> tuple[Any, list[Term]]:
    groups = {part for part in poly.atoms if type(part) is Add}
    atoms = sorted((poly.atoms - groups).union(*(read(g).atoms for g in groups)), key=key)
    ring = fmpq_mpoly_ctx.get(("x", max(len(atoms), 1)), "lex")
    images = dict(zip(atoms, ring.gens(), strict=False))

    def image(source: Poly) -> Any:
        result = ring.constant(0)
        for monomial, coefficient in source:
            term = ring.constant(fmpq(coefficient.numerator, coefficient.denominator))
            for part, power in monomial:
                term *= images[part] ** power
            result += term
        return result

    images.update({group: image(read(group)) for group in groups})
    return image(poly), atoms


def _from_flint(polynomial: Any, atoms: list[Term]) -> Poly:
    return Poly(
        (frozenset((a, int(p)) for a, p in zip(atoms, powers, strict=False) if p), _from_fmpq(c))
        for powers, c in polynomial.terms()
    )


def _from_fmpq(value: Any) -> Number:
    return int(value.p) if value.q == 1 else Fraction(int(value.p), int(value.q))
