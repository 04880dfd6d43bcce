"""Detailed balance for sites that interact: by the change of an energy, or under a constraint."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

from symq.derivation import flows
from symq.derivation.pairs import DetailedBalance, Move, Moves, described, one_way
from symq.derivation.scope import Scope
from symq.derivation.steps import Case, Chain, Link
from symq.derivation.writer import Q, Writer, applied
from symq.kernel import terms as t
from symq.kernel.equality import holds
from symq.kernel.syntax import free, mapped, plain, substitute, subterms
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.indices import with_own_indices
from symq.theory.balance.detailed import flips
from symq.theory.chain.jumps import Jump, after
from symq.theory.chain.pairs import Rates
from symq.theory.chain.process import factors
from symq.theory.chain.ratios import quotient
from symq.theory.theorem import Unsupported


@dataclass(frozen=True)
class Preliminary:
    """What a jump does to the energy, and when the jump back is possible."""

    change: Chain | None
    way_back: Term


@dataclass(frozen=True)
class Interactions(DetailedBalance):
    """The guess is 0 unless the state is `feasible`, and has the exponential of `energy` in it."""

    energy: Term | None
    feasible: Term
    # The labels of the hypotheses on what `feasible` is made of.
    structure: tuple[str, ...]
    preliminaries: tuple[Preliminary, ...]


def section(writer: Writer) -> Interactions:
    process, pairs = writer.process, _Pairs(writer)
    flipped = Rates(process, (x for jump in process.jumps for x in flips(process, jump)))
    found = [pairs.move(x) for x in one_way(writer, flipped)]
    energy = None if pairs.exponent is ZERO else t.Eq(pairs.energy().head, pairs.exponent)
    moves = Moves(tuple(x for x, _ in found), 0)
    graph = {x.name for x in subterms(pairs.feasible) if isinstance(x, t.Ref)}
    labels = tuple(x.label for x in writer.hypotheses if graph & free(x.term))
    return Interactions(moves, energy, pairs.feasible, labels, tuple(x for _, x in found))


class _Pairs:
    def __init__(self, writer: Writer) -> None:
        self.writer, self.process = writer, writer.process
        self.rates = Rates(self.process, self.process.jumps)
        weight, self.feasible = plain(self.process.weight), t.TRUE
        if isinstance(weight, t.If) and weight.otherwise is ZERO:
            self.feasible, weight = weight.condition, weight.then
        exponentials = [x for x in factors(weight) if isinstance(plain(x), t.Exp)]
        self.exponent = t.add(*(plain(x).argument for x in exponentials))
        self.factors = [x for x in factors(weight) if x not in exponentials]

    def energy(self, jump: Jump | None = None) -> Term:
        state = self.writer.target(jump) if jump else self.writer.state
        body = after(self.exponent, jump) if jump else self.exponent
        return applied(self.writer.unused("UVE"), [state], body)

    def move(self, jump: Jump) -> tuple[Move, Preliminary]:
        whole = replace(jump, guard=t.all_of(jump.guard, flows.moving(self.process, jump)))
        [jump] = flows.visible(Scope(self.writer), [whole]) or [whole]
        outer = flows.during(Scope(self.writer), jump)
        backs = flows.visible(outer, self.rates.against(jump))
        if len(backs) != 1 or backs[0].ranges:
            raise Unsupported("a jump has no single way back")
        [back] = backs
        there = t.all_of(after(self.feasible, jump), back.guard)
        if not all(
            holds(t.implies(a, b), outer.context)
            for a, b in ((self.feasible, there), (there, self.feasible))
        ):
            raise Unsupported("one side may vanish alone")
        scope = outer.given(self.feasible, there)
        rate = self._rate_back(scope, jump, back)
        change = self._change(scope, jump, rate)
        parts = (scope.simplest(quotient(x, jump)) for x in self.factors)
        left = self._own(t.mul(t.Exp(change.end) if change else ONE, *parts, rate))
        n, m = self.writer.state, self.writer.target(jump)
        start = t.Mul(self.writer.pi(jump), applied(Q, [m, n], back.rate))
        end = t.Mul(self.writer.pi(), applied(Q, [n, m], jump.rate))
        by = ("guess", *self.writer.rates_of(Q, backs))
        if rate is not back.rate:
            by += scope.used(rate, back.rate)
        links = [Link(left, by), Link(jump.rate, scope.used(left, jump.rate))]
        links = [*flows.times(self.writer.pi(), links), Link(end, self.writer.rates_of(Q, [jump]))]
        move = described(outer, jump, (Case(scope.chain(start, links)),))
        return replace(move, condition=self._own(move.condition)), Preliminary(
            change, self._own(back.guard)
        )

    def _rate_back(self, scope: Scope, jump: Jump, back: Jump) -> Term:
        """The rate of `back`, which keeps each name whose value `jump` does not change."""
        original = next(
            x for x in self.process.jumps if (x.label, x.place) == (back.label, back.place)
        )

        def visit(part: Term) -> Term:
            if not self.process.mentions_state(part):
                return part
            if not isinstance(part, t.Named | t.At | t.Binder):
                return mapped(part, visit)
            here, there = (substitute(x, chosen) for x in (part, after(part, jump)))
            return here if scope.equal(here, there) else scope.simplest(there)

        chosen = dict(zip(original.indices, back.indices, strict=True))
        marked = {x: t.integer(f"#index{place}") for place, x in enumerate(chosen)}
        chosen = {marked[x]: y for x, y in chosen.items()}
        rate = substitute(visit(substitute(original.rate, marked)), chosen)
        return rate if scope.equal(rate, back.rate) else back.rate

    def _change(self, scope: Scope, jump: Jump, back: Term) -> Chain | None:
        """The terms of the energy that change, and then what they are in the words of the rates."""
        if self.exponent is ZERO:
            return None
        start = t.sub(self.energy(jump), self.energy())
        raw = self.writer.reader.expanded(start, scope.bare.context)
        if raw is None:
            raise Unsupported("the change of the energy has no short form")
        links = [Link(self._own(raw), ("energy",))]
        for form in _exponents(jump.rate, back):
            if scope.equal(t.Exp(start), t.Exp(form)):
                links.append(scope.step(raw, form))
                break
        return scope.chain(start, links)

    def _own(self, term: Term) -> Term:
        return with_own_indices(term, self.writer.model)


def _exponents(rate: Term, back: Term) -> Iterator[Term]:
    """What the logarithm of their ratio may be."""
    ours, theirs = ([x.argument for x in subterms(y) if isinstance(x, t.Exp)] for y in (rate, back))
    for x in ours + theirs:
        yield from (x, t.neg(x), flows.multiplied(t.mul(t.number(2), x)))
    yield from (t.sub(a, b) for a, b in product(ours, theirs))
