"""Detailed balance, event by event: each event and the one that undoes it have the same flow."""

from __future__ import annotations

from dataclasses import dataclass

from symq.derivation import flows
from symq.derivation.pairs import DetailedBalance, Move, Moves
from symq.derivation.scope import Scope
from symq.derivation.steps import Case, Link
from symq.derivation.writer import Writer
from symq.kernel import terms as t
from symq.model.indices import with_own_indices
from symq.theory.balance.events import Pairing, partner
from symq.theory.chain.jumps import Jump, after


@dataclass(frozen=True)
class PairedEvents(DetailedBalance):
    """The events of each move are undone by the jump with the same place in `partners`."""

    partners: tuple[Jump, ...]


def section(writer: Writer, pairing: Pairing) -> PairedEvents:
    jumps = writer.process.jumps
    firsts = [place for place, (other, _) in enumerate(pairing.partners) if place <= other]
    partners = tuple(partner(writer.process, x, *pairing.partners[x]) for x in firsts)
    moves = (_move(writer, jumps[x], y) for x, y in zip(firsts, partners, strict=True))
    return PairedEvents(Moves(tuple(moves), 0), partners)


def _move(writer: Writer, jump: Jump, back: Jump) -> Move:
    scope, pi = flows.during(Scope(writer), jump), writer.pi()
    rate = scope.tidy(after(back.rate, jump))
    links = [Link(t.mul(pi, jump.rate), ("guess",))]
    if writer.divides:
        left = t.mul(flows.ratio(scope, jump), rate)
        links = flows.times(pi, [Link(left, ("guess",)), *scope.bridge(left, jump.rate)])
    case = Case(scope.chain(t.mul(writer.pi(jump), rate), links))
    guard = with_own_indices(
        Scope(writer).given(t.within(jump.ranges)).condition(jump.guard), writer.model
    )
    return Move(jump.label, writer.state, writer.target(jump), guard, jump.ranges, (case,))
