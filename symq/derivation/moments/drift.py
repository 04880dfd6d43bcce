"""The generator of the chain, a Lyapunov function, and its drift region by region."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from sympy import Symbol

from symq.derivation.steps import Section
from symq.derivation.writer import Writer
from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.syntax import free, substitute
from symq.kernel.terms import MINUS_ONE, ONE, ZERO, Term
from symq.model.evaluate import holds
from symq.model.naming import unused
from symq.search.moments.regions import Partition, Region
from symq.search.working import Line
from symq.simplify.arranging import is_negated
from symq.simplify.scope import Scope
from symq.simplify.tidy import checked, comparison, tidy
from symq.theory.chain.jumps import Jump, after
from symq.theory.chain.obligations import OBSTACLES, equivalent
from symq.theory.chain.process import Process, process_of
from symq.theory.laws.law import Equilibria
from symq.theory.moments.drift import Overloaded
from symq.theory.moments.growth import generator
from symq.theory.moments.law import MomentLaw
from symq.theory.solution import Solution
from symq.theory.theorem import Unsupported

_MOST_CASES, _STEPS = 12, 60_000


@dataclass(frozen=True)
class MomentDrift(Section):
    """`summands` make up Qf for any `f`. Each of `cases` has Q`name` first as a sum over jumps."""

    solution: Solution
    f: Term
    summands: tuple[Term, ...]
    name: Term
    function: Term
    # TRUE where stability is refuted, as then every state counts.
    far: Term
    cases: tuple[Line, ...]
    # Whether the drift falls without bound.
    is_steep: bool = False


def drift(writer: Writer, solution: Solution) -> MomentDrift:
    process = process_of(solution.model or writer.model)
    found = solution.proof and solution.proof.statement
    if isinstance(found, Overloaded):
        function, far, is_steep = found.function, t.TRUE, False
    else:
        assert isinstance(found, Equilibria)
        [law] = found.laws
        assert isinstance(law, MomentLaw)
        function, far = law.stable.function.term(process), law.stable.function.far(process)
        is_steep = any(power for _, _, power in law.stable.cases)
    cases: tuple[Line, ...] = ()
    with suppress(*OBSTACLES), clock.allowance(_STEPS):
        cases = tuple(_cases(process, function, far))
    f, name = (_applied(unused(x, process.model), process) for x in "fV")
    return MomentDrift(solution, f, _summands(process, f), name, function, far, cases, is_steep)


def _applied(name: Symbol, process: Process) -> Term:
    return t.Ref(name, t.Vector(), t.Vector(*process.variables))


def _summands(process: Process, f: Term) -> tuple[Term, ...]:
    def summand(jump: Jump) -> Term:
        guard = t.all_of(*(comparison(x, scope) for x in t.operands(t.And, jump.guard)))
        guard = guard if equivalent(guard, jump.guard, process.ranging(jump)) else jump.guard
        term = t.mul(jump.rate, t.when(guard, ONE), t.sub(after(f, jump), f))
        return t.over(t.Sum, term, jump.ranges)

    scope = Scope.of(process)
    return tuple(summand(x) for x in process.jumps if x.updates)


def _cases(process: Process, function: Term, far: Term) -> Iterator[Line]:
    """Regions with the same sum are taken together. The kernel checks each line."""
    partition, scope = Partition(process), Scope.of(process)
    groups: dict[tuple[Term, ...], list[Region]] = {}
    for region in partition.regions:
        if holds(far, region.values):
            phase = (region.pins[x] for x in partition.phases)
            groups.setdefault((_sum(process, function, region, scope), *phase), []).append(region)
    if len(groups) > _MOST_CASES:
        return
    for (total, *_), regions in groups.items():
        where = scope.within(process.states).given(far).pruned(_hull(regions, partition, scope))
        inner = scope.within(process.states).given(where, far)
        if not inner.equal(generator(process, function), total):
            raise Unsupported("a region was not described")
        yield Line(tuple(dict.fromkeys((total, checked(total, scope)))), where)


def _sum(process: Process, function: Term, region: Region, scope: Scope) -> Term:
    """Each rate times its change, for the jumps that can happen in `region`."""
    parts = []
    for jump in process.jumps:
        first = {x.index: x.lo for x in jump.ranges}
        if region.resolved(t.when(substitute(jump.guard, first), ONE)) is ONE:
            change = tidy(region.resolved(t.sub(after(function, jump), function)), scope)
            rate = region.resolved(jump.rate) if free(jump.rate) & region.pins.keys() else jump.rate
            if change is not ZERO:
                amount = t.neg(change) if is_negated(change) else change
                term = rate if amount is ONE else amount if rate is ONE else t.Mul(rate, amount)
                term = t.Mul(MINUS_ONE, term) if is_negated(change) else term
                parts.append(t.over(t.Sum, term, jump.ranges))
    return t.add(*parts)


def _hull(regions: Sequence[Region], partition: Partition, scope: Scope) -> Term:
    conditions = []
    for x, (_, least, most) in partition.box.items():
        pieces = sorted((region.pieces[x] for region in regions), key=lambda piece: piece.at)
        lo, hi = tidy(pieces[0].lo, scope), pieces[-1].hi
        if pieces[0].lo == hi:
            conditions.append(t.Eq(x, scope.as_value_of(x, lo)))
        else:
            conditions += [t.Ge(x, lo)] * (lo != least)
            conditions += [t.Le(x, tidy(hi, scope))] if hi != most else []
    return t.all_of(*conditions)
