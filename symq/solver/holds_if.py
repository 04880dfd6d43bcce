"""A condition on the parameters under which a refuted claim is proved.

The best is what the claim demands in a few simple states, since nothing weaker can do. Failing
that, what the kernel is left with when an argument fails suggests one: a factor that would have to
vanish, or a case that would have to be ruled out.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations, islice, pairwise
from typing import TypeAlias

from sympy import Symbol

from symq.errors import ModelError
from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.advice import hasty
from symq.kernel.clock import briefly
from symq.kernel.equality import Gap
from symq.kernel.normal import Split
from symq.kernel.poly import Monomial, Number, Poly
from symq.kernel.syntax import free, is_discrete, key, substitute
from symq.kernel.terms import ONE, ZERO, Range, Term
from symq.model.model import Model
from symq.model.space import assumed
from symq.model.states import recognise
from symq.refute.loops import unbalanced_loop
from symq.refute.search import search_claim, witness
from symq.search import stability
from symq.search.paths import rate
from symq.simplify.formal import factors, formal
from symq.simplify.scope import Scope
from symq.simplify.size import size
from symq.simplify.tidy import comparison
from symq.solver.demands import Demand, demands, is_implied, necessity
from symq.tactics.prove import prove
from symq.theory import claims
from symq.theory.chain.obligations import OBSTACLES, Unproved
from symq.theory.chain.process import Process, process_of
from symq.theory.conditions.repair import Repair, alternatives
from symq.theory.counterexamples import equations
from symq.theory.equilibrium.normalised import normalised
from symq.theory.statements import Counterexample
from symq.theory.theorem import Unsupported
from symq.theory.verdicts import Result

Conditions: TypeAlias = tuple[Term, ...]

_MOST_PARTS, _MOST_TRIED, _LONGEST = 3, 6, 40
# Steps for the whole search, for one look for a counterexample, and for one admissible point.
_STEPS, _GLANCE, _TO_MEET = 36_000, 800, 2_000
# With what the claim demands; and where its proof starts with a search for the law.
_IN_ALL, _TO_SOLVE = 54_000, 150_000


def repair(model: Model, claim: str, seconds: float = math.inf) -> Repair:
    """The conditions with their proofs, and perhaps a proof that the claim holds nowhere else."""
    found = Repair()
    with suppress(ModelError, *OBSTACLES), clock.limit(seconds):
        if conditions := holds_if(model, claim):
            cases = (assumed(model, x) for x in alternatives(conditions))
            found = Repair(conditions, tuple(prove(x, (claim,))[0] for x in cases))
            found = replace(found, necessity=necessity(model, claim, conditions))
    return found


def holds_if(model: Model, claim: str, seconds: float = math.inf) -> Conditions:
    """Conditions that some admissible parameters meet, and under which `claim` has a proof."""
    if not model.parameters or model.multiclass:
        return ()
    if claim not in ("kolmogorov", "productform") and not claims.claim(claim).equations:
        return ()
    found: Conditions = ()
    with suppress(ModelError, *OBSTACLES), clock.limit(seconds):
        with clock.allowance(_STEPS):
            [result] = prove(model, (claim,))
        search = _Search(model, claim, _sizes(process_of(model).model, result.counterexample))
        with clock.allowance(_TO_SOLVE if claim == "productform" else _IN_ALL):
            needed = briefly(_STEPS, lambda: demands(model, claim)) or []
            if found := _either(filter(None, map(search.completed, needed))):
                return found
            with clock.allowance(_STEPS):
                repairs = search.repairs((), result)
                found = next((x for x in repairs if not (needed and _is_collapse(x))), ())
        found = search.fewest(found)
    return found


def _either(options: Iterable[Conditions]) -> Conditions:
    found = list(options)
    return (t.any_of(*(t.all_of(*x) for x in found)),) if len(found) > 1 else next(iter(found), ())


def _is_collapse(conditions: Conditions) -> bool:
    """Whether a size is fixed, as in J = 1."""
    return any(isinstance(x, t.Eq) and is_discrete(x) for x in conditions)


@dataclass(frozen=True)
class _Search:
    """`hint` says where the claim failed without any condition."""

    model: Model
    claim: str
    hint: Term

    def examined(self, chosen: Conditions) -> Result:
        """Most conditions do not help, and a counterexample is quicker than a proof that fails."""
        trial, found = assumed(self.model, chosen), None
        part = "global" if self.claim == "stationary" else self.claim
        if part == "kolmogorov":
            found = unbalanced_loop(trial, hint=self.hint, steps=_GLANCE)
        elif part in equations.CLAIMS:
            found = search_claim(trial, part, hint=self.hint, steps=_GLANCE)
        steps = _TO_SOLVE if part == "productform" else _STEPS // 2
        with suppress(ModelError, Unsupported), clock.attempt(steps):
            if found and (refute := claims.claim(part).refute):
                return Result(part, refute(process_of(trial), found))
            return prove(trial, (self.claim,))[0]
        return Result(self.claim)

    def completed(self, demand: Demand) -> Conditions:
        """With as few of the further equations as will do, and then with what else is needed."""
        chosen, result = demand.equations, Result(self.claim)
        with suppress(*OBSTACLES), clock.allowance(_TO_SOLVE):
            result = self.examined(chosen) if chosen else result
            for more in demand.indexed:
                if result.is_proved or len(chosen) >= len(demand.equations) + _MOST_TRIED:
                    break
                if not is_implied(assumed(self.model, chosen), more):
                    result = self.examined(chosen := (*chosen, more))
            if result.is_proved:
                return self.fewest(chosen) if demand.indexed else chosen
            if chosen and self.claim != "productform":
                with clock.allowance(_STEPS):
                    return next(
                        (x for x in self.repairs(chosen, result) if not _is_collapse(x)), ()
                    )
        return ()

    def fewest(self, found: Conditions) -> Conditions:
        with clock.attempt(_STEPS):
            for part in found[:-1]:
                others = tuple(x for x in found if x != part)
                found = others if self.examined(others).is_proved else found
        return found

    def repairs(self, chosen: Conditions, result: Result) -> Iterator[Conditions]:
        """`chosen` gave `result`. A coincidence, being a blind guess, is not followed up."""
        if result.is_proved:
            yield chosen
        elif len(chosen) < _MOST_PARTS:
            process = process_of(trial := assumed(self.model, chosen))
            loop = _round_loop(process, result.counterexample)
            yield from self._followed(chosen, _suggestions(process, self.claim) or loop)
            for guess in _coincidences(process):
                if (
                    witness(trial, guess, steps=_TO_MEET)
                    and self.examined(chosen + guess).is_proved
                ):
                    yield chosen + guess
            sizes = (x.head for x in process.model.parameters if x.head.is_integer)
            yield from self._followed(chosen, (t.Eq(x, ONE) for x in sizes))

    def _followed(self, chosen: Conditions, conditions: Iterable[Term]) -> Iterator[Conditions]:
        trial = assumed(self.model, chosen)
        fresh = (x for x in dict.fromkeys(conditions) if size(x) <= _LONGEST and x not in chosen)
        for condition in islice(fresh, _MOST_TRIED):
            if witness(trial, [condition], steps=_TO_MEET) and not Scope.of(
                process_of(trial)
            ).holds(condition):
                yield from self.repairs(more := (*chosen, condition), self.examined(more))


def _sizes(model: Model, found: Counterexample | None) -> Term:
    """That the integer parameters are as in the counterexample."""
    sizes = (x.head for x in model.parameters if x.head.is_Symbol and x.head.is_integer)
    return t.all_of(*(t.Eq(x, found.parameters[x.name]) for x in sizes)) if found else t.TRUE


def _suggestions(process: Process, claim: str) -> list[Term]:
    """From the first argument that fails. Empty if none does."""
    scope, found = Scope.of(process), list[Term]()
    for argument in claims.claim(claim).equations:
        try:
            with hasty(), clock.allowance(_STEPS // 2):
                argument(process)
        except Unproved as unproved:
            if argument is normalised:
                found += filter(
                    free, [t.all_of(*stability.conditions(process, process.guess, scope) or ())]
                )
            return found if unproved.gap is None else found + _closing(unproved.gap, process, scope)
        except (*OBSTACLES, Split):
            clock.tick()
    return []


def _closing(gap: Gap, process: Process, scope: Scope) -> list[Term]:
    """Equations between rates come first, and conditions on sizes last."""
    ranges = {x.index: x for jump in process.jumps for x in jump.ranges}
    found = [] if gap.problem else list(_vanishing(gap.term, scope))
    # That a size is not some number only says which values the kernel had tried.
    cases = (x for x in gap.conditions[::-1] if not (isinstance(x, t.Ne) and is_discrete(x)))
    found += [comparison(t.negate(x), scope) for x in cases if scope.is_fixed(x)]
    general = (_for_all(x, ranges) for x in found)
    return sorted(filter(scope.is_fixed, general), key=lambda x: (is_discrete(x), _is_zero(x)))


def _for_all(condition: Term, ranges: dict[Symbol, Range]) -> Term:
    return t.over(
        t.ForAll, condition, [x for index, x in ranges.items() if index in free(condition)]
    )


def _is_zero(condition: Term) -> bool:
    return ZERO in t.unbind(t.ForAll, condition)[0].args


def _vanishing(term: Term, scope: Scope) -> Iterator[Term]:
    """Each factor gives a condition: that its coefficients, as a function of the state, vanish."""
    with suppress(ZeroDivisionError):
        for factor, times in sorted(factors(formal(term))[1].items(), key=lambda x: key(x[0])):
            rows: dict[Monomial, list[tuple[Monomial, Number]]] = {}
            for monomial, coefficient in formal(factor).expanded() if times > 0 else ():
                varying = frozenset(x for x in monomial if not scope.is_constant(x[0]))
                rows.setdefault(varying, []).append((monomial - varying, coefficient))
            parts = [comparison(t.Eq(Poly(row).term(), ZERO), scope) for row in rows.values()]
            if parts and all(map(free, parts)):
                yield t.all_of(*parts)


def _round_loop(process: Process, found: Counterexample | None) -> Iterator[Term]:
    """The products of the rates round the loop that failed, as an equation."""
    model, scope = process.model, Scope.of(process)
    if not (found and found.loop) or not all(map(process.is_scalar, process.variables)):
        return
    states = (recognise(model, state, {}) for state in found.loop)
    points = [dict(zip(process.variables, map(t.number, x), strict=True)) for x in states]
    points += points[:1] * (points[0] != points[-1])
    inside = [substitute(t.all_of(*process.states.facts), point) for point in points]
    inner = scope.given(*inside, _sizes(model, found))
    there, back = (
        t.mul(*(rate(process, a, b, inner) for a, b in pairwise(way)))
        for way in (points, points[::-1])
    )
    yield from sorted(_vanishing(t.sub(there, back), scope), key=_is_zero)


def _coincidences(process: Process) -> list[Conditions]:
    """All members of a family are equal, or two rates are, or all that share a letter."""
    parameters = process.model.parameters
    families = (x for x in parameters if len(x.ranges) == 1 and x.ranges[0].lo.is_Integer)
    alike = [
        t.ForAll(t.Eq(x.head, substitute(x.head, {index: lo})), index, lo, hi)
        for x in families
        for index, lo, hi in x.ranges
    ]
    rates = [x.head for x in parameters if x.head.is_Symbol and not x.head.is_integer]
    pairs = [t.Eq(*pair) for pair in combinations(rates, 2)]
    alike += [x for x in pairs if x.left.name[0] == x.right.name[0]]
    singles = [(x,) for x in dict.fromkeys((*alike, *pairs))][:_MOST_TRIED]
    return singles + [tuple(alike)] * (1 < len(alike) <= _MOST_TRIED)
