"""A ring or a line of sites: the flows of one site are a difference, so their sum telescopes."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

from symq.derivation import flows
from symq.derivation.scope import Scope
from symq.derivation.steps import Case, Chain, Display, Link, Section
from symq.derivation.writer import Writer
from symq.kernel import terms as t
from symq.kernel.normal import Split, Stuck, pieces, value
from symq.kernel.poly import Poly
from symq.kernel.syntax import free, kinds, mapped, substitute
from symq.kernel.terms import ZERO, Range, Term
from symq.model.indices import with_own_indices
from symq.theory.balance.telescoping import Flows, Telescope
from symq.theory.chain.jumps import Jump, substituted, summed
from symq.theory.theorem import Unsupported

_LONG = 12  # A ring of so many sites has no two neighbours that coincide.


@dataclass(frozen=True)
class Event:
    """The flow in by `label`, where `condition` holds, for every value in `ranges`."""

    label: str
    condition: Term
    ranges: tuple[Range, ...]
    chain: Chain


@dataclass(frozen=True)
class Check:
    """An equation in each region, or else for the terms that have each indicator."""

    cases: tuple[Case, ...]
    is_by_terms: bool = False


@dataclass(frozen=True)
class ByTelescoping(Section):
    """`net` defines the term of a site, and `potential` that of which it is a `difference`.

    With fewer than `least` sites the equations were checked, but are not written out.
    """

    sites: Range
    size: Term
    is_ring: bool
    events: tuple[Event, ...]
    net: Display
    potential: Display
    difference: Term
    inside: Check
    # On a line: what the sum comes to, the flows of the other jumps, and that the two cancel.
    collapsed: Term
    others: Term | None
    cancellation: Term
    ends: Check | None
    least: int


def section(writer: Writer, plan: Telescope) -> ByTelescoping:
    for least in range(plan.least, 6):
        with suppress(Unsupported):
            return _Sites(writer, replace(plan, least=least)).section()
    raise Unsupported("the sum over the sites could not be set out")


class _Sites:
    def __init__(self, writer: Writer, plan: Telescope) -> None:
        self.writer, self.process = writer, writer.process
        local = plan.local(writer.process)
        inner = {x.index for jump in (*local.entering, *local.leaving) for x in jump.ranges}
        letters = (t.integer(x) for x in "ijklx")
        taken = {x.name for x in (*inner, *writer.process.names)}
        self.i = next((x for x in letters if x.name not in taken), plan.sites.index)
        self.others = plan.others(writer.process)
        named = {plan.sites.index: self.i}
        self.local = Flows(*(tuple(substituted(x, named) for x in side) for side in local))
        self.plan = replace(plan, sites=plan.sites._replace(index=self.i), g=plan.at(self.i))
        self.whole = Scope(writer).given(t.Ge(plan.count, t.number(plan.least)))
        self.scope = self.whole.given(t.within([self.plan.sites]))
        self.typical = self.scope.given(t.Ge(plan.count, t.number(_LONG))).bare

    def section(self) -> ByTelescoping:
        plan, writer = self.plan, self.writer
        entering = flows.visible(self.typical, self.local.entering)
        net = self._net(self.typical, self.local)
        self.scope.chain(self._exact(self.local), [Link(net)])
        r = self._defined("rRD", self._cyclic(net))
        h = self._defined("hgHG", self._cyclic(self._plainly(t.neg(plan.g))))
        difference = t.sub(self._cyclic(substitute(h, {self.i: plan.beyond(1)})), h)
        lo, hi = plan.sites.lo, self.whole.tidy(t.plus(plan.sites.hi, 1))
        collapsed = t.sub(*(substitute(h, {self.i: x}) for x in (hi, lo)))
        rest = self._net(self.whole.bare, self.others)
        others = t.Named(writer.unused("bBE"), rest)
        ends = t.add(ZERO if plan.is_ring else collapsed, ZERO if rest is ZERO else others)
        return ByTelescoping(
            plan.sites._replace(hi=self.whole.tidy(plan.sites.hi)),
            Scope(writer).tidy(plan.count),
            plan.is_ring,
            tuple(map(self._event, entering)),
            Display(t.Eq(r.head, r.body), "site"),
            Display(t.Eq(h.head, h.body), "potential"),
            t.Eq(r, difference),
            self._check(self.scope, r, difference),
            collapsed,
            None if rest is ZERO else t.Eq(others.head, rest),
            t.Eq(ends, ZERO),
            None if ends is ZERO else self._check(self.whole, ends, ZERO),
            plan.least,
        )

    def _defined(self, letters: str, body: Term) -> t.Named:
        head = t.Ref(self.writer.unused(letters), t.Vector(self.i), t.Vector())
        return t.Named(head, body)

    def _exact(self, events: Flows) -> Term:
        return t.div(events.net(self.process), self.process.here)

    def _net(self, scope: Scope, events: Flows) -> Term:
        entering, leaving = (map(_single, flows.visible(scope, x)) for x in events)
        gains = (summed(x, self._gain(scope, x)) for x in entering)
        net = t.add(*gains, *(t.neg(summed(x, x.rate)) for x in leaving))
        return net if events is self.local else scope.tidy(net)

    def _gain(self, scope: Scope, source: Jump) -> Term:
        inner = flows.during(scope, source)
        return self._own(inner.simplest(t.mul(flows.ratio(inner, source), source.rate)))

    def _event(self, source: Jump) -> Event:
        scope, typical = (flows.during(x, source) for x in (self.scope, self.typical))
        pi, gain = flows.pi(scope), self._gain(self.typical, source)
        start = t.mul(flows.pi(scope, source), source.rate)
        forms = (
            start,
            t.mul(pi, self._own(flows.ratio(typical, source)), source.rate),
            t.mul(pi, gain),
        )
        start, raw, end = map(self._cyclic, forms)
        chain = scope.chain(start, [Link(raw, ("guess",)), Link(end)])
        ranges = tuple(Range(*map(self._cyclic, x)) for x in source.ranges)
        return Event(source.label, self._cyclic(source.guard), ranges, chain)

    def _plainly(self, term: Term) -> Term:
        """`term` with one part for each indicator."""
        scope, parts = self.typical, []
        for guard, poly in _groups(scope, term).items():
            inner = scope.given(*guard)
            form = self.writer.reader.expanded(poly.term(), inner.context)
            test = scope.condition(t.all_of(*guard))
            parts.append(t.when(test, poly.term() if form is None else form))
        return self._own(t.add(*parts))

    def _check(self, scope: Scope, left: Term, right: Term) -> Check:
        """Indicator by indicator if that will do, and else region by region."""
        groups = _groups(scope.bare, t.sub(left, right))
        inners = {guard: scope.given(*guard) for guard in groups}
        if groups and all(inners[guard].equal(x.term(), ZERO) for guard, x in groups.items()):
            order = sorted(groups, key=len)
            return Check(tuple(self._term(scope, guard, groups[guard]) for guard in order), True)
        regions = flows.regions(scope.bare, [left, right]) if groups else None
        return Check(tuple(self._case(scope, x, left, right) for x in regions or [t.TRUE]))

    def _term(self, scope: Scope, guard: tuple[Term, ...], poly: Poly) -> Case:
        inner = scope.given(*guard)
        form = self._own(inner.bare.simplest(poly.term()))
        chain = inner.chain(self._cyclic(form), self._links(inner.bridge(form, ZERO)))
        return Case(chain, self._cyclic(scope.condition(t.all_of(*guard))))

    def _case(self, scope: Scope, region: Term, left: Term, right: Term) -> Case:
        inner = scope.given(region)
        before, beyond = (self._written(inner, x) for x in (left, right))
        links = [Link(before), *inner.bridge(before, beyond), Link(right)]
        return Case(inner.chain(left, self._links(links)), self._cyclic(region))

    def _links(self, links: list[Link]) -> list[Link]:
        return [replace(x, term=self._cyclic(x.term)) for x in links]

    def _written(self, scope: Scope, term: Term) -> Term:
        """With the names of this section written out, and what is known here put in."""
        parts = (_unnamed(x) for x in t.operands(t.Add, term))
        return self._own(scope.bare.tidy(t.add(*parts)))

    def _own(self, term: Term) -> Term:
        return with_own_indices(term, self.writer.model)

    def _cyclic(self, term: Term) -> Term:
        """With i + 1 for the site after i."""
        if not self.plan.is_ring:
            return term
        match term:
            case t.Named(t.Ref() as head, body):
                return t.Named(self._cyclic(head), self._cyclic(body))
            case t.Named(t.Add(), _):
                return term
            case t.Ref(name, indices, arguments):
                return t.Ref(name, mapped(indices, self._site), self._cyclic(arguments))
            case t.At(first, indices) | t.Step(first, indices):
                return type(term)(self._cyclic(first), mapped(indices, self._site))
        return mapped(term, self._cyclic)

    def _site(self, place: Term) -> Term:
        if t.Mod in kinds(place) and free(place) <= {self.i, *free(self.plan.count)}:
            for step in (0, 1, -1, 2, -2, 3, -3):
                with suppress(Split, Stuck):
                    if not value(t.sub(place, self.plan.beyond(step)), self.typical.context):
                        return t.Named(t.plus(self.i, step), place) if step else self.i
        return self._cyclic(place)


def _single(jump: Jump) -> Jump:
    """Without an index that has one value."""
    match jump.ranges:
        case [(index, lo, hi), *others] if lo == hi:
            return substituted(replace(jump, ranges=tuple(others)), {index: lo})
    return jump


def _unnamed(term: Term) -> Term:
    if isinstance(term, t.Mul) and term.args[0] is t.MINUS_ONE and len(term.args) == 2:
        return t.add(*map(t.neg, t.operands(t.Add, _unnamed(term.args[1]))))
    return term.body if isinstance(term, t.Named) else term


def _groups(scope: Scope, term: Term) -> dict[tuple[Term, ...], Poly]:
    found: dict[tuple[Term, ...], Poly] = {}
    for guard, poly in pieces(term, scope.context):
        found[guard] = found.get(guard, Poly()) + poly
    return {guard: poly for guard, poly in found.items() if poly.numerator()}
