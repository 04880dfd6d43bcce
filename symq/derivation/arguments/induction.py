"""Induction on a count: each balance equation, less a multiple of the one before, has no sum."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from sympy import Symbol

from symq.derivation import flows
from symq.derivation.scope import Scope
from symq.derivation.steps import Case, Link, Section
from symq.derivation.writer import PI, Writer, applied
from symq.kernel import terms as t
from symq.kernel.syntax import kinds, mapped, substitute, subterms
from symq.kernel.terms import ZERO, Term
from symq.model.indices import with_own_indices
from symq.model.space import membership
from symq.theory.balance.induction import Induction
from symq.theory.chain.guards import pruned
from symq.theory.chain.jumps import Jump, after, summed

_ANY = Symbol("#pi")  # a weight of which nothing is known


@dataclass(frozen=True)
class ByInduction(Section):
    """`net` defines the flow in less the flow out. It is 0 at the `start`, and then by `steps`."""

    variable: Symbol
    is_upwards: bool
    net: Term
    start: tuple[Case, ...]
    steps: tuple[Case, ...]


def section(writer: Writer, plan: Induction) -> ByInduction:
    process, whole = writer.process, Scope(writer)
    entering, leaving = (flows.visible(whole, x) for x in (process.sources, process.jumps))

    def weight(jump: Jump | None = None) -> Term:
        state = t.Vector(*process.variables)
        return t.Ref(_ANY, t.Vector(), after(state, jump) if jump else state)

    gains = (summed(x, t.mul(weight(x), x.rate)) for x in entering)
    net = t.sub(t.add(*gains), t.mul(weight(), t.add(*(_rate(whole, x) for x in leaving))))
    worker, goes_on = _Worker(writer, plan, net), pruned(plan.has_before(process), whole.context)
    start = worker.cases(whole.given(whole.condition(t.negate(goes_on))), ZERO)
    steps = worker.cases(whole.given(whole.condition(goes_on)), plan.ratio)
    definition = t.Eq(worker.name, worker.guessed(net))
    return ByInduction(plan.variable, plan.step < 0, definition, tuple(start), tuple(steps))


def _rate(scope: Scope, jump: Jump) -> Term:
    return scope.simplest(flows.total([jump])) if jump.ranges else flows.total([jump])


class _Worker:
    def __init__(self, writer: Writer, plan: Induction, net: Term) -> None:
        self.writer, self.plan, self.net = writer, plan, net
        self.name = applied(writer.unused("DRE"), list(writer.process.variables), ZERO).head

    def guessed(self, term: Term) -> Term:
        """With the guess for the weight."""
        if isinstance(term, t.Ref) and term.name == _ANY:
            state = dict(zip(self.writer.process.variables, term.arguments.args, strict=True))
            return applied(PI, term.arguments.args, substitute(self.writer.process.guess, state))
        return mapped(term, self.guessed)

    def cases(self, scope: Scope, ratio: Term) -> Iterator[Case]:
        both = (
            self.net if ratio is ZERO else t.sub(self.net, t.mul(ratio, self.plan.before(self.net)))
        )
        plain = self._without_sums(scope, both)
        weights = (
            x
            for x in subterms(ZERO if plain is None else plain)
            if isinstance(x, t.Ref) and x.name == _ANY
        )
        terms = [ratio, both if plain is None else plain]
        terms += [t.when(self._is_state(x), self.guessed(x)) for x in weights]
        for region in flows.regions(scope, terms) or [t.TRUE]:
            inner = scope.given(region)
            yield Case(inner.chain(*self._chain(inner, ratio)), _described(scope, region))

    def _is_state(self, weight: t.Ref) -> Term:
        state = dict(zip(self.writer.process.variables, weight.arguments.args, strict=True))
        return substitute(t.all_of(*membership(self.writer.process.model)), state)

    def _without_sums(self, scope: Scope, term: Term) -> Term | None:
        found = self.writer.reader.expanded(term, scope.bare.context)
        return None if found is None else with_own_indices(found, self.writer.model)

    def _chain(self, scope: Scope, ratio: Term) -> tuple[Term, list[Link]]:
        factor, here = scope.simplest(ratio), flows.known(scope)
        own = t.Named(self.name, self.net)
        earlier = t.Named(self.plan.before(self.name), self.plan.before(self.net))
        own, earlier = (scope.tidy(substitute(x, here)) for x in (own, earlier))
        start = own if factor is ZERO else t.sub(own, t.mul(factor, earlier))
        plain = self._without_sums(scope, start)
        if plain is None or t.Sum in kinds(plain):
            return self.guessed(start), [
                Link(ZERO, ("guess", *scope.used(self.guessed(start), ZERO)))
            ]
        links = [Link(self.guessed(plain), ("net",))]
        if self.writer.divides:
            pi = self.guessed(
                t.Ref(_ANY, t.Vector(), substitute(t.Vector(*self.writer.process.variables), here))
            )
            links.append(Link(t.mul(pi, self._over(scope, links[0].term, pi)), ("guess",)))
        by = scope.used(links[-1].term, ZERO)
        return self.guessed(start), [
            *links,
            Link(ZERO, by if self.writer.divides else ("guess", *by)),
        ]

    def _over(self, scope: Scope, term: Term, pi: Term) -> Term:
        """`term` with each weight in it divided by `pi`."""
        if isinstance(term, t.Named) and isinstance(term.head, t.Ref) and term.head.name == PI:
            return scope.bare.simplest(t.div(term.body, pi.body))
        parts = [self._over(scope, x, pi) for x in term.args]
        return t.mul(*parts) if isinstance(term, t.Mul) else type(term)(*parts) if parts else term


def _described(scope: Scope, region: Term) -> Term:
    whole = Scope(scope.writer)
    needed = (pruned(x, whole.given(region).context) for x in scope.facts)
    return whole.condition(t.all_of(*needed, region))
