"""A statement holds whatever the lists are: in each order of the places that it looks at."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TypeVar

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.equality import equal, holds
from symq.kernel.normal import Split, Stuck
from symq.kernel.poly import Monomial, Number, Poly, monomial_term
from symq.kernel.syntax import free, is_discrete, kinds, substitute
from symq.kernel.terms import ONE, ZERO, Term
from symq.theory.chain.process import Process
from symq.theory.lists.algebra import divisors, is_indicator, polynomial, without_points
from symq.theory.lists.pieces import pieces_of
from symq.theory.lists.reading import Reader
from symq.theory.lists.signs import has_sign, is_nonzero
from symq.theory.lists.witnesses import instances
from symq.theory.theorem import remembered

T = TypeVar("T")
# To fail takes long, so a residual is opened only if it is short, and only for so many steps.
_MOST_OPENED, _STEPS = 40, 6_000


def shown(process: Process, statement: Term, given: Sequence[Term] = ()) -> bool:
    """Whether `statement` follows from `given` in every state."""
    constraints = [y for x in process.model.constraints for y in t.operands(t.And, x.condition)]
    known = tuple(dict.fromkeys((*constraints, *given)))
    simple = tuple(filter(is_simple, known))
    tries = [simple, tuple(x for x in known if x in simple or x not in constraints), known]
    is_constraint = isinstance(statement, t.ForAll) and t.ForAll in kinds(statement.body)
    return any(follows(process, statement, x) for x in dict.fromkeys(tries[2 * is_constraint :]))


@remembered
def follows(process: Process, statement: Term, given: tuple[Term, ...]) -> bool:
    """The same, of any values of the variables within their bounds."""
    if statement is t.TRUE or statement in given:
        return True
    enough: list[set[Term]] = process.memo.setdefault(("follows", statement), [])
    if any(x.issubset(given) for x in enough):
        return True

    def is_true(reader: Reader) -> bool:
        # Read before any is assumed, since other statements have the same parts.
        facts = t.all_of(*(reader.read(x) for x in given if _is_fold(x)))
        return facts is t.FALSE or _is_true(reader.read(statement), reader.given(facts))

    with suppress(Stuck):
        if all(in_cases(process, statement, given, is_true)):
            enough.append(set(given))
            return True
    return False


def shown_by_kernel(process: Process, equation: Term, given: Sequence[Term]) -> bool:
    """With no cuts, so that the hypotheses can be applied under its outer sums."""

    def is_true(reader: Reader) -> bool:
        found = reader.outer_sums(equation)
        return equal(found.left, found.right, reader.pieces.about(found, reader.context))

    with suppress(Stuck):
        return all(in_cases(process, t.TRUE, given, is_true))
    return False


def in_cases(
    process: Process, subject: Term, given: Sequence[Term], work: Callable[[Reader], T]
) -> Iterator[T]:
    """`work` in each order of the places that `subject` looks at, which `given` allows."""
    pieces = pieces_of(process)
    whole = t.Vector(subject, *given)
    indices = frozenset(free(whole) - process.names)
    places = frozenset(x for x in indices if pieces.places.is_place(x, whole))
    looks = dict.fromkeys(pieces.places.looks(subject, None if _is_sign(subject) else places))
    simple = [x for x in given if is_simple(x)]
    looks |= dict.fromkeys(pieces.places.changed(t.Vector(subject, *filter(_is_fold, given))))

    def cases(outer: Reader) -> Iterator[T]:
        try:
            if reader := _assuming(simple, outer):
                for is_found in (False, True):
                    reader = reader.marking(x for x in looks if (t.First in kinds(x)) == is_found)
                if reader := _assuming(
                    [x for x in given if not (x in simple or _is_fold(x))], reader
                ):
                    yield work(reader)
            return
        except Split as split:
            sides = split.literal, t.negate(split.literal)
        for side in (x for x in sides if not outer.proves(t.negate(x))):
            yield from cases(outer.supposing(side))

    return cases(Reader(pieces, pieces.context, places=places))


def is_simple(term: Term) -> bool:
    """Whether `term` runs over no range. What does is costly to assume, and seldom needed."""
    return kinds(term).isdisjoint({t.Sum, t.Prod, t.ForAll, t.First})


def _is_fold(fact: Term) -> bool:
    """Whether it runs over a range, but says nothing of the order of places."""
    return not is_simple(fact) and t.First not in kinds(fact)


def _is_sign(statement: Term) -> bool:
    return isinstance(statement, t.Ne | t.Gt) and statement.right is ZERO


def _assuming(facts: Sequence[Term], reader: Reader) -> Reader | None:
    for fact in facts:
        if (found := reader.read(fact)) is t.FALSE:
            return None
        reader = reader.given(found)
    return reader


def _is_true(goal: Term, reader: Reader) -> bool:
    match goal:
        case t.TRUE:
            return True
        case t.And():
            return all(_is_true(x, reader) for x in goal.args)
        case t.ForAll(body, index, lo, hi):
            inner = replace(reader, context=reader.context.enter(lo, hi))
            body = substitute(body, {index: inner.context.indices[-1]})
            return reader.context.knows(goal) or _is_true(body, inner)
        case t.Eq(left, right):
            is_count = is_discrete(goal) and is_simple(goal)
            return _is_zero(t.Add(left, t.neg(right)), reader) or (
                is_count and _by_witnesses(goal, reader)
            )
        case t.Ne(term, t.ZERO):
            return is_nonzero(term, reader)
        case t.Gt(term, t.ZERO):
            return has_sign(t.Gt, term, reader)
        case t.Ge(term, t.ZERO) if _is_nonnegative(term, reader):
            return True
    if reader.proves(goal) or (is_simple(goal) and _by_witnesses(goal, reader)):
        return True
    return t.ForAll in kinds(goal) and holds(goal, reader.pieces.about(goal, reader.context))


def _by_witnesses(goal: Term, reader: Reader) -> bool:
    pieces = reader.pieces
    if free(goal).isdisjoint(pieces.named):
        return False
    known = (y for x in reader.context.chain() for y in x.facts if is_simple(y))
    facts = instances(pieces, t.Vector(goal, *known))
    return reader.proves(t.implies(t.all_of(*facts), goal))


def _is_nonnegative(term: Term, reader: Reader) -> bool:
    if has_sign(t.Ge, term, reader) or _termwise(polynomial(term), _is_nonnegative, reader):
        return True
    if isinstance(term, t.Mul) and all(_is_nonnegative(x, reader) for x in term.args):
        return True
    goal = t.Ge(reader.read(without_points(term)), ZERO)
    with clock.attempt(_STEPS):
        return reader.proves(goal) or holds(goal, reader.pieces.about(goal, reader.context))
    clock.tick()
    return False


def _is_zero(term: Term, reader: Reader) -> bool:
    """First with each divisor as one letter, so that what cancels is never opened."""
    whole = {x for x in divisors(term) if isinstance(x, t.Add | t.If | t.Sum)}
    rest = _cleared(polynomial(term, partial(is_nonzero, reader=reader), whole))
    if not rest or (whole and _vanishes(rest, reader)):
        return True
    pieces = (reader.pieces.named.get(x) for x in free(rest.term()))
    if len(rest) > _MOST_OPENED or any(x and x.kind == "product" for x in pieces):
        return False
    with clock.attempt(_STEPS):
        return _opened(polynomial(rest.term()).expanded(), reader)
    clock.tick()
    return False


def _opened(poly: Poly, reader: Reader) -> bool:
    if not poly or _vanishes(poly, reader):
        return True
    term = _with_conditions(poly)
    if (apart := without_points(term)) != term:
        term = _with_conditions(poly := polynomial(reader.read(apart)).expanded())
    if not any(isinstance(x, t.Binder) for x in poly.atoms) and reader.proves(t.Eq(term, ZERO)):
        return True
    return equal(term, ZERO, reader.pieces.about(term, reader.context))


def _cleared(poly: Poly) -> Poly:
    """A polynomial without divisors. If it is zero, so is `poly`."""
    if len(poly) < 2:
        return Poly((frozenset(x for x in m if x[1] > 0), c) for m, c in poly)
    indicators = frozenset(x for x in poly.content()[0] if is_indicator(x[0]) and x[1] > 0)
    return poly.numerator() * Poly([(indicators, 1)])


def _vanishes(poly: Poly, reader: Reader) -> bool:
    """Term by term under its sums, or else since the indicators of each monomial cancel."""
    if _termwise(poly, _is_zero, reader):
        return True
    weights: dict[Monomial, list[tuple[Monomial, Number]]] = {}
    for monomial, coefficient in poly:
        tests = frozenset(x for x in monomial if is_indicator(x[0]))
        weights.setdefault(monomial - tests, []).append((tests, coefficient))
    return all(frozenset() not in dict(x) or len(x) > 1 for x in weights.values()) and all(
        reader.proves(t.Eq(_with_conditions(Poly(x)), ZERO)) for x in weights.values()
    )


def _termwise(poly: Poly, test: Callable[[Term, Reader], bool], reader: Reader) -> bool:
    """The sums over each range pass `test` as one sum, term by term, and so does the rest."""
    bodies: dict[tuple[Term, Term], list[Term]] = {}
    rest = []
    for monomial, coefficient in poly:
        sums = [x for x, power in monomial if isinstance(x, t.Sum) and power == 1]
        if len(sums) != 1:
            rest.append((monomial, coefficient))
            continue
        body, index, lo, hi = sums[0].args
        body = substitute(body, {index: reader.context.enter(lo, hi).indices[-1]})
        factor = monomial_term(monomial - {(sums[0], 1)})
        bodies.setdefault((lo, hi), []).append(t.Mul(t.number(coefficient), factor, body))
    if not bodies or (rest and not test(Poly(rest).term(), reader)):
        return False
    inside = {ends: replace(reader, context=reader.context.enter(*ends)) for ends in bodies}
    return all(test(t.Add(*parts), inside[ends]) for ends, parts in bodies.items())


def _with_conditions(poly: Poly) -> Term:
    """Indicators as conditions, which keeps a question to Z3 linear."""

    def summand(monomial: Monomial, coefficient: Term) -> Term:
        tests = frozenset(x for x in monomial if is_indicator(x[0]) and x[1] > 0)
        condition = t.all_of(
            *(x.condition for x in t.operands(t.Mul, _once(tests)) if x is not ONE)
        )
        return t.when(condition, t.mul(coefficient, monomial_term(monomial - tests)))

    return t.add(*(summand(m, t.number(c)) for m, c in poly))


def _once(monomial: Monomial) -> Term:
    return monomial_term(frozenset((x, 1) for x, _ in monomial))
