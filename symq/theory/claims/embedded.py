"""The chain waits a time of rate q(n), and if q(n) > 0 goes to m with probability q(n, m) / q(n).

With a guess in global balance, pi(n) q(n) is invariant for this jump chain.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.equality import assuming, equal
from symq.kernel.syntax import free
from symq.kernel.terms import ZERO, Term
from symq.theory.balance.global_balance import balance
from symq.theory.chain.jumps import Jump, after, equals
from symq.theory.chain.pairs import translation
from symq.theory.chain.process import Process
from symq.theory.claim import Claim, continuous_chain
from symq.theory.generator.rows import by_regions, generator, total_rate
from symq.theory.notation import function, unused
from symq.theory.statements import Formula, Holds
from symq.theory.theorem import inference

Q = Symbol("q")
_ADDED = "where several of these chances lead to the same state, they are to be added"


@dataclass(frozen=True)
class Embedded:
    """The holding `rates`, and the `chances` of the next state. Some may `overlap`, and add up."""

    chance: Symbol
    rates: tuple[Formula, ...]
    chances: tuple[Formula, ...]
    overlap: bool = False
    # With a guess: the measure that is invariant for the jump chain.
    invariant: tuple[Formula, ...] = ()


def unknowns(process: Process) -> tuple[Symbol, Symbol]:
    """The names of the chances and of the invariant measure."""
    return unused(process, "pPf"), unused(process, ["nu", "eta", "xi"])


def point(state: Sequence[Term]) -> Term:
    return state[0] if len(state) == 1 else t.Vector(*state)


@inference(uses="the jump chain and the holding times of a chain")
def jump_chain(process: Process, proposed: Embedded) -> Holds:
    continuous_chain(process.model, "embedded")
    jumps, (p, nu) = generator(process).statement, unknowns(process)
    holding = Formula(function(Q, *process.variables), total_rate(jumps))
    rates = by_regions(process, holding, proposed.rates)
    chances = plain = tuple(_chances(process, p, jumps, t.Named(holding.left, holding.right)))
    are_steps = all(_is_step(process, p, x) for x in proposed.chances)
    if are_steps and _have_same_means(process, plain, proposed.chances, rates):
        chances = proposed.chances
    invariant: tuple[Formula, ...] = ()
    if process.model.guess:
        balance(process)
        visits = Formula(function(nu, *process.variables), t.mul(holding.right, process.guess))
        invariant = proposed.invariant and by_regions(process, visits, proposed.invariant)
    overlap = None in map(translation, jumps) or _overlap(process, chances)
    found = Embedded(p, rates, chances, overlap, invariant)
    return Holds("embedded", found, rates + chances, remark=_ADDED if overlap else "")


def _chances(process: Process, p: Symbol, jumps: Sequence[Jump], rate: Term) -> Iterator[Formula]:
    here = point(list(process.variables))
    for x in jumps:
        condition = t.all_of(t.Gt(rate, ZERO), t.within(x.ranges))
        chance = t.when(x.guard, t.div(x.rate, rate))
        yield Formula(function(p, here, after(here, x)), chance, condition)


def _is_step(process: Process, p: Symbol, row: Formula) -> bool:
    """Whether `row` is about a step from this state."""
    match row.left:
        case t.Ref(name, _, t.Vector(args=(_, target))) if name == p:
            gap = t.sub(row.left, function(p, point(list(process.variables)), target))
            return equal(t.when(row.condition, gap), ZERO, process.states)
    return False


def _have_same_means(
    process: Process, plain: Sequence[Formula], rows: Sequence[Formula], regions: Sequence[Formula]
) -> bool:
    """Whether every function of a step has the same mean by both, index by index."""
    gaps: dict[frozenset[Symbol], list[Term]] = {}
    for side, sign in ((plain, t.ONE), (rows, t.MINUS_ONE)):
        for x in side:
            parts = t.Vector(x.left.arguments, x.right, x.condition)
            term = t.when(x.condition, t.mul(sign, x.right, x.left))
            gaps.setdefault(free(parts) - process.names, []).append(term)
    contexts = [assuming([x.condition], process.states) for x in regions]
    return all(equal(t.add(*x), ZERO, context) for x in gaps.values() for context in contexts)


def _overlap(process: Process, rows: Sequence[Formula]) -> bool:
    """Whether two rows may be about the same step."""
    for place, a in enumerate(rows):
        for b in rows[:place]:
            ends = (t.operands(t.Vector, x.left.arguments.args[1]) for x in (a, b))
            both = t.all_of(a.condition, b.condition, *map(equals, *ends))
            if not equal(t.when(both, t.ONE), ZERO, process.states):
                return True
    return any(not free(t.Vector(x.right, x.condition)) <= process.names for x in rows)


CLAIM = Claim(jump_chain, includes=("global",), require=continuous_chain, needs_guess=False)
