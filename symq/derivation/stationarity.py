"""The section that rules out explosion, and says whether the chain is irreducible."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from symq.derivation.normalisation import (
    WRITTEN,
    Normalisation,
    Total,
    described,
    normalisation,
    total,
)
from symq.derivation.steps import Section
from symq.derivation.writer import Writer, abridged
from symq.kernel import terms as t
from symq.kernel.clock import briefly
from symq.kernel.terms import Term
from symq.theory.chain.jumps import Jump, summed
from symq.theory.chain.pairs import translation
from symq.theory.equilibrium.stationary import Stationary
from symq.theory.recurrence.irreducible import Connected, connected
from symq.theory.recurrence.regularity import Regular

_MOST_SHOWN, _STEPS = 4, 8_000


@dataclass(frozen=True)
class Stationarity(Section):
    """`normalisation` is None if it has been shown before."""

    normalisation: Normalisation | None
    criterion: str
    # For "bounded": some rates that depend on the state. For "linear": the level and its
    # upward drift, with the labels of the jumps that raise it. For "Reuter": the series.
    formulas: tuple[Term, ...]
    labels: tuple[str, ...]
    # For "flow": the flow by each label.
    flows: tuple[tuple[str, Total], ...]
    connected: Connected | None
    root: tuple[Term, ...]
    is_vector: bool
    # If every jump is a fixed step: the labels of those that lead to the root, and away from it.
    descents: tuple[str, ...] = ()
    ascents: tuple[str, ...] = ()


def stationarity(writer: Writer, evidence: Stationary) -> Stationarity:
    process, link = writer.process, evidence.connected
    why, is_shown = evidence.regular, WRITTEN in writer.lemmas
    name = writer.unused(["F", "Q"])
    flows = list(zip(process.jumps, why.flows, strict=False))[:_MOST_SHOWN]
    return Stationarity(
        None if is_shown else normalisation(writer, evidence.normalised),
        why.criterion,
        _formulas(writer, why),
        tuple(dict.fromkeys(jump.label for jump, _ in why.rising)),
        tuple((jump.label, total(writer, name, series)) for jump, series in flows),
        link,
        described(writer, link.root) if link else (),
        any(x.ranges for x in process.variables.values()),
        *(_both_ways(writer, link) if link else ()),
    )


def _both_ways(writer: Writer, link: Connected) -> tuple[tuple[str, ...], ...]:
    """The theorem may have the way back from recurrence, but jumps that lead back are plainer."""
    process = writer.process
    if len(process.variables) == 1 or any(translation(x) is None for x in process.jumps):
        return ()
    found = briefly(_STEPS, lambda: connected(process, False))
    if found is None or found.root != link.root:
        return ()
    if not {*found.inward, *found.outward} <= process.variables.keys():
        return ()

    def labels(order: Sequence[Term], sign: int) -> tuple[str, ...]:
        moves = ((x.label, dict(translation(x) or ())) for x in process.jumps)
        steps = ((label, [sign * move.get(x, 0) for x in order]) for label, move in moves)
        return tuple(dict.fromkeys(label for label, step in steps if step > [0] * len(order)))

    return labels(found.inward, -1), labels(found.outward, 1)


def _formulas(writer: Writer, why: Regular) -> tuple[Term, ...]:
    process, reader = writer.process, writer.reader

    def weighted(jump: Jump, height: Term) -> Term:
        """Without a guard that can only make it smaller."""
        term = t.mul(jump.rate, height)
        if not process.mentions_state(t.over(t.Sum, term, jump.ranges)):
            return t.over(t.Sum, term, jump.ranges)
        return reader.simplest(summed(jump, term), process.states)

    if why.criterion == "bounded":
        rates = (t.over(t.Sum, x.rate, x.ranges) for x in process.jumps)
        varying = [
            x for x, rate in zip(process.jumps, rates, strict=True) if process.mentions_state(rate)
        ]
        return tuple(
            dict.fromkeys(weighted(x, t.ONE) if x.ranges else x.rate for x in varying[:_MOST_SHOWN])
        )
    if why.criterion == "linear":
        heights = ((x, up if up.is_Number else t.Abs(up)) for x, up in why.rising)
        level = abridged(t.operands(t.Add, why.term))
        return t.Eq(writer.unused(["V", "U"]), level), abridged([weighted(*x) for x in heights])
    return (reader.tidy(why.term, process.parameters),) if why.criterion == "Reuter" else ()
