"""The kernel's normal forms, arranged as in a textbook: mu - lambda, (lambda/mu)^n, n < c."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import cached_property

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.normal import Split, Stuck, value
from symq.kernel.poly import UNIT, Monomial, Number, Poly, constant, read, total
from symq.kernel.syntax import free, is_discrete, is_integer, key, substitute
from symq.kernel.terms import ONE, ZERO, Term
from symq.theory.chain.process import Process

_MIRRORED = {t.Lt: t.Gt, t.Gt: t.Lt, t.Le: t.Ge, t.Ge: t.Le}
_LONGEST_TO_FACTOR = 40


class Textbook:
    """Nothing here is trusted: whoever shows one of these forms has the kernel check it."""

    def __init__(self, process: Process) -> None:
        self.process = process

    def _rank(self, term: Term) -> tuple[object, ...]:
        leaf = term
        while leaf.args:
            leaf = leaf.args[0] if not leaf.args[0].is_Number else leaf.args[-1]
        return isinstance(term, t.Binder), self.process.order.get(leaf, -1), key(term)

    def in_use(self, context: Context) -> set[Symbol]:
        """The indices that `context` knows something about."""
        own = (x for x in context.chain() if x not in self._shared)
        return {symbol for x in own for fact in x.facts for symbol in free(fact)}

    @cached_property
    def _shared(self) -> set[Context]:
        return set(self.process.states.chain())

    def product(self, poly: Poly, context: Context) -> Term:
        """`poly` factored, unless that takes more room."""
        if not poly or not (
            factored := poly.factored() if len(poly) < _LONGEST_TO_FACTOR else poly
        ):
            return ZERO
        plain = self.sum(poly, context)
        if len(poly) == 1:
            return plain
        compact = self.sum(factored, context)
        return min(compact, plain, key=lambda x: len(key(x)))

    def sum(self, poly: Poly, context: Context) -> Term:
        """Added terms come before subtracted ones, and a number last among its kind."""
        number_first = not is_integer(poly.term()) and len(poly) > 1

        def place(item: tuple[Monomial, Number]) -> tuple[object, ...]:
            monomial, coefficient = item
            ranks = sorted(((self._rank(x), power) for x, power in monomial), reverse=True)
            has_sum = any(isinstance(x, t.Sum) for x, _ in monomial)
            return coefficient < 0, (monomial == UNIT) != number_first, has_sum, ranks[::-1]

        return t.add(*(self._monomial(*item, context) for item in sorted(poly, key=place)))

    def _monomial(self, monomial: Monomial, coefficient: Number, context: Context) -> Term:
        above: list[Term] = []
        below: list[Term] = []
        for base, exponent in self._powers(monomial):
            if type(base) is t.Add and exponent.is_constant and self._is_negative(base, context):
                base = read(base).scaled(-1).term()
                coefficient *= -1 if exponent.offset % 2 else 1
            falls = all(c < 0 for m, c in exponent if m != UNIT or exponent.is_constant)
            power = self.sum(exponent.scaled(-1 if falls else 1), context)
            shown = self.term(base, context)
            (below if falls else above).append(shown if power is ONE else t.Pow(shown, power))
        above, below = _quotients(above, below)
        size = Fraction(coefficient)
        if not (above or below):
            return t.number(size)
        divisor = t.mul(t.number(size.denominator), *below)
        loose = [x for x in above if isinstance(x, t.Binder)]
        tight = t.mul(t.number(size.numerator), *(x for x in above if x not in loose))
        return t.mul(t.div(tight, divisor), *loose)

    def _is_negative(self, group: Term, context: Context) -> bool:
        if read(group).offset < 0 and not is_discrete(group):
            return not context.proves(t.Ge(group, ZERO))
        return any(c < 0 for _, c in read(group)) and context.proves(t.Le(group, ZERO))

    def _powers(self, monomial: Monomial) -> Iterator[tuple[Term, Poly]]:
        """Each base once, with its whole exponent."""
        found: dict[Term, list[Poly]] = {}
        for factor, times in monomial:
            base, exponent = factor.args if isinstance(factor, t.Pow) else (factor, ONE)
            found.setdefault(base, []).append(read(exponent).scaled(times))
        for base in sorted(found, key=lambda x: (not is_discrete(x), *self._rank(x))):
            yield base, total(found[base])

    def term(self, term: Term, context: Context) -> Term:
        """A part of a normal form."""
        match term:
            case t.Add() | t.Mul() | t.Pow():
                return self.sum(read(term), context)
            case t.Binder(body, index, lo, hi):
                name = self._index(term, context)
                inner = context.given(t.between(lo, name, hi))
                ends = (self.term(end, context) for end in (lo, hi))
                return type(term)(self.term(substitute(body, {index: name}), inner), name, *ends)
            case t.Compare():
                return self.comparison(term, context)
        return type(term)(*(self.term(x, context) for x in term.args)) if term.args else term

    def _index(self, binder: t.Binder, context: Context) -> Symbol:
        taken = {x.name for x in (*free(binder), *self.process.names, *self.in_use(context))}
        letters: Iterable[str] = "ijklm" if binder.hi in self._sizes else "kjlim"
        own = (x.index.name for x in self._ranges if x.hi == binder.hi)
        names = (*own, *letters, *(f"k{i}" for i in range(1, len(taken) + 2)))
        return t.integer(next(name for name in names if name not in taken))

    @cached_property
    def _ranges(self) -> list[t.Range]:
        """Those of the model, whose letters a reader has already met."""
        model = self.process.model
        lines = [x.ranges for x in model.variables] + [x.ranges for x in model.parameters]
        return [x for line in lines for x in line if isinstance(x.hi, Symbol)]

    @cached_property
    def _sizes(self) -> set[Term]:
        variables = self.process.variables.values()
        lengths = {t.Len(x.symbol) for x in variables}
        return lengths | {limits.hi for x in variables for limits in x.ranges}

    def comparison(self, literal: Term, context: Context) -> Term:
        """The state stands on the left, and the parameters on the right."""
        if not isinstance(literal, t.Compare):
            return self.term(literal, context)
        try:
            poly = value(t.sub(*literal.args), context.given(pins={})).expanded()
        except (Split, Stuck):
            return literal
        kind: type[t.Compare] = type(literal)
        varying = sorted((m for m, _ in poly if m), key=self._subject)
        if not varying:
            return literal
        if poly.terms[varying[0]] < 0:
            poly, kind = poly.scaled(-1), _MIRRORED.get(kind, kind)
        if is_integer(poly.term()):
            kind, poly = self._sharpened(kind, poly, len(varying) > 1, context)
        kind_of_subject = self._subject(varying[0])[:2]
        left = Poly(
            (m, c) for m, c in poly if m and c > 0 and self._subject(m)[:2] == kind_of_subject
        )
        if named := self._named_value(left, left - poly):
            return kind(left.term(), named)
        return kind(self.sum(left, context), self.sum(left - poly, context))

    def _subject(self, monomial: Monomial) -> tuple[object, ...]:
        factors = t.Vector(*sorted((x for x, _ in monomial), key=key))
        is_index = not free(factors) <= self.process.names and isinstance(factors.args[0], Symbol)
        return not is_index, not self.process.mentions_state(factors), self._rank(factors)

    def _sharpened(
        self, kind: type[t.Compare], poly: Poly, compares_two: bool, context: Context
    ) -> tuple[type[t.Compare], Poly]:
        """n < 1 is n = 0, n > 0 is n >= 1, and n <= c - 1 is n < c."""
        if kind in (t.Eq, t.Ne):
            return kind, poly
        step = 1 if kind in (t.Lt, t.Le) else -1
        weak = poly + constant(step if kind in (t.Lt, t.Gt) else 0)
        if context.proves(t.Ge(weak.scaled(step).term(), ZERO)):
            return t.Eq, weak
        if compares_two and weak.offset == step:
            return t.Lt if step > 0 else t.Gt, weak - constant(step)
        return t.Le if step > 0 else t.Ge, weak

    def _named_value(self, left: Poly, right: Poly) -> Term | None:
        variable = self.process.variables.get(left.term())
        if variable and right.is_constant and 1 <= right.offset <= len(variable.names):
            return t.Named(Symbol(variable.names[int(right.offset) - 1]), right.term())
        return None


def _quotients(above: list[Term], below: list[Term]) -> tuple[list[Term], list[Term]]:
    """a^n / b^n as (a/b)^n."""
    for top in [x for x in above if isinstance(x, t.Pow) and not x.exponent.is_Number]:
        for bottom in below:
            if isinstance(bottom, t.Pow) and bottom.exponent == top.exponent:
                above[above.index(top)] = t.Pow(t.div(top.base, bottom.base), top.exponent)
                below.remove(bottom)
                break
    return above, below
