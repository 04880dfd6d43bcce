"""Global balance for lists: flow by flow, or length by length if the lists are short."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Protocol

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.syntax import free
from symq.kernel.terms import ONE, Range, Term
from symq.theory.chain.jumps import Jump, after, substituted, summed
from symq.theory.chain.process import Process
from symq.theory.lists import flows
from symq.theory.lists.deciding import in_cases, shown, shown_by_kernel
from symq.theory.lists.defined import rates_are_defined, weight_is_defined
from symq.theory.lists.flows import Facts, Flow, Telescope
from symq.theory.lists.pieces import pieces_of
from symq.theory.statements import Holds
from symq.theory.theorem import Unsupported, inference


class Guide(Protocol):
    """An untrusted search."""

    def point(self, jump: Jump, given: Facts) -> tuple[Symbol, Term] | None:
        """An index that the guard fixes, and its value."""

    def plainer(self, jump: Jump, given: Facts) -> Jump: ...

    def written_out(self, jump: Jump, given: Facts) -> Jump:
        """Like `plainer`, where the lengths are `given` and the places are numbers."""

    def telescope(self, flow: Flow) -> Telescope | None: ...

    def quotient(self, term: Term, divisor: Term, given: Facts) -> Term | None:
        """`term` / `divisor`, with no list in it but those of this state."""


@dataclass(frozen=True)
class Worked:
    """At each point of `rest`, what `flow` adds up to there is `total`.

    That is `rate` times the weight of this state, or for a flow out `rate` itself.
    """

    flow: Flow
    telescope: Telescope | None
    rest: Flow
    total: Term
    rate: Term

    @property
    def closed(self) -> Jump:
        return Jump(self.flow.jumps[0].label, (), self.rate, self.rest.guard, (), self.rest.ranges)


@dataclass(frozen=True)
class Part:
    """At each point of `ranges`, these rates in and out have the same sum."""

    ranges: tuple[Range, ...]
    entering: tuple[Jump, ...]
    leaving: tuple[Jump, ...]

    @property
    def equation(self) -> Term:
        sides = (self.entering, self.leaving)
        return t.Eq(*(t.add(*(summed(x, x.rate) for x in side)) for side in sides))


@dataclass(frozen=True)
class ByFlows:
    """Each closed form is in one of the `parts`."""

    entering: tuple[Worked, ...]
    leaving: tuple[Worked, ...]
    parts: tuple[Part, ...]


@dataclass(frozen=True)
class Length:
    """Where the lists have the `given` lengths, these are all the jumps, and their flows agree."""

    given: Facts
    entering: tuple[Jump, ...]
    leaving: tuple[Jump, ...]


@dataclass(frozen=True)
class ByLengths:
    lengths: tuple[Length, ...]


@inference()
def by_flows(process: Process, guide: Guide) -> Holds:
    rates_are_defined(process)
    weight_is_defined(process)
    return Holds(
        "global", balanced(process, flows.entering(process), flows.leaving(process), guide)
    )


def balanced(
    process: Process, entering: Iterable[Jump], leaving: Iterable[Jump], guide: Guide
) -> ByFlows:
    back, out = worked(process, entering, True, guide), worked(process, leaving, False, guide)
    whole = Part((), tuple(x.closed for x in back), tuple(x.closed for x in out))
    for parts in dict.fromkeys((_by_place(process, whole), (whole,))):
        if all(agree(process, x.equation, flows.facts(t.within(x.ranges))) for x in parts):
            return ByFlows(back, out, parts)
    raise Unsupported("each flow was summed, but it was not shown that out equals in")


def agree(process: Process, equation: Term, given: Facts) -> bool:
    return shown(process, equation, given) or shown_by_kernel(process, equation, given)


def _by_place(process: Process, whole: Part) -> tuple[Part, ...]:
    """Partial balance: an equation for each list of a family or each place, and one besides."""
    places = pieces_of(process).places
    found: dict[tuple[Range, ...], tuple[list[Jump], list[Jump]]] = {}

    def focus(jump: Jump) -> tuple[Range, ...]:
        seen = t.Vector(jump.rate, jump.guard)
        return flows.needed(
            jump.ranges, [x.index for x in jump.ranges if places.is_place(x.index, seen)]
        )

    for side, jumps in enumerate((whole.entering, whole.leaving)):
        for jump in jumps:
            alike = (flows.renamed(jump, focus(jump), x) for x in found)
            outer = focus(jump := next((x for x in alike if focus(x) in found), jump))
            inner = replace(jump, ranges=tuple(x for x in jump.ranges if x not in outer))
            found.setdefault(outer, ([], []))[side].append(inner)
    return tuple(Part(x, tuple(back), tuple(out)) for x, (back, out) in found.items())


def worked(
    process: Process, jumps: Iterable[Jump], is_entering: bool, guide: Guide
) -> tuple[Worked, ...]:
    def work(flow: Flow) -> Worked:
        rest, total = flow, t.mul(flow.weight, flow.rate)
        if (telescope := guide.telescope(flow)) is not None:
            rest, total = flows.telescoped(process, flow, telescope)
        divisor = flows.weight_of(process) if is_entering else ONE
        rate = closed(flow, total, divisor, rest) if is_entering or telescope else total
        for limits in reversed(rest.ranges):
            # A place on which nothing depends is summed at once.
            others = tuple(x for x in rest.ranges if x != limits)
            used = t.Vector(rate, rest.guard, *(y for x in others for y in x))
            if limits.index not in free(used) and process.mentions_state(limits.hi):
                total, rest = t.Sum(total, *limits), replace(rest, ranges=others)
                rate = closed(flow, t.Sum(rate, *limits), ONE, rest)
        return Worked(flow, telescope, rest, total, rate)

    def closed(flow: Flow, total: Term, divisor: Term, rest: Flow) -> Term:
        rate = guide.quotient(total, divisor, rest.given)
        what = f"the flow by `{flow.jumps[0].label}` has a closed form"
        if rate is None or not free(rate) <= process.names.union(x.index for x in rest.ranges):
            raise Unsupported(f"it was not shown that {what}")
        if total != t.mul(divisor, rate):
            flows.require(process, t.Eq(total, t.mul(divisor, rate)), rest.given, what)
        return rate

    plain = (_plainer(process, x, guide, ()) for x in jumps)
    possible = (x for x in plain if x.guard is not t.FALSE)
    return tuple(map(work, flows.merged(process, possible, is_entering)))


def _plainer(process: Process, jump: Jump, guide: Guide, given: Facts) -> Jump:
    jump = _solved(process, jump, guide, given)
    return flows.restated(process, jump, guide.plainer(jump, given), given)


def _solved(process: Process, jump: Jump, guide: Guide, given: Facts) -> Jump:
    while (found := guide.point(jump, given)) is not None:
        jump = flows.at_point(process, jump, *found, given)
    return jump


@inference()
def by_lengths(process: Process, longest: int, guide: Guide) -> Holds:
    """No list is longer than `longest`, so each sum over places is written out."""
    lengths = [t.Len(x) for x in pieces_of(process).places.lists]
    if any(x.ranges and x.sequence for x in process.variables.values()):
        raise Unsupported("the lists of a family cannot be written out")
    for length in lengths:
        flows.require(process, t.Le(length, t.number(longest)), (), "the lists are short")
    rates_are_defined(process)
    weight_is_defined(process)
    sides = flows.entering(process), flows.leaving(process)
    entering, leaving = ([_solved(process, x, guide, ()) for x in side] for side in sides)
    found = []
    for sizes in product(map(t.number, range(longest + 1)), repeat=len(lengths)):
        given = tuple(map(t.Eq, lengths, sizes))
        if not shown(process, t.FALSE, given):
            back, out = (_events(process, x, guide, given) for x in (entering, leaving))
            found.append(Length(given, back, out))
            what = f"flow out equals flow in at length {', '.join(map(str, sizes))}"
            flows.require(process, equation(process, back, out), given, what)
    return Holds("global", ByLengths(tuple(found)))


def equation(process: Process, entering: Iterable[Jump], leaving: Iterable[Jump]) -> Term:
    weight = flows.weight_of(process)
    return t.Eq(
        t.add(*(summed(x, t.mul(after(weight, x), x.rate)) for x in entering)),
        t.add(*(summed(x, t.mul(weight, x.rate)) for x in leaving)),
    )


def _events(process: Process, jumps: list[Jump], guide: Guide, given: Facts) -> tuple[Jump, ...]:
    each = (y for x in jumps for y in _written_out(process, x, given))
    possible = (x for x in each if _values(process, x.guard, x, given) != {t.FALSE})
    literal = (flows.restated(process, x, guide.written_out(x, given), given) for x in possible)
    plain = (_plainer(process, x, guide, given) for x in literal if x.guard is not t.FALSE)
    return tuple(x for x in plain if x.guard is not t.FALSE)


def _written_out(process: Process, jump: Jump, given: Facts) -> Iterator[Jump]:
    """One jump for each value of the indices that are places."""
    places, target = pieces_of(process).places, t.Vector(*(new for _, new in jump.updates))
    for limits in (x for x in jump.ranges if places.is_place(x.index, target)):
        ends = _values(process, t.Vector(limits.lo, limits.hi), replace(jump, ranges=()), given)
        pair = ends.pop().args if len(ends) == 1 else ()
        if pair and all(x.is_Integer for x in pair):
            rest = replace(jump, ranges=tuple(x for x in jump.ranges if x != limits))
            for place in map(t.number, range(pair[0], pair[1] + 1)):
                yield from _written_out(process, substituted(rest, {limits.index: place}), given)
            return
    yield jump


def _values(process: Process, term: Term, jump: Jump, given: Facts) -> set[Term]:
    given = flows.facts(*given, t.within(jump.ranges))
    return set(in_cases(process, t.TRUE, given, lambda reader: reader.read(term)))
