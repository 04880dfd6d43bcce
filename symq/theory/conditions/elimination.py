"""Polynomial equations, split into triangular systems.

There are three steps, and none loses a solution. A product is zero where one of its factors is.
A leading coefficient is zero, or it is not. Where p = 0 and the leading coefficient of p is not,
a polynomial vanishes just if its pseudo-remainder by p does.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.field import Field, Polynomial
from symq.kernel.terms import ZERO, Term
from symq.theory.theorem import Unsupported

# In terms: of any polynomial, and of one whose sign Z3 is asked for.
_LONGEST, _SHORT = 600, 3


@dataclass(frozen=True)
class System:
    """Each of `rows` is an atom, and a polynomial that is zero. No later row has that atom."""

    rows: tuple[tuple[Term, Term], ...]


def systems(zeros: Sequence[Term], unknowns: Iterable[Term], context: Context) -> Iterator[System]:
    """Wherever `zeros` are defined and zero, one of these holds. The `unknowns` go first."""
    splitter = _Splitter(Field(zeros), set(unknowns), context)
    positive = [splitter.gens[i] for i in splitter.positive]
    return splitter.split([splitter.field.of(x).top for x in zeros], positive, ())


class _Splitter:
    def __init__(self, field: Field, unknowns: set[Term], context: Context) -> None:
        self.field, self.context, self.gens = field, context, field.ring.gens()
        self.unknowns = {i for i, x in enumerate(field.atoms) if x in unknowns}
        self.positive = [i for i, x in enumerate(field.atoms) if context.plainly(t.Gt(x, ZERO))]

    def doubtful(self, p: Polynomial, nonzero: Sequence[Polynomial] = ()) -> list[Polynomial]:
        """The factors of `p`, which is not 0, that may vanish."""
        clock.tick(len(p))
        if len(p) > _LONGEST:
            raise Unsupported("the equations grow too long")
        return [x for x, _ in p.factor()[1] if x not in nonzero and not self._has_sign(x)]

    def _has_sign(self, p: Polynomial) -> bool:
        if len({c > 0 for c in p.coeffs()}) == 1 and set(_degrees(p)) <= set(self.positive):
            return True
        return len(p) <= _SHORT and self.context.plainly(t.Ne(self.field.written(p), ZERO))

    def split(
        self,
        zeros: list[Polynomial],
        nonzero: list[Polynomial],
        rows: tuple[tuple[Term, Term], ...],
    ) -> Iterator[System]:
        if any(x.is_zero() for x in nonzero):
            return
        nonzero = _distinct(y for x in nonzero for y in self._factors(x))
        options = [self.doubtful(x, nonzero) for x in zeros if not x.is_zero()]
        if not all(options):
            return
        single = _distinct(x[0] for x in options if len(x) == 1)
        several = [x for x in options if not any(y in single for y in x)]
        if several:
            first, *others = sorted(several, key=lambda x: sum(map(len, x)))
            rest = [*single, *map(_product, others)]
            for place, factor in enumerate(first):
                yield from self.split([factor, *rest], [*nonzero, *first[:place]], rows)
        elif single:
            yield from self._divided(single, nonzero, rows)
        else:
            yield System(rows)

    def _factors(self, p: Polynomial) -> list[Polynomial]:
        """Of a polynomial that is not zero. To forget a long one only adds solutions."""
        return [p] if p in self.gens else self.doubtful(p) if len(p) <= _LONGEST else []

    def _divided(
        self,
        zeros: list[Polynomial],
        nonzero: list[Polynomial],
        rows: tuple[tuple[Term, Term], ...],
    ) -> Iterator[System]:
        uses = Counter(j for x in zeros for j in _degrees(x))
        pivots = ((x, j) for x in zeros for j in self._main(x))
        p, i = min(pivots, key=lambda x: self._cost(x[0], x[1], uses[x[1]]))
        lead, others = self._lead(p, i), [x for x in zeros if x is not p]
        rests = [self._remainder(x, p, i) for x in others]
        inherited = [self._remainder(x, p, i) for x in (*nonzero, lead)]
        if any(i in _degrees(x) for x in rests):
            yield from self.split([p, *rests], [*nonzero, lead], rows)
        else:
            row = self.field.atoms[i], self.field.written(p)
            yield from self.split(rests, inherited, (*rows, row))
        if self.doubtful(lead, nonzero):
            lower = p - lead * self.gens[i] ** p.degrees()[i]
            yield from self.split([lead, lower, *others], nonzero, rows)

    def _main(self, p: Polynomial) -> list[int]:
        return [i for i in _degrees(p) if i in self.unknowns] or list(_degrees(p))

    def _cost(self, p: Polynomial, i: int, uses: int) -> tuple[int, ...]:
        """A linear equation between parameters is used at once, and any other such comes last."""
        degree, lead = p.degrees()[i], self._lead(p, i)
        stage = 1 if i in self.unknowns else 0 if degree == 1 else 2
        return stage, degree, len({c > 0 for c in lead.coeffs()}), len(p) * (uses - 1), len(p), -i

    def _lead(self, p: Polynomial, i: int) -> Polynomial:
        """The coefficient of the highest power of the atom `i`."""
        degree = p.degrees()[i]
        tops = {(*m[:i], 0, *m[i + 1 :]): c for m, c in p.terms() if m[i] == degree}
        return self.field.ring.from_dict(tops)

    def _remainder(self, q: Polynomial, p: Polynomial, i: int) -> Polynomial:
        lead, degree = self._lead(p, i), p.degrees()[i]
        while (excess := q.degrees()[i] - degree) >= 0:
            clock.tick(1 + len(q) * len(p) // 50)
            q = lead * q - self._lead(q, i) * self.gens[i] ** excess * p
        return q


def _degrees(p: Polynomial) -> dict[int, int]:
    return {i: degree for i, degree in enumerate(p.degrees()) if degree > 0}


def _distinct(polynomials: Iterable[Polynomial]) -> list[Polynomial]:
    return list({str(x): x for x in polynomials}.values())


def _product(factors: Sequence[Polynomial]) -> Polynomial:
    return factors[0] * _product(factors[1:]) if len(factors) > 1 else factors[0]
