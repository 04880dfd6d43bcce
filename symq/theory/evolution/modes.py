"""Linear equations y' = M y, or y(k + 1) = M y(k), solved by the eigenvalues of M.

The numbers a(k) = initial M^k final are the answer after k steps, or its derivatives at time 0.
They obey a recurrence whose order is the size of M, and so does a sum of modes, with an order of
its own. If the two agree for as many k as those orders add up to, they always do.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import count, islice
from typing import NamedTuple, Protocol

from sympy import Symbol

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import equal, holds
from symq.kernel.field import Field, Quotient
from symq.kernel.normal import decide, normal, value
from symq.kernel.syntax import free
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.model.folding import fold
from symq.theory.theorem import Unsupported

# An indeterminate of every field here, in which a search may write its polynomials.
EIGENVALUE = Symbol("#eigenvalue")
_HALF, _TWO = t.number(Fraction(1, 2)), t.number(2)


@dataclass(frozen=True)
class System:
    rows: Sequence[Mapping[int, Term]]
    initial: Mapping[int, Term]
    final: Sequence[Term]

    @cached_property
    def field(self) -> Field:
        entries = (x for row in self.rows for x in row.values())
        return Field((*entries, *self.initial.values(), *self.final, EIGENVALUE))

    def laws(self) -> Iterator[dict[int, Quotient]]:
        """initial M^k, for k from 0."""
        field = self.field
        law = {i: field.of(x) for i, x in self.initial.items()}
        while True:
            yield law
            old, law = law, {}
            for i, mass in old.items():
                clock.tick(1 + len(mass.top) // 10)
                for j, x in self.rows[i].items():
                    law[j] = law.get(j, field.zero) + mass * field.of(x)

    def mean(self, law: Mapping[int, Quotient]) -> Quotient:
        return self.field.total(x * self.field.of(self.final[i]) for i, x in law.items())

    def sequence(self, length: int) -> list[Quotient]:
        return [self.mean(x) for x in islice(self.laws(), length)]


class Mode(NamedTuple):
    """binomial(k, order) (first x + second y), where x + y sqrt(square) is the power k - order
    of the eigenvalue centre + sqrt(square)."""

    centre: Term
    square: Term
    order: int
    first: Term
    second: Term = ZERO

    def sequence(self, field: Field) -> Iterator[Quotient]:
        centre, square, first, second = map(field.of, (*self[:2], *self[3:]))
        x, y = field.one, field.zero
        yield from [field.zero] * self.order
        for k in count(self.order):
            yield field.of(t.number(math.comb(k, self.order))) * (first * x + second * y)
            x, y = centre * x + square * y, x + centre * y


class Adviser(Protocol):
    def modes(self, field: Field, sequence: Sequence[Quotient]) -> Sequence[Mode]: ...

    def form(self, term: Term, context: Context) -> Term: ...


def modes_of(system: System, context: Context, adviser: Adviser) -> list[Mode]:
    size, field = len(system.rows), system.field
    modes = [Mode(*x) for x in adviser.modes(field, system.sequence(2 * size))]
    orders = {x[:2]: x.order + 1 for x in sorted(modes, key=lambda x: x.order)}
    length = (
        size
        + 2 * sum(orders.values())
        - sum(
            k
            for (_, square), k in orders.items()
            if square is ZERO and all(x.second is ZERO for x in modes)
        )
    )
    parts = [y for x in modes for y in (*x[:2], *x[3:])]
    if EIGENVALUE in free(t.Vector(*parts)) or not all(map(field.has, parts)):
        raise Unsupported("the eigenvalues were not confirmed")
    sequences = [x.sequence(field) for x in modes]
    if min(orders.values(), default=1) < 1 or any(
        x - field.total(map(next, sequences)) for x in system.sequence(length)
    ):
        raise Unsupported("the eigenvalues were not confirmed")
    for part in parts:
        value(part, context)  # Where a divisor vanishes, two eigenvalues meet.
    return [y for x in modes for y in _apart(x, context, written(adviser, context))]


def _apart(mode: Mode, context: Context, form: Callable[[Term], Term]) -> list[Mode]:
    """Real eigenvalues one by one, each with the `square` 0, or else a complex pair."""
    centre, square, order, first, second = mode
    if square is ZERO or not (
        holds(t.Ne(square, ZERO), context) or decide(t.Ne(square, ZERO), context)
    ):
        twice = Mode(centre, ZERO, order + 1, t.mul(t.number(order + 1), second))
        return [x for x in (Mode(centre, ZERO, order, first), twice) if x.first is not ZERO]
    if not (holds(t.Gt(square, ZERO), context) or decide(t.Gt(square, ZERO), context)):
        return [mode]
    root = form(t.mul(_HALF, t.Pow(form(t.mul(t.number(4), square)), _HALF)))
    roots = (root, t.neg(root))
    return [
        Mode(
            t.add(centre, x),
            ZERO,
            order,
            t.mul(_HALF, t.add(first, t.div(second, x))),
        )
        for x in roots
    ]


def written(adviser: Adviser, context: Context) -> Callable[[Term], Term]:
    def form(term: Term) -> Term:
        new = adviser.form(term, context) if term.args else term
        return (
            new if free(new) <= free(term) and (new == term or equal(term, new, context)) else term
        )

    return form


def at_time(mode: Mode, time: Term, form: Callable[[Term], Term]) -> Term:
    """The sum of its sequence, times time^k/k!."""
    centre, square, order, first, second = mode
    scale = t.number(Fraction(1, math.factorial(order)))
    power = fold(t.Pow, (time, t.number(order))) if order else ONE
    growth = ONE if centre is ZERO else fold(t.Exp, [fold(t.Mul, (form(centre), time))])
    if square is ZERO:
        return fold(t.Mul, (form(t.mul(scale, first)), power, growth))
    speed = form(t.Pow(t.neg(square), _HALF))
    waves = _waves(
        form(t.mul(scale, first)),
        form(t.div(t.mul(scale, second), speed)),
        fold(t.Mul, (speed, time)),
    )
    return t.mul(power, growth, waves)


def after_steps(mode: Mode, steps: Term, form: Callable[[Term], Term], context: Context) -> Term:
    centre, square, order, first, second = mode
    ways = t.mul(
        t.number(Fraction(1, math.factorial(order))), *(t.plus(steps, -k) for k in range(order))
    )
    left = t.plus(steps, -order)
    if square is ZERO:
        if normal(centre, context) is ZERO or (order and not decide(t.Ne(centre, ZERO), context)):
            return t.when(fold(t.Eq, (steps, t.number(order))), form(first))
        return fold(t.Mul, (form(first), ways, ONE if centre is ONE else t.Pow(form(centre), left)))
    height = form(t.Pow(t.neg(square), _HALF))
    radius = form(t.Pow(t.sub(t.mul(centre, centre), square), _HALF))
    angle = _angle(centre, height, radius, form, context)
    waves = _waves(form(first), form(t.div(second, height)), t.mul(left, angle))
    return t.mul(ways, ONE if radius is ONE else t.Pow(radius, left), waves)


def _angle(x: Term, y: Term, radius: Term, form: Callable[[Term], Term], context: Context) -> Term:
    """Of the point (x, y), where y > 0."""
    for twelfths, square in _KNOWN_ANGLES.items():
        gap = t.sub(t.mul(x, t.Abs(x)), t.mul(t.number(square), radius, radius))
        if equal(gap, ZERO, context):
            return t.mul(t.number(Fraction(twelfths, 3)), t.Atan(ONE))
    if holds(t.Gt(x, ZERO), context):
        return t.Atan(form(t.div(y, x)))
    return t.mul(_TWO, t.Atan(form(t.div(y, t.add(radius, x)))))


# In twelfths of pi, each with the square of its cosine, and the sign of that.
_KNOWN_ANGLES = {
    k: Fraction(x, 4) for k, x in ((2, 3), (3, 2), (4, 1), (6, 0), (8, -1), (9, -2), (10, -3))
}


def _waves(cosine: Term, sine: Term, angle: Term) -> Term:
    return t.add(t.mul(cosine, t.Cos(angle)), t.mul(sine, t.Sin(angle)))


def in_limit(modes: Sequence[Mode], is_discrete: bool, context: Context) -> Term:
    """If every mode dies out, stays the same, or is real and grows with a positive sign."""
    still, found = ONE if is_discrete else ZERO, []
    for centre, square, order, first, _ in modes:
        size = t.sub(t.mul(centre, centre), square) if is_discrete else centre
        if decide(t.Lt(size, still), context):
            continue
        if square is not ZERO or not holds(t.Ge(centre, still), context):
            raise Unsupported("it was not shown to have a limit")
        is_constant = not order and decide(t.Eq(centre, still), context)
        if not (is_constant or holds(t.Gt(first, ZERO), context)):
            raise Unsupported("it was not shown to have a limit")
        found.append(first if is_constant else INFINITY)
    return INFINITY if INFINITY in found else t.add(*found)
