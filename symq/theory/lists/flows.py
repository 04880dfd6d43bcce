"""The flow along some jumps, out of a state or into it, and the ways to rewrite one.

A search proposes each step, and the function that takes it checks it.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.syntax import (
    free,
    fresh,
    height,
    is_integer,
    kinds,
    mapped,
    plain,
    substitute,
    subterms,
)
from symq.kernel.terms import ONE, Range, Term
from symq.model.space import bounds
from symq.theory.chain.jumps import (
    Jump,
    after,
    apart,
    by_cases,
    exists,
    is_nested,
    list_changes,
    substituted,
    summed,
    symbols,
)
from symq.theory.chain.preimages import Source
from symq.theory.chain.process import Process
from symq.theory.lists.deciding import shown
from symq.theory.theorem import Unsupported, remembered

Facts = tuple[Term, ...]


@dataclass(frozen=True)
class Flow:
    """The sum of weight * rate over the points of `ranges` at which `guard` holds.

    It is that along `jumps`. If they enter this state, `updates` gives their source.
    """

    jumps: tuple[Jump, ...]
    ranges: tuple[Range, ...]
    guard: Term
    weight: Term
    rate: Term

    @property
    def updates(self) -> tuple[tuple[Symbol, Term], ...]:
        return self.jumps[0].updates

    @property
    def given(self) -> Facts:
        return facts(t.within(self.ranges), self.guard)

    def summed(self, term: Term) -> Term:
        return t.over(t.Sum, t.when(self.guard, term), self.ranges)


class Telescope(NamedTuple):
    """The rate at `place` is upper - lower, and weight * lower is weight * upper one place back."""

    place: Symbol
    upper: Term
    lower: Term


def facts(*conditions: Term) -> Facts:
    return tuple(dict.fromkeys(x for condition in conditions for x in t.operands(t.And, condition)))


def arrives(process: Process, jump: Jump) -> Term:
    """The condition that the target of `jump`, if it exists, is a state."""
    found = []
    for symbol, new in jump.updates:
        if (variable := process.variables[symbol]).sequence:
            put = (x for y in list_changes(variable, new) for x in y if not isinstance(x, t.Remove))
            found += [t.between(variable.lo, x.item, variable.hi) for x in put]
        else:
            found.append(after(bounds(variable), jump))
    constraints = (with_arguments(process, x.condition) for x in process.model.constraints)
    return t.all_of(*found, *(after(x, jump) for x in constraints))


@remembered
def _transitions(process: Process) -> list[Jump]:
    def own(term: Term) -> Term:
        return with_arguments(process, term)

    limits = (t.Vector(x.lo, x.hi) for x in process.variables.values())
    if any(map(process.mentions_state, limits)):
        raise Unsupported("the bounds of a variable depend on the state")
    found = [y for x in process.model.transitions for y in by_cases(apart(x, process.names))]
    return [
        replace(
            x,
            updates=tuple((y, own(new)) for y, new in x.updates if plain(new) != y),
            rate=own(x.rate),
            guard=own(x.guard),
            ranges=tuple(Range(*map(own, y)) for y in x.ranges),
        )
        for x in found
    ]


def leaving(process: Process) -> Iterator[Jump]:
    """The jumps, with all that is needed for them to happen in their guards."""
    for jump in _transitions(process):
        real = (exists(process.variables[x], new) for x, new in jump.updates)
        yield replace(jump, guard=t.all_of(jump.guard, *real, arrives(process, jump)))


def entering(process: Process) -> Iterator[Jump]:
    """The ways back along the jumps, each with the rate of its jump at the source."""
    for jump in _transitions(process):
        # That a jump lands here says that its positions exist, but not its lists or components.
        arrays = [(x, new) for y, new in jump.updates if (x := process.variables[y]).ranges]
        real = t.all_of(*(exists(*x) for x in arrays))
        back = Source(jump, process.variables, process.names).jump(jump, real)
        # The equations that make it land here rule out the most, so they are read first.
        parts = sorted(facts(back.guard), key=lambda x: (not isinstance(x, t.Eq), height(x)))
        yield replace(back, guard=t.all_of(*parts, arrives(process, back)))


@lru_cache(maxsize=1 << 12)
def with_arguments(process: Process, term: Term) -> Term:
    """`term`, where each name says which state it is about, so that it outlasts a substitution."""
    if not isinstance(term, t.Named):
        return mapped(term, lambda x: with_arguments(process, x))
    head, body = term.head, with_arguments(process, term.body)
    if isinstance(body, t.Len) or not free(t.Vector(*head.args[1:])) <= free(body):
        return body
    if not process.mentions_state(body):
        return term
    name, indices, given = head.args or (head, t.Vector(), t.Vector())
    state = [x for x in process.variables if x in free(body) - free(head)]
    given = with_arguments(process, given)
    return t.Named(t.Ref(name, indices, t.Vector(*state, *given.args)), body)


def require(process: Process, statement: Term, given: Facts, what: str) -> None:
    if not shown(process, statement, given):
        raise Unsupported(f"it was not shown that {what}")


def at_point(process: Process, jump: Jump, index: Symbol, point: Term, given: Facts) -> Jump:
    """`jump` without an `index` that can only be `point` when it happens."""
    own = [x for x in jump.ranges if x.index == index]
    rest = tuple(x for x in jump.ranges if x.index != index)
    new = substituted(
        replace(jump, ranges=rest, guard=t.all_of(t.within(own), jump.guard)), {index: point}
    )
    known = process.names.union(x.index for x in rest)
    if not (own and is_integer(point) and free(point) <= known and is_nested(new.ranges)):
        raise Unsupported("an index cannot be given that value")
    simple = [x for x in facts(jump.guard) if t.ForAll not in kinds(x)]
    given = (*given, *facts(t.within(jump.ranges), *simple))
    require(process, t.Eq(index, point), given, f"`{jump.label}` fixes an index")
    return new


def restated(process: Process, jump: Jump, new: Jump, given: Facts) -> Jump:
    """`jump` with the limits, the guard and the rate of `new`, which are only written otherwise."""
    what = f"`{jump.label}` can be written more plainly"
    known = set(process.names)
    for old, limits in zip(jump.ranges, new.ranges, strict=True):
        if old.index != limits.index or not free(t.Vector(limits.lo, limits.hi)) <= known:
            raise Unsupported("a limit has an index of its own")
        for a, b in ((old.lo, limits.lo), (old.hi, limits.hi)):
            require(process, t.TRUE if a == b else t.Eq(a, b), given, what)
        given, known = (*given, *facts(t.within([limits]))), known | {limits.index}
    if not free(t.Vector(new.guard, new.rate)) <= known:
        raise Unsupported("a guard or a rate has an index of its own")
    for premise, conclusion in ((jump, new), (new, jump)):
        for part in (x for x in facts(conclusion.guard) if x not in facts(premise.guard)):
            require(process, part, facts(*given, premise.guard), what)
    if new.rate != jump.rate:
        require(process, t.Eq(jump.rate, new.rate), (*given, *facts(new.guard)), what)
    return replace(jump, ranges=new.ranges, guard=new.guard, rate=new.rate)


def merged(process: Process, jumps: Iterable[Jump], is_entering: bool) -> Iterator[Flow]:
    """One flow for all the jumps from the same state, or for all that take the same item away."""

    def shape(jump: Jump) -> tuple[object, tuple[Range, ...]]:
        target = t.Vector(*(new for _, new in jump.updates))
        taken = (plain(x.position) for x in subterms(target) if isinstance(x, t.Remove))
        places = {x.index for x in jump.ranges}.intersection(taken)
        if places and not is_entering:
            return None, needed(jump.ranges, places)
        return jump.updates, needed(jump.ranges, free(target))

    groups: dict[object, list[Jump]] = {}
    for jump in jumps:
        alike = (renamed(jump, shape(jump)[1], shape(x[0])[1]) for x in groups.values())
        jump = next((x for x in alike if shape(x) in groups), jump)
        groups.setdefault(shape(jump), []).append(jump)
    for group in groups.values():
        ranges = shape(group[0])[1]
        inner = [replace(x, ranges=tuple(y for y in x.ranges if y not in ranges)) for x in group]
        bound = {y.index for x in inner for y in x.ranges}
        common = [x for x in facts(group[0].guard) if free(x).isdisjoint(bound)]
        common = [x for x in common if all(x in facts(y.guard) for y in group)]
        own = (t.all_of(*(y for y in facts(x.guard) if y not in common)) for x in inner)
        rates = (summed(replace(x, guard=y), x.rate) for x, y in zip(inner, own, strict=True))
        weight = after(weight_of(process), group[0]) if is_entering else ONE
        yield Flow(tuple(group), ranges, t.all_of(*common), weight, t.add(*rates))


def renamed(jump: Jump, old: Sequence[Range], new: Sequence[Range]) -> Jump:
    """The same events, with the `new` names for the `old` indices."""
    names = {a.index: b.index for a, b in zip(old, new, strict=False)}
    for index, _, _ in jump.ranges:
        if index not in names and index in names.values():
            names[index] = fresh(index, {*symbols(jump), *names.values()})
    return substituted(jump, names)


def needed(ranges: Sequence[Range], indices: Collection[Term]) -> tuple[Range, ...]:
    """The ranges of `indices`, and of those that their limits mention. They can be summed last."""
    if not is_nested(ranges):
        raise Unsupported("an index stands outside its own sum")
    wanted = set(indices)
    for index, lo, hi in reversed(ranges):
        wanted |= free(lo) | free(hi) if index in wanted else set()
    return tuple(x for x in ranges if x.index in wanted)


def weight_of(process: Process) -> Term:
    return with_arguments(process, process.weight)


def along(process: Process, flow: Flow, index: Symbol) -> Flow:
    """The flow with `index` innermost. A condition on it narrows its range, or joins the rate."""
    others = tuple(x for x in flow.ranges if x.index != index)
    places = [x for x in flow.ranges if x.index == index]
    if len(places) != 1 or not is_nested((*others, *places)):
        raise Unsupported("the sums cannot be exchanged")
    guard = t.all_of(*(x for x in facts(flow.guard) if index not in free(x)))
    [place], own, given = places, [], facts(t.within(others), guard)
    for part in (x for x in facts(flow.guard) if index in free(x)):
        is_limit = isinstance(part, t.Ge | t.Le) and part.left == index
        is_limit = is_limit and is_integer(part.right) and index not in free(part.right)
        end = "lo" if isinstance(part, t.Ge) else "hi"
        if is_limit and shown(process, type(part)(part.right, getattr(place, end)), given):
            place = place._replace(**{end: part.right})
        else:
            own.append(part)
    return replace(
        flow, ranges=(*others, place), guard=guard, rate=t.when(t.all_of(*own), flow.rate)
    )


def telescoped(process: Process, flow: Flow, telescope: Telescope) -> tuple[Flow, Term]:
    """The flow without the sum over its places, and what that sum is."""
    index, upper, lower = telescope
    flow = along(process, flow, index)
    _, lo, hi = flow.ranges[-1]
    if not free(t.Vector(upper, lower)) <= process.names.union(x.index for x in flow.ranges):
        raise Unsupported("a partial sum has an index of its own")
    require(process, t.Eq(flow.rate, t.sub(upper, lower)), flow.given, "a rate is a difference")
    head, tail = t.mul(flow.weight, upper), t.mul(flow.weight, lower)
    step = t.Eq(tail, substitute(head, {index: t.plus(index, -1)}))
    require(process, step, (*flow.given, t.Gt(index, lo)), "the sum over places telescopes")
    rest = replace(flow, ranges=flow.ranges[:-1])
    if not shown(process, t.Le(lo, hi), rest.given):
        rest = replace(rest, guard=t.all_of(t.Le(lo, hi), rest.guard))
    return rest, t.sub(substitute(head, {index: hi}), substitute(tail, {index: lo}))
