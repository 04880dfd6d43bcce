"""Equality of two formulas that divide by totals and means.

The formula for one of those may hide that it is not zero, and then the kernel will not divide by
it. So each is first taken as a letter, and put back once the denominators are cleared.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice

from sympy import Symbol

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming, equal, holds, recalls
from symq.kernel.field import Field
from symq.kernel.normal import Stuck, branches, supposing, surely
from symq.kernel.syntax import free, kinds, plain, substitute, subterms
from symq.kernel.terms import ZERO, Term
from symq.model import exact
from symq.model.exact import is_rational
from symq.model.folding import closed
from symq.theory.chain.process import factors
from symq.theory.names import unnamed

_STEPS = 90_000
_LONG = 400  # parts of a term


def same(a: Term, b: Term, context: Context, nonzero: Collection[Term] = ()) -> bool:
    """Whether a = b, given terms that are known not to be zero. Neither gains or loses a value."""
    if a == b or recalls(plain(a), plain(b), context) or _factored(a) == _factored(b):
        return True
    if t.If in kinds(a) and _factored(_decided(a, context)) == _factored(_decided(b, context)):
        return True
    if sum(1 for _ in islice(subterms(a), _LONG)) == _LONG and _is_lowest(b, a, context, nonzero):
        return True
    divisors = [x for x in nonzero if x in {*divisors_in(a), *divisors_in(b)}]

    def by_kernel() -> bool:
        if divisors and _by_letters(t.sub(a, b), context, divisors):
            return True
        return equal(
            a, b, assuming((t.Ne(x, ZERO) for x in divisors if t.If not in kinds(x)), context)
        )

    return bool(clock.briefly(_STEPS, by_kernel))


def _decided(term: Term, context: Context) -> Term:
    """With each choice made that the context settles, outside sums."""
    if t.If not in kinds(term):
        return term
    if isinstance(term, t.If) and t.Sum not in kinds(test := term.condition):
        for side, fact in ((term.then, test), (term.otherwise, t.negate(test))):
            if context.states(fact) or surely(fact, context):
                return _decided(side, context)
    if isinstance(term, t.Binder):
        return term
    return type(term)(*(_decided(part, context) for part in term.args))


def divisors_in(term: Term) -> Iterator[Term]:
    """What `term` divides by, whole and factor by factor."""
    for part in subterms(term):
        if isinstance(part, t.Pow) and part.exponent.is_negative:
            yield from (part.base, *t.operands(t.Mul, part.base))


def _factored(term: Term) -> tuple[object, ...]:
    """What two terms share if they differ only in their names and the order of their factors."""
    parts = factors(unnamed(term))
    numbers = {x: value for x in parts if is_rational(value := closed(x))}
    scale = exact.product(numbers[x] for x in parts if x in numbers)
    return scale, Counter(x for x in parts if x not in numbers)


def _is_lowest(new: Term, old: Term, context: Context, nonzero: Collection[Term]) -> bool:
    """A long quotient of polynomials in lowest terms, which is too much for a normal form."""
    field = Field([old])
    with suppress(ZeroDivisionError):
        return new == field.term(field.of(old)) and all(
            x in nonzero or holds(t.Ne(x, ZERO), context)
            for x in (
                y.base for y in subterms(old) if isinstance(y, t.Pow) and y.exponent.is_negative
            )
        )
    return False


def _by_letters(difference: Term, context: Context, divisors: Sequence[Term]) -> bool:
    letters = {x: Symbol(f"#divisor{i}") for i, x in enumerate(divisors) if x.args}
    back = {letter: x for x, letter in letters.items()}
    inner = assuming((t.Ne(x, ZERO) for x in back), context)
    with suppress(Stuck):
        for guard, poly in branches(_lettered(difference, letters), inner):
            case = supposing((substitute(x, back) for x in guard), context)
            if poly and not equal(substitute(poly.numerator().term(), back), ZERO, case):
                return False
        return True
    return False


def _lettered(term: Term, letters: Mapping[Term, Term]) -> Term:
    """Under a sum, a term that mentions its index would be another term."""
    if term in letters or not term.args:
        return letters.get(term, term)
    if isinstance(term, t.Named):
        return _lettered(term.body, letters)
    if isinstance(term, t.Binder):
        letters = {x: y for x, y in letters.items() if term.index not in free(x)}
    return type(term)(*(_lettered(part, letters) for part in term.args))
