"""Kelly's lemma: the reversed rates, the mirrored flows, and the total rates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from symq.derivation import flows
from symq.derivation.balance import global_balance
from symq.derivation.detail import is_full
from symq.derivation.pairs import Move, Moves, described, mirror, proper, representatives
from symq.derivation.routing import as_network, roles, without_returns
from symq.derivation.scope import Scope
from symq.derivation.setting import RateTable, rate_table
from symq.derivation.steps import Case, Chain, Display, Link, Section
from symq.derivation.sums import Comparison, Sums
from symq.derivation.writer import Q_REVERSED, Q, Writer, applied
from symq.kernel import terms as t
from symq.model.model import Transition
from symq.theory.chain.jumps import Jump, restricted
from symq.theory.chain.obligations import OBSTACLES
from symq.theory.chain.pairs import Rates
from symq.theory.chain.preimages import solved
from symq.theory.theorem import Unsupported
from symq.theory.verdicts import Result


@dataclass(frozen=True)
class KellyLemma(Section):
    """If the reversed rates are not `guessed`, then `moves` works them out.

    `network` defines the arrival rates and routing of the reversed process, if it is a network.
    """

    guessed: bool
    reversed: tuple[Transition, ...]
    network: tuple[Display, ...]
    rates: RateTable
    moves: Moves
    totals: Comparison
    # The definitions of `network`, as "arrival", "departure" and "transfer".
    roles: Mapping[str, t.Term] = field(default_factory=dict)
    # For a network: the traffic equation, in the form in which the totals use it.
    traffic: Chain | None = None


@dataclass(frozen=True)
class KellyByReversibility(Section):
    """Detailed balance has been shown, so the reversed rates are the forward ones."""


@dataclass(frozen=True)
class KellyByBalance(Section):
    """Where the reversed rates have no plain formula, the lemma is read off global balance."""

    balance: Section
    rates: RateTable | None = None


def kelly_lemma(writer: Writer, result: Result) -> Section:
    process, guessed = writer.process, bool(writer.model.reversed)
    if "detailed" in writer.lemmas and writer.divides and not (guessed or is_full()):
        return KellyByReversibility()
    if process.parameters.rings and not guessed:  # The totals agree only by a telescoping sum.
        return by_balance(writer, result)
    if not (guessed or writer.divides):
        raise Unsupported("the reversed rates are defined only where the guess is not zero")
    plain = process.as_jumps(result.reversed) if guessed else result.reversed
    network, jumps = as_network(writer, plain)
    if not guessed:
        jumps = _unwrapped(writer, jumps)
    written = writer.model.reversed if guessed and not network else jumps
    rates = rate_table(writer, written, jumps, Q_REVERSED, "reversed")
    writer.define(network)
    if guessed:
        shown = mirror(writer, proper(writer, process.jumps), Rates(process, jumps), Q_REVERSED)
    else:
        shown = _derived(writer, plain)
    sides = (
        restricted((x, flows.moving(process, x)) for x in side)
        for side in (_unwrapped(writer, jumps), _unwrapped(writer, process.jumps))
    )
    fewer = ([solved(jump, process.states) for jump in side] for side in sides)
    totals = Sums(Scope(writer), weighted=False).compare(*fewer)
    return KellyLemma(
        guessed,
        result.reversed,
        network,
        rates,
        shown,
        totals,
        roles(network),
        without_returns(writer, network),
    )


def _unwrapped(writer: Writer, jumps: Sequence[Jump]) -> tuple[Jump, ...]:
    return tuple(x for jump in jumps for x in flows.unwrapped(Scope(writer), jump))


def by_balance(writer: Writer, result: Any) -> KellyByBalance:
    balance, jumps = global_balance(writer, result.evidence), result.reversed
    has_rates = writer.divides and jumps
    rates = rate_table(writer, jumps, jumps, Q_REVERSED, "reversed") if has_rates else None
    return KellyByBalance(balance, rates)


def guessed_rates(writer: Writer) -> RateTable | None:
    """None if there are none, or if they make no sense, as may be why they fail."""
    with suppress(*OBSTACLES):
        if written := writer.model.reversed:
            jumps = writer.process.as_jumps(writer.process.model.reversed)
            return rate_table(writer, written, jumps, Q_REVERSED, "reversed")
    return None


def _derived(writer: Writer, reversed_jumps: Sequence[Jump]) -> Moves:
    sources = [x for x in writer.process.sources if x.guard is not t.FALSE]
    answers = dict(zip(sources, reversed_jumps, strict=True))
    for source in sources:
        if (parts := flows.unwrapped(Scope(writer), source)) != [source]:
            rates = flows.unwrapped(Scope(writer), replace(source, rate=answers[source].rate))
            answers.update(zip(parts, rates, strict=True))
    real = proper(writer, sources)
    chosen = sorted(representatives(real), key=real.index)
    shown = (_reversed_move(writer, writer.reader.jump(x), answers[x].rate) for x in chosen)
    return Moves(tuple(shown), len(real) - len(chosen))


def _reversed_move(writer: Writer, source: Jump, answer: t.Term) -> Move:
    scope = flows.during(Scope(writer), source)
    n, m = flows.state(scope), flows.state(scope, source)
    weights = (flows.quotient(scope, source), source.rate)
    start = t.mul(t.div(flows.pi(scope, source), flows.pi(scope)), applied(Q, [m, n], source.rate))
    start = t.Named(start, t.mul(*weights))

    def case(region: t.Term) -> Case:
        inner = scope.given(region)
        worked = t.mul(flows.ratio(inner, source), inner.tidy(source.rate))
        links = [Link(worked, ("guess",)), inner.step(worked, inner.simplest(answer))]
        return Case(inner.chain(start, links), region)

    cases = map(case, flows.regions(scope, [t.mul(*weights)]) or [t.TRUE])
    return described(scope, source, tuple(cases))
