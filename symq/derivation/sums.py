"""Showing that two sums over jumps are equal, a few terms at a time.

Terms with the same indicator are compared first, so a network needs no list of its faces. What
that leaves is compared region by region.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product

from symq.derivation import flows, regrouping
from symq.derivation.detail import most
from symq.derivation.motive import changes
from symq.derivation.scope import Scope
from symq.derivation.steps import Case, Chain, Display, Link
from symq.derivation.writer import abridged
from symq.kernel import terms as t
from symq.kernel.normal import Split, Stuck, value
from symq.kernel.syntax import free, substitute
from symq.kernel.terms import ONE, Range, Term
from symq.theory.chain.jumps import Jump, substituted, summed
from symq.theory.theorem import Unsupported

_FEW_REGIONS, _MOST_PARTS = 4, 8


@dataclass(frozen=True)
class Part:
    """The terms that carry the indicator of `guard`, for each value in `ranges`.

    If their equality is a fact about the parameters alone, it gets a number, as `lemma`.
    `kind` marks a part that is read in a way of its own: "telescoping", "conservation" (the
    flows to and from the outside), or "left" and "right", which rewrite one side each.
    """

    cases: tuple[Case, ...]
    guard: Term = t.TRUE
    ranges: tuple[Range, ...] = ()
    lemma: Display | None = None
    kind: str = ""


@dataclass(frozen=True)
class Comparison:
    """left = right, by `parts`. A further number of parts, `omitted`, differ only by an index."""

    left: Term
    right: Term
    parts: tuple[Part, ...]
    omitted: int = 0

    @property
    def is_evident(self) -> bool:
        """Whether the two sides have the same terms."""
        return not any(len(x.cases) > 1 or x.cases[0].chain.links for x in self.parts)


@dataclass(frozen=True)
class _Group:
    left: tuple[Jump, ...]
    right: tuple[Jump, ...]
    guard: Term = t.TRUE
    ranges: tuple[Range, ...] = ()


def _visible(scope: Scope, left: Sequence[Jump], right: Sequence[Jump]) -> _Group:
    return _Group(tuple(flows.visible(scope, left)), tuple(flows.visible(scope, right)))


class Sums:
    """Compares total rates, or if `weighted`, the flow in from sources with the flow out."""

    def __init__(
        self, scope: Scope, weighted: bool, regroups: bool = True, tail: Term | None = None
    ) -> None:
        """`tail` is the sum of the guess over this state and all higher ones."""
        self.regroups, self.tail = regroups, tail
        self.scope, self.writer, self.weighted = scope, scope.writer, weighted

    def compare(self, left: Sequence[Jump], right: Sequence[Jump]) -> Comparison:
        whole = _visible(self.scope, left, right)
        jumps, groups = whole.left + whole.right, [whole]
        by_regions = self.weighted and len(jumps) <= 12 and not self._has_faces(whole)
        if not (by_regions and len(self._regions(self.scope, whole)) in range(2, _FEW_REGIONS + 1)):
            groups = [x for group in self._balanced(whole) for x in self._paired(group)]
        shown = groups if len(groups) <= most(_MOST_PARTS) else groups[:2]
        parts = tuple(part for group in shown for part in self._parts(group))
        return Comparison(*self._stated(self.scope, whole), parts, len(groups) - len(shown))

    def _stated(self, scope: Scope, group: _Group) -> tuple[Term, Term]:
        if not self.weighted:
            return flows.total(group.left), flows.total(group.right)
        inflows = (t.mul(flows.pi(scope, jump), jump.rate) for jump in group.left)
        return flows.total(group.left, inflows), t.mul(flows.pi(scope), flows.total(group.right))

    def _sides(self, scope: Scope, group: _Group, plain: bool = False) -> tuple[Term, Term]:
        """Both sums with pi(n) taken out, or where it may vanish, with the guess written out."""
        if not self.weighted:
            return self._stated(scope, group)
        if self.writer.divides:
            weight, here = flows.ratio if plain else flows.quotient, ONE
        else:
            weight, here = flows.formula, flows.formula(scope)
        terms = (summed(x, t.mul(weight(flows.during(scope, x), x), x.rate)) for x in group.left)
        if plain and self.tail is not None and self.writer.divides:
            terms = (self._by_tail(scope, *x) for x in zip(group.left, terms, strict=True))
        return abridged(list(terms)), t.mul(here, flows.total(group.right))

    def _by_tail(self, scope: Scope, source: Jump, flow: Term) -> Term:
        """The `flow` from all higher states, over pi(n), without its sum."""
        n = self.writer.state
        if self.tail is None or not source.ranges or source.ranges[0].index in free(source.rate):
            return flow
        above = scope.tidy(substitute(self.tail, {n: t.plus(flows.known(scope).get(n, n), 1)}))
        closed = t.div(t.mul(source.rate, above), flows.pi(scope))
        return closed if scope.equal(flow, closed) else flow

    def _within(self, group: _Group) -> Scope:
        return self.scope.given(t.within(group.ranges), group.guard)

    def _holds(self, group: _Group) -> bool:
        return self._within(group).equal(*self._sides(self._within(group), group))

    def _balanced(self, whole: _Group) -> Iterator[_Group]:
        """The groups with one indicator that balance by themselves, then all the rest."""
        found: dict[tuple[Term, tuple[Range, ...]], list[tuple[int, Jump, Jump]]] = {}
        for side, jumps in enumerate((whole.left, whole.right)):
            for jump in jumps:
                key, inner = self._factored(jump, list(found))
                found.setdefault(key, []).append((side, inner, jump))
        rest: list[tuple[int, Jump, Jump]] = []
        for (guard, ranges), members in sorted(found.items(), key=lambda x: x[0][0] is not t.TRUE):
            sides = (tuple(inner for s, inner, _ in members if s == side) for side in (0, 1))
            group = _Group(next(sides), next(sides), guard, ranges)
            if self._holds(group):
                yield group
            else:
                rest += members
        if rest:
            left, right = (tuple(jump for s, _, jump in rest if s == side) for side in (0, 1))
            yield _Group(left, right)

    def _factored(
        self, jump: Jump, keys: list[tuple[Term, tuple[Range, ...]]]
    ) -> tuple[tuple[Term, tuple[Range, ...]], Jump]:
        """(the indicator of the state with its indices, the rest), named as in `keys` if it can."""
        conditions = t.operands(t.And, jump.guard)
        guard = t.all_of(*filter(self.writer.process.mentions_state, conditions))
        outer = tuple(x for x in jump.ranges if x.index in free(guard))
        indices = {x.index for x in jump.ranges}
        if any(indices & (free(x.lo) | free(x.hi)) for x in outer):
            return (t.TRUE, ()), jump
        rest = t.all_of(*(x for x in conditions if not self.writer.process.mentions_state(x)))
        inner = replace(jump, guard=rest, ranges=tuple(x for x in jump.ranges if x not in outer))
        for known, ranges in keys:
            if [x[1:] for x in ranges] == [x[1:] for x in outer]:
                names = {x.index: y.index for x, y in zip(outer, ranges, strict=True)}
                if set(t.operands(t.And, substitute(guard, names))) == set(
                    t.operands(t.And, known)
                ):
                    swaps = {new: old for old, new in names.items() if new not in names}
                    return (known, ranges), substituted(inner, swaps | names)
        return (guard, outer), inner

    def _paired(self, group: _Group) -> Iterator[_Group]:
        """Sums that are equal by themselves are shown by themselves."""
        pairs = product(group.left, group.right) if 2 < len(group.left + group.right) < 8 else ()
        for a, b in pairs:
            pair = replace(group, left=(a,), right=(b,))
            if a.ranges and b.ranges and self._holds(pair):
                yield pair
                left, right = (
                    tuple(x for x in s if x is not y)
                    for s, y in ((group.left, a), (group.right, b))
                )
                yield from self._paired(replace(group, left=left, right=right))
                return
        yield group

    def _has_faces(self, group: _Group) -> bool:
        """Whether the sums run over queues or positions, each with cases of its own."""
        process = self.writer.process
        summing = any(jump.ranges for jump in group.left + group.right)
        return summing and not all(map(process.is_scalar, process.variables))

    def _regions(self, scope: Scope, group: _Group) -> list[Term]:
        if len(group.left + group.right) > 24:
            return [t.TRUE]
        terms = [summed(x, x.rate) for x in group.right]
        weight = flows.quotient if self.writer.divides else flows.formula
        for jump in group.left:
            factors = [jump.rate, weight(flows.during(scope, jump), jump) if self.weighted else ONE]
            terms += [summed(jump, x) for x in ([t.mul(*factors)] if jump.ranges else factors)]
        return flows.regions(scope, terms) or [t.TRUE]

    def _parts(self, group: _Group) -> Sequence[Part]:
        if self._has_faces(group) and (self.writer.divides or not self.weighted):
            with suppress(Split, Stuck, Unsupported):
                if parts := self._telescoping(group) or self._regrouped(group):
                    return parts
        return [self._part(group)]

    def _telescoping(self, group: _Group) -> list[Part]:
        scope = self._within(group)
        if self._guards(group) == 0 or group.ranges:
            return []
        group = _visible(scope, group.left, group.right)
        sides = self._sides(scope, group, plain=True)
        left = regrouping.termwise(scope, sides[0], ONE) if self.weighted else sides[0]
        if (chain := regrouping.telescoped(scope, left, sides[1])) is None:
            return []
        opening = [self._rewritten(scope, group, left)] if self.weighted else []
        return [*opening, Part((Case(chain),), group.guard, kind="telescoping")]

    def _regrouped(self, group: _Group) -> list[Part]:
        """Indicators that differ between the sides are brought to one form, and compared again."""
        is_tangled = self._guards(group) > 2 and group.guard is t.TRUE and not group.ranges
        if not (is_tangled and self.regroups):
            return []
        scope = self.scope
        sides = self._sides(scope, group, plain=True)
        left, right = (list(regrouping.collected(scope, x)) for x in sides)
        inner = Sums(scope, weighted=False, regroups=False).compare(left, right)
        if len(inner.parts) < 2 or inner.omitted:
            return []
        outflow = scope.chain(sides[1], [scope.step(sides[1], inner.right)])
        return [
            self._rewritten(scope, group, inner.left),
            Part((Case(outflow),), kind="right"),
            *(replace(x, kind="") for x in inner.parts),
        ]

    def _rewritten(self, scope: Scope, group: _Group, form: Term) -> Part:
        start, left = self._stated(scope, group)[0], self._sides(scope, group, plain=True)[0]
        links = [Link(left, ("guess",)), scope.step(left, form)]
        chain = scope.chain(start, flows.times(flows.pi(scope) if self.weighted else ONE, links))
        return Part((Case(chain),), group.guard, kind="left")

    def _guards(self, group: _Group) -> int:
        """How many different indicators of the state are left under the sums."""
        summing = (x.guard for x in group.left + group.right if x.ranges)
        return len(set(filter(self.writer.process.mentions_state, summing)))

    def _is_outside(self, group: _Group) -> bool:
        """Whether it sets arrivals against departures, which when undone also add a customer."""
        jumps = group.left + group.right
        adds = all([amount for _, amount in changes(self.writer, x)] == [1] for x in jumps)
        return adds and all(x.guard is t.TRUE for x in jumps) and len(jumps) == 2

    def _part(self, group: _Group) -> Part:
        scope = self._within(group)
        regions = [t.TRUE] if self._has_faces(group) else self._regions(scope, group)
        cases = tuple(Case(self._chain(scope.given(x), group), x) for x in regions)
        if len(cases) == 1 and (finer := self._where_assumed(scope, cases[0].chain)):
            cases = tuple(Case(self._chain(scope.given(x), group), x) for x in finer)
        if len(cases) > 1 and len({x.chain for x in cases}) == 1:
            cases = (Case(cases[0].chain),)
        lemma = self._lemma(scope, group)
        kind = "conservation" if lemma and self._is_outside(group) else ""
        return Part(cases, group.guard, group.ranges, lemma, kind)

    def _where_assumed(self, scope: Scope, chain: Chain) -> list[Term]:
        """Empty and other lists, if one step cites two equations that hold only for the latter."""
        lists = [x for x, variable in self.writer.process.variables.items() if variable.sequence]
        leaps = any(len(self.writer.equations.keys() & x.by) > 1 for x in chain.links)
        if not (leaps and len(lists) == 1):
            return []
        sides = t.Eq(t.Len(lists[0]), t.ZERO), t.Ge(t.Len(lists[0]), ONE)
        return [] if any(map(scope.context.proves, sides)) else list(map(scope.condition, sides))

    def _chain(self, scope: Scope, group: _Group) -> Chain:
        group = _visible(scope, group.left, group.right)
        (start, end), (left, right) = (
            self._stated(scope, group),
            self._sides(scope, group, plain=True),
        )
        if label := self.writer.lemmas.get(self._identity(scope, left, right)):
            steps = [Link(right, (label,))]
        else:
            steps = self._bridge(scope, group, left, right)
        factor = flows.pi(scope) if self.weighted and self.writer.divides else ONE
        links = flows.times(factor, [Link(left, ("guess",)), *steps])
        return scope.chain(start, [*links, Link(end)])

    def _bridge(self, scope: Scope, group: _Group, left: Term, right: Term) -> list[Link]:
        """What depends on the state is taken out of the sums before a hypothesis is used."""
        is_summed = self.writer.equations and any(x.ranges for x in group.left + group.right)
        factor = regrouping.shared_factor(scope, left, right) if is_summed else ONE
        if factor is ONE or scope.bare.equal(left, right):
            return scope.bridge(left, right)
        left, right = (regrouping.termwise(scope, x, factor) for x in (left, right))
        return flows.times(factor, [Link(left), *scope.bridge(left, right)])

    def _identity(self, scope: Scope, left: Term, right: Term) -> object:
        with suppress(Split, Stuck):
            difference = value(t.sub(left, right), scope.bare.context).expanded()
            if difference and not self.writer.process.mentions_state(difference.term()):
                return frozenset((difference, difference.scaled(-1)))
        return None

    def _lemma(self, scope: Scope, group: _Group) -> Display | None:
        if group.ranges or not all(x.ranges for x in group.left + group.right) or scope.facts:
            return None
        sides = self._sides(scope, group, plain=True)
        identity = self._identity(scope, *sides)
        if identity is None or identity in self.writer.lemmas:
            return None
        label = self.writer.lemmas[identity] = f"lemma:{len(self.writer.lemmas) + 1}"
        return Display(
            t.Eq(*(self.writer.reader.expanded(x, scope.context) or x for x in sides)), label
        )
