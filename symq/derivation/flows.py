"""Working out a flow: pi(m) q(m, n) is pi(n) times something simple."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

from sympy import Symbol

from symq.derivation.scope import Scope
from symq.derivation.steps import Link
from symq.derivation.writer import abridged
from symq.kernel import terms as t
from symq.kernel.normal import Stuck, branches
from symq.kernel.syntax import free
from symq.kernel.terms import Term
from symq.prover.jumps import Jump, after, substituted, summed, symbols

MOST_REGIONS = 12


def visible(scope: Scope, jumps: Iterable[Jump]) -> list[Jump]:
    """The jumps that can happen here, written as plainly as this place allows."""
    plain = (scope.writer.process.plainer(jump, scope.context) for jump in jumps)
    possible = (_unprimed(scope, x) for x in plain if x.guard is not t.FALSE)
    return [scope.writer.reader.jump(jump, scope.context) for jump in possible]


def _unprimed(scope: Scope, jump: Jump) -> Jump:
    """With another letter for an index that was renamed to i'."""
    for index in [x.index for x in jump.ranges if "'" in x.index.name]:
        taken = (*symbols(jump), *scope.writer.process.names, *free(t.Vector(*scope.facts)))
        letters = [x for x in "jklihab" if x not in {symbol.name for symbol in taken}]
        jump = substituted(jump, {index: t.integer(letters[0])}) if letters else jump
    return jump


def during(scope: Scope, jump: Jump) -> Scope:
    return scope.given(t.within(jump.ranges), jump.guard)


def total(jumps: Sequence[Jump], terms: Iterable[Term] | None = None) -> Term:
    """The sum over all events of `terms`, by default of the rates."""
    bodies = [jump.rate for jump in jumps] if terms is None else terms
    return abridged([summed(jump, body) for jump, body in zip(jumps, bodies, strict=True)])


def quotient(scope: Scope, jump: Jump) -> Term:
    """pi(m) / pi(n), where m is the target of `jump`."""
    touched = scope.writer.process.touched(jump)
    return t.div(after(touched, jump), touched)


def ratio(scope: Scope, jump: Jump) -> Term:
    """`quotient`, with whatever cancels taken out."""
    raw, reader = quotient(scope, jump), scope.writer.reader
    forms = (reader.collected(raw, scope.context), reader.expanded(raw, scope.context))
    return next((x for x in forms if x is not None), None) or scope.tidy(raw)


def formula(scope: Scope, jump: Jump | None = None) -> Term:
    """The guess written out, here or at the target of `jump`."""
    guess = scope.writer.process.guess
    return scope.tidy(after(guess, jump) if jump else guess)


def times(factor: Term, links: Iterable[Link]) -> list[Link]:
    return [replace(link, term=t.mul(factor, link.term)) for link in links]


def regions(scope: Scope, terms: Sequence[Term]) -> list[Term] | None:
    """Conditions that split the scope so that each of `terms` has one formula, if few will do."""
    marked = t.add(*(t.mul(Symbol(f"#term{i}"), term) for i, term in enumerate(terms)))
    with suppress(Stuck):
        found = branches(marked, scope.context)
        if len(found) <= MOST_REGIONS:
            described = [_described(scope, guard) for guard, _ in found]
            return sorted(described, key=lambda x: -str(x).count("Eq(") - str(x).count("Lt(") / 2)
    return None


def _described(scope: Scope, literals: tuple[Term, ...]) -> Term:
    """`literals`, without those that the others imply."""
    kept = list(literals)
    for literal in literals:
        if scope.context.given(*(x for x in kept if x != literal)).proves(literal):
            kept.remove(literal)
    return scope.condition(t.all_of(*kept))
