"""Proposals for a chain at time t: eigenvalues, and the laws of linear birth-death chains."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice

from sympy import Symbol

from symq.kernel import clock as effort
from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming, equal, holds
from symq.kernel.field import Field, Polynomial, Quotient, quotient
from symq.kernel.normal import branches, decide
from symq.kernel.poly import Poly
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.search.linear import solved
from symq.search.passage import adviser
from symq.theory.chain.jumps import after, summed
from symq.theory.evolution.modes import EIGENVALUE, Mode
from symq.theory.start.cases import states_in
from symq.theory.theorem import Unsupported


class Adviser(adviser.Adviser):
    def modes(self, field: Field, sequence: Sequence[Quotient]) -> list[Mode]:
        """The roots of the shortest recurrence, with the coefficients that fit its first terms."""
        x, shapes = field.of(EIGENVALUE), list[Mode]()
        recurrence = _recurrence(field, sequence)
        polynomial = field.total(a * x**k for k, a in enumerate(reversed(recurrence)))
        for factor, times in polynomial.top.factor()[1]:
            shapes += (y for k in range(times) for y in _shapes(field, factor, k))
        still = ONE if self.process.model.discrete else ZERO
        shapes.sort(key=lambda y: (y.square is not ZERO, y.centre is not still, y.centre is ZERO))
        columns = [list(islice(y.sequence(field), len(shapes))) for y in shapes]
        rows = (({j: y[k] for j, y in enumerate(columns)}, sequence[k]) for k in range(len(shapes)))
        found, modes = solved(field, rows) if shapes else {}, dict[tuple[Term, Term, int], Mode]()
        for j, shape in enumerate(shapes):
            old = modes.get(shape[:3], shape._replace(first=ZERO, second=ZERO))
            modes[shape[:3]] = old._replace(
                **{"first" if shape.first is ONE else "second": field.term(found[j])}
            )
        return list(modes.values())

    def _rates(self, context: Context) -> tuple[Term, Term, Term] | None:
        """(a, b, d), if the rate up is a + b n and the rate down is d n."""
        [n], states, found = self.process.variables, states_in(self.process, context), []
        for step in (1, -1):
            rate = t.add(
                *(summed(x, x.rate, t.Eq(after(n, x), t.plus(n, step))) for x in self.process.jumps)
            )
            forms = (x.value for x in branches(rate, states) if equal(x.value.term(), rate, states))
            if (poly := next(forms, None)) is None:
                return None
            powers = poly.expanded(self.process.mentions_state).by_power(n)
            found += [self.form(powers.get(k, Poly()).term(), context) for k in (0, 1)]
        is_linear = found[2] is ZERO and not self.process.mentions_state(t.Vector(*found))
        return (found[0], found[1], found[3]) if is_linear else None

    def laws(self, start: Term, clock: Symbol, context: Context) -> Iterator[Term]:
        """Poisson, binomial, negative binomial, and geometric with another chance of 0."""
        [(n, variable)] = self.process.variables.items()
        if (rates := self._rates(context)) is None:
            return
        (a, b, d), more, timed = rates, t.sub(n, start), assuming([t.Gt(clock, ZERO)], context)

        def short(term: Term) -> Term:
            return self.form(term, timed)

        def decay(rate: Term) -> Term:
            return (
                t.Pow(short(t.sub(ONE, rate)), clock)
                if self.process.model.discrete
                else t.Exp(t.mul(short(t.neg(rate)), clock))
            )

        if self.process.model.discrete:
            yield from [_binomial(more, clock, a)] * (b is ZERO and d is ZERO)
        elif a is ZERO and b is ZERO:
            yield _binomial(n, start, decay(d))
        elif b is ZERO and (d is ZERO or start is ZERO):
            mean = t.mul(a, clock) if d is ZERO else t.mul(short(t.div(a, d)), t.sub(ONE, decay(d)))
            yield _from(
                more, t.div(t.mul(t.Exp(t.neg(mean)), t.Pow(mean, more)), t.Factorial(more))
            )
        elif variable.hi is not INFINITY:
            total = short(t.sub(d, b))
            share, left = short(t.div(t.neg(b), total)), decay(total)
            yield _binomial(n, variable.hi, t.mul(share, t.sub(ONE, left)))
            yield _binomial(n, variable.hi, t.add(share, t.mul(short(t.sub(ONE, share)), left)))
        elif d is ZERO:
            yield _negative_binomial(more, short(t.add(t.div(a, b), start)), decay(b))
        else:
            lost = self._one_family(b, d, ZERO, clock, context)
            ratio = t.mul(t.div(b, d), lost)
            if start is ZERO:
                yield _negative_binomial(n, short(t.div(a, b)), t.sub(ONE, ratio))
            elif start is ONE and a is ZERO:
                rest = t.mul(t.sub(ONE, lost), t.sub(ONE, ratio), t.Pow(ratio, t.plus(n, -1)))
                yield t.If(t.Eq(n, ZERO), lost, rest)

    def _one_family(self, b: Term, d: Term, z: Term, clock: Symbol, context: Context) -> Term:
        """The solution of the Riccati equation B' = (1 - B)(d - b B), from B = z."""
        rest = t.sub(ONE, z)
        if decide(t.Eq(b, d), context):
            return t.sub(ONE, t.div(rest, t.add(ONE, t.mul(b, clock, rest))))
        gap = t.sub(b, d) if decide(t.Gt(b, d), context) else t.sub(d, b)
        fading = t.Exp(t.mul(self.form(t.neg(gap), context), clock))
        other = t.sub(d, t.mul(b, z))
        near, far = (
            (rest, t.mul(other, fading))
            if holds(t.Gt(b, d), context)
            else (t.mul(rest, fading), other)
        )
        found = t.div(t.sub(t.mul(d, near), far), t.sub(t.mul(b, near), far))
        return t.sub(ONE, t.mul(rest, fading)) if b is ZERO else found

    def branching(self, base: Term, clock: Symbol, context: Context) -> Iterator[tuple[Term, Term]]:
        if (rates := self._rates(context)) is None:
            return
        a, b, d = rates
        if b is ZERO and d is ZERO:
            yield t.Exp(t.mul(a, clock, t.sub(base, ONE))), base
            return
        family = self._one_family(b, d, base, clock, context)
        if a is ZERO:
            yield ONE, family
        elif b is ZERO:
            yield t.Exp(t.mul(t.div(a, d), t.sub(base, family))), family
        elif equal(b, d, context):
            yield t.Pow(t.add(ONE, t.mul(b, clock, t.sub(ONE, base))), t.neg(t.div(a, b))), family
        else:
            grown = t.sub(t.Exp(t.mul(t.sub(b, d), clock)), ONE)
            below = t.add(ONE, t.div(t.mul(b, t.sub(ONE, base), grown), t.sub(b, d)))
            yield t.Pow(below, t.neg(t.div(a, b))), family


