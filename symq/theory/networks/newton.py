"""A function of a count in Newton's form, whose mean follows from the factorial moments."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import equal
from symq.kernel.terms import ZERO, Term
from symq.model.folding import Folder, fold
from symq.theory.theorem import Unsupported

_DEGREE, _EDGES = 4, (0, 1, 2, 3, 4, 6, 8, 12, 16)


class Newton(NamedTuple):
    """The sum of `slopes`[k] n (n - 1) ... (n - k + 1), and `gaps`[n] more where there is one."""

    slopes: Sequence[Term]
    gaps: Sequence[Term] = ()

    def mean(self, moment: Callable[[int], Term], chance: Callable[[int], Term]) -> Term:
        slopes = ((k, x) for k, x in enumerate(self.slopes) if x is not ZERO)
        gaps = ((k, x) for k, x in enumerate(self.gaps) if x is not ZERO)
        far = (t.mul(x, moment(k)) if k else x for k, x in slopes)
        return t.add(*far, *(t.mul(x, chance(k)) for k, x in gaps))


def falling(n: Term, k: int) -> Term:
    return t.mul(*(fold(t.Add, (n, t.number(-j))) for j in range(k)))


def _at(term: Term, n: Term, k: int) -> Term:
    return Folder().term(term, {n: t.number(k)})


def _slopes(term: Term, n: Term, first: int, degree: int) -> list[Term]:
    values, found = [_at(term, n, first + j) for j in range(degree + 1)], []
    for k in range(degree + 1):
        shares = (
            t.number((-1) ** (k - j) * math.comb(k, j)) / math.factorial(k) for j in range(k + 1)
        )
        found.append(fold(t.Add, [fold(t.Mul, x) for x in zip(shares, values, strict=False)]))
    return found


def up_to(term: Term, n: Term, most: int) -> Newton:
    """For a count that never exceeds `most`."""
    return Newton(_slopes(term, n, 0, most))


def eventually(term: Term, n: Term, context: Context) -> Newton:
    """For a function that is a polynomial from some value on."""

    def plain(x: Term) -> Term:
        return ZERO if equal(x, ZERO, context) else x

    for edge in _EDGES:
        shifted = enumerate(_slopes(term, n, edge, _DEGREE))
        far = t.add(*(t.mul(x, falling(t.plus(n, -edge), k)) for k, x in shifted))
        if equal(term, far, context.given(t.Ge(n, t.number(edge)))):
            gaps = (_at(t.sub(term, far), n, k) for k in range(edge))
            return Newton([*map(plain, _slopes(far, n, 0, _DEGREE))], [*map(plain, gaps)])
    raise Unsupported("it does not follow from the mean values, or from the moments of the count")
