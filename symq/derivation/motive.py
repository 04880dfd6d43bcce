"""Where a guess comes from: the cut equation of each queue, taken as if it were alone."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from sympy import Symbol

from symq.derivation.flows import multiplied
from symq.derivation.scope import Scope
from symq.derivation.writer import PI, Writer, applied
from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.equality import equal, holds
from symq.kernel.syntax import free, kinds, substitute, subterms
from symq.kernel.terms import ONE, Range, Term
from symq.model.model import Transition
from symq.simplify.size import size
from symq.theory.chain.jumps import Jump, after, steps, substituted
from symq.theory.chain.obligations import OBSTACLES
from symq.theory.chain.preimages import displacement
from symq.theory.equilibrium.normalised import is_positive

_STEPS, _MOST_QUEUES, _MOST_JUMPS, _LONGEST = 8_000, 4, 16, 30


@dataclass(frozen=True)
class Cut:
    """pi(n) `up` = `above` `down`, where `above` is pi with one more in `queue`."""

    queue: Term
    up: Term
    down: Term
    above: Term
    ranges: tuple[Range, ...] = ()

    @property
    def ratio(self) -> Term:
        divisors = (t.div(ONE, x) for x in t.operands(t.Mul, self.down))
        return multiplied(t.mul(self.up, *divisors))


@dataclass(frozen=True)
class Motive:
    """The guess meets each of `cuts`. In a network, `up` is the rate that makes this so."""

    cuts: tuple[Cut, ...]
    is_network: bool
    # Whether anybody moves from one count to another. If not, they need not be queues.
    has_routes: bool = True


@dataclass(frozen=True)
class Shape:
    """The law is "geometric", or a product whose factors are "independent" or "tied".

    There are `ratios` if each factor is geometric.
    """

    kind: str
    ratios: tuple[Term, ...]
    # If they are tied only by this, which is positive, and any queue may hold it all.
    population: Term | None = None
    has_routes: bool = True


def shape(writer: Writer, found: Motive | None) -> Shape | None:
    """One more customer multiplies the guess by a ratio that depends on that queue alone."""
    if found is None:
        return None
    model, varies = writer.process.model, writer.process.mentions_state
    if model.constraints:
        return replace(_tied(writer), has_routes=found.has_routes) if found.is_network else None
    is_endless = all(x.lo is t.ZERO and x.hi is t.INFINITY for x in model.variables)
    is_geometric = is_endless and not any(varies(x.ratio) for x in found.cuts)
    scopes = (Scope(writer).given(t.within(x.ranges)) for x in found.cuts)
    ratios = tuple(
        scope.simplest(x.ratio) for scope, x in zip(scopes, found.cuts, strict=True) if is_geometric
    )
    if found.is_network:
        return Shape("independent", ratios, has_routes=found.has_routes)
    one_more = Transition("", ((writer.state, t.plus(writer.state, 1)),), ONE)
    is_geometric = is_geometric and Scope(writer).equal(writer.process.quotient(one_more), *ratios)
    return Shape("geometric", ratios) if is_geometric else None


def _tied(writer: Writer) -> Shape:
    process, model = writer.process, writer.process.model
    is_free = all(x.lo is t.ZERO and x.hi is t.INFINITY for x in model.variables)
    if not is_free or len(model.constraints) > 1 or not is_positive(process):
        return Shape("tied", ())
    counts = (
        t.over(
            t.Sum,
            t.At(x.symbol, t.Vector(*(r.index for r in x.ranges))) if x.ranges else x.symbol,
            x.ranges,
        )
        for x in model.variables
    )
    match model.constraints[0].condition:
        case t.Eq(left, size) if not process.mentions_state(size):
            is_total = equal(left, t.add(*counts), process.parameters)
            if is_total and holds(t.Ge(size, ONE), process.parameters):
                return Shape("tied", (), size)
    return Shape("tied", ())


def motive(writer: Writer) -> Motive | None:
    """Only the guess of a birth-death chain or of a network of queues is explained."""
    process = writer.process
    if len(process.jumps) > _MOST_JUMPS or len(process.variables) > _MOST_QUEUES:
        return None
    with suppress(*OBSTACLES), clock.attempt(_STEPS):
        if any(x.sequence or x.names for x in process.variables.values()) or not writer.divides:
            return None
        if isinstance(writer.state, Symbol) and process.is_scalar(writer.state):
            return _birth_death(writer, writer.state)
        if all(_is_migration(writer, x) for x in process.jumps):
            cuts = tuple(filter(None, (_alone(writer, x) for x in process.variables)))
            has_routes = any(len(list(changes(writer, x))) > 1 for x in process.jumps)
            return Motive(cuts, True, has_routes) if len(cuts) == len(process.variables) else None
    return None


def _birth_death(writer: Writer, n: Symbol) -> Motive | None:
    jumps = writer.process.jumps
    births, deaths = (
        [x for x in jumps if not x.ranges and displacement(n, after(n, x)) == step]
        for step in (1, -1)
    )
    if not (births and deaths) or len(births + deaths) < len(jumps):
        return None
    one_more = Transition("", ((n, t.plus(n, 1)),), ONE)
    scope = Scope(writer).given(t.any_of(*(x.guard for x in births)))
    up, down = (t.add(*(t.when(x.guard, x.rate) for x in side)) for side in (births, deaths))
    cut = Cut(n, scope.tidy(up), scope.tidy(after(down, one_more)), writer.pi(one_more))
    if t.If in kinds(cut.ratio) or size(cut.ratio) > _LONGEST:
        return None
    holds = scope.equal(writer.process.quotient(one_more), cut.ratio)
    return Motive((cut,), False) if holds else None


def changes(writer: Writer, jump: Jump) -> Iterator[tuple[Term, Term | None]]:
    """Each count that `jump` changes, and by how much, if that is a plain amount."""
    for x, new in jump.updates:
        if writer.process.is_scalar(x):
            yield x, displacement(x, new)
        elif writer.process.variables[x].sequence:
            yield x, None
        else:
            yield from ((t.At(x, step.indices), step.amount) for step in steps(x, new))


def _is_migration(writer: Writer, jump: Jump) -> bool:
    amounts = [amount for _, amount in changes(writer, jump)]
    return amounts in ([], [1], [-1], [1, -1], [-1, 1])


def _alone(writer: Writer, symbol: Symbol) -> Cut | None:
    """The queue is served at a rate that depends on its own length, and fed at a constant one."""
    ranges = writer.process.variables[symbol].ranges
    if len(ranges) > 1:
        return None
    place = t.Vector(*(x.index for x in ranges))
    queue = t.At(symbol, place) if ranges else symbol
    longer = t.Shift(symbol, t.Vector(t.Step(ONE, place))) if ranges else t.plus(symbol, 1)
    one_more = Transition("", ((symbol, longer),), ONE)
    scope = Scope(writer).given(t.within(ranges))
    rates = list(_services(writer, queue, ranges))
    if not rates or None in rates:
        return None
    down = scope.tidy(after(t.add(*rates), one_more))
    down = scope.simplest(_without_routing(scope, down))
    others = (x for x in subterms(down) if isinstance(x, t.At) and x != queue)
    if any(others) or writer.process.mentions_state(substitute(down, {symbol: ONE})):
        return None
    grown = t.div(after(writer.process.guess, one_more), writer.process.guess)
    up = writer.reader.expanded(t.mul(grown, down), scope.context)
    if up is None or writer.process.mentions_state(up) or size(t.div(up, down)) > _LONGEST:
        return None
    target = t.Shift(writer.state, t.Vector(t.Step(ONE, place))) if ranges else None
    above = applied(PI, [target], grown) if target is not None else writer.pi(one_more)
    return Cut(queue, up, down, above, ranges)


def _services(writer: Writer, queue: Term, ranges: tuple[Range, ...]) -> Iterator[Term | None]:
    """The rate of each jump that takes a customer from `queue`, or None if it is not plain."""
    for jump in writer.process.jumps:
        for count, amount in changes(writer, jump):
            if amount != -1 or (count != queue and not ranges):
                continue
            if not ranges:
                yield t.over(t.Sum, jump.rate, jump.ranges)
                continue
            own = [x for x in jump.ranges if t.Vector(x.index) == count.args[1]]
            if [x[1:] for x in own] != [ranges[0][1:]]:
                yield None
                continue
            a, b = own[0].index, ranges[0].index
            named = substituted(jump, {a: b, b: a})
            conditions = t.operands(t.And, named.guard)
            guard = t.all_of(*(x for x in conditions if not writer.process.mentions_state(x)))
            rest = [x for x in named.ranges if x.index != b]
            yield t.over(t.Sum, t.when(guard, named.rate), rest)


def _without_routing(scope: Scope, total: Term) -> Term:
    """Routing probabilities add up to 1, which leaves the factor that all the terms share."""
    bodies = (t.unbind(t.Sum, x)[0] for x in t.operands(t.Add, total))
    first, *others = (t.operands(t.Mul, x) for x in bodies)
    shared = t.mul(*(x for x in first if all(x in factors for factors in others)))
    if not others:
        indices = {x.index for x in t.unbind(t.Sum, total)[1]}
        shared = t.mul(*(x for x in first if indices.isdisjoint(free(x))))
    return shared if scope.equal(total, shared) else total