def _from(count: Term, term: Term) -> Term:
    return term if count.is_Symbol else t.when(t.Ge(count, ZERO), term)


def _binomial(count: Term, trials: Term, chance: Term) -> Term:
    failures = t.sub(trials, count)
    law = t.mul(
        t.Binomial(trials, count), t.Pow(chance, count), t.Pow(t.sub(ONE, chance), failures)
    )
    return _from(count, t.when(t.Le(count, trials), law))


def _negative_binomial(count: Term, shape: Term, chance: Term) -> Term:
    ways = ONE if shape is ONE else t.Binomial(t.add(count, t.plus(shape, -1)), count)
    power = chance if shape is ONE else t.Pow(chance, shape)
    return _from(count, t.mul(ways, power, t.Pow(t.sub(ONE, chance), count)))


def _recurrence(field: Field, sequence: Sequence[Quotient]) -> list[Quotient]:
    """1, c1, ..., cL with a(k) + c1 a(k - 1) + ... = 0, by the method of Berlekamp and Massey."""
    current, before, length, gap, last = [field.one], [field.one], 0, 1, field.one
    for k in range(len(sequence)):
        error = field.total(c * sequence[k - j] for j, c in enumerate(current[: length + 1]))
        if error:
            new = current + [field.zero] * (len(before) + gap - len(current))
            for j, c in enumerate(before):
                effort.tick(1 + len(c.top))
                new[j + gap] = new[j + gap] - error / last * c
            if 2 * length <= k:
                before, length, gap, last = current, k + 1 - length, 0, error
            current = new
        gap += 1
    return (current + [field.zero] * length)[: length + 1]


def _shapes(field: Field, factor: Polynomial, order: int) -> list[Mode]:
    place, sums = field.atoms.index(EIGENVALUE), dict[int, dict[tuple[int, ...], object]]()
    for powers, c in factor.terms():
        sums.setdefault(int(powers[place]), {})[*powers[:place], 0, *powers[place + 1 :]] = c
    if max(sums) > 2:
        raise Unsupported("its eigenvalues have no short formula")
    c, b, a = (quotient(field.ring.from_dict(sums.get(k, {}))) for k in range(3))
    if not a:
        return [Mode(field.term(-c / b), ZERO, order, ONE)] if b else []
    centre = -b / (a + a)
    pair = field.term(centre), field.term(centre * centre - c / a), order
    return [Mode(*pair, ONE, ZERO), Mode(*pair, ZERO, ONE)]
