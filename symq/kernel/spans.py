"""What sums, products and "for all" share: a range of integers, and moving its ends."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise, permutations
from typing import Literal

from sympy import Symbol

from . import terms as t
from .context import Context
from .instances import slots
from .normal import Branch, branches, is_defined
from .poly import Poly, constant, read
from .rings import offset, site, turn
from .syntax import free, height, is_integer, key, kinds, ordered, substitute, subterms
from .terms import INFINITY, ONE, ZERO, Range, Term
from .values import Stuck, decide, require, surely, value

_LONGEST = 2_000  # range that is written out
_FARTHEST = 64  # that an end is moved

Kind = Literal["point", "hole", "from", "before"]


@dataclass(frozen=True)
class Span:
    """The range lo..hi in the context `outer`, which is known to have hi >= lo - 1."""

    lo: Term
    hi: Term
    outer: Context

    @property
    def inner(self) -> Context:
        return self.outer.enter(self.lo, self.hi)

    @property
    def index(self) -> Symbol:
        return self.inner.indices[-1]

    @property
    def count(self) -> Term:
        return t.plus(t.sub(self.hi, self.lo), 1)

    @property
    def is_finite(self) -> bool:
        return self.lo is not t.MINUS_INFINITY and self.hi is not INFINITY

    def at(self, body: Term, point: Term) -> Term:
        return substitute(body, {self.index: point})

    def contains(self, point: Term) -> Term:
        return t.between(self.lo, point, self.hi)

    def points(self) -> list[Term] | None:
        """Every value of the index, if there are few enough."""
        if not self.is_finite:
            return None
        count = value(self.count, self.outer)
        if not count.is_constant or count.offset > _LONGEST:
            return None
        return [t.plus(self.lo, step) for step in range(int(count.offset))]

    def reading(self, literal: Term) -> tuple[Kind, Term] | None:
        """`literal` as k = x, k != x, k >= x or k < x, for the index k and an x without it."""
        if not isinstance(literal, t.Compare) or not is_integer(literal.left):
            return None
        difference = read(literal.left) - read(literal.right)
        turned = [x for x in difference.atoms if offset(x, self.index) is not None]
        unknown = turned[0] if turned and isinstance(literal, (t.Eq, t.Ne)) else self.index
        parts = difference.by_power(unknown)
        slope, rest = parts.get(1, Poly()), parts.get(0, Poly())
        if parts.keys() - {0, 1} or self.index in free(rest.term()):
            return None
        if slope not in (constant(1), constant(-1)) or not is_integer(rest.term()):
            return None
        root = rest.scaled(-slope.offset)
        if isinstance(literal, (t.Eq, t.Ne)):
            point = root.term() if unknown == self.index else self._turned_to(unknown, root.term())
            return None if point is None else ("point" if type(literal) is t.Eq else "hole", point)
        rising = slope.offset > 0
        edge = (root + constant(not rising)).term()
        return "from" if isinstance(literal, t.Ge) == rising else "before", edge

    def _turned_to(self, remainder: t.Mod, target: Term) -> Term | None:
        """The one index at which (k + c) mod L is `target`, if the range goes round only once."""
        turned, size = remainder.args
        is_unique = t.all_of(t.Ge(target, ZERO), t.Lt(target, size), t.Le(self.count, size))
        if not (self.is_finite and surely(is_unique, self.outer)):
            return None
        return site(t.sub(target, self.at(turned, ZERO)), self.lo, size)

    def turn(self, body: Term) -> Term | None:
        """If the range goes once round a ring, how far `body` is turned from its usual form."""
        if not (self.outer.rings and self.is_finite):
            return None
        return turn(body, self.index, self.lo, value(self.count, self.outer).expanded().term())

    def back(self, gap: Term) -> Term:
        """The index, turned back by `gap`. That only changes the order of the range."""
        return site(t.sub(self.index, gap), self.lo, self.count)

    def part(self, kind: Kind, edge: Term) -> Range:
        """The part of the range that lies from, or before, `edge`."""
        if kind == "from":
            lo = edge if self.lo is t.MINUS_INFINITY else t.Max(self.lo, edge)
            return Range(self.index, lo, self.hi)
        last = t.plus(edge, -1)
        return Range(self.index, self.lo, last if self.hi is INFINITY else t.Min(self.hi, last))


def opened(term: t.Binder, context: Context) -> tuple[Span, Term]:
    """The range of `term`, and its body in terms of the range's index."""
    lo, hi = (
        end if end in (INFINITY, t.MINUS_INFINITY) else value(end, context).expanded().term()
        for end in (term.lo, term.hi)
    )
    if not all(is_integer(end) or end is way for end, way in ((lo, -INFINITY), (hi, INFINITY))):
        raise Stuck("has a limit that is not an integer", term)
    span = Span(lo, hi, context)
    if span.is_finite and (
        surely(t.Lt(hi, lo), context) or decide(t.Lt(span.count, ZERO), context)
    ):
        span = Span(ONE, ZERO, context)
    return span, substitute(term.body, {term.index: span.index})


