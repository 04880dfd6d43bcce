"""The chain waits a time of rate q(n), and if q(n) > 0 goes to m with probability q(n, m) / q(n).

With a guess in global balance, pi(n) q(n) is invariant for this jump chain.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, starmap, zip_longest

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.equality import assuming, equal, holds
from symq.kernel.syntax import free, kinds
from symq.kernel.terms import ZERO, Term
from symq.theory.balance.global_balance import balance
from symq.theory.chain.jumps import Jump, after, equals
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
    if all(_is_step(process, p, x) for x in proposed.chances):
        gaps = _gaps(process, plain, proposed.chances)
        if all(_vanish(process, gaps, holding, x) for x in rates):
            chances = proposed.chances
    invariant: tuple[Formula, ...] = ()
    if process.model.guess:
        balance(process)
        visits = Formula(function(nu, *process.variables), t.mul(holding.right, process.guess))
        invariant = proposed.invariant and by_regions(process, visits, proposed.invariant)
    overlap = _may_overlap(process, chances)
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
        case t.Ref(name, _, t.Vector(args=(source, _))) if name == p:
            pairs = zip_longest(t.operands(t.Vector, source), process.variables, fillvalue=t.FALSE)
            is_here = t.all_of(*starmap(equals, pairs))
            return is_here is t.TRUE or holds(t.implies(row.condition, is_here), process.states)
    return False


def _gaps(process: Process, plain: Sequence[Formula], rows: Sequence[Formula]) -> list[Term]:
    """These vanish if every function of a step has the same mean by both, index by index."""
    gaps: dict[frozenset[Symbol], list[Term]] = {}
    for side, sign in ((plain, t.ONE), (rows, t.MINUS_ONE)):
        for x in side:
            term = t.when(x.condition, _times(x.right, t.mul(sign, x.left)))
            gaps.setdefault(_indices(process, x), []).append(term)
    return [t.add(*x) for x in gaps.values()]


def _times(chance: Term, factor: Term) -> Term:
    """The `factor` need have no value where the jump cannot happen."""
    if isinstance(chance, t.If) and chance.args[2] is ZERO:
        return t.when(chance.args[0], t.mul(chance.args[1], factor))
    return t.mul(chance, factor)


def _indices(process: Process, row: Formula) -> frozenset[Symbol]:
    return free(t.Vector(row.left.arguments, row.right, row.condition)) - process.names


def _vanish(process: Process, gaps: Sequence[Term], holding: Formula, rate: Formula) -> bool:
    """In the region of `rate`. The kernel is spared a holding rate that is a sum."""
    context, value = assuming([rate.condition], process.states), rate.right
    if t.Sum in kinds(value):
        is_positive = t.If not in kinds(value) and holds(t.Gt(value, ZERO), context)
        value = Symbol("#rate")
        context = assuming([t.Gt(value, ZERO)] * is_positive, context)
    names = {t.Named(x.left, x.right): value for x in (holding, rate)}
    return all(equal(x.xreplace(names), ZERO, context) for x in gaps)


def _may_overlap(process: Process, rows: Sequence[Formula]) -> bool:
    """Whether two rows, or two values of an index, may be about the same step."""

    def are_apart(a: Formula, b: Formula) -> bool:
        ends = (t.operands(t.Vector, x.left.arguments.args[1]) for x in (a, b))
        both = t.all_of(*map(equals, *ends), a.condition, b.condition)
        return equal(t.when(both, t.ONE), ZERO, process.states)

    has_indices = any(_indices(process, x) for x in rows)
    return has_indices or not all(are_apart(*pair) for pair in combinations(rows, 2))


CLAIM = Claim(jump_chain, includes=("global",), require=continuous_chain, needs_guess=False)
