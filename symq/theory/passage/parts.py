"""A function of hitting times, as a sum of parts that are each settled at one stop."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce

from symq.kernel import terms as t
from symq.kernel.syntax import key, kinds, plain, subterms
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.model.folding import closed, fold
from symq.model.measures import PASSAGES, Count, Hit, Return, Total
from symq.theory.passage.problems import Discount
from symq.theory.theorem import Unsupported

_MOST_FACTORS, _MOST_COUNTED = 6, 40
_MIRRORED = {t.Gt: t.Lt, t.Ge: t.Le, t.Lt: t.Gt, t.Le: t.Ge, t.Eq: t.Eq, t.Ne: t.Ne}
_BEYOND = "it is not a polynomial or an exponential in the times"


@dataclass(frozen=True)
class Part:
    """A product that counts on `event`, which fails on a path that hits nothing, or always."""

    coefficient: Term = ONE
    factors: tuple[Term, ...] = ()
    discounts: tuple[Discount, ...] = ()
    event: Term = t.TRUE
    tally: tuple[Term, int] | None = None

    @property
    def sums(self) -> list[Term]:
        """The times whose values count, and not only their order."""
        return [*self.factors, *(x.time for x in self.discounts), *(self.tally or ())[:1]]

    @property
    def times(self) -> list[Term]:
        ordered = (x for x in subterms(self.event) if type(x) in PASSAGES)
        return list(dict.fromkeys((*self.sums, *ordered)))


def has_time(term: Term) -> bool:
    return not PASSAGES.isdisjoint(kinds(term))


def parts(term: Term) -> list[Part]:
    return [x for part in _expanded(term) for x in _on_hitting(part)]


def _on_hitting(part: Part) -> list[Part]:
    if part.event is t.TRUE or outcome(part.event, lambda _: t.FALSE) is t.FALSE:
        return [part]
    opposite = replace(part, coefficient=t.neg(part.coefficient), event=t.negate(part.event))
    return [replace(part, event=t.TRUE), opposite]


def _expanded(term: Term) -> list[Part]:
    if not has_time(term):
        return [] if term is ZERO else [Part(term)]
    match term := _earliest(plain(term)):
        case t.Add():
            return [x for part in term.args for x in _expanded(part)]
        case t.Mul():
            return reduce(_products, map(_expanded, term.args))
        case t.Pow(base, power) if power.is_Integer and 0 < power <= _MOST_FACTORS:
            return reduce(_products, [_expanded(base)] * int(power))
        case t.Max(args=(a, b)) if isinstance(first := _earliest(t.Min(a, b)), Hit | Return):
            return _expanded(t.sub(t.add(a, b), first))
        case t.Exp(power):
            return [_discounted(power, lambda a: (t.Exp(a), t.neg(a)))]
        case t.Pow(base, power) if not has_time(base):
            return [_discounted(power, lambda a: (z := fold(t.Pow, (base, a)), t.neg(t.Log(z))))]
        case t.If(condition, then, otherwise):
            sides = ((condition, then), (t.negate(condition), otherwise))
            return [
                x
                for test, side in sides
                if side is not ZERO
                for x in _products(_event(test), _expanded(side))
            ]
    if type(term) not in PASSAGES:
        raise Unsupported(_BEYOND)
    return [Part(factors=(term,))]


def _earliest(term: Term) -> Term:
    """The least of some hitting times is the time to hit any of their sets."""
    if isinstance(term, t.Min) and {type(plain(x)) for x in term.args} in ({Hit}, {Return}):
        return type(plain(term.args[0]))(t.any_of(*(plain(x).condition for x in term.args)))
    return term


def _products(first: list[Part], second: list[Part]) -> list[Part]:
    def times(a: Part, b: Part) -> Part:
        factors = tuple(sorted(a.factors + b.factors, key=key))
        new = Part(t.mul(a.coefficient, b.coefficient), factors, a.discounts + b.discounts)
        if len(factors) > _MOST_FACTORS or ((a.tally or b.tally) and len(a.sums + b.sums) > 1):
            raise Unsupported(_BEYOND)
        return replace(new, event=t.all_of(a.event, b.event), tally=a.tally or b.tally)

    return [times(a, b) for a in first for b in second]


def _discounted(power: Term, weights: Callable[[Term], tuple[Term, Term]]) -> Part:
    found = _expanded(power)
    if any(x != Part(x.coefficient, x.factors[:1]) for x in found):
        raise Unsupported(_BEYOND)
    fixed = (weights(x.coefficient)[0] for x in found if not x.factors)
    discounts = (Discount(x.factors[0], *weights(x.coefficient)) for x in found if x.factors)
    return Part(t.mul(*fixed), discounts=tuple(discounts))


def _event(condition: Term) -> list[Part]:
    """Its indicator."""
    if not has_time(condition := plain(condition)):
        return [Part(t.when(condition, ONE))]
    match condition:
        case t.And(args=(t.Lt(_, t.INFINITY) as a, t.Lt(_, t.INFINITY) as b)):
            return [*_event(a), *_event(b), Part(t.MINUS_ONE, event=t.Or(a, b))]
    if kinds(condition).isdisjoint({Count, Total}):
        return [Part(event=condition)]
    match condition:
        case t.And():
            return reduce(_products, map(_event, condition.args))
        case t.Compare(left, right) if not has_time(left):
            return _event(_MIRRORED[type(condition)](right, left))
        case t.Gt() | t.Ge() | t.Ne():
            opposite = _event(t.negate(condition))
            return [Part(), *(replace(x, coefficient=t.neg(x.coefficient)) for x in opposite)]
        case t.Compare(left, right) if isinstance(plain(left), Count | Total):
            if type(number := closed(right)) is int and number <= _MOST_COUNTED:
                numbers = range(number + (type(condition) is not t.Lt))
                return [
                    Part(tally=(plain(left), k))
                    for k in numbers
                    if k == number or type(condition) is not t.Eq
                ]
    raise Unsupported("a count can be compared only with a small whole number")


def has_deadline(term: Term) -> bool:
    """Whether a hitting time is compared with a finite number."""
    tests = (x for x in subterms(term) if isinstance(x, t.Compare) and has_time(x))
    return any(
        not has_time(y) and y is not INFINITY and kinds(x).isdisjoint({Count, Total})
        for x in tests
        for y in x.args
    )


def _sides(test: Term, is_now: Callable[[Term], Term]) -> list[Term]:
    sides = [_earliest(plain(x)) for x in test.args]
    if not all(isinstance(x, Hit | Return) or x is INFINITY for x in sides):
        raise Unsupported("hitting times can be compared with one another, or with a deadline")
    return [t.FALSE if x is INFINITY else is_now(x) for x in sides]


def outcome(event: Term, is_now: Callable[[Term], Term]) -> Term:
    """The condition that `event` holds, if each time that is not now is infinite."""
    match event := plain(event):
        case t.And() | t.Or():
            return fold(type(event), [outcome(x, is_now) for x in event.args])
        case t.Not(inner):
            return t.negate(outcome(inner, is_now))
        case t.Compare():
            a, b = _sides(event, is_now)
            less, more = t.all_of(a, t.negate(b)), t.all_of(b, t.negate(a))
            found = {t.Lt: less, t.Gt: more, t.Ne: t.any_of(less, more)}
            return (
                found[type(event)]
                if type(event) in found
                else t.negate(found[type(t.negate(event))])
            )
    if event not in (t.TRUE, t.FALSE):
        raise Unsupported("hitting times can be compared with one another, or with a deadline")
    return event


def is_settled(event: Term, is_now: Callable[[Term], Term]) -> Term:
    """The condition that its `outcome` does not depend on the times that are still to come."""
    match event := plain(event):
        case t.And() | t.Or():
            settled = [is_settled(x, is_now) for x in event.args]
            decisive = (
                outcome(x if isinstance(event, t.Or) else t.negate(x), is_now) for x in event.args
            )
            return t.any_of(t.all_of(*settled), *map(t.all_of, settled, decisive))
        case t.Not(inner):
            return is_settled(inner, is_now)
        case t.Compare():
            return t.any_of(*_sides(event, is_now))
    return t.TRUE
