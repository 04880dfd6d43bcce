"""Global balance for lists, flow by flow. Each line is one that the core has checked."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from symq.derivation.lists.notation import Notation, letters
from symq.derivation.steps import Chain, Link, Section
from symq.derivation.writer import Q, Writer, applied
from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.syntax import subterms
from symq.kernel.terms import Range, Term
from symq.theory.chain.jumps import after
from symq.theory.lists.balance import ByFlows, Part, Worked, agree
from symq.theory.lists.flows import along, facts

_STEPS = 12_000  # for a question whose answer is only polish


@dataclass(frozen=True)
class Telescoping:
    """The rate is a `difference`, and `exchange` relates a `place` to the one before it."""

    place: Range
    difference: Chain
    exchange: Term | None
    # The lists at that place and at the one before, if they differ by two neighbours.
    neighbours: tuple[Term, ...]


@dataclass(frozen=True)
class Way:
    """The flow by the events `labels`, for each value in `ranges` that meets `condition`."""

    labels: tuple[str, ...]
    ranges: tuple[Range, ...]
    condition: Term
    # The other state, with its name.
    source: Term | None
    telescoping: Telescoping | None
    chain: Chain


@dataclass(frozen=True)
class Comparison:
    """The rates in and out, for each value in `ranges`. Two chains meet at a common value."""

    ranges: tuple[Range, ...]
    chains: tuple[Chain, ...]


@dataclass(frozen=True)
class ListFlows(Section):
    entering: tuple[Way, ...]
    leaving: tuple[Way, ...]
    comparisons: tuple[Comparison, ...]
    # An abbreviation as it reads in another state, and as it is defined.
    example: tuple[Term, Term] | None


def list_flows(writer: Writer, evidence: ByFlows) -> ListFlows:
    entering = tuple(_entering(writer, x) for x in evidence.entering)
    leaving = tuple(_leaving(writer, x) for x in evidence.leaving if x.telescope)
    comparisons = tuple(_comparison(writer, x) for x in evidence.parts)
    shown_terms = (y.term for x in entering for y in x.chain.links)
    return ListFlows(entering, leaving, comparisons, example(writer, t.Vector(*shown_terms)))


def example(writer: Writer, term: Term) -> tuple[Term, Term] | None:
    """The first abbreviation in `term` that is about another state."""
    parts = [x.head for x in subterms(term) if isinstance(x, t.Named) and x.head.args]
    for head in (x.head for x in writer.model.definitions):
        name, indices, given = head.args or (head, t.Vector(), t.Vector())
        if any(x.name == name and len(x.arguments.args) > len(given.args) for x in parts):
            return t.Ref(name, indices, t.Vector(writer.other, *given.args)), head
    return None


def _labels(worked: Worked) -> tuple[str, ...]:
    return tuple(dict.fromkeys(x.label for x in worked.flow.jumps))


def _entering(writer: Writer, worked: Worked) -> Way:
    flow, jump, telescope = worked.flow, worked.flow.jumps[0], worked.telescope
    target = after(writer.state.body if isinstance(writer.state, t.Named) else writer.state, jump)
    place = t.Vector(*(telescope[:1] if telescope else ()))
    name = t.Named(t.Ref(writer.other, place, t.Vector()) if telescope else writer.other, target)
    lists = {new: name for x, new in jump.updates if writer.process.variables[x].sequence}
    own = letters(writer, flow.ranges, t.Vector(flow.weight, flow.rate, flow.guard))
    say = Notation(writer, lists, own)
    source = t.Eq(say(name), Notation(writer, {}, own)(target))
    weight, end = say.there(name, jump), Link(say(t.mul(say.here(), worked.rate)), ("guess",))
    rate = applied(Q, [name, writer.state], flow.rate)
    ranges, condition = say.ranges(worked.rest.ranges), say(worked.rest.guard)
    if telescope is None:
        summed = [x for x in flow.ranges if x not in worked.rest.ranges]
        start, middle = (say(t.over(t.Sum, t.mul(weight, x), summed)) for x in (rate, flow.rate))
        return Way(
            _labels(worked),
            ranges,
            condition,
            source,
            None,
            Chain(start, (*[Link(middle)] * (len(flow.jumps) == 1), end)),
        )
    flow = along(writer.process, flow, telescope.place)
    index, lo, hi = limits = flow.ranges[-1]
    head, tail = t.mul(weight, telescope.upper), t.mul(weight, telescope.lower)
    is_reversed = all(_is_negative(x) for x in telescope[1:])
    difference = _difference(telescope.upper, telescope.lower, is_reversed)
    back = {index: t.plus(index, -1)}
    sign = t.MINUS_ONE if is_reversed else t.ONE
    exchange = t.Eq(say(t.mul(sign, tail)), say(t.mul(sign, head), back))
    steps = (
        Link(say(t.Sum(_difference(head, tail, is_reversed), *limits))),
        Link(_difference(say(head, {index: hi}), say(tail, {index: lo}), is_reversed, say)),
        end,
    )
    forms = dict.fromkeys(map(say, (flow.rate, difference)))
    is_moved = any(isinstance(x, t.Insert) and x.position == index for x in subterms(target))
    telescoping = Telescoping(
        say.ranges([limits])[0],
        Chain(say(rate), tuple(map(Link, forms))),
        exchange,
        (say(name, back), say(name)) if is_moved else (),
    )
    chain = Chain(say(t.Sum(t.mul(weight, rate), *limits)), steps)
    return Way(_labels(worked), ranges, condition, source, telescoping, chain)


def _leaving(writer: Writer, worked: Worked) -> Way:
    assert worked.telescope is not None
    index, upper, lower = worked.telescope
    flow = along(writer.process, worked.flow, index)
    say = Notation(writer, {}, letters(writer, flow.ranges, flow.rate))
    _, lo, hi = limits = flow.ranges[-1]
    is_reversed = _is_negative(upper) and _is_negative(lower)
    forms = dict.fromkeys(
        (
            say(t.Sum(flow.rate, *limits)),
            say(t.Sum(_difference(upper, lower, is_reversed), *limits)),
            _difference(say(upper, {index: hi}), say(lower, {index: lo}), is_reversed, say),
            say(worked.rate),
        )
    )
    start, *others = forms
    chain = Chain(start, tuple(map(Link, others)))
    ranges = say.ranges(worked.rest.ranges)
    return Way(_labels(worked), ranges, say(worked.rest.guard), None, None, chain)


def _is_negative(term: Term) -> bool:
    return isinstance(term, t.Mul) and term.args.count(t.MINUS_ONE) % 2 == 1


def _difference(upper: Term, lower: Term, is_reversed: bool, say: Notation | None = None) -> Term:
    """upper - lower, or with both negative the same in the other order."""
    found = t.Add(t.mul(t.MINUS_ONE, lower), upper) if is_reversed else t.Add(upper, t.neg(lower))
    return say(found) if say else found


def _comparison(writer: Writer, part: Part) -> Comparison:
    say = Notation(writer, {}, letters(writer, part.ranges, part.equation))
    (back, out), given = part.equation.args, facts(t.within(part.ranges))
    for value in _common_values(part) if writer.equations else ():
        if clock.briefly(_STEPS, partial(agree, writer.process, t.Eq(out, value), given)):
            links = (
                (x, Link(say(value), _used(writer, t.Eq(x, value), given))) for x in (back, out)
            )
            return Comparison(say.ranges(part.ranges), tuple(Chain(say(x), (y,)) for x, y in links))
    link = Link(say(out), _used(writer, part.equation, given))
    return Comparison(say.ranges(part.ranges), (Chain(say(back), (link,)),))


def _common_values(part: Part) -> Iterator[Term]:
    """The rate out of a queue, without the chance of going one way or another."""
    for jump in (x for x in part.leaving if part.ranges and not x.ranges):
        factors = t.operands(t.Mul, jump.rate)
        chances = [x for x in factors if isinstance(x, t.Ref) and len(x.indices.args) > 1]
        yield t.when(jump.guard, t.mul(*(x for x in factors if x not in chances[-1:])))


def _used(writer: Writer, equation: Term, given: tuple[Term, ...]) -> tuple[str, ...]:
    """The assumed equations that cannot be spared."""
    spared = frozenset[str]()
    for labels in (writer.equations, *([x] for x in writer.equations)) if writer.equations else ():
        weaker = writer.process_without(more := spared.union(labels))
        if more != spared and clock.briefly(_STEPS, partial(agree, weaker, equation, given)):
            spared = more
    return tuple(x for x in writer.equations if x not in spared)
