"""The mean of a function of the wait and the stay, or the chance of an event about them.

The function is expanded into terms c T^k exp(-s T) 1(T > a), which the law of T then answers.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.syntax import kinds, plain, subterms
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.model.folding import fold
from symq.model.measures import MEASURES, VISITS, Query, Stay, Wait
from symq.theory.chain.process import Process
from symq.theory.notation import expected
from symq.theory.quantity import Quantity, known
from symq.theory.theorem import Theorem, Unsupported, inference
from symq.theory.waiting.conditional import Reduction, is_stationary
from symq.theory.waiting.exponentials import Mode, at, beyond, power
from symq.theory.waiting.times import Time, Visit, binomial, by_cases
from symq.theory.waiting.visits import by_little, visits
from symq.theory.waiting.worksheet import Advice, Worksheet

_HIGHEST = 6  # power of a time
_SHAPES = "a time may be added, multiplied, compared with a number, or put in exp(-s * ...)"


class Factor(NamedTuple):
    """T^power exp(-decay T), where T exceeds `least`, or with `is_exact` equals it."""

    power: int = 0
    decay: Term = ZERO
    least: Term | None = None
    is_exact: bool = False


class Piece(NamedTuple):
    coefficient: Term
    wait: Factor = Factor()
    stay: Factor = Factor()


def is_about_visit(asked: Term) -> bool:
    is_simple = is_stationary(asked) and asked.given is t.TRUE and not asked.seen.args
    return is_simple and asked.kind != "var" and bool(VISITS & kinds(asked))


class _Expansion:
    def __init__(self, sheet: Worksheet) -> None:
        self.sheet = sheet

    def of(self, term: Term) -> list[Piece]:
        clock.tick()
        if VISITS.isdisjoint(kinds(term)):
            return [] if term is ZERO else [Piece(term)]
        match term := plain(term):
            case Wait() | Stay():
                return [_piece(term, Factor(1))]
            case t.Add():
                return [x for part in term.args for x in self.of(part)]
            case t.Mul():
                return self._product(*map(self.of, term.args))
            case t.Pow(base, exponent) if exponent.is_Integer and 0 <= exponent.p <= _HIGHEST:
                return self._product(*[self.of(base)] * exponent.p)
            case t.Exp(argument):
                time, slope, rest = self._linear(argument)
                scale = ONE if rest is ZERO else t.Exp(rest)
                return [_piece(time, Factor(decay=self.sheet.tidy(t.neg(slope))), scale)]
            case t.If(test, then, otherwise):
                sides = ((test, then), (t.negate(test), otherwise))
                return [x for c, y in sides for x in self._product(self.event(c), self.of(y))]
            case t.Min(args=(a, b)) | t.Max(args=(b, a)):
                return self.of(t.If(t.Le(*term.args), a, b))
        raise Unsupported(_SHAPES)

    def event(self, test: Term) -> list[Piece]:
        if VISITS.isdisjoint(kinds(test)):
            return [Piece(t.when(test, ONE))]
        match test := plain(test):
            case t.And():
                return self._product(*map(self.event, test.args))
            case t.Or():
                return _not(self._product(*(_not(self.event(x)) for x in test.args)))
            case t.Not():
                return _not(self.event(test.args[0]))
            case t.Compare(left, right) if INFINITY in (left, right):
                finite = (ZERO, ONE) if right is INFINITY else (ONE, ZERO)
                return [Piece(ONE)] * (fold(type(test), finite) is t.TRUE)
            case t.Compare(left, right):
                return self._compared(type(test), *self._linear(t.sub(left, right)))
        raise Unsupported(_SHAPES)

    def _compared(
        self, relation: type[t.Compare], time: Term, slope: Term, rest: Term
    ) -> list[Piece]:
        """slope * time + rest against 0."""
        if not (is_rising := self.sheet.holds(t.Gt(slope, ZERO))):
            self.sheet.require(t.Lt(slope, ZERO), "the factor of a time has a sign")
        x = self.sheet.tidy(t.neg(t.div(rest, slope)))
        above, exact = [_piece(time, Factor(least=x))], [_piece(time, Factor(0, ZERO, x, True))]
        if not self.sheet.holds(t.Ge(x, ZERO)):
            self.sheet.require(t.Lt(x, ZERO), "a time is compared with a number that has a sign")
            above, exact = [Piece(ONE)], []
        more, less = (above, _not(above + exact))[:: 1 if is_rising else -1]
        found = {t.Gt: more, t.Lt: less, t.Eq: exact, t.Ne: _not(exact)}
        found |= {t.Ge: _not(less), t.Le: _not(more)}
        return self._collected(found[relation])

    def _linear(self, term: Term) -> tuple[Term, Term, Term]:
        """The one time in `term`, its factor, and the rest."""
        [time, *others] = {x for x in subterms(term) if type(x) in VISITS}
        shapes = {_piece(time, Factor(k))[1:]: list[Term]() for k in (1, 0)}
        for piece in self.of(term):
            if others or piece[1:] not in shapes:
                raise Unsupported(_SHAPES)
            shapes[piece[1:]].append(piece.coefficient)
        slope, rest = (self.sheet.tidy(t.add(*x)) for x in shapes.values())
        return time, slope, rest

    def _product(self, *sums: list[Piece]) -> list[Piece]:
        found = [Piece(ONE)]
        for pieces in sums:
            pairs = (
                (x.coefficient, y.coefficient, *map(self._times, x[1:], y[1:]))
                for x, y in product(found, pieces)
            )
            possible = (Piece(t.mul(a, b), x, y) for a, b, x, y in pairs if x and y)
            found = self._collected(list(possible))
        return found

    def _times(self, a: Factor, b: Factor) -> Factor | None:
        """None if the two conditions exclude each other."""
        if a.least is None or (b.least is not None and self._is_beyond(b, a)):
            a, b = b, a
        if b.is_exact and not (a.is_exact and self.sheet.holds(t.Eq(a.least, b.least))):
            return None
        decay = self.sheet.tidy(t.add(a.decay, b.decay))
        return a._replace(power=a.power + b.power, decay=decay)

    def _is_beyond(self, a: Factor, b: Factor) -> bool:
        if self.sheet.holds(t.Eq(a.least, b.least)):
            return not a.is_exact
        relation = t.Gt if a.is_exact or b.is_exact else t.Ge
        if not (is_beyond := self.sheet.holds(relation(a.least, b.least))):
            self.sheet.require(relation(b.least, a.least), "two limits on a time are in order")
        return is_beyond

    def _collected(self, pieces: list[Piece]) -> list[Piece]:
        like: dict[tuple[Factor, Factor], list[Term]] = {}
        for x in pieces:
            like.setdefault((x.wait, x.stay), []).append(x.coefficient)
        found = (Piece(fold(t.Add, parts), *shape) for shape, parts in like.items())
        return [x for x in found if x.coefficient is not ZERO]

    def whole(self, asked: Query) -> list[Piece]:
        expand = self.event if asked.kind == "prob" else self.of
        return self._collected(expand(asked.argument))


def _piece(time: Term, factor: Factor, coefficient: Term = ONE) -> Piece:
    is_wait = isinstance(time, Wait)
    return Piece(coefficient, factor) if is_wait else Piece(coefficient, stay=factor)


def _not(pieces: list[Piece]) -> list[Piece]:
    return [Piece(ONE), *(x._replace(coefficient=t.neg(x.coefficient)) for x in pieces)]


def _mean(time: Time, factor: Factor) -> Term:
    (k, s, x, is_exact), sheet = factor, time.sheet
    if x is not None and is_exact:
        value = t.mul(power(x, k), ONE if s is ZERO else t.Exp(t.neg(t.mul(s, x))))
        return t.mul(value, _atom(time, x))
    if s is not ZERO:
        sheet.require(t.Ge(s, ZERO), "the argument of the transform is not negative")
        if k or x not in (None, ZERO):
            raise Unsupported("a transform cannot be multiplied by the time, or cut off")
        whole, is_positive = time.transform(s), t.Gt(s, ZERO)
        whole = whole if sheet.holds(is_positive) else t.If(is_positive, whole, ONE)
        return whole if x is None else t.sub(whole, _atom(time, ZERO))
    if x is None or x is ZERO:
        return time.positive() if x is ZERO and not k else time.moment(k)
    if not k:
        return time.tail(x)

    def rest(modes: Iterator[Mode]) -> Term:
        return at((y for mode in modes for y in beyond(mode, k - 1)), x)

    integral = by_cases([(c, rest(iter(modes))) for c, modes in time.cases])
    working = t.add(t.mul(power(x, k), time.tail(x)), t.mul(t.number(k), integral))
    head = expected(t.when(t.Gt(time.symbol, x), power(time.symbol, k)))
    return sheet.let("partial moment", head, working, k=k)


def _atom(time: Time, x: Term) -> Term:
    if x is ZERO:
        return t.sub(ONE, time.positive())
    if time.sheet.holds(t.Gt(x, ZERO)):
        return time.atom(x)
    return t.If(t.Gt(x, ZERO), time.atom(x), _atom(time, ZERO))


def _joint(visit: Visit, piece: Piece) -> Term:
    wait, stay = piece.wait, piece.stay
    if Factor() in (wait, stay):
        return _mean(visit.wait, wait) if stay == Factor() else _mean(visit.stay, stay)
    if visit.rest is None:
        raise Unsupported("the joint law of the wait and the stay is not known")
    visit.wait.sheet.say("joint", rest=visit.rest.symbol)
    if stay == Factor(stay.power):
        return t.add(
            *(
                t.mul(
                    binomial(stay.power, j),
                    _mean(visit.wait, wait._replace(power=wait.power + j)),
                    visit.rest.moment(stay.power - j),
                )
                for j in range(stay.power + 1)
            )
        )
    if wait[:3] != (0, ZERO, ZERO):
        raise Unsupported("the joint law of the wait and the stay is not known")
    at_once = t.mul(_atom(visit.wait, ZERO), _mean(visit.rest, stay))
    return at_once if wait.is_exact else t.sub(_mean(visit.stay, stay), at_once)


def _site(process: Process, asked: Term) -> tuple[str, str]:
    if not is_about_visit(asked):
        raise Unsupported("it is no question about a visit")
    [found, *others] = {x.site for x in subterms(asked) if isinstance(x, Wait | Stay)}
    if others:
        raise Unsupported("the joint law of the times of different visits is not known")
    if process.mentions_state(asked.argument) or MEASURES & kinds(asked.argument):
        raise Unsupported("a time cannot be mixed with the state, or with another measure")
    return found


@inference()
def by_law_of_visit(process: Process, asked: Term, advice: Advice) -> Quantity:
    sheet = Worksheet(process, advice)
    mixture = visits(sheet, *_site(process, asked))
    pieces = _Expansion(sheet).whole(asked)
    means = [t.add(*(t.mul(x.coefficient, _joint(y, x)) for x in pieces)) for _, y in mixture]
    if len(set(means)) == 1:
        return sheet.quantity(asked, means[0], "visits")
    sheet.say("mixture")
    working = t.add(*(t.mul(share, x) for (share, _), x in zip(mixture, means, strict=True)))
    return sheet.quantity(asked, working, "visits")


@inference(cites="Little's law")
def mean_by_little(process: Process, asked: Term, advice: Advice) -> Quantity:
    sheet, time = Worksheet(process, advice), plain(asked.argument)
    is_mean = asked.kind == "mean" and type(time) in VISITS
    formula = by_little(sheet, *_site(process, asked), type(time) is Wait) if is_mean else None
    if formula is None:
        raise Unsupported("Little's law does not give it")
    found: Theorem[Quantity] = advice.value(formula)
    value = known(process, found, formula)
    conditions = tuple(dict.fromkeys((*value.conditions, *sheet.conditions)))
    evidence = Reduction.of(formula, found)
    return replace(value, measure=asked, conditions=conditions, method="visits", evidence=evidence)