def exceptional(body: Term, span: Span) -> tuple[list[Term], list[Branch]]:
    """Distinct points at which `body` has a formula of its own, and its values elsewhere."""
    k, holes = span.index, list[Term]()
    while True:
        regions = branches(body, span.inner.given(*(t.Ne(k, x) for x in holes)))
        literals = list(dict.fromkeys(x for guard, _ in regions for x in guard))
        points = [x[1] for x in map(span.reading, literals) if x and x[0] in ("point", "hole")]
        if not points:
            for literal in (x for x in literals if k not in free(x)):
                decide(literal, span.outer)
            return holes, regions
        is_new = t.all_of(span.contains(points[0]), *(t.Ne(points[0], x) for x in holes))
        require(is_new, span.outer, "has a case that no rule reaches", body)
        holes.append(points[0])


def by_cases(regions: Sequence[Branch]) -> Term:
    result = regions[-1].value.factored().term()
    for guard, poly in reversed(regions[:-1]):
        result = t.If(t.all_of(*guard), poly.factored().term(), result)
    return result


def closed(binder: type[t.Binder], body: Term, ranges: Sequence[Range]) -> Term:
    """Binders over independent ranges, with the same names and order however they came."""
    return _closed(binder, body, tuple(ranges))  # type: ignore[arg-type]


@lru_cache(maxsize=1 << 14)
def _closed(binder: type[t.Binder], body: Term, ranges: tuple[Range, ...]) -> Term:
    names = [t.integer(f"${height(body) + place}") for place in range(len(ranges))]

    def spelling(order: Sequence[Range]) -> Term:
        renamed = substitute(body, {r.index: x for r, x in zip(order, names, strict=True)})
        limits = [Range(x, r.lo, r.hi) for r, x in zip(order, names, strict=True)]
        return ordered(t.over(binder, renamed, limits))

    def is_sorted(order: Sequence[Range]) -> bool:
        return all(key(t.Vector(*a[1:])) <= key(t.Vector(*b[1:])) for a, b in pairwise(order))

    orders = permutations(ranges) if len(ranges) < 6 else [ranges]
    return min(map(spelling, filter(is_sorted, orders) if 2 < len(ranges) < 6 else orders), key=key)


