"""What the sections that work out averages share: a chain of equalities for each quantity."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache

from symq.derivation.claims.notation import as_measures, throughout
from symq.derivation.scope import Scope
from symq.derivation.series import addition
from symq.derivation.steps import Chain, Link, Section
from symq.derivation.writer import Writer
from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.syntax import kinds, plain, substitute, subterms
from symq.kernel.terms import Term
from symq.model.model import Model
from symq.model.space import assumed
from symq.simplify import scope as solving
from symq.simplify.arranging import one_fraction
from symq.simplify.piecewise import stretches
from symq.simplify.size import size
from symq.theory.averages.quantities import Quantity, Sheet, has_sum
from symq.theory.chain.obligations import OBSTACLES
from symq.theory.claims.little import Little
from symq.theory.claims.marginals import Marginals
from symq.theory.claims.routes import Routes
from symq.theory.claims.sojourn import Sojourn
from symq.theory.verdicts import Result

_STEPS, _LONGEST = 30_000, 90


@dataclass(frozen=True)
class Averaged(Section):
    """`worked` sets out one quantity of `found` as a chain."""

    found: Marginals | Little | Sojourn | Routes
    worked: Callable[[Quantity], Chain]

    @classmethod
    def of(cls, writer: Writer, result: Result) -> Averaged:
        found = result.evidence

        @cache
        def own(facts: tuple[Term, ...]) -> Writer:
            # No step mentions the state, and its constraints would only burden the kernel.
            return Writer(assumed(replace(found.sheet.model, constraints=()), facts))

        quantities = dict.fromkeys(_quantities(found))
        pairs = tuple((x, _worked(own(_facts(x, found.sheet)), x)) for x in quantities)
        shown, chains = throughout((found, pairs), as_measures)
        return cls(shown, dict(chains).__getitem__)


def _worked(writer: Writer, quantity: Quantity) -> Chain:
    """In small steps if they come quickly, and else in fewer."""
    head, working, value = quantity.head, quantity.working, quantity.value
    if size(working) > _LONGEST:
        working = value
    elif quantity.meaning is not None and working != value and not has_sum(working):
        working = t.add(*map(one_fraction, t.operands(t.Add, working)))
    start = t.Named(head, working)
    meaning = [] if quantity.meaning is None else [Link(quantity.meaning)]
    if working == value and not meaning:
        return Chain(start, (Link(value),))
    if working != value and any(isinstance(x, t.Sum) for x in t.operands(t.Mul, working)):
        with suppress(*OBSTACLES), clock.allowance(_STEPS):
            *steps, last = addition(writer, head, _cut(writer, working), value).chain.links
            links = [
                *steps[:1],
                *(x for x in steps[1:] if not _is_detour(x.term, working, value)),
                last,
            ]
            if all(size(x.term) <= _LONGEST for x in links):
                links = [replace(x, term=_plain(x.term)) for x in links]
                return Scope(writer).chain(start, [*meaning, *links])
    with suppress(*OBSTACLES), clock.allowance(_STEPS):
        return Scope(writer).chain(start, [*meaning, Link(working), Link(value)])
    # The working was not confirmed, so only what the theorem itself says is shown.
    return Chain(quantity.named, (*meaning, Link(value)))


def _cut(writer: Writer, working: Term) -> Term:
    """With each sum cut where its formula changes, and no more often."""

    def pieces(total: t.Sum) -> Iterator[Term]:
        scope = solving.Scope.of(writer.process)
        for lo, hi, body in stretches(total.body, total.index, total.lo, total.hi, scope):
            inner = scope.given(t.between(lo, total.index, hi)).context
            if (body := writer.reader.tidy(body, inner)) is not t.ZERO:
                one = substitute(body, {total.index: lo})
                yield (
                    writer.reader.tidy(one, scope.context)
                    if lo == hi
                    else t.Sum(body, total.index, lo, hi)
                )

    factors = t.operands(t.Mul, working)
    return t.mul(*(t.add(*pieces(x)) if isinstance(x, t.Sum) else x for x in factors))


def _is_detour(step: Term, working: Term, value: Term) -> bool:
    """Whether it writes out names that the answer then takes up again."""
    return not has_sum(step) and not _letters(step) <= _letters(working) | _letters(value)


def _letters(term: Term) -> set[Term]:
    if isinstance(term, t.Named) or term.is_Symbol:
        return {term}
    return set().union(*map(_letters, term.args))


def _plain(term: Term) -> Term:
    """Without the powers 0 and 1 that the first terms of a series have."""
    if isinstance(term, t.Pow) and term.exponent in (t.ZERO, t.ONE):
        return _plain(term.base) if term.exponent is t.ONE else t.ONE
    if isinstance(term, t.Mul | t.Add):
        return (t.mul if isinstance(term, t.Mul) else t.add)(*map(_plain, term.args))
    return term


def _facts(quantity: Quantity, sheet: Sheet) -> tuple[Term, ...]:
    """Its condition, and the divisors which the theorem says are not zero.

    That was shown from the signs of the weights, which a formula need not reveal.
    """
    parts = (quantity.working, quantity.value, quantity.meaning or t.ONE)
    powers = (x for x in subterms(t.Vector(*parts)) if isinstance(x, t.Pow) and x.exponent == -1)
    divisors = (y for x in powers for y in t.operands(t.Mul, x.base) if isinstance(y, t.Named))
    nonzero = set(map(plain, sheet.nonzero))
    hidden = (x for x in dict.fromkeys(divisors) if t.Sum in kinds(x) and plain(x) in nonzero)
    known = (t.Ne(x, t.ZERO) for x in hidden)
    return (*t.operands(t.And, quantity.condition), *known)


def _quantities(item: object) -> Iterator[Quantity]:
    if isinstance(item, Quantity):
        yield item
    elif isinstance(item, tuple | dict):
        parts = item.values() if isinstance(item, dict) else item
        yield from (x for part in parts for x in _quantities(part))
    elif hasattr(item, "__dataclass_fields__") and not isinstance(item, Model):
        yield from _quantities(vars(item))
