"""What a term is for all large values of an index: the infinite part of a series or a ForAll."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.syntax import free, is_integer, substitute
from symq.kernel.terms import Term
from symq.model import asymptotics, exact
from symq.model.asymptotics import Germ
from symq.model.exact import Undecided, Undefined

SIGNS = {t.Eq: {0}, t.Ne: {-1, 1}, t.Lt: {-1}, t.Le: {-1, 0}, t.Gt: {1}, t.Ge: {0, 1}}


class Tail:
    """Answers hold for every `index` >= `start`, which grows as they are worked out."""

    def __init__(
        self, index: Symbol, values: Mapping[Symbol, Any], evaluate: Callable[[Term, Any], Any]
    ) -> None:
        self.index, self.values, self.evaluate = index, values, evaluate
        self.start = 0
        # The limits of inner indices. What is said must not depend on their values.
        self.inner: dict[Symbol, tuple[Term, Term]] = {}

    def varies(self, term: Term) -> bool:
        return self.index in free(term) or not free(term).isdisjoint(self.inner)

    def value(self, term: Term) -> Any:
        try:
            return self.evaluate(term, self.values)
        except Undefined as error:  # Perhaps in a part that does not count.
            raise Undecided(str(error)) from error

    def sign(self, germ: Germ) -> int:
        self.start = max(self.start, asymptotics.settled(germ))
        return asymptotics.sign(germ)

    def compare(self, a: Term, b: Term) -> int:
        if a.is_Number and a.is_infinite:
            return (
                -self.compare(b, a) if self.varies(b) else exact.compare(*map(self.value, (a, b)))
            )
        left = self.germ(a)
        if b.is_Number and b.is_infinite:
            return -1 if b is t.INFINITY else 1
        return self.sign(asymptotics.difference(left, self.germ(b)))

    def truth(self, term: Term) -> bool:
        if not self.varies(term):
            return bool(self.value(term))
        match term:
            case t.Named(_, body):
                return self.truth(body)
            case t.Compare(left, right):
                return self.compare(left, right) in SIGNS[type(term)]
            case t.Not(inner):
                return not self.truth(inner)
            case t.And():
                return all(map(self.truth, term.args))
            case t.Or():
                return any(map(self.truth, term.args))
            case t.ForAll():
                if (cases := self.cases(term)) is not None:
                    return all(map(self.truth, cases))
                return self.compare(term.lo, term.hi) > 0 or self.uniform(term, self.truth)
        raise Undecided("a condition is not of a known form")

    def germ(self, term: Term) -> Germ:
        if not self.varies(term):
            return asymptotics.constant(self.value(term))
        if term == self.index:
            return {asymptotics.Growth(): asymptotics.variable()}
        match term:
            case t.Named(_, body):
                return self.germ(body)
            case t.Add():
                return asymptotics.total(map(self.germ, term.args))
            case t.Mul():
                return asymptotics.product(map(self.germ, term.args))
            case t.Pow(base, exponent):
                return self.power(base, exponent)
            case t.If(condition, then, otherwise):
                return self.germ(then if self.truth(condition) else otherwise)
            case t.Min() | t.Max():
                best, better = term.args[0], -1 if isinstance(term, t.Min) else 1
                for other in term.args[1:]:
                    best = other if self.compare(other, best) == better else best
                return self.germ(best)
            case t.Abs(x):
                return self.germ(t.neg(x) if self.compare(x, t.ZERO) < 0 else x)
            case t.Factorial(x):
                slope, shift = asymptotics.line(self.germ(x))
                if slope == 1 and type(shift) is int and abs(shift) < 100:
                    self.start = max(self.start, -shift)
                    return asymptotics.factorial(shift)
            case t.At(t.Shift(array, steps), place) if not self.varies(place):
                if not any(self.varies(step.indices) for step in steps.args):
                    here = (x for x in steps.args if self.value(t.Eq(x.indices, place)))
                    return self.germ(t.add(t.At(array, place), *(x.amount for x in here)))
            case t.Ref():
                return self.member(term)
            case t.Sum() | t.Prod():
                if (cases := self.cases(term)) is not None:
                    join = asymptotics.total if isinstance(term, t.Sum) else asymptotics.product
                    return join(map(self.germ, cases))
                return self.sum(term) if isinstance(term, t.Sum) else self.product(term)
        raise Undecided("a sequence is not of a known form")

    def power(self, base: Term, exponent: Term) -> Germ:
        if not self.varies(base):
            if self.value(base) == 0 and self.compare(exponent, t.ZERO) > 0:
                return {}
            if self.value(base) != 0 and (is_integer(exponent) or self.compare(base, t.ZERO) > 0):
                return asymptotics.geometric(self.value(base), self.germ(exponent))
        elif not self.varies(exponent) and type(n := self.value(exponent)) is int and abs(n) < 50:
            germ = self.germ(base)
            self.start = max(self.start, asymptotics.settled(germ))
            return asymptotics.product([asymptotics.reciprocal(germ) if n < 0 else germ] * abs(n))
        raise Undecided("a power is not of a known form")

    def cases(self, term: t.Binder) -> list[Term] | None:
        """The body at each index, if the range is fixed and short."""
        if self.varies(term.lo) or self.varies(term.hi) or not term.index.is_integer:
            return None
        lo, hi = self.value(term.lo), self.value(term.hi)
        if type(lo) is not int or type(hi) is not int or hi - lo > 1000:
            return None
        return [substitute(term.body, {term.index: t.number(k)}) for k in range(lo, hi + 1)]

    def uniform(self, term: t.Binder, work: Callable[[Term], Any]) -> Any:
        """`work` on the body, if the answer is the same at each index."""
        if self.varies(term.index) or not term.index.is_integer:
            raise Undecided("an inner index hides another")
        self.inner[term.index] = (term.lo, term.hi)
        try:
            return work(term.body)
        finally:
            del self.inner[term.index]

    def sum(self, term: t.Sum) -> Germ:
        body, index, lo, hi = term.args
        if not (self.varies(lo) or self.varies(hi)):
            factors = t.operands(t.Mul, body)
            outside = [x for x in factors if index not in free(x)]
            inside = t.Sum(t.mul(*(x for x in factors if index in free(x))), index, lo, hi)
            if not self.varies(inside):
                return self.germ(t.Mul(*outside, inside))
        if not (is_integer(lo) and is_integer(hi)):
            raise Undecided("a sum is not of a known form")
        if self.compare(lo, hi) > 0:
            return {}
        return asymptotics.product(
            (self.germ(t.plus(t.sub(hi, lo), 1)), self.uniform(term, self.germ))
        )

    def product(self, term: t.Prod) -> Germ:
        """A product up to a growing limit, of factors that end up constant."""
        body, index, lo, hi = term.args
        if self.varies(t.Prod(body, index, lo, lo)) or not is_integer(hi):
            raise Undecided("a product is not of a known form")
        tail = Tail(index, self.values, self.evaluate)
        slope, factor = asymptotics.line(tail.germ(body))
        cut = t.number(max(tail.start, exact.floor(self.value(lo))))
        if slope or self.compare(hi, cut) <= 0:
            raise Undecided("a product is not of a known form")
        rest = t.Pow(t.number(factor), t.sub(hi, cut))
        return self.germ(t.Mul(t.Prod(body, index, lo, cut), rest))

    def member(self, term: t.Ref) -> Germ:
        """Far enough out, a function is given by its default."""
        family: Any = self.values.get(term.name)
        actual = term.indices.args + term.arguments.args
        if getattr(family, "default", None) is None or not all(map(is_integer, actual)):
            raise Undecided(f"{term.name} is not known far out")
        reach, places = t.number(family.reach), dict(zip(family.formal, actual, strict=True))
        plain = (x for x in actual if self.index in free(x) and free(x).isdisjoint(self.inner))
        far = any(self.compare(t.Abs(x), reach) > 0 for x in plain)
        inside = t.operands(t.And, substitute(t.within(family.parameter.ranges), places))
        if not far or not all(self.truth(self.at_worst(bound)) for bound in inside):
            raise Undecided(f"{term.name} is not known far out")
        return self.germ(substitute(family.far_out(), places))

    def at_worst(self, bound: t.Compare) -> Term:
        """A bound on an inner index plus a constant, at the end where it is hardest to meet."""
        for index, (lo, hi) in reversed(self.inner.items()):
            parts = [x for x in t.operands(t.Add, bound.left) if index in free(x)]
            if parts == [index] and index not in free(bound.right):
                bound = substitute(bound, {index: lo if isinstance(bound, t.Ge) else hi})
        return bound
