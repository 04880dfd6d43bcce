"""The sections about the M/G/1 queue."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from symq.derivation.claims.notation import as_measures, throughout
from symq.derivation.scope import Scope
from symq.derivation.steps import Chain, Link, Section, Stated
from symq.derivation.writer import Writer
from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.simplify import scope as solving
from symq.simplify.size import size
from symq.simplify.tidy import checked
from symq.theory.averages.quantities import Quantity
from symq.theory.chain.obligations import OBSTACLES
from symq.theory.claims.transform import Transforms
from symq.theory.networks.pollaczek import MeanValues
from symq.theory.solution import Solution, Value
from symq.theory.verdicts import Result

_STEPS, _LONGEST = 30_000, 90


@dataclass(frozen=True)
class PollaczekKhinchine(Section):
    """The moments, the residual life and the mean wait. `worked` sets one out as a chain."""

    found: MeanValues
    worked: Callable[[Quantity], Chain]
    # The wait, by way of the formula as it is usually remembered.
    solved: Chain
    # The mean wait over that with exponential service of the same mean, unless that is 1.
    against_exponential: Chain | None = None


@dataclass(frozen=True)
class QueueFindings(Section):
    """What else was asked about an M/G/1 queue."""

    values: tuple[Value, ...]
    results: tuple[Result, ...]


def _worked(writer: Writer, x: Quantity, *between: Term) -> Chain:
    if x.working != x.value and size(x.working) <= _LONGEST:
        with suppress(*OBSTACLES), clock.allowance(_STEPS):
            return Scope(writer).chain(x.named, [*map(Link, (x.working, *between, x.value))])
    return Chain(x.named, (Link(x.value),))


def _against_exponential(writer: Writer, found: MeanValues) -> Chain | None:
    first, second = (x.named for x in found.moments[:2])
    ratio, scope = t.div(second, t.mul(t.number(2), t.Pow(first, t.number(2)))), Scope(writer)
    with suppress(*OBSTACLES), clock.allowance(_STEPS):
        value = checked(
            t.div(second.body, t.mul(t.number(2), t.Pow(first.body, t.number(2)))),
            solving.Scope.of(writer.process),
        )
        return None if value is t.ONE else scope.chain(ratio, [Link(value)])
    return None


def section(writer: Writer, result: Result) -> PollaczekKhinchine:
    found = result.evidence
    moments = (y for x in found.branches for y in x.moments)
    every = (*moments, *found.moments, found.load, found.residual, found.wait, *found.others)
    pairs = tuple((x, _worked(writer, x)) for x in dict.fromkeys(every))
    twice_idle = t.mul(t.number(2), t.sub(t.ONE, found.load.named))
    usual = t.div(t.mul(found.rate, found.moments[1].named), twice_idle)
    parts = found, pairs, _worked(writer, found.wait, usual), _against_exponential(writer, found)
    shown, chains, solved, ratio = throughout(parts, as_measures)
    return PollaczekKhinchine(shown, dict(chains).__getitem__, solved, ratio)


def general_queue(
    writer: Writer, results: Sequence[Result], solution: Solution | None
) -> Iterator[Section]:
    """The derivation is shown once, whichever claim or measure needed it."""
    solved = [x.evidence for x in results if isinstance(x.evidence, Solution)]
    if solution and all(x.claim != "pollaczek" for x in results):
        solved.append(solution)
    known = [(writer, x) for x in results]
    known += [(Writer(x.model), y) for x in solved if x.model for y in x.results]
    shown = [pair for pair in known if isinstance(pair[1].evidence, MeanValues)]
    if shown:
        yield section(*shown[0])
    yield from (Stated(x) for x in results if isinstance(x.evidence, Transforms))
    others = tuple(x for x in results if not isinstance(x.evidence, MeanValues | Transforms))
    values = solution.values if solution and writer.model.measures else ()
    yield QueueFindings(values, others)
