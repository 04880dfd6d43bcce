"""Global balance for short lists, length by length."""

from __future__ import annotations

from dataclasses import dataclass

from symq.derivation.detail import most
from symq.derivation.lists.flows import example
from symq.derivation.lists.notation import Notation, unused
from symq.derivation.steps import Section
from symq.derivation.writer import Writer
from symq.kernel import terms as t
from symq.kernel.syntax import mapped
from symq.kernel.terms import Range, Term
from symq.tactics.lists.guide import guide_of
from symq.theory.chain.jumps import Jump, after, substituted
from symq.theory.lists.balance import ByLengths, Length
from symq.theory.lists.flows import facts, weight_of

_MOST_LENGTHS, _MOST_ROWS = 5, 12


@dataclass(frozen=True)
class Row:
    label: str
    source: Term
    condition: Term
    rate: Term


@dataclass(frozen=True)
class Group:
    """The events into a state, for each value in `ranges`, and what their flows add up to."""

    ranges: tuple[Range, ...]
    rows: tuple[Row, ...]
    omitted: int
    # As a multiple of pi.
    rate: Term | None


@dataclass(frozen=True)
class WrittenOut:
    state: Term
    groups: tuple[Group, ...]
    # The total rate out of the state, as the flows in give it.
    leaving: Term | None


@dataclass(frozen=True)
class ListLengths(Section):
    lengths: tuple[WrittenOut, ...]
    omitted: int
    example: tuple[Term, Term] | None


def list_lengths(writer: Writer, evidence: ByLengths) -> ListLengths:
    shown = tuple(_written_out(writer, x) for x in evidence.lengths[: most(_MOST_LENGTHS)])
    rates = t.Vector(*(z.rate for x in shown for y in x.groups for z in y.rows))
    return ListLengths(shown, len(evidence.lengths) - len(shown), example(writer, rates))


def _written_out(writer: Writer, length: Length) -> WrittenOut:
    groups: dict[tuple[Range, ...], list[Jump]] = {}
    for jump in length.entering:
        if len(jump.ranges) == 1:
            jump = substituted(jump, {jump.ranges[0].index: unused(writer, (), "cdab")})
        groups.setdefault(jump.ranges, []).append(jump)
    state = t.Eq(writer.state, _listed(writer, _state(writer), length.given))
    found = tuple(_group(writer, x, length) for x in groups.values())
    rates = [t.over(t.Sum, x.rate, x.ranges) for x in found if x.rate is not None]
    return WrittenOut(state, found, t.add(*rates) if len(rates) == len(found) else None)


def _group(writer: Writer, jumps: list[Jump], length: Length) -> Group:
    guide, weight = guide_of(writer.process), weight_of(writer.process)
    given = facts(*length.given, t.within(jumps[0].ranges))
    sizes = {x.left: x.right for x in length.given}

    def row(jump: Jump) -> Row:
        say = Notation(writer, sizes | {x: _listed(writer, x, given) for _, x in jump.updates})
        source = _listed(writer, after(_state(writer), jump), given)
        return Row(jump.label, source, say(jump.guard), say(jump.rate))

    say = Notation(writer, sizes)
    flow = t.add(*(t.when(x.guard, t.mul(after(weight, x), x.rate)) for x in jumps))
    rate = guide.quotient(flow, weight, given)
    rows = tuple(map(row, jumps[: most(_MOST_ROWS)]))
    total = None if rate is None else say(rate)
    return Group(say.ranges(jumps[0].ranges), rows, len(jumps) - len(rows), total)


def _state(writer: Writer) -> Term:
    return writer.state.body if isinstance(writer.state, t.Named) else writer.state


def _listed(writer: Writer, term: Term, given: tuple[Term, ...]) -> Term:
    """Each list in `term`, item by item."""
    guide = guide_of(writer.process)
    if not guide.pieces.places.depth(term):
        return mapped(term, lambda x: _listed(writer, x, given))
    if not (size := guide.read(t.Len(term), given)).is_Integer:
        return term
    return t.Vector(
        *(guide.read(t.At(term, t.Vector(t.number(i + 1))), given) for i in range(size))
    )