def aligned(binder: type[t.Binder], body: Term, span: Span) -> Term | None:
    """The same sum or product, one step nearer to "f(k) for k in 1..n". None if it is there."""
    k, lo, hi = span.index, span.lo, span.hi
    if span.outer.rings and any(isinstance(x, t.Mod) and k in free(x) for x in subterms(body)):
        gap = span.turn(body)
        return None if gap is None else binder(span.at(body, span.back(gap)), k, lo, hi)
    if span.is_finite and (line := _common_place(body, k)) is not None:
        slope, rest = line
        ends = (t.add(t.mul(slope, x), rest) for x in ((lo, hi) if slope is ONE else (hi, lo)))
        return binder(span.at(body, t.mul(slope, t.sub(k, rest))), k, *ends)
    if shift := _shift(body, k):
        return binder(span.at(body, t.plus(k, -shift)), k, t.plus(lo, shift), t.plus(hi, shift))
    join: Callable[[Term, Term], Term] = t.add if binder is t.Sum else t.mul
    unit = ZERO if binder is t.Sum else ONE

    def inverse(term: Term) -> Term:
        return t.neg(term) if binder is t.Sum else t.div(ONE, term)

    def peeled(point: Term, first: Term, last: Term) -> Term:
        rest = join(span.at(body, point), binder(body, k, first, last))
        return rest if hi is INFINITY else t.If(t.Ge(hi, lo), rest, unit)

    def extended(point: Term, first: Term, last: Term) -> Term | None:
        surplus = inverse(span.at(body, point))
        return (
            join(binder(body, k, first, last), surplus) if is_defined(surplus, span.outer) else None
        )

    def obscures(more: Span) -> bool:
        """Whether a product would gain very many factors, or some that hide its sign."""
        if binder is not t.Prod or not lo.is_Integer or not isinstance(body, t.Add):
            return False
        sign = t.Gt(body, ZERO)
        return lo.p > _LONGEST // 4 or (span.inner.proves(sign) and not more.inner.proves(sign))

    high = 0 if hi.is_Number else read(hi).offset
    if 0 < high <= _FARTHEST:
        return peeled(hi, lo, t.plus(hi, -1))
    longer = extended(t.plus(hi, 1), lo, t.plus(hi, 1)) if 0 < -high <= _FARTHEST else None
    if longer is not None:
        return longer
    if lo is not ONE and surely(t.Ge(lo, ZERO), span.outer) and decide(t.Ge(lo, ONE), span.outer):
        head = Span(ONE, t.plus(lo, -1), span.outer)
        is_safe = not obscures(head) and is_defined(inverse(body), head.inner)
        if is_safe and _is_seamless(body, Span(ONE, hi, span.outer)):
            return join(binder(body, k, ONE, hi), inverse(binder(body, k, ONE, head.hi)))
    low = read(lo).offset - (1 if lo.is_Number else 0)
    if 0 < -low <= _FARTHEST:
        return peeled(lo, t.plus(lo, 1), hi)
    before = t.plus(lo, -1)
    if not 0 < low <= _FARTHEST or obscures(Span(before, before, span.outer)):
        return None
    # Below the start of a product in it, a sum would be cut again where it was lengthened.
    is_safe = t.Prod not in kinds(body) or _is_seamless(body, Span(before, hi, span.outer))
    return extended(before, before, hi) if is_safe else None


def _is_seamless(body: Term, span: Span) -> bool:
    """Whether `body` has no threshold in `span`, at which the range would be cut again."""
    literals = (x for guard, _ in branches(body, span.inner) for x in guard)
    return not any(x and x[0] in ("from", "before") for x in map(span.reading, literals))


@lru_cache(maxsize=1 << 14)
def _common_place(body: Term, k: Symbol) -> tuple[Term, Term] | None:
    """(-1, n), if all that `body` looks up or multiplies up to is at n - k, give or take a number.

    Likewise (1, n) for n + k. Then that is the better index.
    """
    ends = (end for x in subterms(body) if isinstance(x, t.Prod) for end in (x.lo, x.hi))
    places = [read(x) for x in (*(item for _, _, item in slots(body)), *ends) if k in free(x)]
    if len(lines := {x - constant(x.offset) for x in places}) == 1:
        for slope in (1, -1):
            rest = (next(iter(lines)) - read(k).scaled(slope)).term()
            if k not in free(rest) and is_integer(rest) and (slope, rest) != (1, ZERO):
                return t.number(slope), rest
    return None


@lru_cache(maxsize=1 << 14)
def _shift(body: Term, k: Symbol) -> int:
    """The least c for which k + c stands as an index, a factorial or a factor."""
    factors = (x.base if isinstance(x, t.Pow) else x for x in t.operands(t.Mul, body))
    places = [*(item for _, _, item in slots(body)), *factors]
    places += [x.argument for x in subterms(body) if isinstance(x, t.Factorial)]
    gaps = (read(x) - read(k) for x in places if k in free(x))
    return int(min((x.offset for x in gaps if x.is_constant and x.offset % 1 == 0), default=0))
